"""Peak picking: which modes a record holds, and for each a band and a combination of channels.

One mode that moves leaves several peaks in a spectrum, just as several modes do. Peaks count as different modes
only if they sound at the same time, with a valley between them or with different shapes.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from yure._core.arrays import Array
from yure._signal.smoothing import moving_mean
from yure._tvvar.separation import modal_filters
from yure._tvvar.short_time import ShortTimeSpectra, short_time_spectra

_PEAK_DB, _CLEAR_DB, _RANGE_DB = 6.0, 10.0, 35.0
"""The prominence of a peak and of a clear one, and how far below the highest peak another may lie."""
_FARTHEST_STEP = 1.7
"""Peaks whose frequencies differ by a larger factor, with none between them, are never one mode."""
_MOSTLY = 0.7
"""The share of the time for which two peaks must be excited together to be two modes."""
_MOST_BINS = 1024  # bounds the resolution, and so the cost, for a long record
_LEAST_TIME_BANDWIDTH = 40
"""A band times the record's length, which is half of its decimated samples."""


@dataclass(frozen=True)
class DetectedMode:
    """A mode's typical frequency and its band in Hz. The record times `weights` is its modal coordinate."""

    frequency: float
    band: tuple[float, float]
    weights: Array
    strength: float


@dataclass(frozen=True)
class _Peak:
    frequency: float
    level: float
    prominence: float
    extent: tuple[float, float]


def detect_modes(values: Array, dt: float, band: tuple[float, float] | None) -> list[DetectedMode]:
    """Detect the modes of (samples, channels), by rising frequency. There are none if the band holds no peak."""
    whole = band or (0.0, 0.5 / dt)
    bin_length = 1 / (dt * (whole[1] - whole[0]))
    length = int(min(max(len(values) / 8, 16 * bin_length), _MOST_BINS * bin_length, len(values) / 2))
    stft = short_time_spectra(values, dt, length, (max(whole[0], 1.5 / (length * dt)), whole[1]), padding=2)
    if len(stft.frequencies) < 5:
        return []
    # Each channel counts by its distance from its own noise, whatever its unit and gain.
    power, rounding = (np.abs(stft.spectra) ** 2).mean(axis=0), 1e-20 * dt * np.mean(values**2, axis=0)
    if np.all(power < rounding):
        return []
    gains = _channel_weights(stft) / np.sqrt(np.median(power, axis=0) + rounding)
    stft = ShortTimeSpectra(stft.time, stft.frequencies, stft.spectra * gains).equalised()
    level = _long_term_level(stft.power)
    if not (peaks := _peaks(stft.frequencies, level)):
        return []
    loudest = max(peak.level for peak in peaks)
    detected = []
    for group, limits in _grouped_into_modes(peaks, whole, values * gains, dt, stft.frequencies, level):
        if any(peak.prominence >= _CLEAR_DB or peak.level > loudest - _PEAK_DB for peak in group):
            own = _narrowed_band(
                _own_band(group, limits, stft.frequencies, level), group, limits, whole, len(values) * dt
            )
            inside = (stft.frequencies >= own[0]) & (stft.frequencies <= own[1])
            part = ShortTimeSpectra(stft.time, stft.frequencies[inside], stft.spectra[:, inside])
            detected += [
                _detected_mode(part, own, weights, gains, group) for weights in modal_filters(part.equalised())
            ]
    return sorted(detected, key=lambda mode: mode.frequency)


def _channel_weights(stft: ShortTimeSpectra) -> Array:
    """Weight a channel near 1 if its spectrum has a clear peak, and little if it would only add noise."""
    prominences = []
    for channel in np.moveaxis(stft.spectra, 2, 0):
        level = _long_term_level(ShortTimeSpectra(stft.time, stft.frequencies, channel[..., None]).equalised().power)
        prominences.append(find_peaks(level, prominence=0)[1]["prominences"].max(initial=1))
    return np.minimum(np.array(prominences) / _CLEAR_DB, 1) ** 3


def _long_term_level(power: Array) -> Array:
    """Average the power (frames, frequencies) over time, in dB.

    Frames count by how peaked they are, so that a long stretch of noise does not hide a short decay.
    """
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, power.shape[1]), 3))[0]
    logarithm = np.log(power + 1e-30)
    peakedness = np.log(np.exp(logarithm - logarithm @ trend @ trend.T).mean(axis=1))
    return 10 * np.log10(moving_mean(np.clip(peakedness, 0.01, 1.5) ** 2 @ power, 1) + 1e-30)


def _peaks(frequencies: Array, level: Array) -> list[_Peak]:
    """Pick the prominent peaks of a spectrum in dB, each with the frequencies at which its skirts end."""
    places, facts = find_peaks(level, prominence=_PEAK_DB / 2)
    peaks = []
    for place, prominence in zip(places, facts["prominences"], strict=True):
        quiet = np.flatnonzero(level < level[place] - min(prominence, _CLEAR_DB) + 1e-9)
        extent = frequencies[quiet[quiet < place].max()], frequencies[quiet[quiet > place].min()]
        peaks.append(_Peak(frequencies[place], level[place], prominence, extent))
    peaks = [peak for peak in peaks if peak.prominence >= min(_PEAK_DB, max(facts["prominences"]))]
    return [peak for peak in peaks if peak.level > max(other.level for other in peaks) - _RANGE_DB]


