"""This is a fixed-interval disturbance smoother in square-root form. It replays a pass's tape from its end.

It works in the filter's own standard normal coordinates ξ, and carries their mean μ and covariance I − N given the
whole record. Every step of the filter changed those coordinates by I − γvvᵀ, so nothing is ever inverted.
"""

import math
from typing import NamedTuple

from yure._compiled.jit import compiled, inlined
from yure._compiled.kernel import lane_array
from yure._compiled.packs import load, store
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._estimation.kalman.forward import History, Tape
from yure._estimation.kalman.rows import add_multiple, dot, finite


class SmoothedDisturbances(NamedTuple):
    """The whole record shows standard normal noises to have these `means`, and explains `shares` of their variance.

    If a noise has the assumed size, its mean's square is on average its share.
    """

    means: Array
    shares: Array


@inlined
def _quadratic_form(explained: Array, vectors: Array, row: int, work: Array, stop: int) -> float:
    """Put Nv into `work`, and return vᵀNv."""
    for lane in range(0, stop, WIDTH):
        total = vectors[row, 0] * load(explained, 0, lane)
        for other in range(1, stop):
            total += vectors[row, other] * load(explained, other, lane)
        store(work, 0, lane, total)
    return dot(work, 0, vectors, row, 0, stop)


@inlined
def _rank_two_update(
    explained: Array, vectors: Array, row: int, work: Array, shrink: float, added: float, stop: int
) -> None:
    """With Nv in `work`, replace N by N − γ(v(Nv)ᵀ + (Nv)vᵀ) + `added`·vvᵀ."""
    for lane in range(0, stop, WIDTH):
        store(work, 0, lane, 0.5 * added * load(vectors, row, lane) - shrink * load(work, 0, lane))
    for lane in range(0, stop, WIDTH):
        vector, partner = load(vectors, row, lane), load(work, 0, lane)
        for other in range(stop):
            change = vectors[row, other] * partner + work[0, other] * vector
            store(explained, other, lane, load(explained, other, lane) + change)


@compiled
def backward(
    tape: Tape,
    history: History,
    output_noise: Array,
    size: int,
    unscented: bool,
    mean: Array,
    explained: Array,
    sources: SmoothedDisturbances,
    outputs: SmoothedDisturbances,
    with_variables: bool,
) -> None:
    """Carry μ (`mean`, one row) and N (`explained`) from after the tape's last sample to before its first.

    It fills the smoothed disturbances of the noise `sources` and the `outputs`. With `with_variables` it also smooths
    the history's means and standard deviations in place.
    """
    lanes, channels, variables = mean.shape[1], len(output_noise), history.means.shape[1]
    work = lane_array(1, lanes)
    for index in range(len(tape.columns) - 1, -1, -1):
        fresh = tape.columns[index, 1]
        stop = lanes if unscented else (fresh + sources.means.shape[1] + WIDTH - 1) // WIDTH * WIDTH
        for variable in range(variables if with_variables else 0):
            row = index * variables + variable
            before = history.stds[index, variable] ** 2
            after = before - _quadratic_form(explained, tape.variables, row, work, stop)
            history.means[index, variable] += dot(tape.variables, row, mean, 0, 0, stop)
            history.stds[index, variable] = math.sqrt(max(after, 1e-14 * before))

        for output in range(channels - 1, -1, -1):
            error, variance = history.errors[index, output], history.variances[index, output]
            if finite(error):
                row, share = index * channels + output, output_noise[output] / variance
                shrink = 1 / (variance * (1 + math.sqrt(share)))
                along = dot(tape.outputs, row, mean, 0, 0, stop)
                weight = _quadratic_form(explained, tape.outputs, row, work, stop)
                outputs.means[index, output] = (math.sqrt(share) * error - along) / math.sqrt(variance)
                outputs.shares[index, output] = share + weight / variance
                add_multiple(mean, 0, error / variance - shrink * along, tape.outputs, row, 0, stop)
                _rank_two_update(explained, tape.outputs, row, work, shrink, shrink**2 * weight + 1 / variance, stop)

        for source in range(sources.means.shape[1]):
            sources.means[index, source] = mean[0, fresh + source]
            sources.shares[index, source] = explained[fresh + source, fresh + source]
        # The coordinates that this sample brought in mean nothing to the samples before it.
        for column in range(fresh, stop):
            mean[0, column] = 0.0
            for other in range(stop):
                explained[column, other] = explained[other, column] = 0.0

        for pivot in range(size - 1 if tape.columns[index, 0] else -1, -1, -1):
            row = index * size + pivot
            add_multiple(mean, 0, -dot(tape.householder, row, mean, 0, 0, lanes), tape.householder, row, 0, lanes)
            weight = _quadratic_form(explained, tape.householder, row, work, lanes)
            _rank_two_update(explained, tape.householder, row, work, 1.0, weight, lanes)
