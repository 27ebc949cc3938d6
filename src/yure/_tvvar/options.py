"""The sampling plan and the settings of tracking without a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StringConstraints

from yure._core.errors import InputError
from yure._core.settings import LISTED, Settings
from yure._core.units import parse_quantity

# This bounds the memory of the stored draws, and leaves 25 of them beyond each end of a 95 % interval.
_KEPT_DRAWS = 1000
_LIMITS = {"order": (2, 40), "burn": (0, 10**8), "draws": (20, 10**8), "chains": (1, 256)}

Quantities = Annotated[list[Annotated[str, StringConstraints(strip_whitespace=True)]], LISTED]
"""Several quantities, each as text with its unit."""


@dataclass(frozen=True)
class Sampling:
    """The plan of an MCMC run. `burn` and `draws` are sweeps per chain, and `fixed` says that the user set `draws`."""

    order: int = 6
    burn: int = 300
    draws: int = 600
    chains: int = 8
    published: bool = False
    fixed: bool = False

    @classmethod
    def given(cls, options: Mapping[str, Any]) -> "Sampling":
        """Check the user's options. With `published`, the defaults are the paper's."""
        for name, (least, most) in _LIMITS.items():
            value = options.get(name, least)
            if not (isinstance(value, int | np.integer) and least <= value <= most):
                raise InputError(f"`{name}={value}`: give a whole number from {least} to {most:,}.")
        paper = {"order": 2, "burn": 10_000, "draws": 20_000, "chains": 2} if options.get("published") else {}
        return cls(**{**paper, **options}, fixed="draws" in options)

    def thinning(self, kept: int = _KEPT_DRAWS, factor: int = 1) -> list[int]:
        """List the sweeps before each stored draw, so that all chains together store about `kept` draws."""
        total, count = factor * self.draws, min(self.draws, max(kept // self.chains, 20))
        return [(i + 1) * total // count - i * total // count for i in range(count)]


class CommonSettings(Settings):
    """Every method takes the unloaded frequency and the data of the added-mass prediction, as text with units."""

    unloaded: str | None = None
    span: str | None = None
    bridge_mass: str | None = None
    axle_masses: Quantities | None = None
    axle_positions: Quantities | None = None


class VarSettings(CommonSettings):
    spectra_at: Quantities | None = None


class AdaptiveSettings(VarSettings):
    modes: int = Field(6, ge=1)
    signal: Literal["auto", "sampled", "displacement", "velocity", "acceleration"] = "auto"


class PublishedSettings(VarSettings):
    """`drift_prior_factor` scales the prior of the covariance of the coefficients' random walk."""

    SYNONYMS = {"drift": "drift_prior_factor"}

    opening: float | None = Field(None, gt=0)
    drift_prior_factor: float = Field(1.0, ge=1e-8, le=1e4)
    max_damping: float = Field(0.25, gt=0, le=1)


class StftSettings(CommonSettings):
    modes: int = Field(6, ge=1)
    frame: float | None = Field(None, gt=0)


def quantities(key: str, given: Sequence[str] | None, unit: str) -> list[float]:
    """Convert a setting's entries, such as "8.5 t", to SI values. Seconds and hertz may go without their unit."""
    values = []
    for text in given or ():
        bare = unit in ("s", "Hz") and text.strip()[-1:].isdigit()
        try:
            values.append(parse_quantity(f"{text} {unit}" if bare else text, unit))
        except InputError as error:
            raise InputError(f"`settings['{key}']`: {error}") from None
        if not abs(values[-1]) < float("inf"):
            raise InputError(f"`settings['{key}']`: give a finite number.")
    return values


def positive_quantity(key: str, given: str | None, unit: str) -> float | None:
    """Convert a setting that holds a single positive quantity to SI."""
    if given is None:
        return None
    values = quantities(key, given.split(","), unit)
    if len(values) != 1 or values[0] <= 0:
        raise InputError(f"`settings={{'{key}': {given!r}}}`: give one value above zero, with a decimal point.")
    return values[0]
