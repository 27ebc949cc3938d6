"""The one compiled filter behind all variants, in square-root form.

The state is z = m + Sξ with ξ standard normal, so the covariance SSᵀ can never turn negative. Each column of S
is a lane of the model's kernel. Moving m a little along a column and stepping the model gives that column of ΦS,
which is the extended filter with no Jacobian ever formed. Moving a long way, to both sides, gives the unscented one.

The rows of m and S are the unknown variables, the model's states, the sensors' offsets, and the predicted outputs.
Noise enters as new columns. When they fill the lanes, Householder reflections fold S into a triangle.
"""

import math
from typing import NamedTuple

from yure._compiled.jit import compiled, inlined
from yure._compiled.kernel import Kernel, advance, lane_array, observe
from yure._compiled.packs import load, store
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._estimation.kalman.rows import add_multiple, copy_row, dot, finite
from yure._estimation.transform import CompiledTransform, decode_lanes

NUDGE = 1e-4
"""How many standard deviations the extended filter moves along a column to find the slope."""


class Rig(NamedTuple):
    """What stays the same during a pass.

    `low` and `high` bound the variables, and `first_time` is that of the first input. `spread` is the sigma
    points' distance in standard deviations, or 0 for the extended filter; `centre_weight` is their β − α².
    """

    kernel: Kernel
    coding: CompiledTransform
    low: Array
    high: Array
    first_time: float
    spread: float
    centre_weight: float


class Belief(NamedTuple):
    """The `mean` m (rows,) and the lane array `root` S, whose columns from ``used[0]`` on are zero."""

    mean: Array
    root: Array
    used: Array


class Noise(NamedTuple):
    """`output` (outputs,) holds variances.

    Each of the `sources` says what one white noise adds to the rows before the outputs, and then to the inputs.
    `sizes` (samples, sources) multiplies them; its last row holds for all later samples.
    """

    output: Array
    sources: Array
    sizes: Array


class History(NamedTuple):
    """What a pass keeps of each sample, if these arrays have rows.

    Per output: the prediction's `errors`, given the outputs before it, their `variances`, and the `fitted`
    value after the correction. Per variable: `means` and `deviations`.
    """

    errors: Array
    variances: Array
    fitted: Array
    means: Array
    deviations: Array


class Tape(NamedTuple):
    """What a smoother needs besides the history, if these arrays have rows. Lane arrays stack the samples.

    `columns` (samples, 2) says whether S was folded, and in which column the noise entered. `mirrors` are the
    reflections of a fold. `outputs` and `variables` are rows of S, before and after the correction.
    """

    columns: Array
    mirrors: Array
    outputs: Array
    variables: Array


@inlined
def _fold(root: Array, size: int, mirrors: Array, top: int) -> None:
    """Make the first `size` rows a lower triangle by reflections I − vvᵀ, and keep each v in `mirrors`."""
    lanes = root.shape[1]
    for pivot in range(size):
        mirror, start = top + pivot, pivot // WIDTH * WIDTH
        for lane in range(lanes):
            mirrors[mirror, lane] = 0.0
        for lane in range(pivot, lanes):
            mirrors[mirror, lane], root[pivot, lane] = root[pivot, lane], 0.0
        length = math.copysign(math.sqrt(dot(mirrors, mirror, mirrors, mirror, start, lanes)), mirrors[mirror, pivot])
        if abs(length) < 1e-140:
            continue
        root[pivot, pivot] = -length
        mirrors[mirror, pivot] += length
        scale = 1 / math.sqrt(length * mirrors[mirror, pivot])
        for lane in range(start, lanes, WIDTH):
            store(mirrors, mirror, lane, scale * load(mirrors, mirror, lane))
        for row in range(pivot + 1, size):
            add_multiple(root, row, -dot(root, row, mirrors, mirror, start, lanes), mirrors, mirror, start, lanes)


@inlined
def _scatter(mean: Array, root: Array, top: int, points: Array, reach: float, side: int) -> None:
    """Points around the mean, for the rows from `top` on. Lanes beyond `side` mirror those before it."""
    for row in range(len(points)):
        for lane in range(0, side, WIDTH):
            shift = reach * load(root, top + row, lane)
            store(points, row, lane, mean[top + row] + shift)
            if side < points.shape[1]:
                store(points, row, side + lane, mean[top + row] - shift)


