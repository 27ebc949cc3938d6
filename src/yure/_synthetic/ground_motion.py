"""Simulated ground acceleration."""

import numpy as np

from yure._core.arrays import Array


def _shaped_noise(rng: np.random.Generator, gains: Array, samples: int) -> Array:
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(samples)) * gains, samples)


def _taper(frequencies: Array, dt: float) -> Array:
    """Give the gain of a recorder's anti-alias filter: flat to 60 % of the Nyquist frequency, and zero from 80 %."""
    return np.cos(np.pi / 2 * np.clip((frequencies * 2 * dt - 0.6) / 0.2, 0, 1)) ** 2


def white_noise(rng: np.random.Generator, samples: int, dt: float, rms: float = 1.0) -> Array:
    """Draw stationary Gaussian noise whose spectrum is flat up to the anti-alias filter."""
    noise = _shaped_noise(rng, _taper(np.fft.rfftfreq(samples, dt), dt), samples)
    return rms * noise / noise.std()


def earthquake(
    rng: np.random.Generator,
    samples: int,
    dt: float,
    peak: float = 3.0,
    soil_hz: float = 2.5,
    soil_damping: float = 0.6,
) -> Array:
    """Draw Kanai-Tajimi noise with Clough and Penzien's high-pass, which builds up from rest and dies away."""
    frequencies = np.fft.rfftfreq(samples, dt)
    soil, low = 1j * frequencies / soil_hz, 1j * frequencies / (0.1 * soil_hz)
    gains = (1 + 2 * soil_damping * soil) / (1 + 2 * soil_damping * soil + soil**2) * low**2 / (1 + 1.2 * low + low**2)
    progress = np.arange(samples) / samples
    rise = np.sin(np.pi / 2 * np.clip((progress - 0.03) / 0.12, 0, 1)) ** 2
    envelope = rise * np.exp(-7 * np.maximum(progress - 0.45, 0) ** 1.3)
    motion = envelope * _shaped_noise(rng, gains * _taper(frequencies, dt), samples)
    return peak * motion / np.abs(motion).max()


def with_noise(rng: np.random.Generator, signals: Array, ratio: float) -> Array:
    """Add white noise whose standard deviation is `ratio` times each column's."""
    return signals + ratio * signals.std(axis=0) * rng.standard_normal(signals.shape)
