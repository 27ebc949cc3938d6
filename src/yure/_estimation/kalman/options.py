"""These are the Kalman filters' settings. docs/kalman.md explains each."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PositiveFloat

from yure._estimation.filter_settings import NoiseSettings

SigmaPointDistance = Annotated[float, Field(ge=0.01, le=10)]
SIGMA_POINT_DISTANCE = 3**0.5
"""Sigma points at this many standard deviations have a Gaussian's fourth moment."""


class Options(NoiseSettings):
    """Every Kalman filter takes these. Noise that is not stated is chosen by maximum likelihood."""

    SYNONYMS = {"output_noise": "output_noise_std", "input_noise": "input_noise_std"}

    prior_width: float = Field(0.5, gt=0, le=100)
    at_rest: bool | None = None
    offsets: bool = True
    substeps: int | None = Field(None, ge=1, le=256)


class RandomWalkOptions(Options):
    """A random walk's `drift_per_root_second` is the standard deviation of a parameter's relative change in 1 s."""

    SYNONYMS = {**Options.SYNONYMS, "drift": "drift_per_root_second", "spread": "sigma_point_distance"}

    drift_per_root_second: PositiveFloat | None = None
    sigma_point_distance: SigmaPointDistance = SIGMA_POINT_DISTANCE

    def for_constants(self, **others: Any) -> "FitOptions":
        return FitOptions(**self.model_dump(include=set(Options.model_fields)), **others)


class FitOptions(Options):
    """The estimators of constant parameters take these. `published` makes the `PUBLISHED` values the defaults."""

    PUBLISHED: ClassVar[dict[str, Any]] = {
        "passes": 1,
        "input_noise_std": 0.0,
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
        options, stated = super().given(settings), dict(settings or {})
        if not options.published:
            return options
        defaults = dict(cls.PUBLISHED)
        if stated.keys() & {"input_noise", "input_noise_ratio"}:
            del defaults["input_noise_std"]
        return super().given(defaults | stated)
