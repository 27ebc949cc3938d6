"""Testing whether the record's own spectrum bears out a pole.

Filters and coloured excitation have stable poles too. What sets a mode apart is that the motion in its shape rises to a
peak at its frequency and falls on both sides.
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
# The least ratio of a peak's power to that of each flank, and to that of both on average.
_LEAST_RISE, _LEAST_MEAN_RISE = math.log(1.3), math.log(2.0)
# Ratios of power: between the two flanks of a peak on a steep slope, and of the top to a flank that a filter has cut.
_STEEP, _CLIFF = math.log(10), math.log(1000)
# How far a peak narrower than a line must exceed the median power around it.
_LEAST_TOWER = 20.0
# The poles of common filters have more damping than this, and their stop bands lie this far below any resonance.
_BROAD, _STOP_BAND = 0.1, math.log(30)


def beamformer_weights(lines: Array, shape: Array, loading: float) -> Array:
    """Weight the channels to pass `shape` and least of whatever else is in these `lines` (lines, channels).

    This is Capon's minimum-variance beamformer. A large diagonal `loading` trusts the shape less and suppresses less.
    """
    products = lines.T @ lines.conj()
    weights = np.linalg.solve(products + np.diag(loading * np.diag(products) + np.finfo(float).tiny), shape).conj()
    return weights / (weights @ shape)


def _log_level(power: Array) -> float:
    """Give the logarithm of the typical power, which a narrow peak among the lines does not raise much."""
    groups = min(max(len(power) // 6, 1), 5)
    means = power[: len(power) - len(power) % groups].reshape(groups, -1).mean(axis=1)
    return float(np.log(means + np.finfo(float).tiny).mean())


class _PeakSpectrum(NamedTuple):
    """This is the `power` in a pole's shape at `offsets` from its centre. These and its half-`width` are in lines."""

    power: Array
    offsets: Array
    width: float

    def rises(self, side: int) -> list[tuple[float, float]]:
        """Give the log ratio of the top to each flank on this side, nearest first, with its standard deviation."""
        power, away, width = self.power, side * self.offsets, self.width
        top = power[np.abs(away) <= width]
        flanks = (power[(away > near * width) & (away <= far * width + 2)] for near, far in _FLANKS)
        return [(_log_level(top) - _log_level(f), math.sqrt(1 / len(top) + 1 / len(f))) for f in flanks if len(f)]


def _peak_spectra(pole: Pole, signals: Signals) -> Iterator[_PeakSpectrum]:
    """Estimate the spectrum around the pole, with other shapes suppressed first lightly and then hard."""
    centre, width = pole.value.imag / math.tau * signals.duration, max(pole.half_width * signals.duration, 1.0)
    reach = _FLANKS[-1][1] * width + 2
    first, last = max(math.ceil(centre - reach), 1), min(int(centre + reach) + 1, len(signals.spectrum))
    lines, offsets = signals.spectrum[first:last], np.arange(first, last) - centre
    near = lines[np.abs(offsets) < 4 * width + lines.shape[1]]
    for loading in (10.0, 0.1) if np.any(np.abs(offsets) <= width) else ():
        yield _PeakSpectrum(np.abs(lines @ beamformer_weights(near, pole.shape, loading)) ** 2, offsets, width)


def _stands_out(peak: _PeakSpectrum, significance: float) -> bool:
    """Say whether the spectrum falls on both sides of the peak, by more than chance and by enough to matter."""
    rises, scores = [], []
    for side in (-1, 1):
        rise, error = max(peak.rises(side), key=lambda pair: pair[0] / pair[1], default=(0.0, 1.0))
        rises.append(rise)
        scores.append(rise / error)
    # A filter makes one side a cliff, and any ripple on the other would complete a peak. A cliff below tells less,
    # since acceleration falls steeply towards zero frequency by itself.
    needed = 4.0 if rises[1] > _CLIFF else 2.5 if rises[0] > _CLIFF else 1.5
    # On a steep slope the lower side is certain, so the upper side must bear most of the evidence.
    needed = max(needed, significance - 1) if abs(rises[0] - rises[1]) > _STEEP else needed
    sure = min(scores) > needed and np.mean(scores) > significance
    return bool(sure and min(rises) > _LEAST_RISE and np.mean(rises) > _LEAST_MEAN_RISE)


def _towers(peak: _PeakSpectrum) -> bool:
    """Say whether a very narrow peak exceeds the one or two high lines that thousands of lines of noise always have."""
    around = peak.power[np.abs(peak.offsets) > 3]
    return bool(len(around) and peak.power[np.abs(peak.offsets) <= 1].mean() > _LEAST_TOWER * np.median(around))


def has_peak(pole: Pole, signals: Signals, significance: float) -> bool:
    """Say whether the pole's peak exceeds its two flanks by `significance` standard deviations, on average."""
    narrow = pole.half_width * signals.duration < 0.5
    return any(
        _stands_out(peak, significance) and (not narrow or _towers(peak)) for peak in _peak_spectra(pole, signals)
    )


class FilterSigns(NamedTuple):
    """A `stop_band` is a flank far lower than the pole's own resonance would leave it, a `pass_band` one far higher."""

    stop_band: bool = False
    pass_band: bool = False


def filter_signs(pole: Pole, signals: Signals) -> FilterSigns:
    """Test a broad pole in ambient vibration for being the edge of a filter, which has both signs."""
    if pole.damping < _BROAD or signals.excitation != "ambient":
        return FilterSigns()
    peak = next(_peak_spectra(pole, signals), None)
    if peak is None:
        return FilterSigns()
    s = 1j * (pole.value.imag + math.tau * peak.offsets / signals.duration)
    displacement = peak._replace(power=np.abs((s - pole.value) * (s - pole.value.conjugate())) ** -2)
    acceleration = peak._replace(power=displacement.power * np.abs(s) ** 4)
    stops, passes = False, False
    for side, steepest, flattest in ((-1, acceleration, displacement), (1, displacement, acceleration)):
        flanks = zip(peak.rises(side), steepest.rises(side), flattest.rises(side), strict=True)
        for index, ((rise, error), (most, _), (least, _)) in enumerate(flanks):
            stops |= rise - 2 * error > most + _STOP_BAND
            passes |= index == 0 and rise + 2 * error < min(least - _LEAST_RISE, _LEAST_RISE)
    return FilterSigns(stops, passes)
