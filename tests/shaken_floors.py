"""Simulated accelerations of linear shear buildings, computed in the frequency domain."""

import numpy as np

DT = 0.02


def ground(seed, samples=3000):
    """Make band-limited noise that swells and dies away."""
    hertz = np.fft.rfftfreq(samples, DT)
    colour = hertz**2 / (0.3**2 + hertz**2) / (1 + (hertz / 6) ** 2)
    noise = np.fft.irfft(colour * np.fft.rfft(np.random.default_rng(seed).normal(size=samples)))
    time = np.linspace(0, 8, samples)
    return noise * time * np.exp(-time)


def floors(base, stiffnesses, loss=0.06):
    """Give the absolute accelerations (floors, samples) of unit masses on storeys with these loss factors."""
    springs = np.asarray(stiffnesses) * (1 + 1j * np.asarray(loss))
    drift = np.eye(len(springs)) - np.eye(len(springs), k=-1)
    omega = 2 * np.pi * np.fft.rfftfreq(len(base), DT)
    dynamic = drift.T @ np.diag(springs) @ drift - omega[:, None, None] ** 2 * np.eye(len(springs))
    transmissibility = springs[0] * np.linalg.inv(dynamic)[:, :, 0]
    return np.fft.irfft(transmissibility.T * np.fft.rfft(base))
