"""The particle filters' settings."""

import math
from typing import Literal

from pydantic import Field

from yure._core.settings import Settings

_HEAVY_TAILS = 8.0


class _Shared(Settings):
    """`output_noise` and `input_noise` are ratios to each signal's root mean square. None is learnt or chosen."""

    particles: int | None = Field(None, ge=100)
    noise: Literal["gaussian", "student"] = "student"
    output_noise: float | None = Field(None, gt=0)
    input_noise: float | None = Field(None, ge=0)
    resample_below: float = Field(0.5, gt=0, le=1)

    @property
    def freedom(self) -> float:
        return _HEAVY_TAILS if self.noise == "student" else math.inf


class FitSettings(_Shared):
    noise: Literal["gaussian", "student"] = "gaussian"
    passes: int = Field(20, ge=1)
    spread: float = Field(1.0, gt=0, le=5)


class TrackSettings(_Shared):
    """`lag` is in seconds, and `drift` is a relative deviation per sample."""

    runs: int = Field(3, ge=1)
    lag: float | None = Field(None, ge=0)
    drift: float | None = Field(None, gt=0, le=1)
    stirring: float = Field(0.5, ge=0, le=1)
    jumps: bool = True
    incremental: bool = False
    report_levels: bool = False


class HybridTrackSettings(TrackSettings):
    merged: bool = False
    pooled: bool = True
