"""Blind source separation of close modes: principal components, then joint diagonalisation of their spectra."""

from itertools import combinations

import numpy as np

from yure._core.arrays import Array
from yure._signal.smoothing import moving_mean
from yure._tvvar.short_time import ShortTimeSpectra

_LEAST_SHARE = 0.02
"""A principal component with less than this share of the first one's variance is taken for noise."""
_MOST_SOURCES = 4  # in one band
_STRETCHES = 6
"""Spectra are formed over so many parts of the record, which tells apart modes that cross."""
_RESONANT = 20.0
"""How many times a mode's peak must exceed the median of its spectrum."""


def modal_filters(stft: ShortTimeSpectra) -> list[Array]:
    """Find the weights of the channels that isolate each mode of a band."""
    stretches = np.array_split(stft.spectra, min(_STRETCHES, len(stft.spectra)))
    everything = stft.spectra.reshape(-1, stft.spectra.shape[2])
    variances, axes = np.linalg.eigh((everything.conj().T @ everything).real)
    rank = min(int((variances > _LEAST_SHARE * variances[-1]).sum()), _MOST_SOURCES)
    if rank == 1:
        return [axes[:, -1]]
    whitening = axes[:, -rank:] / np.sqrt(variances[-rank:])
    cells = np.concatenate([np.einsum("tfi,tfj->fij", s @ whitening, s.conj() @ whitening).real for s in stretches])
    filters = (whitening @ joint_diagonaliser(cells)).T
    sources: list[Array] = []
    for weights in sorted(filters, key=np.linalg.norm):  # the strongest first
        if _resonant(stft.spectra @ weights) and all(_distinct(stretches, weights, other) for other in sources):
            sources.append(weights)
    return sources if len(sources) > 1 else [axes[:, -1]]


def joint_diagonaliser(matrices: Array) -> Array:
    """Diagonalise symmetric matrices (count, n, n) jointly by Jacobi rotations (Cardoso and Souloumiac, 1996)."""
    size = matrices.shape[1]
    rotation = np.eye(size)
    for _ in range(30):
        largest = 0.0
        for i, j in combinations(range(size), 2):
            difference, coupling = matrices[:, i, i] - matrices[:, j, j], 2 * matrices[:, i, j]
            angle = np.arctan2(2 * difference @ coupling, difference @ difference - coupling @ coupling) / 4
            turn = np.eye(size)
            turn[[i, j, j, i], [i, j, i, j]] = np.cos(angle), np.cos(angle), np.sin(angle), -np.sin(angle)
            matrices, rotation, largest = turn.T @ matrices @ turn, rotation @ turn, max(largest, abs(angle))
        if largest < 1e-8:
            break
    return rotation


def _resonant(spectra: Array) -> bool:
    """Say whether spectra (frames, frequencies) have a clear peak inside the band most of the time."""
    power = moving_mean(np.abs(spectra) ** 2, 1)
    peak = power[:, 1:-1].max(axis=1, initial=0)
    clear = (peak > _RESONANT * np.median(power, axis=1)) & (peak > 2 * power[:, [0, -1]].max(axis=1))
    return bool(clear.mean() > 0.6)


def _distinct(stretches: list[Array], first: Array, second: Array) -> bool:
    """Say whether two coordinates are incoherent within most stretches.

    Coherent ones are a single mode, whose shape changes or is complex.
    """
    pairs = [(stretch @ first, stretch @ second) for stretch in stretches]
    coherence = [abs(np.vdot(a, b)) ** 2 / (abs(np.vdot(a, a) * np.vdot(b, b)) + 1e-300) for a, b in pairs]
    return bool(np.median(coherence) < 0.5)
