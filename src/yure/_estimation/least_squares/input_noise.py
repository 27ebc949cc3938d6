"""How much noise the measured input carries, judged by what it leaves in the residuals."""

from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array

# Twice the log-likelihood ratio above which the residuals are taken to show input noise.
_EVIDENT = 3.0
_LEAST_BAND = 24
# In cycles a sample. With white noise, first-order spectra that fall from these corners can make any that falls gently.
_CORNERS = np.array([0.05, 0.008])
# The floor is the least of ten scattered means, and so up to this much too low.
_FLOOR_SCATTER = 1.3
# Coloured noise has more variance than its floor shows. Far more would be the model's own error in disguise.
_MOST_OVER_FLOOR = 10.0
# The same, above which they rule out that the floor of the input's spectrum is noise.
_RULED_OUT = 6.0
# Over the levels an octave to either side. Those of a smooth spectrum scatter by less than a factor of two.
_PEAKED = 5.0
_HIGHEST_FLOOR = 0.3**2  # a flat spectrum above this is the input itself


def _deviance(observed: Array, spectrum: Array) -> float:
    return float(2 * np.sum(np.log(spectrum) + observed / spectrum))


class NoiseSplit(NamedTuple):
    """The residuals' spectrum as noise on the inputs, carried through the model, plus noise on the outputs.

    `share` (inputs, colours) is each colour's part of each input's variance. `output` (frequencies, outputs) is the
    outputs' own noise, in so many `levels`, and `spectrum` the sum of both.
    """

    share: Array
    output: Array
    levels: int
    spectrum: Array
    deviance: float


def colours(cycles_per_sample: Array) -> Array:
    """Give the spectra (frequencies, colours) of unit variance that make up an input's noise. The first is white."""
    pink = 1 / (1 + (cycles_per_sample[:, None] / _CORNERS) ** 2) / (2 * _CORNERS * np.arctan(0.5 / _CORNERS))
    return np.column_stack([np.ones(len(pink)), pink])


def split_noise(observed: Array, from_input: Array, white: Array, coloured: bool = False) -> NoiseSplit:
    """Fit ``from_input · share + level · white`` to a positive periodogram by Whittle's likelihood.

    `from_input` (frequencies, outputs, inputs, colours) is what noise as large as each input would leave. An input's
    shares are zero unless the residuals call for them. If `coloured`, the level changes from band to band.
    """
    edges, tiny = np.array([0, len(observed)]), np.finfo(float).tiny
    if coloured and len(observed) > 2 * _LEAST_BAND:
        inner = np.geomspace(_LEAST_BAND, len(observed), 1 + int(np.log2(len(observed) / _LEAST_BAND) * 1.5))
        edges = np.append(0, np.round(inner).astype(int))

    def summed(values: Array) -> Array:
        return np.add.reduceat(values, edges[:-1])

    def split(share: Array, levels: Array) -> NoiseSplit:
        output = np.repeat(levels, np.diff(edges), axis=0) * white
        spectrum = np.tensordot(from_input, share, 2) + output
        return NoiseSplit(share, output, levels.size, spectrum, _deviance(observed, spectrum))

    def likeliest(noisy: Array) -> NoiseSplit:
        """Iterate the multiplicative update, which keeps the shares that are not `noisy` at zero."""
        if not noisy.any():
            return without
        levels = 0.5 * plain_levels
        found = split(noisy * 0.5 * observed.sum() / (noisy.sum() * np.maximum(reach, tiny)), levels)
        for _ in range(60):
            ratio, weight, before = observed / found.spectrum**2, 1 / found.spectrum, found.deviance
            pull, hold = (np.tensordot(each, from_input, 2) for each in (ratio, weight))
            levels = levels * summed(white * ratio) / summed(white * weight)
            found = split(found.share * pull / np.maximum(hold, tiny), levels)
            if before - found.deviance < 0.02:
                break
        return found

    reach, plain_levels = from_input.sum(axis=(0, 1)), summed(observed / white) / np.diff(edges)[:, None]
    without = split(np.zeros(reach.shape), plain_levels)
    best = likeliest(reach > 0)
    # Backward elimination of whole inputs, from the one whose noise explains least.
    for index in np.argsort((best.share * reach).sum(axis=1)):
        fewer = likeliest((best.share > 0) & (np.arange(len(reach)) != index)[:, None])
        if fewer.deviance - best.deviance <= _EVIDENT:
            best = fewer
    return best


def likelier_split(plain: NoiseSplit, observed: Array, from_input: Array, white: Array) -> NoiseSplit:
    """Split with coloured output noise if the residuals call for it, lest that be blamed on the input."""
    coloured = split_noise(observed, from_input, white, coloured=True)
    extra, levels = coloured.levels - plain.levels, (coloured.output / white).sum(axis=1)
    resonance = int(np.argmax(from_input[..., 0].sum(axis=(1, 2))))
    # No sensor's own noise stands out at the structure's resonance.
    if (
        plain.share.any()
        and levels[resonance] > _PEAKED * levels[[resonance // 2, min(2 * resonance, len(levels) - 1)]].max()
    ):
        return plain
    return coloured if plain.deviance - coloured.deviance > extra + 6 * np.sqrt(2 * extra) else plain


def within_floor(share: Array, floor: Array) -> Array:
    """Scale each input's shares down until its noise is no more than the `floor` (inputs,) of its spectrum allows."""
    at_the_top = share @ colours(np.array([0.45]))[0]
    excess = np.maximum(at_the_top / _FLOOR_SCATTER, share.sum(axis=1) / _MOST_OVER_FLOOR)
    return share * np.minimum(1, floor / np.maximum(excess, np.finfo(float).tiny))[:, None]


def recoloured(split: NoiseSplit, from_input: Array, floor: Array) -> NoiseSplit:
    """Turn white noise that is too much for the `floor` into the gentler colour that leaves residuals as large.

    A structure shows the noise at its own few frequencies only, and so says little of its colour.
    """
    reach, white = from_input.sum(axis=(0, 1)), split.share[:, 0]
    # The coloured part needs room beneath the floor too.
    excess = np.where(white > _FLOOR_SCATTER * floor, white - floor / 2, 0.0)
    moved = split.share.copy()
    moved[:, 0] -= excess
    moved[:, 1] += excess * reach[:, 0] / np.maximum(reach[:, 1], np.finfo(float).tiny)
    return split._replace(share=moved)


def share_in_floor(split: NoiseSplit, observed: Array, from_input: Array, floor: Array) -> Array:
    """Give the white input noise that the floor of each input's spectrum suggests, if the residuals allow it.

    Beneath strong or coloured output noise the residuals cannot show input noise, and it matters all the same.
    """
    share, levels = np.zeros_like(split.share), np.ones(observed.shape[1])
    share[:, 0] = np.where(floor > _HIGHEST_FLOOR, 0.0, floor)
    carried = np.tensordot(from_input, share, 2)
    for _ in range(5):
        spectrum = carried + levels * split.output
        levels = levels * (split.output * observed / spectrum**2).sum(axis=0) / (split.output / spectrum).sum(axis=0)
    return share * (_deviance(observed, carried + levels * split.output) - split.deviance < _RULED_OUT)
