"""The importance weights, kept as logarithms, and the moments are summed within each block and then over all."""

import math
from typing import Any

import numpy as np

from yure._compiled.jit import inlined
from yure._compiled.packs import load, pack, store
from yure._compiled.random_packs import uniform
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._estimation.particles import layout
from yure._estimation.particles.layout import BLOCK, DEAD, MOMENTS, Cloud, History, ObservationModel, Scratch
from yure._estimation.particles.prefetching import prefetch

# A weight this far below its block's heaviest is zero, which keeps what is not finite out of the sums.
_NEGLIGIBLE = -60.0
# After an innovation this large, which noise gives once in 16,000 samples, many jumps are tried.
_SURPRISING_STDS = 4.0


@inlined
def _total(values: Any, spare: Array) -> float:
    store(spare, 0, 0, values)
    total = 0.0
    for lane in range(WIDTH):
        total += spare[0, lane]
    return total


@inlined
def _sum_predictions(log_weights: Array, measured: Array, weights: Array, sums: Array, scratch: Scratch) -> None:
    """Sum the errors' moments under the weights from before this sample was seen."""
    total = pack(0.0)
    for lane in range(0, BLOCK, WIDTH):
        before = load(log_weights, 0, lane)
        weight = np.where((before > _NEGLIGIBLE) & (load(scratch.misfit, 0, lane) < -DEAD), np.exp(before), 0.0)
        store(weights, 0, lane, weight)
        total += weight
    sums[layout.PRIOR_WEIGHT] = _total(total, scratch.pack)
    for output in range(len(measured)):
        first, second = pack(0.0), pack(0.0)
        for lane in range(0, BLOCK, WIDTH):
            weight, error = load(weights, 0, lane), load(scratch.errors, output, lane)
            first += np.where(weight > 0, weight * error, 0.0)
            second += np.where(weight > 0, weight * (error * error + load(scratch.variances, output, lane)), 0.0)
        sums[MOMENTS + 2 * output] = _total(first, scratch.pack)
        sums[MOMENTS + 2 * output + 1] = _total(second, scratch.pack)


@inlined
def _add_likelihood(log_weights: Array, measured: Array, freedom: float, scratch: Scratch) -> float:
    """Add the Gaussian or Student log-likelihood to the log-weights, and return the largest."""
    present = 0
    for value in measured:
        present += np.isfinite(value)
    peaks = pack(DEAD)
    for lane in range(0, BLOCK, WIDTH):
        distance = load(scratch.misfit, 0, lane)
        penalty = (freedom + present) * np.log(1 + distance * (1 / freedom)) if freedom < np.inf else distance
        after = load(log_weights, 0, lane) - 0.5 * penalty - load(scratch.misfit, 1, lane)
        after = np.where((after > DEAD) & (distance < -DEAD), after, DEAD)
        store(log_weights, 0, lane, after)
        peaks = np.maximum(peaks, after)
    store(scratch.pack, 0, 0, peaks)
    peak = DEAD
    for lane in range(WIDTH):
        peak = max(peak, scratch.pack[0, lane])
    return peak


