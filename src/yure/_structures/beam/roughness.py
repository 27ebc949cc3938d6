"""Simulated deck profiles, from the spectra of Maruyama, Saito and Hoshiya (1985) or the classes of ISO 8608."""

import math
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array

REFERENCE = 0.1
"""The spatial frequency, in cycles per metre, at which ISO 8608 states a spectrum's level."""


class RoughnessSpectrum(NamedTuple):
    """A one-sided power spectral density of height, which is flat below `knee` and falls as a square above it.

    `level` is its value at `REFERENCE` in m²/(cycle/m). `knee` and the `band` that it covers are in cycles per metre.
    """

    level: float
    knee: float
    band: tuple[float, float]

    def density(self, cycles_per_metre: Array) -> Array:
        return self.level * (REFERENCE / np.maximum(cycles_per_metre, self.knee)) ** 2


ISO_CLASSES = {name: RoughnessSpectrum(16e-6 * 4**step, 0.0, (0.011, 2.83)) for step, name in enumerate("ABCDEFGH")}
SPECTRA = {
    # The paper's (5) and (6) state no unit. They are read as cm²/(cycle/m), which gives realistic decks.
    "very-good": RoughnessSpectrum(1e-5, 0.05, (0.0, 1.0)),
    "poor": RoughnessSpectrum(1e-3, 0.05, (0.0, 1.0)),
    **ISO_CLASSES,
}


def iso_class(level: float) -> str:
    """Name the ISO 8608 class whose range, from half to twice its own level, holds this one."""
    return next((name for name, spectrum in ISO_CLASSES.items() if level < 2 * spectrum.level), "H")


def random_waves(rng: np.random.Generator, spectrum: RoughnessSpectrum, period: float) -> Array:
    """Draw the amplitudes cₖ of the height Re Σ cₖ exp(2πikx / period), for k from 0, by spectral representation.

    Each wave has the spectrum's power and a random phase.
    """
    low, high = spectrum.band
    cycles = np.arange(1, math.floor(high * period + 1e-9) + 1) / period
    amplitudes = np.sqrt(2 * spectrum.density(cycles) / period) * (cycles >= low)
    return np.append(0.0, amplitudes * np.exp(1j * rng.uniform(0, math.tau, len(cycles))))
