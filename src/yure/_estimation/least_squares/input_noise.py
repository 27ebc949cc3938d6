"""How much noise the measured input carries, judged by what it leaves in the residuals."""

from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._signal.spectra import band_means, periodogram

# Twice the log-likelihood ratio above which the residuals are taken to show input noise.
_EVIDENT = 3.0
_LEAST_BAND = 24
# The same, above which they rule out that the floor of the input's spectrum is noise.
_RULED_OUT = 6.0
_HIGHEST_FLOOR = 0.3**2  # a flat spectrum above this is the input itself


def noise_ceiling(inputs: Array) -> float:
    """The most white noise that the inputs can hold, as a share of their variance: their spectrum's floor."""
    taper = np.hanning(len(inputs))[:, None] * np.sqrt(8 / 3)
    spectrum = periodogram(taper * (inputs - inputs.mean(axis=0)) / inputs.std(axis=0))
    return float(band_means(spectrum, max(8, len(spectrum) // 10)).min())


class NoiseSplit(NamedTuple):
    """The residuals' spectrum as `share` of the inputs' variance in white input noise, plus output noise.

    `levels` (bands, outputs) is the output noise, and `spectrum` (frequencies, outputs) the sum of both.
    """

    share: float
    levels: Array
    spectrum: Array
    deviance: float


def _deviance(observed: Array, spectrum: Array) -> float:
    return float(2 * np.sum(np.log(spectrum) + observed / spectrum))


def split_noise(observed: Array, from_input: Array, white: Array, coloured: bool = False) -> NoiseSplit:
    """Fit ``share · from_input + level · white`` to a positive periodogram by Whittle's likelihood.

    The share is zero unless the residuals call for it. If `coloured`, the level changes from band to band.
    """
    edges = np.array([0, len(observed)])
    if coloured and len(observed) > 2 * _LEAST_BAND:
        inner = np.geomspace(_LEAST_BAND, len(observed), 1 + int(np.log2(len(observed) / _LEAST_BAND) * 1.5))
        edges = np.append(0, np.round(inner).astype(int))

    def summed(values: Array) -> Array:
        return np.add.reduceat(values, edges[:-1])

    def split(share: float, levels: Array) -> NoiseSplit:
        spectrum = share * from_input + np.repeat(levels, np.diff(edges), axis=0) * white
        return NoiseSplit(float(share), levels, spectrum, _deviance(observed, spectrum))

    without = split(0.0, summed(observed / white) / np.diff(edges)[:, None])
    if not from_input.any():
        return without
    found = split(0.5 * observed.sum() / from_input.sum(), 0.5 * without.levels)
    for _ in range(60):
        ratio, weight, before = observed / found.spectrum**2, 1 / found.spectrum, found.deviance
        share = found.share * (from_input * ratio).sum() / (from_input * weight).sum()
        found = split(share, found.levels * summed(white * ratio) / summed(white * weight))
        if before - found.deviance < 0.02:
            break
    return found if without.deviance - found.deviance > _EVIDENT else without


def likelier_split(plain: NoiseSplit, observed: Array, from_input: Array, white: Array) -> NoiseSplit:
    """The split with coloured output noise if the residuals call for it, lest that be blamed on the input."""
    if not plain.share:
        return plain
    coloured = split_noise(observed, from_input, white, coloured=True)
    extra = coloured.levels.size - plain.levels.size
    return coloured if plain.deviance - coloured.deviance > extra + 6 * np.sqrt(2 * extra) else plain


def share_in_floor(plain: NoiseSplit, observed: Array, from_input: Array, white: Array, ceiling: float) -> float:
    """The input noise that the floor of the input's spectrum suggests, as far as the residuals allow it.

    Beneath strong or coloured output noise the residuals cannot show input noise, and it matters all the same.
    """
    if ceiling > _HIGHEST_FLOOR:
        return 0.0
    levels = plain.levels[0]
    for _ in range(5):
        spectrum = ceiling * from_input + levels * white
        levels = levels * (white * observed / spectrum**2).sum(axis=0) / (white / spectrum).sum(axis=0)
    allowed = _deviance(observed, ceiling * from_input + levels * white) - plain.deviance < _RULED_OUT
    return ceiling if allowed else min(plain.share, ceiling)
