"""Decimation by zoom FFT: a band is shifted down to zero and sampled at twice its width.

Plain decimation would leave empty stretches of spectrum below and above the band, and an autoregression spends
itself on describing those. Here nothing is empty: the filter's slopes fold onto each other, so that white noise
stays white.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from yure._core.arrays import Array
from yure._signal.prediction import extended

_SLOPE = 0.15
"""Half the width of the filter's slopes, as a share of the band."""
REACH = 4
"""Samples of the decimated signal within which a gap is felt."""

SIGNALS = ("sampled", "displacement", "velocity", "acceleration")
"""What a record can be taken for: an autoregression at its own rate, or an oscillator's response to white force."""


@dataclass(frozen=True)
class Zoom:
    """A band's spectrum, from which signals of `rate` samples a second are made. Their 0 Hz is the record's `low`."""

    low: float
    rate: float
    record_dt: float
    samples: int
    frequencies: Array
    spectrum: Array
    places: Array
    length: int

    @property
    def high(self) -> float:
        return self.low + self.rate / 2

    @property
    def time(self) -> Array:
        return np.arange(self.samples) / self.rate

    def analytic(self, gains: Array | float = 1.0) -> Array:
        """Give the analytic signals (samples, channels) after a gain at each frequency. Use their real part."""
        shifted = np.zeros((self.length, self.spectrum.shape[1]), dtype=complex)
        shifted[self.places] = (self.spectrum.T * gains).T
        return fft.ifft(shifted, axis=0, norm="forward")[: self.samples]

    def correction(self, signal: str, centre: float, frequencies: Array) -> Array:
        """Give the gains that turn a mode near `centre` Hz, seen in one of `SIGNALS`, into an exact AR(2) process.

        Acceleration holds the force itself, and would bias so short an autoregression; this integrates it. The
        gains' geometric mean over the band is 1, which makes the likelihoods of the choices comparable.
        """
        pole = complex(-0.05 * self.rate, centre)  # the gains hardly depend on the damping

        def lags(root: complex, at: Array, rate: float) -> Array:
            turn, pole = np.exp(2j * np.pi * at / rate), np.exp(2 * np.pi * root / rate)
            return np.abs((turn - pole) * (turn - np.conj(pole)))

        def gains(at: Array) -> Array:
            if signal == "sampled":
                undone = lags(pole, at, 1 / self.record_dt)
            else:
                integrations = SIGNALS.index(signal) - 1
                undone = np.abs((1j * at - pole) * (1j * at - np.conj(pole))) / at**integrations
            return undone / lags(pole - 1j * self.low, at - self.low, self.rate)

        return gains(frequencies) / np.exp(np.log(gains(np.linspace(self.low, self.high, 64))).mean())

    def angle_to_hz(self, angle: Array) -> Array:
        """Convert a phase advance per decimated sample to the record's frequency."""
        return self.low + angle * self.rate / (2 * np.pi)


def zoom(values: Array, dt: float, band: tuple[float, float]) -> Zoom:
    """Cut a band out of the spectrum of (samples, channels) without gaps. Its lower edge must be above zero."""
    nyquist, samples = 0.5 / dt, len(values)
    low, high = band[0], nyquist if band[1] > 0.9 * nyquist else band[1]
    below, above = min(_SLOPE * (high - low), low / 2), min(_SLOPE * (high - low), nyquist - high)
    margin = min(samples - 1, int(4 / (below * dt)) + 1)
    size = 2 * fft.next_fast_len(samples // 2 + margin + 1, real=True)
    first, last = round(low * size * dt), round(high * size * dt)
    bins = np.arange(max(first - int(below * size * dt), 1), min(last + int(above * size * dt), size // 2) + 1)
    frequencies, rate = bins / (size * dt), 2 * (last - first) / (size * dt)
    taper = _slope((bins - first) / (below * size * dt + 1e-9)) * _slope((last - bins) / (above * size * dt + 1e-9))
    spectrum = np.column_stack([fft.rfft(_periodic(channel, margin, size))[bins] for channel in values.T])
    spectrum *= 2 / size * taper[:, None]
    kept = int((samples - 1) * dt * rate) + 1
    return Zoom(first / (size * dt), rate, dt, kept, frequencies, spectrum, bins - first, 2 * (last - first))


def _slope(x: Array) -> Array:
    """Rise smoothly between −1 and 1, so that the squares at x and −x add up to 1 (power complementary)."""
    return np.sin(np.pi / 4 * (1 + np.sin(np.pi / 2 * np.clip(x, -1, 1))))


def _periodic(channel: Array, margin: int, size: int) -> Array:
    """Make one period that starts with the channel, whose ends are continued by linear prediction and fade out."""
    longer = extended(channel - channel.mean(), margin)
    fade = _slope(np.linspace(-1, 1, margin)) ** 2
    longer[:margin] *= fade
    longer[-margin:] *= fade[::-1]
    return np.roll(np.pad(longer, (0, size - len(longer))), -margin)
