"""How much noise the measured input carries, judged by what it leaves in the residuals."""

from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array

# Twice the log-likelihood ratio above which the residuals are taken to show input noise.
_EVIDENT = 3.0
_LEAST_BAND = 24
# The same, above which they rule out that the floor of the input's spectrum is noise.
_RULED_OUT = 6.0
_HIGHEST_FLOOR = 0.3**2  # a flat spectrum above this is the input itself


class NoiseSplit(NamedTuple):
    """The residuals' spectrum as `share` (inputs,) of each input's variance in white input noise, plus output noise.

    `levels` (bands, outputs) is the output noise, and `spectrum` (frequencies, outputs) the sum of both.
    """

    share: Array
    levels: Array
    spectrum: Array
    deviance: float


def _deviance(observed: Array, spectrum: Array) -> float:
    return float(2 * np.sum(np.log(spectrum) + observed / spectrum))


def split_noise(observed: Array, from_input: Array, white: Array, coloured: bool = False) -> NoiseSplit:
    """Fit ``from_input @ share + level · white`` to a positive periodogram by Whittle's likelihood.

    `from_input` (frequencies, outputs, inputs) is what noise as large as each input would leave. An input's share is
    zero unless the residuals call for it.
    If `coloured`, the level changes from band to band.
    """
    edges = np.array([0, len(observed)])
    if coloured and len(observed) > 2 * _LEAST_BAND:
        inner = np.geomspace(_LEAST_BAND, len(observed), 1 + int(np.log2(len(observed) / _LEAST_BAND) * 1.5))
        edges = np.append(0, np.round(inner).astype(int))

    def summed(values: Array) -> Array:
        return np.add.reduceat(values, edges[:-1])

    def split(share: Array, levels: Array) -> NoiseSplit:
        spectrum = from_input @ share + np.repeat(levels, np.diff(edges), axis=0) * white
        return NoiseSplit(share, levels, spectrum, _deviance(observed, spectrum))

    def likeliest(noisy: Array) -> NoiseSplit:
        """Iterate the multiplicative update, which keeps the share of an input that is not `noisy` at zero."""
        if not noisy.any():
            return without
        share = noisy * 0.5 * observed.sum() / (noisy.sum() * np.maximum(reach, np.finfo(float).tiny))
        found = split(share, 0.5 * without.levels)
        for _ in range(60):
            ratio, weight, before = observed / found.spectrum**2, 1 / found.spectrum, found.deviance
            pull, hold = (np.tensordot(each, from_input, 2) for each in (ratio, weight))
            share = found.share * pull / np.maximum(hold, np.finfo(float).tiny)
            found = split(share, found.levels * summed(white * ratio) / summed(white * weight))
            if before - found.deviance < 0.02:
                break
        return found

    reach = from_input.sum(axis=(0, 1))
    without = split(np.zeros(len(reach)), summed(observed / white) / np.diff(edges)[:, None])
    best = likeliest(reach > 0)
    # Backward elimination, from the input whose noise explains least.
    for index in np.argsort(best.share * reach):
        fewer = likeliest((best.share > 0) & (np.arange(len(reach)) != index))
        if fewer.deviance - best.deviance <= _EVIDENT:
            best = fewer
    return best


def likelier_split(plain: NoiseSplit, observed: Array, from_input: Array, white: Array) -> NoiseSplit:
    """The split with coloured output noise if the residuals call for it, lest that be blamed on the input."""
    if not plain.share.any():
        return plain
    coloured = split_noise(observed, from_input, white, coloured=True)
    extra = coloured.levels.size - plain.levels.size
    return coloured if plain.deviance - coloured.deviance > extra + 6 * np.sqrt(2 * extra) else plain


def share_in_floor(plain: NoiseSplit, observed: Array, from_input: Array, white: Array, ceiling: Array) -> Array:
    """The input noise that the floor of the input's spectrum suggests, as far as the residuals allow it.

    Beneath strong or coloured output noise the residuals cannot show input noise, and it matters all the same.
    """
    ceiling = np.where(ceiling > _HIGHEST_FLOOR, 0.0, ceiling)
    levels = plain.levels[0]
    for _ in range(5):
        spectrum = from_input @ ceiling + levels * white
        levels = levels * (white * observed / spectrum**2).sum(axis=0) / (white / spectrum).sum(axis=0)
    allowed = _deviance(observed, from_input @ ceiling + levels * white) - plain.deviance < _RULED_OUT
    return ceiling if allowed else np.minimum(plain.share, ceiling)