def _grouped_into_modes(
    peaks: list[_Peak], band: tuple[float, float], values: Array, dt: float, frequencies: Array, level: Array
) -> list[tuple[list[_Peak], tuple[float, float]]]:
    """Split the peaks at valleys, the deepest first, into groups that are one mode each, and give their limits."""
    valleys = []
    for count, (left, right) in enumerate(pairwise(peaks), 1):
        between = np.flatnonzero((frequencies > left.frequency) & (frequencies < right.frequency))
        # Of the valley's floor, the point nearest to the middle, which leaves both modes room to move.
        floor = frequencies[between[level[between] < level[between].min() + 3]]
        valley = floor[np.argmin(np.abs(floor - np.sqrt(left.frequency * right.frequency)))]
        valleys.append((level[between].min() - min(left.level, right.level), count, float(valley)))
    for depth, count, valley in sorted(valleys):
        lower, upper = peaks[:count], peaks[count:]
        far = upper[0].frequency > _FARTHEST_STEP * lower[-1].frequency and depth < -_PEAK_DB
        if far or _simultaneous(lower, valley, upper, values, dt):
            return [
                *_grouped_into_modes(lower, (band[0], valley), values, dt, frequencies, level),
                *_grouped_into_modes(upper, (valley, band[1]), values, dt, frequencies, level),
            ]
    return [(peaks, band)]


def _simultaneous(lower: list[_Peak], valley: float, upper: list[_Peak], values: Array, dt: float) -> bool:
    """Say whether both sides of a valley are excited during most of the time that either is."""
    gap = min(valley - lower[-1].frequency, upper[0].frequency - valley)
    length = int(np.clip(4 / (gap * dt), 16, len(values) / 6))
    stft = short_time_spectra(
        values, dt, length, (lower[0].frequency - gap / 2, upper[-1].frequency + gap / 2), padding=2
    )
    level = 10 * np.log10(moving_mean(stft.equalised().power, 1) + 1e-30)
    middle = int(np.clip(np.searchsorted(stft.frequencies, valley), 1, len(stft.frequencies) - 1))
    sides = np.array([level[:, :middle].max(axis=1), level[:, middle:].max(axis=1)])
    heard = sides > level[:, middle - 1 : middle + 1].max(axis=1) + 0.8 * _CLEAR_DB
    both = heard.all(axis=0) & (np.abs(sides[0] - sides[1]) < _RANGE_DB)
    either = sides.max(axis=0) > np.median(level, axis=1) + _CLEAR_DB
    return bool(both.sum() > _MOSTLY * (either | both).sum())


def _own_band(group: list[_Peak], limits: tuple[float, float], frequencies: Array, level: Array) -> tuple[float, float]:
    """Give a mode an octave to either side, or more for a broad peak: room to move, without far-off noise."""
    heard = [peak for peak in group if peak.level > max(other.level for other in group) - 2 * _CLEAR_DB]
    bottom, top = heard[0].extent[0], heard[-1].extent[1]
    low, lower = heard[0].frequency / 2.1, max(2 * bottom - top, bottom / 5)
    # Far below a mode, acceleration is mostly noise. Go there only if the peak's skirt is still high.
    if lower < low and np.interp(np.sqrt(lower * low), frequencies, level) > heard[0].level - 2 * _CLEAR_DB:
        low = lower
    high = max(heard[-1].frequency * 2.1, 2 * top - bottom)
    return float(max(low, limits[0])), float(min(high, limits[1]))


def _narrowed_band(
    band: tuple[float, float],
    group: list[_Peak],
    limits: tuple[float, float],
    whole: tuple[float, float],
    duration: float,
) -> tuple[float, float]:
    """Narrow a band on both sides if the mode has a close neighbour, which steepens the filter's slopes too."""
    lowest, highest = group[0].frequency, group[-1].frequency
    below, above = lowest - limits[0], limits[1] - highest
    gaps = [gap for gap, limit, end in zip((below, above), limits, whole, strict=True) if limit != end]
    room = max(3 * min(gaps, default=np.inf), _LEAST_TIME_BANDWIDTH / duration)
    return float(max(band[0], lowest - room)), float(min(band[1], highest + room))


def _detected_mode(
    part: ShortTimeSpectra, band: tuple[float, float], weights: Array, gains: Array, group: list[_Peak]
) -> DetectedMode:
    """Describe the mode that `weights` isolate. Its frequency is the centroid of its squared power spectrum."""
    power = (np.abs(part.spectra @ weights) ** 2).mean(axis=0)
    among_peaks = (part.frequencies >= group[0].extent[0]) & (part.frequencies <= group[-1].extent[1])
    frequency = np.average(part.frequencies, weights=(among_peaks * power / power.max()) ** 2 + 1e-30)
    return DetectedMode(float(frequency), band, weights * gains, float(power.max() / (weights @ weights)))
