"""Elastic response spectra, by the exponential window method of Kausel and Roësset (1992)."""

import math

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from yure._core.arrays import Array

# What wraps round from the end of the padded record is so much smaller.
_WRAPPED = 1e-4
# To a cycle. A peak is then missed by under 1 %.
_POINTS = 24


def spectral_displacements(acceleration: Array, dt: float, periods: Array, damping_ratio: float) -> Array:
    """Find the peak displacement of an oscillator with each period, from rest, under a band-limited acceleration."""
    # The free vibration after the record may hold the peak of a long period.
    kept = len(acceleration) + math.ceil(periods.max() / dt)
    length = next_fast_len(2 * kept, real=True)
    decay = -math.log(_WRAPPED) / (length * dt)
    lines = rfft(acceleration * np.exp(-decay * dt * np.arange(len(acceleration))), length)
    rates, peaks = decay + 2j * np.pi * np.arange(len(lines)) / (length * dt), []
    for period in periods:
        omega, factor = math.tau / period, math.ceil(_POINTS * dt / period)
        response = irfft(lines / (rates**2 + 2 * damping_ratio * omega * rates + omega**2), factor * length)
        own = factor * response[: factor * kept] * np.exp(decay * dt / factor * np.arange(factor * kept))
        peaks.append(np.abs(own).max())
    return np.array(peaks)
