"""Tapers and power spectra."""

import numpy as np

from yure._core.arrays import Array


def band_means(values: Array, width: int) -> Array:
    """Means over bands of about `width` neighbours along the first axis."""
    edges = np.linspace(0, len(values), max(1, len(values) // width) + 1).astype(int)
    return (np.add.reduceat(values, edges[:-1]).T / np.diff(edges)).T


def periodogram(signals: Array) -> Array:
    """Along the first axis, without the mean, and scaled so that white noise gives its variance."""
    return np.abs(np.fft.rfft(signals, axis=0)[1:]) ** 2 / len(signals)
