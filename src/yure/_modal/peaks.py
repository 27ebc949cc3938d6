"""Whether the record's own spectrum bears out a pole.

Filters and coloured excitation have stable poles too. What sets a mode apart is that the motion in its shape
rises to a peak at its frequency and falls on both sides.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._modal.poles import Pole
from yure._modal.signals import Signals

# In half-widths from the centre: a valley may lie close, before a neighbouring mode, or far, on a noisy spectrum.
_FLANKS = ((1.5, 3.0), (3.0, 6.0), (6.0, 12.0))
_LEAST_RISE, _LEAST_MEAN_RISE = math.log(1.3), math.log(2.0)
_STEEP, _CLIFF = math.log(10), math.log(1000)
_LEAST_TOWER = 20.0
# The poles of common filters have more damping than this, and their stop bands lie this far below any resonance.
_BROAD, _STOP_BAND = 0.1, math.log(30)


def smoothed(values: Array, half_widths: Array | int) -> Array:
    """Means along the first axis over this many lines on either side of each."""
    lines = np.arange(len(values))
    first, last = np.maximum(lines - half_widths, 0), np.minimum(lines + half_widths + 1, len(values))
    sums = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    return ((sums[last] - sums[first]).T / (last - first)).T


def isolating_weights(lines: Array, shape: Array, loading: float) -> Array:
    """Channel weights that pass `shape` and least of whatever else is in these `lines` (lines, channels).

    A large `loading` trusts the shape less and suppresses less.
    """
    products = lines.T @ lines.conj()
    weights = np.linalg.solve(products + np.diag(loading * np.diag(products) + np.finfo(float).tiny), shape).conj()
    return weights / (weights @ shape)


def _log_level(power: Array) -> float:
    """The logarithm of the typical power, which a narrow peak among the lines does not raise much."""
    groups = min(max(len(power) // 6, 1), 5)
    means = power[: len(power) - len(power) % groups].reshape(groups, -1).mean(axis=1)
    return float(np.log(means + np.finfo(float).tiny).mean())


class _View(NamedTuple):
    """The `power` in a pole's shape at lines that lie `offsets` from its centre. `width` is its half-width in lines."""

    power: Array
    offsets: Array
    width: float

    def rises(self, side: int) -> list[tuple[float, float]]:
        """The logarithm of the top over each flank on this side, nearest first, with its deviation."""
        power, away, width = self.power, side * self.offsets, self.width
        top = power[np.abs(away) <= width]
        flanks = (power[(away > near * width) & (away <= far * width + 2)] for near, far in _FLANKS)
        return [(_log_level(top) - _log_level(f), math.sqrt(1 / len(top) + 1 / len(f))) for f in flanks if len(f)]


def _views(pole: Pole, signals: Signals) -> Iterator[_View]:
    """The spectrum around the pole, with other shapes suppressed first lightly and then hard."""
    centre, width = pole.value.imag / math.tau * signals.duration, max(pole.half_width * signals.duration, 1.0)
    reach = _FLANKS[-1][1] * width + 2
    first, last = max(math.ceil(centre - reach), 1), min(int(centre + reach) + 1, len(signals.spectrum))
    lines, offsets = signals.spectrum[first:last], np.arange(first, last) - centre
    near = lines[np.abs(offsets) < 4 * width + lines.shape[1]]
    for loading in (10.0, 0.1) if np.any(np.abs(offsets) <= width) else ():
        yield _View(np.abs(lines @ isolating_weights(near, pole.shape, loading)) ** 2, offsets, width)


def _stands_out(view: _View, evidence: float) -> bool:
    rises, scores = [], []
    for side in (-1, 1):
        rise, error = max(view.rises(side), key=lambda pair: pair[0] / pair[1], default=(0.0, 1.0))
        rises.append(rise)
        scores.append(rise / error)
    # A filter makes one side a cliff, and any ripple on the other would complete a peak. A cliff below tells less,
    # since acceleration falls steeply towards zero frequency by itself.
    needed = 4.0 if rises[1] > _CLIFF else 2.5 if rises[0] > _CLIFF else 1.5
    # On a steep slope the lower side is certain, so the upper side must bear most of the evidence.
    needed = max(needed, evidence - 1) if abs(rises[0] - rises[1]) > _STEEP else needed
    sure = min(scores) > needed and np.mean(scores) > evidence
    return bool(sure and min(rises) > _LEAST_RISE and np.mean(rises) > _LEAST_MEAN_RISE)


def _towers(view: _View) -> bool:
    """Among thousands of lines of noise, one or two are always high. A peak that narrow must be higher still."""
    around = view.power[np.abs(view.offsets) > 3]
    return bool(len(around) and view.power[np.abs(view.offsets) <= 1].mean() > _LEAST_TOWER * np.median(around))


def has_peak(pole: Pole, signals: Signals, evidence: float) -> bool:
    """`evidence` is the number of deviations by which the top must exceed the two flanks, on average."""
    narrow = pole.half_width * signals.duration < 0.5
    return any(_stands_out(view, evidence) and (not narrow or _towers(view)) for view in _views(pole, signals))


class FilterSigns(NamedTuple):
    """A `stop_band` is a flank far lower than the pole's own resonance would leave it, a `pass_band` one far higher."""

    stop_band: bool = False
    pass_band: bool = False


def filter_signs(pole: Pole, signals: Signals) -> FilterSigns:
    """How a broad pole in ambient vibration resembles the edge of a filter, which has both signs."""
    if pole.damping < _BROAD or signals.excitation != "ambient" or not (view := next(_views(pole, signals), None)):
        return FilterSigns()
    s = 1j * (pole.value.imag + math.tau * view.offsets / signals.duration)
    displacement = view._replace(power=np.abs((s - pole.value) * (s - pole.value.conjugate())) ** -2)
    acceleration = view._replace(power=displacement.power * np.abs(s) ** 4)
    stops, passes = False, False
    for side, steepest, flattest in ((-1, acceleration, displacement), (1, displacement, acceleration)):
        flanks = zip(view.rises(side), steepest.rises(side), flattest.rises(side), strict=True)
        for index, ((rise, error), (most, _), (least, _)) in enumerate(flanks):
            stops |= rise - 2 * error > most + _STOP_BAND
            passes |= index == 0 and rise + 2 * error < min(least - _LEAST_RISE, _LEAST_RISE)
    return FilterSigns(stops, passes)
