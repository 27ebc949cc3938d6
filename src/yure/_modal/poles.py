"""Every method hands over a mode in one form: a pole with its shape, its standard deviations and its doubts."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import ALL_DAMPING, EVERYTHING, Doubt
from yure._results.charts import Panel
from yure._stats.modes import frequency_and_damping, mac

MOST_DAMPING = 0.4
"""Isolated buildings reach 30 %. Beyond this a pole describes the colour of the excitation, and no structure."""
SAME_SHAPE = 0.85
"""The modal assurance criterion above which two poles count as having one shape."""


@dataclass(frozen=True, eq=False)
class Pole:
    """A pole has its `value` in rad/s, and its `shape` (channels,) in the units of the standardised channels.

    The outer products of the rows of `shape_errors` sum to the shape's covariance, and `fit_panel` draws the fit that
    the pole was read from. A pole has no number yet, so the texts of its `doubts` are clauses, and what they affect is
    meant of this mode alone.
    """

    value: complex
    shape: Array
    frequency_std: float = math.nan
    damping_std: float = math.nan
    shape_errors: Array | None = None
    doubts: tuple[Doubt, ...] = ()
    fit_panel: Callable[[], Panel] | None = field(default=None, repr=False)

    @property
    def frequency(self) -> float:
        """The undamped natural frequency in Hz."""
        return frequency_and_damping(self.value)[0]

    @property
    def damping(self) -> float:
        return frequency_and_damping(self.value)[1]

    @property
    def half_width(self) -> float:
        """Hz from the top of the peak to either half-power point."""
        return abs(self.value.real) / math.tau

    @property
    def std_hz(self) -> float:
        """The standard deviation in Hz of the frequency or of the half-width, whichever is greater."""
        return max(self.frequency_std, self.damping_std * self.frequency)

    def doubted(self, code: str, clause: str) -> "Pole":
        """Copy the pole with a doubt about its existence or its frequency, which spoils the whole mode."""
        return replace(self, doubts=(*self.doubts, Doubt(code, clause, affects=EVERYTHING)))

    def damping_doubted(self, code: str, clause: str, warns: bool = True) -> "Pole":
        """Copy the pole with a doubt that spoils only its damping."""
        return replace(self, doubts=(*self.doubts, Doubt(code, clause, affects=ALL_DAMPING, warns=warns)))

    def is_determined(self, duration: float) -> bool:
        """Say whether it could be a structure's, and a record of this many seconds locates it within its own peak."""
        located = (
            self.std_hz < max(0.8 * self.half_width, 1.5 / duration) and self.frequency_std < 0.12 * self.frequency
        )
        return located and -2 * self.damping_std < self.damping < MOST_DAMPING

    def duplicates(self, other: "Pole", duration: float, loosely: bool = True) -> bool:
        """Say whether the two share one peak and one shape, as when a model spends two poles on one mode.

        Their half-power bands overlap; or, unless `loosely`, one lies within the other's.
        """
        widths = self.half_width, other.half_width
        reach = max(sum(widths) if loosely else max(widths), 1 / duration)
        return abs(self.frequency - other.frequency) < reach and mac(self.shape, other.shape) > SAME_SHAPE


def by_frequency(poles: Iterable[Pole]) -> list[Pole]:
    return sorted(poles, key=lambda pole: pole.frequency)


def pole_stds(poles: Array, errors: Array) -> Array:
    """Propagate independent parts (parts, ...) of the poles' errors to first order.

    Returns the standard deviations (2, ...) of the frequency in Hz and of the damping ratio.
    """
    relative = errors / poles
    radial, angular = (np.sqrt(np.sum(part**2, axis=0)) for part in (relative.real, relative.imag))
    return np.array([radial * np.abs(poles) / math.tau, angular * np.abs(poles.imag / poles)])


def student_factor(parts: int) -> float:
    """Approximate Student's factor, by which twice a standard deviation from so few parts still covers 95 %."""
    freedom = max(parts - 1, 1)
    return math.sqrt(parts / freedom) * (1 + 1.21 / freedom + 1.44 / freedom**2)
