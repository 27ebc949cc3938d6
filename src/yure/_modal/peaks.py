"""Whether the record's own spectrum bears out a pole.

Filters and coloured excitation have stable poles too. What sets a mode apart is that the motion in its shape
rises to a peak at its frequency and falls on both sides.
"""

import math

import numpy as np

from yure._arrays import Array
from yure._modal.poles import Pole
from yure._modal.signals import Signals

# In half-widths from the centre: a valley may lie close, before a neighbouring mode, or far, on a noisy spectrum.
_FLANKS = ((1.5, 3.0), (3.0, 6.0), (6.0, 12.0))
_LEAST_RISE, _LEAST_MEAN_RISE = math.log(1.3), math.log(2.0)
_CLIFF = math.log(1000)
_LEAST_TOWER = 20.0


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


def _stands_out(power: Array, offsets: Array, width: float, evidence: float) -> bool:
    top = power[np.abs(offsets) <= width]
    level, rises, scores = _log_level(top), [], []
    for side in (-1, 1):
        flanks = [power[(side * offsets > near * width) & (side * offsets <= far * width + 2)] for near, far in _FLANKS]
        found = [
            (level - _log_level(flank), math.sqrt(1 / len(top) + 1 / len(flank))) for flank in flanks if len(flank)
        ]
        rise, error = max(found, key=lambda pair: pair[0] / pair[1], default=(0.0, 1.0))
        rises.append(rise)
        scores.append(rise / error)
    # A filter makes one side a cliff, and any ripple on the other would complete a peak. A cliff below tells less,
    # since acceleration falls steeply towards zero frequency by itself.
    needed = 4.0 if rises[1] > _CLIFF else 2.5 if rises[0] > _CLIFF else 1.5
    sure = min(scores) > needed and np.mean(scores) > evidence
    return bool(sure and min(rises) > _LEAST_RISE and np.mean(rises) > _LEAST_MEAN_RISE)


def _towers(power: Array, offsets: Array) -> bool:
    """Among thousands of lines of noise, one or two are always high. A peak that narrow must be higher still."""
    around = power[np.abs(offsets) > 3]
    return bool(len(around) and power[np.abs(offsets) <= 1].mean() > _LEAST_TOWER * np.median(around))


def has_peak(pole: Pole, signals: Signals, evidence: float) -> bool:
    """`evidence` is the number of deviations by which the top must exceed the two flanks, on average."""
    centre, width = pole.value.imag / math.tau * signals.duration, max(pole.half_width * signals.duration, 1.0)
    reach = _FLANKS[-1][1] * width + 2
    first, last = max(math.ceil(centre - reach), 1), min(int(centre + reach) + 1, len(signals.spectrum))
    lines, offsets = signals.spectrum[first:last], np.arange(first, last) - centre
    near = lines[np.abs(offsets) < 4 * width + lines.shape[1]]
    if not np.any(np.abs(offsets) <= width):
        return False
    narrow = pole.half_width * signals.duration < 0.5
    powers = (np.abs(lines @ isolating_weights(near, pole.shape, loading)) ** 2 for loading in (10.0, 0.1))
    return any(
        _stands_out(power, offsets, width, evidence) and (not narrow or _towers(power, offsets)) for power in powers
    )