@inlined
def weigh_block(
    block: Array, index: int, cloud: Cloud, observation: ObservationModel, sample: int, scratch: Scratch
) -> None:
    """Weigh the block by the misfit in `scratch`, and fill its sums."""
    log_weights = block[cloud.rows.weight : cloud.rows.weight + 1]
    weights, sums, measured = (
        cloud.weights[sample % 2][index : index + 1],
        cloud.sums[index],
        observation.outputs[sample],
    )
    _sum_predictions(log_weights, measured, weights, sums, scratch)
    peak = _add_likelihood(log_weights, measured, observation.freedom, scratch)
    first, second = pack(0.0), pack(0.0)
    for lane in range(0, BLOCK, WIDTH):
        below = load(log_weights, 0, lane) - max(peak, 0.5 * DEAD)
        weight = np.where(below > _NEGLIGIBLE, np.exp(below), 0.0)
        store(weights, 0, lane, weight)
        first, second = first + weight, second + weight * weight
    sums[layout.PEAK] = peak
    sums[layout.WEIGHT] = _total(first, scratch.pack)
    sums[layout.SQUARED_WEIGHT] = _total(second, scratch.pack)
    for row in range(len(cloud.mean)):
        prefetch(block, block.size + row * BLOCK, BLOCK // WIDTH)
        first, second = pack(0.0), pack(0.0)
        for lane in range(0, BLOCK, WIDTH):
            weight = load(weights, 0, lane)
            value = np.where(weight > 0, load(block, row, lane), 0.0)
            first, second = first + weight * value, second + weight * value * value
        sums[MOMENTS + 2 * (len(measured) + row)] = _total(first, scratch.pack)
        sums[MOMENTS + 2 * (len(measured) + row) + 1] = _total(second, scratch.pack)


@inlined
def _record_innovations(cloud: Cloud, history: History, measured: Array, sample: int, prior: float) -> None:
    cloud.counters[layout.SURPRISED] = 0
    for output in range(len(measured)):
        first, second = 0.0, 0.0
        for index in range(len(cloud.sums)):
            first += cloud.sums[index, MOMENTS + 2 * output] / prior
            second += cloud.sums[index, MOMENTS + 2 * output + 1] / prior
        if np.isfinite(measured[output]):
            history.innovations[sample, output] = first / math.sqrt(max(second - first * first, 1e-12 * second))
            cloud.counters[layout.SURPRISED] |= abs(history.innovations[sample, output]) > _SURPRISING_STDS


@inlined
def _record_moments(cloud: Cloud, history: History, sample: int) -> None:
    first = MOMENTS + 2 * history.innovations.shape[1]
    for row in range(len(cloud.mean)):
        mean, square = 0.0, 0.0
        for index in range(len(cloud.sums)):
            mean += cloud.scales[index] * cloud.sums[index, first + 2 * row]
            square += cloud.scales[index] * cloud.sums[index, first + 2 * row + 1]
        cloud.mean[row] = mean
        if row < history.mean.shape[1]:
            history.mean[sample, row], history.variance[sample, row] = mean, max(square - mean * mean, 0.0)


@inlined
def combine_blocks(cloud: Cloud, history: History, observation: ObservationModel, sample: int) -> None:
    """Normalise the weights, record the sample, and decide whether to resample."""
    sums, blocks = cloud.sums, len(cloud.sums)
    peak, prior, total, squares = DEAD, 0.0, 0.0, 0.0
    for index in range(blocks):
        peak, prior = max(peak, sums[index, layout.PEAK]), prior + sums[index, layout.PRIOR_WEIGHT]
    for index in range(blocks):
        cloud.scales[index] = math.exp(sums[index, layout.PEAK] - peak)
        total += cloud.scales[index] * sums[index, layout.WEIGHT]
    if not (total > 0 and prior > 0):
        cloud.counters[layout.LOST] = 1
        return
    for index in range(blocks):
        cloud.scales[index] /= total
        cloud.edges[index + 1] = cloud.edges[index] + cloud.scales[index] * sums[index, layout.WEIGHT]
        squares += cloud.scales[index] ** 2 * sums[index, layout.SQUARED_WEIGHT]
    cloud.scalars[layout.LOG_TOTAL] = peak + math.log(total)
    cloud.scalars[layout.RESAMPLING_OFFSET] = uniform(cloud.streams[blocks])
    cloud.counters[layout.RESAMPLING] = 1 / squares < cloud.resample_below * blocks * BLOCK
    history.effective[sample] = 1 / squares
    history.log_likelihood[sample] = peak + math.log(total / prior)
    _record_innovations(cloud, history, observation.outputs[sample], sample, prior)
    _record_moments(cloud, history, sample)
