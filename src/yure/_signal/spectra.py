"""Tapers and power spectra."""

import numpy as np

from yure._core.arrays import Array


def band_means(values: Array, width: int) -> Array:
    """Average over bands of about `width` neighbours along the first axis."""
    edges = np.linspace(0, len(values), max(1, len(values) // width) + 1).astype(int)
    return (np.add.reduceat(values, edges[:-1]).T / np.diff(edges)).T


def periodogram(signals: Array) -> Array:
    """Compute the periodogram along the first axis, without zero frequency. White noise gives its variance."""
    return np.abs(np.fft.rfft(signals, axis=0)[1:]) ** 2 / len(signals)


def taper(samples: int, rise: float = 0.5, fall: float | None = None) -> Array:
    """Make a Tukey window that rises and falls as sin² over these shares of its length; by default Hann's window."""
    progress = (np.arange(samples) + 0.5) / samples
    return np.sin(np.pi / 2 * np.minimum(np.minimum(progress / rise, (1 - progress) / (fall or rise)), 1)) ** 2


def tapered_transform(values: Array, window: Array, padding: int = 1) -> Array:
    """Fourier-transform along the first axis under a `window`, with zeros appended up to `padding` times the length.

    It is scaled so that the squared magnitude of white noise is its variance on average. Times 2·dt, that square is
    the one-sided power spectral density.
    """
    scaled = window / np.sqrt(window @ window)
    return np.fft.rfft((values.T * scaled).T, padding * len(values), axis=0)


def tapered_power(values: Array, window: Array | None = None, padding: int = 1) -> Array:
    """Estimate the power spectrum about the mean, scaled as in `tapered_transform`; by default under Hann's window."""
    window = taper(len(values)) if window is None else window
    return np.abs(tapered_transform(values - values.mean(axis=0), window, padding)) ** 2


def welch(values: Array, dt: float, length: int, most_segments: int) -> tuple[Array, Array]:
    """Estimate one signal's one-sided power spectral density by Welch's method, and give the frequencies in Hz first.

    The segments overhang both ends, since a decay has its strongest part at the very start.
    """
    padded, window = np.pad(values - values.mean(), length // 2, mode="reflect"), taper(length)
    firsts = np.linspace(0, len(padded) - length, min(3 * len(padded) // length, most_segments)).astype(int)
    power = np.mean([np.abs(tapered_transform(padded[first : first + length], window)) ** 2 for first in firsts], 0)
    return np.fft.rfftfreq(length, dt), 2 * dt * power


def noise_floor(values: Array) -> Array:
    """Bound each channel's white noise, as a share of its variance, by the lowest tenth of its spectrum."""
    spectrum = tapered_power(values / values.std(axis=0))[1:]
    return band_means(spectrum, max(8, len(spectrum) // 10)).min(axis=0)