@inlined
def _gather(points: Array, mean: Array, root: Array, top: int, spread: float, centre_weight: float) -> None:
    """The mean and the root of moved points. The last lane has no column, so it is the centre."""
    lanes = points.shape[1]
    for row in range(len(points)):
        centre, shift = points[row, lanes - 1], 0.0
        if spread == 0:
            for lane in range(0, lanes, WIDTH):
                store(root, top + row, lane, (load(points, row, lane) - centre) * (1 / NUDGE))
        else:
            # Odd and even parts of each pair: the unscented covariance as a sum of squares, whatever the weights.
            for lane in range(0, lanes // 2, WIDTH):
                ahead, behind = load(points, row, lane) - centre, load(points, row, lanes // 2 + lane) - centre
                store(root, top + row, lane, (ahead - behind) * (0.5 / spread))
                store(root, top + row, lanes // 2 + lane, (ahead + behind) * (0.5 / spread))
            for lane in range(lanes // 2, lanes):
                shift += root[top + row, lane] / spread
            root[top + row, lanes - 1] = math.sqrt(centre_weight) * shift
        mean[top + row] = centre + shift


@inlined
def _correct(mean: Array, root: Array, slopes: Array, row: int, gain: float, shrink: float, stop: int) -> None:
    """Potter's update by one measurement, whose row of S is `row` of `slopes`."""
    for other in range(len(mean)):
        covariance = dot(root, other, slopes, row, 0, stop)
        mean[other] += gain * covariance
        add_multiple(root, other, -shrink * covariance, slopes, row, 0, stop)


@inlined
def _confine(mean: Array, root: Array, low: Array, high: Array) -> None:
    """Bring variables back within their bounds, taking along whatever is correlated with them."""
    lanes = root.shape[1]
    for dragging in (True, False):
        for row in range(len(low)):
            variance = dot(root, row, root, row, 0, lanes)
            margin = 2 * NUDGE * math.sqrt(variance)
            excess = min(max(mean[row], low[row] + margin), high[row] - margin) - mean[row]
            if excess != 0 and dragging and variance > 0:
                for other in range(len(mean)):
                    mean[other] += excess / variance * dot(root, other, root, row, 0, lanes)
            else:
                mean[row] += excess


@compiled
def forward(
    rig: Rig, belief: Belief, inputs: Array, first: int, measured: Array, noise: Noise, history: History, tape: Tape
) -> bool:
    """Filter `measured` (samples, outputs), which begins at sample `first` of the refined `inputs`.

    `belief` goes in as it was after the sample before, and is changed in place. Returns False on divergence.
    """
    kernel, (mean, root, used) = rig.kernel, belief
    variables, channels, sources = len(rig.low), inputs.shape[1], len(noise.sources)
    offsets = variables + kernel.states
    size, lanes = offsets + kernel.outputs, root.shape[1]
    side, reach = (lanes // 2, rig.spread) if rig.spread else (lanes, NUDGE)
    scaled, state = lane_array(variables, lanes), lane_array(kernel.states, lanes)
    parameters, outputs = lane_array(len(rig.coding.scale) + channels, lanes), lane_array(kernel.outputs, lanes)
    taping = len(tape.columns) > 0
    mirrors = tape.mirrors if taping else lane_array(size, lanes)
    slopes = tape.outputs if taping else lane_array(kernel.outputs, lanes)

    for index in range(len(measured)):
        sample, slot, sizes = first + index, index if taping else 0, min(index, len(noise.sizes) - 1)
        folding = used[0] + sources >= side
        if folding:
            _fold(root, size, mirrors, slot * size)
        fresh = size if folding else used[0]
        used[0] = lanes if rig.spread else fresh + sources
        stop = (used[0] + WIDTH - 1) // WIDTH * WIDTH

        # Noise on the states is added after the step, and all other noise before it.
        _scatter(mean, root, variables, state, reach, side)
        for channel in range(channels):
            for lane in range(0, lanes, WIDTH):
                store(parameters, len(parameters) - channels + channel, lane, 0.0)
        for source in range(sources):
            strength = noise.sizes[sizes, source]
            for row in range(size):
                root[row, fresh + source] = strength * noise.sources[source, row]
            for channel in range(channels):
                for lane in range(fresh + source, lanes, side):
                    shift = reach * strength * noise.sources[source, size + channel]
                    parameters[len(parameters) - channels + channel, lane] = shift if lane < side else -shift
        _scatter(mean, root, 0, scaled, reach, side)
        if variables or index == 0:
            decode_lanes(rig.coding, scaled, 0, parameters)
        if sample > 0:
            advance(kernel, state, parameters, inputs, sample - 1, rig.first_time + (sample - 1) * kernel.dt)
        for row in range(kernel.states):
            for source in range(sources):
                shift = reach * root[variables + row, fresh + source]
                state[row, fresh + source] += shift
                if rig.spread:
                    state[row, side + fresh + source] -= shift
        observe(kernel, state, parameters, inputs, sample, rig.first_time + sample * kernel.dt, outputs)
        _gather(state, mean, root, variables, rig.spread, rig.centre_weight)
        _gather(outputs, mean, root, size, rig.spread, rig.centre_weight)
        for output in range(kernel.outputs):
            mean[size + output] += mean[offsets + output]
            add_multiple(root, size + output, 1.0, root, offsets + output, 0, stop)

        for output in range(kernel.outputs):
            row = slot * kernel.outputs + output
            copy_row(slopes, row, root, size + output)
            variance = dot(slopes, row, slopes, row, 0, stop) + noise.output[output]
            if not (finite(variance) and finite(mean[size + output])):
                return False
            error = measured[index, output] - mean[size + output]
            if finite(error):
                shrink = 1 / (variance + math.sqrt(variance * noise.output[output]))
                _correct(mean, root, slopes, row, error / variance, shrink, stop)
            if len(history.errors):
                history.errors[index, output], history.variances[index, output] = error, variance
        _confine(mean, root, rig.low, rig.high)

        if len(history.errors):
            for output in range(kernel.outputs):
                history.fitted[index, output] = mean[size + output]
            for row in range(variables):
                history.means[index, row] = mean[row]
                history.deviations[index, row] = math.sqrt(dot(root, row, root, row, 0, stop))
        if taping:
            tape.columns[index, 0], tape.columns[index, 1] = folding, fresh
            for row in range(variables):
                copy_row(tape.variables, index * variables + row, root, row)
    return True
