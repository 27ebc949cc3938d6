"""The short-time Fourier transform."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._core.arrays import Array
from yure._signal.spectra import taper, tapered_transform


@dataclass(frozen=True)
class ShortTimeSpectra:
    """The spectra (frames, frequencies, channels) of a record, whose squared magnitude is a one-sided PSD."""

    time: Array
    frequencies: Array
    spectra: Array

    @property
    def power(self) -> Array:
        """The power spectral density summed over the channels, shape (frames, frequencies)."""
        return (np.abs(self.spectra) ** 2).sum(axis=2)

    def equalised(self) -> "ShortTimeSpectra":
        """Scale every frame to the same power, so that a quiet stretch counts as much as a loud one."""
        power = self.power.sum(axis=1)
        return ShortTimeSpectra(
            self.time, self.frequencies, self.spectra / np.sqrt(power + 1e-12 * power.max() + 1e-300)[:, None, None]
        )


def short_time_spectra(
    values: Array, dt: float, length: int, band: tuple[float, float], hop: int | None = None, padding: int = 1
) -> ShortTimeSpectra:
    """Transform detrended frames of (samples, channels) under Hann's window, and keep the lines within a band."""
    hop = hop or max(length // 2, 1)
    window = taper(length)
    lines = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 2))[0]
    frequencies = np.fft.rfftfreq(padding * length, dt)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    spectra = []
    for channel in values.T:
        pieces = sliding_window_view(channel, length)[::hop]
        detrended = pieces - pieces @ lines @ lines.T
        spectra.append(np.sqrt(2 * dt) * tapered_transform(detrended.T, window, padding).T[:, inside])
    time = dt * (hop * np.arange(len(spectra[0])) + (length - 1) / 2)
    return ShortTimeSpectra(time, frequencies[inside], np.stack(spectra, axis=2))
