"""Tests of whether residuals are more than noise.

A test must be passed by any stationary noise, whatever its colour, and by noise on the input. What it finds
must also be large enough to matter.
"""

import numpy as np
from scipy.special import betainc, chdtrc, fdtrc

from yure._core.arrays import Array
from yure._signal.spectra import band_means, periodogram

FALSE_ALARM = 2e-4
LEAST_SHARE = 0.005
"""Of the response's root mean square: a misfit below this is of no consequence."""

_BAND = 16


def follows_input(
    residual: Array, noise: Array, response: Array, inputs: Array, input_noise: Array
) -> tuple[float, float]:
    """The chance of so much coherence with the inputs and the response, and the coherent part's energy.

    `noise` is the residual's expected spectrum and `input_noise` (frequencies, inputs) each input's
    noise spectrum over its variance. Within each
    narrow band the residual is regressed on the inputs, and the bands' tests are combined by Fisher's method.
    """
    bands = len(noise) // _BAND
    if not bands:
        return 1.0, 0.0

    def banded(signals: Array) -> Array:
        return np.fft.rfft(signals, axis=0)[1 : 1 + bands * _BAND].reshape(bands, _BAND, -1)

    scale = np.sqrt(noise[: bands * _BAND]).reshape(bands, _BAND, 1)
    raw, drive = banded(residual), banded(inputs)
    basis = np.linalg.qr(np.concatenate([banded(response) / scale, drive], axis=2)).Q
    whitened, regressors = raw / scale, basis.shape[2]
    energy = (np.abs(whitened) ** 2).sum(axis=(1, 2)) + np.finfo(float).tiny
    explained = (np.abs(basis.conj().mT @ whitened) ** 2).sum(axis=(1, 2)) / energy
    # Noise on the input is coherent with the measured input by its share in that band.
    noisy = np.zeros(bands)
    if input_noise.any():
        noisy = input_noise[: bands * _BAND].reshape(bands, _BAND, -1).mean(axis=1) * len(residual)
        noisy = (noisy / (np.abs(drive / inputs.std(axis=0)) ** 2).mean(axis=1)).max(axis=1)
    usable = noisy < 0.1
    explained = np.clip(explained - 2 * noisy, 0, 1)[usable]
    chances = np.maximum(betainc(_BAND - regressors, regressors, 1 - explained), 1e-300)
    excesses = (explained - regressors / _BAND) * (np.abs(raw[usable]) ** 2).sum(axis=(1, 2))
    # The fit leaves less than chance at a resonance, whose energy must not cancel that of the coherent bands.
    excess = max(excesses.sum(), excesses[chances < FALSE_ALARM].sum())
    chance = chdtrc(2 * len(chances), -2 * np.log(chances).sum()) if usable.any() else 1.0
    return float(chance), max(0.0, 2 * float(excess) / len(residual))


def follows_shaking(residual: Array, noise: Array, response: Array, carried: Array) -> tuple[float, float]:
    """The chance that noise is so much larger in strong shaking than in weak, and the excess energy.

    `carried` (samples, draws) is what input noise would leave. Under a moving load that rises and falls too.
    """
    samples = len(residual)
    whitened = np.fft.irfft(np.append(0, np.fft.rfft(residual)[1:] / np.sqrt(noise)), samples)
    width = max(4, samples // 48)
    order = np.argsort(band_means((response - response.mean()) ** 2, width))
    third = max(1, len(order) // 3)

    def strong_and_weak(signal: Array) -> tuple[float, float]:
        powers = band_means(signal**2, width)[order]
        return powers[-third:].mean(), powers[:third].mean() + np.finfo(float).tiny

    spectrum = band_means(periodogram(whitened), 8) + np.finfo(float).tiny ** 0.25
    freedom = samples / 3 * spectrum.mean() ** 2 / (spectrum**2).mean()
    strong, weak = strong_and_weak(whitened)
    lines = np.pad(np.fft.rfft(carried, axis=0)[1:] / np.sqrt(noise)[:, None], ((1, 0), (0, 0)))
    expected = np.mean(np.fft.irfft(lines, samples, axis=0) ** 2, axis=1) if carried.size else np.zeros(samples)
    expected += max(whitened.var() - expected.mean(), 0.02 * whitened.var())
    weak *= max(np.divide(*strong_and_weak(np.sqrt(expected))), 1.0)
    excess = np.subtract(*strong_and_weak(residual)) * samples / 3
    return float(fdtrc(freedom, freedom, strong / weak)), max(0.0, float(excess))
