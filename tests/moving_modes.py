"""Simulated oscillators whose frequency changes, and reading their tracks back."""

import numpy as np

import yure

QUICK = {"burn": 100, "draws": 150}


def oscillator(rng, frequency, dt, damping_ratio=0.01):
    """Simulate a displacement of unit variance under white force. The phase is integrated, so any change is exact."""
    from scipy.signal import lfilter

    settling = 2000
    circular = 2 * np.pi * np.pad(frequency, (settling, 0), mode="edge")
    turning = np.exp(1j * np.cumsum(circular) * dt)
    envelope = lfilter(
        [1], [1, -np.exp(-damping_ratio * circular.mean() * dt)], rng.standard_normal(len(circular)) / turning
    )
    values = (envelope * turning).imag[settling:]
    return values / values.std()


def track_at(result, time, name="mode1.frequency"):
    """Value, low and high at these times."""
    track = result.tracks[name]
    return [np.interp(time, result.time, np.array(part, float)) for part in (track.value, track.low, track.high)]


def quick_track(data, **options):
    return yure.track(data, **QUICK | options)
