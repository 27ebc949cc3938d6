"""These are the particle filters' settings. docs/particle-filters.md explains each."""

import math
from typing import Literal

from pydantic import Field, PositiveFloat

from yure._estimation.filter_settings import NoiseSettings

# The degrees of freedom of Student's t, for noise with heavy tails.
_HEAVY_TAILS = 8.0


class _Shared(NoiseSettings):
    """Both `fit` and `track` take these. What is None is learnt or chosen."""

    SYNONYMS = {"output_noise": "output_noise_ratio", "input_noise": "input_noise_ratio"}

    particles: int | None = Field(None, ge=100)
    noise: Literal["gaussian", "student"] = "student"
    resample_below: float = Field(0.5, gt=0, le=1)

    @property
    def freedom(self) -> float:
        return _HEAVY_TAILS if self.noise == "student" else math.inf


class FitSettings(_Shared):
    SYNONYMS = {**_Shared.SYNONYMS, "spread": "cloud_width"}

    noise: Literal["gaussian", "student"] = "gaussian"
    passes: int = Field(20, ge=1)
    cloud_width: float = Field(1.0, gt=0, le=5)


class TrackSettings(_Shared):
    """`lag` is in seconds, and `drift` is `drift_per_root_second` for one sample in place of one second."""

    ALTERNATIVES = (*_Shared.ALTERNATIVES, ("drift", "drift_per_root_second"))

    runs: int = Field(3, ge=1)
    lag: float | None = Field(None, ge=0)
    drift: float | None = Field(None, gt=0, le=1)
    drift_per_root_second: PositiveFloat | None = None
    stirring: float = Field(0.5, ge=0, le=1)
    jumps: bool = True
    incremental: bool = False
    report_levels: bool = False

    def step_std(self, dt: float) -> float | None:
        """Give the stated standard deviation of a parameter's relative step in one sample of `dt` seconds."""
        return self.drift_per_root_second * math.sqrt(dt) if self.drift_per_root_second else self.drift


class HybridTrackSettings(TrackSettings):
    merged: bool = False
    pooled: bool = True
