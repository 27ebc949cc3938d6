"""Enhanced frequency domain decomposition (FDD), with damping from the decay of each peak's own correlation.

Peaks of the largest singular value of the cross-spectral density matrix are sought at one resolution after another,
finest first, so a sharp peak and a broad one are each seen with as much averaging as they allow.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._modal.decrement import from_decay
from yure._modal.poles import MOST_DAMPING, Pole, by_frequency
from yure._modal.separation import IsolatedMode, by_band_pass, with_peak_shape
from yure._modal.signals import Signals
from yure._stats.modes import mac_matrix, pole_at

# It bounds the work at each resolution. Higher frequencies are reached by the coarser ones.
_MOST_BINS = 2000
# The near and the far flank of a peak, in bins from its top.
_FLANKS = ((2, 3), (4, 7))
# The modal assurance criterion down to which a bin belongs to the mode's spectral bell.
_LEAST_MAC = 0.8


def spectral_matrices(spectrum: Array, lines: int) -> Array:
    """Estimate cross-spectral matrices (bins, channels, channels) by averaging over bins of so many `lines`."""
    bins = spectrum[: len(spectrum) - len(spectrum) % lines].reshape(-1, lines, spectrum.shape[1])
    return bins.transpose(0, 2, 1) @ bins.conj() / lines


def _peaks(signals: Signals, lines: int) -> Iterator[Pole]:
    """Pick the peaks that stand clear of chance at this resolution, each with a first guess of its width."""
    last = min(_MOST_BINS * lines, int(1.5 * signals.band[1] * signals.duration) + 8 * lines)
    matrices = spectral_matrices(signals.spectrum[:last], lines)
    top = np.linalg.eigvalsh(matrices[1:] + matrices[:-1])[:, -1] + np.finfo(float).tiny
    least = max(2.0, math.exp(5 / math.sqrt(2 * lines)))
    for index in 1 + np.flatnonzero((top[1:-1] > top[:-2]) & (top[1:-1] >= top[2:])):
        sides = top[index::-1], top[index:]
        floors = [min((side[a : b + 1].mean() for a, b in _FLANKS if len(side) > a), default=np.inf) for side in sides]
        if top[index] > least * max(floors):
            width = sum(np.argmax(side < top[index] / 2) - 0.5 for side in sides) / 2
            yield with_peak_shape(
                Pole(pole_at((index + 1) * lines / signals.duration, min(width / (index + 1), 0.9)), np.empty(0)),
                signals,
            )


def _within_bell(mode: IsolatedMode) -> IsolatedMode:
    """Narrow the band to where one of the two leading singular vectors is still the mode's shape."""
    signals, guess = mode.signals, mode.guess
    lines, size = mode.lines(mode.reach), max(round(2 * guess.half_width * signals.duration), 6)
    vectors = np.linalg.eigh(spectral_matrices(signals.spectrum[lines], size))[1][:, :, -2:]
    foreign = np.flatnonzero(mac_matrix(guess.shape[None], vectors.mT).sum(axis=(1, 2)) < _LEAST_MAC)
    offsets = np.abs((lines[0] + size * (foreign + 0.5)) / signals.duration - guess.frequency)
    return replace(mode, reach=min(mode.reach, max(offsets.min(initial=np.inf), 8 * guess.half_width)))


def fdd_poles(signals: Signals) -> list[Pole]:
    """Pick the peaks at every resolution, and read each one's pole from the correlation of its spectral bell."""
    found: list[Pole] = []
    lines = 3
    while 12 * lines < len(signals.spectrum):
        reach = 2.5 * lines / signals.duration
        for peak in _peaks(signals, lines):
            if all(abs(peak.frequency - other.frequency) > max(reach, 2 * other.half_width) for other in found):
                found.append(peak)
        lines *= 2
    # The second pass sets the bell and the lags from the damping that the first has read.
    for _ in range(2):
        read = ((mode, from_decay(_within_bell(mode), "correlation")) for mode in by_band_pass(found, signals))
        found = [
            with_peak_shape(pole, signals)
            for mode, pole in read
            if pole and abs(pole.frequency - mode.guess.frequency) < mode.reach and abs(pole.damping) < MOST_DAMPING
        ]
    return by_frequency(pole for pole in found if signals.in_band(pole.frequency))
