"""Telling a logger's glitches from what a structure did.

A spike is an additive outlier of up to three samples: take it out, and the signal is as smooth there as around it.
A step, a kink and a burst all fail that test. A blow passes it, but leaves the structure ringing.
"""

import numpy as np

from yure._core.arrays import Array
from yure._signal.gaps import bridged

# In samples. Anything wider is taken for motion.
_WIDEST = 3
# A sample's distance from the cubic through its four neighbours.
_ROUGHNESS = np.array([1, -4, 6, -4, 1]) / 6
# Times the median roughness. This is eight standard deviations, which Gaussian noise never reaches.
_SUSPECT = 12.0
# Of the signal's standard deviation. A smaller spike moves no estimate.
_LEAST_SIZE = 0.1
# Times the roughness that remains. Taking a spike out of a kink gains a factor of 6, and out of a step 2.
_CLEAN_REPAIR = 7.0
# Times the signal's own steps nearby. Several free samples, or one at an end, can also smooth over a sudden loss of
# stiffness or a slope, which leave steps of over a tenth of the change.
_ABOVE_STEPS = 10.0
# Motion that is this many times stronger afterwards was started by the spike.
_RINGING = 3.0
# The samples on either side by which a suspect is judged.
_SURROUNDINGS = 40
# A channel with more is broken rather than spiky, and the search stays quick.
_MOST_SUSPECTS = 2000


def find_spikes(values: Array) -> Array:
    """Find the samples that belong to spikes, in rising order. Missing samples are never among them."""
    signal = bridged(values)
    if len(signal) <= 2 * _WIDEST + len(_ROUGHNESS) or not np.ptp(signal) > 0:
        return np.empty(0, dtype=int)
    rough = np.abs(np.convolve(np.pad(signal, 2, mode="reflect"), _ROUGHNESS, mode="valid"))
    steps = np.abs(np.diff(signal))
    # A quiet signal flips its last digit now and then.
    quantum = steps[steps > 0].min() if np.mean(steps == 0) > 0.1 and np.count_nonzero(steps) > _SURROUNDINGS else 0.0
    least = max(_SUSPECT * np.median(rough[:: len(rough) // 5000 + 1]), _LEAST_SIZE * signal.std(), 5 * quantum)
    suspects = np.flatnonzero(rough > least)
    signal, found, seen = signal.copy(), list[int](), np.zeros(len(signal), dtype=bool)
    for suspect in suspects[np.argsort(-rough[suspects], kind="stable")[:_MOST_SUSPECTS]]:
        if not seen[suspect]:
            seen[max(suspect - _WIDEST, 0) : suspect + _WIDEST + 1] = True
            found += _repair(signal, int(suspect))
    spikes = np.unique(np.array(found, dtype=int))
    return spikes[np.isfinite(values[spikes])]


def _repair(signal: Array, suspect: int) -> list[int]:
    """Take the narrowest spike that explains the roughness here out of `signal`, and give its samples."""
    around = np.arange(suspect - _SURROUNDINGS, suspect + _SURROUNDINGS + 1)
    period = 2 * (len(signal) - 1)
    mirrored = np.minimum(around % period, -around % period)
    rough = np.convolve(signal[mirrored], _ROUGHNESS, mode="valid")
    # Roughness that is high throughout is strong shaking, whatever is taken out.
    if abs(rough[_SURROUNDINGS - 2]) < _CLEAN_REPAIR * np.median(np.abs(rough)):
        return []

    def taken_out(samples: Array) -> tuple[Array, Array, Array]:
        """Fit the samples' sizes by least squares, and give the roughness that is left first."""
        effects = np.array([np.convolve(mirrored == sample, _ROUGHNESS, mode="valid") for sample in samples])
        sizes = np.linalg.lstsq(effects.T, rough)[0]
        return rough - sizes @ effects, sizes, samples

    for width in range(1, _WIDEST + 1):
        # A wide spike is roughest just beside itself.
        firsts = range(max(suspect - width, 0), min(suspect + 1, len(signal) - width) + 1)
        left, sizes, samples = min((taken_out(f + np.arange(width)) for f in firsts), key=lambda fit: fit[0] @ fit[0])
        ambiguous = width > 1 or not 2 <= samples[0] < len(signal) - 2
        if _is_spike(signal[mirrored] - sizes @ (mirrored == samples[:, None]), left, np.abs(sizes).max(), ambiguous):
            signal[samples] -= sizes
            return samples.tolist()
    return []


def _is_spike(repaired: Array, left: Array, size: float, ambiguous: bool) -> bool:
    """Judge a repair of this `size` by the signal and by the roughness `left` around it."""

    def middle(values: Array, reach: int) -> Array:
        return np.abs(values[len(values) // 2 - reach : len(values) // 2 + reach + 1])

    # The quantile lets another spike stand nearby.
    if size <= _CLEAN_REPAIR * max(middle(left, _WIDEST + 1).max(), np.quantile(np.abs(left), 0.8)):
        return False
    if ambiguous and size <= _ABOVE_STEPS * middle(np.diff(repaired), 3 * _WIDEST).max():
        return False
    before, after = repaired[: _SURROUNDINGS - _WIDEST], repaired[_SURROUNDINGS + _WIDEST + 1 :]
    level = np.median(before)
    return bool(np.median(np.abs(after - level)) <= _RINGING * np.median(np.abs(before - level)) + 1e-6 * size)
