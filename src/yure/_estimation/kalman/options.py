"""The filters' settings. docs/kalman.md explains each."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._core.settings import Settings

SigmaPointDistance = Annotated[float, Field(ge=0.01, le=10)]
SIGMA_POINT_DISTANCE = 3**0.5
"""Sigma points at this many deviations have a Gaussian's fourth moment."""


class Options(Settings):
    """What every filter takes. Noise levels are standard deviations in SI, and chosen by likelihood if None."""

    output_noise: tuple[PositiveFloat, ...] | None = None
    input_noise: tuple[NonNegativeFloat, ...] | None = None
    prior_width: float = Field(0.5, gt=0, le=100)
    at_rest: bool | None = None
    offsets: bool = True
    substeps: int | None = Field(None, ge=1, le=256)

    @field_validator("output_noise", "input_noise", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        if given is None:
            return None
        return given.split(",") if isinstance(given, str) else np.ravel(given).tolist()

    def stated(self, kind: str, channels: int) -> Array | None:
        """The noise that was given for each "input" or "output"."""
        given = getattr(self, f"{kind}_noise")
        if given is not None and len(given) not in (1, channels):
            raise InputError(
                f"`settings['{kind}_noise']`: has {len(given)} values, and the model has {channels} {kind}s. "
                "Give one for all, or one for each."
            )
        return None if given is None else np.resize(np.array(given, dtype=float), channels)


class RandomWalkOptions(Options):
    """For parameters that change. `drift` is the relative change that is typical of one second."""

    drift: PositiveFloat | None = None
    spread: SigmaPointDistance = SIGMA_POINT_DISTANCE

    def for_constants(self, **others: Any) -> "FitOptions":
        return FitOptions(**self.model_dump(include=set(Options.model_fields)), **others)


class FitOptions(Options):
    """What the estimators of constant parameters take. `published` makes the `PUBLISHED` values the defaults."""

    PUBLISHED: ClassVar[dict[str, Any]] = {
        "passes": 1,
        "input_noise": 0.0,
        "at_rest": True,
        "offsets": False,
        "logarithms": False,
        "anneal": False,
        "restarts": 0,
    }

    published: bool = False
    passes: int = Field(40, ge=1, le=1000)
    tolerance: PositiveFloat = 0.2
    logarithms: bool = True
    anneal: bool = True
    restarts: int = Field(3, ge=0, le=20)

    @classmethod
    def given(cls, settings: Mapping[str, Any] | None) -> Self:
        options = super().given(settings)
        return super().given({**cls.PUBLISHED, **(settings or {})}) if options.published else options
