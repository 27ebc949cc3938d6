"""This is the square-root extended (EKF) and unscented (UKF) Kalman filter, compiled once for all variants.

The state is z = m + Sξ with ξ standard normal, so the covariance SSᵀ can never turn negative. Each column of S is a
lane of the model's kernel. Moving m a little along a column and stepping the model gives that column of ΦS, which is
the EKF with no Jacobian ever formed. Moving a long way, to both sides, gives the UKF's sigma points.

The rows of m and S are the unknown variables, the model's states, the sensors' offsets, and the predicted outputs.
Noise enters as new columns. When they fill the lanes, a Householder QR factorisation makes S triangular again.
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

DIFFERENCE_STEP = 1e-4
"""How many standard deviations the extended filter moves along a column to find the slope."""


class FilterConstants(NamedTuple):
    """These quantities stay the same during a pass.

    `low` and `high` bound the variables, and `first_time` is that of the first input. `sigma_distance` is the sigma
    points' distance in standard deviations, or 0 for the EKF; `centre_weight` is their β − α².
    """

    kernel: Kernel
    coding: CompiledTransform
    low: Array
    high: Array
    first_time: float
    sigma_distance: float
    centre_weight: float


class Belief(NamedTuple):
    """The Gaussian estimate has the `mean` m (rows,) and the lane array `root` S, zero from column ``used[0]`` on."""

    mean: Array
    root: Array
    used: Array


class Noise(NamedTuple):
    """The kernel takes its noise in this form. `output` (outputs,) holds the measurement variances R.

    Each of the `sources` says what one white noise adds to the rows before the outputs, and then to the inputs. `sizes`
    (samples, sources) multiplies them; its last row holds for all later samples.
    """

    output: Array
    sources: Array
    sizes: Array


class History(NamedTuple):
    """A pass keeps these of each sample, if the arrays have rows.

    Per output they are the innovations `errors`, given the outputs before it, their `variances`, and the `fitted` value
    after the update. Per variable they are the `means` and their standard deviations `stds`.
    """

    errors: Array
    variances: Array
    fitted: Array
    means: Array
    stds: Array


class Tape(NamedTuple):
    """The smoother needs these besides the history, if the arrays have rows. Lane arrays stack the samples.

    `columns` (samples, 2) says whether S was triangularised, and in which column the noise entered. `householder` holds
    the vectors of that QR factorisation. `outputs` and `variables` are rows of S, before and after the update.
    """

    columns: Array
    householder: Array
    outputs: Array
    variables: Array


@inlined
def _triangularise(root: Array, size: int, householder: Array, top: int) -> None:
    """Make the first `size` rows lower triangular by Householder reflections I − vvᵀ, and keep each v."""
    lanes = root.shape[1]
    for pivot in range(size):
        vector, start = top + pivot, pivot // WIDTH * WIDTH
        for lane in range(lanes):
            householder[vector, lane] = 0.0
        for lane in range(pivot, lanes):
            householder[vector, lane], root[pivot, lane] = root[pivot, lane], 0.0
        length = math.copysign(
            math.sqrt(dot(householder, vector, householder, vector, start, lanes)), householder[vector, pivot]
        )
        if abs(length) < 1e-140:
            continue
        root[pivot, pivot] = -length
        householder[vector, pivot] += length
        scale = 1 / math.sqrt(length * householder[vector, pivot])
        for lane in range(start, lanes, WIDTH):
            store(householder, vector, lane, scale * load(householder, vector, lane))
        for row in range(pivot + 1, size):
            add_multiple(
                root, row, -dot(root, row, householder, vector, start, lanes), householder, vector, start, lanes
            )


@inlined
def _place_points(mean: Array, root: Array, top: int, points: Array, reach: float, side: int) -> None:
    """Place sigma points around the mean, for the rows from `top` on. Lanes beyond `side` mirror those before it."""
    for row in range(len(points)):
        for lane in range(0, side, WIDTH):
            shift = reach * load(root, top + row, lane)
            store(points, row, lane, mean[top + row] + shift)
            if side < points.shape[1]:
                store(points, row, side + lane, mean[top + row] - shift)


@inlined
def _moments_of_points(
    points: Array, mean: Array, root: Array, top: int, sigma_distance: float, centre_weight: float
) -> None:
    """Take the mean and the root of propagated points. The last lane has no column, so it is the centre."""
    lanes = points.shape[1]
    for row in range(len(points)):
        centre, shift = points[row, lanes - 1], 0.0
        if sigma_distance == 0:
            for lane in range(0, lanes, WIDTH):
                store(root, top + row, lane, (load(points, row, lane) - centre) * (1 / DIFFERENCE_STEP))
        else:
            # Odd and even parts of each pair: the unscented covariance as a sum of squares, whatever the weights.
            for lane in range(0, lanes // 2, WIDTH):
                ahead, behind = load(points, row, lane) - centre, load(points, row, lanes // 2 + lane) - centre
                store(root, top + row, lane, (ahead - behind) * (0.5 / sigma_distance))
                store(root, top + row, lanes // 2 + lane, (ahead + behind) * (0.5 / sigma_distance))
            for lane in range(lanes // 2, lanes):
                shift += root[top + row, lane] / sigma_distance
            root[top + row, lanes - 1] = math.sqrt(centre_weight) * shift
        mean[top + row] = centre + shift


@inlined
def _potter_update(mean: Array, root: Array, slopes: Array, row: int, gain: float, shrink: float, stop: int) -> None:
    """Apply Potter's square-root update for one measurement, whose row of S is `row` of `slopes`."""
    for other in range(len(mean)):
        covariance = dot(root, other, slopes, row, 0, stop)
        mean[other] += gain * covariance
        add_multiple(root, other, -shrink * covariance, slopes, row, 0, stop)


@inlined
def _project_onto_bounds(mean: Array, root: Array, low: Array, high: Array) -> None:
    """Bring variables back within their bounds, taking along whatever is correlated with them."""
    lanes = root.shape[1]
    for dragging in (True, False):
        for row in range(len(low)):
            variance = dot(root, row, root, row, 0, lanes)
            margin = 2 * DIFFERENCE_STEP * math.sqrt(variance)
            excess = min(max(mean[row], low[row] + margin), high[row] - margin) - mean[row]
            if excess != 0 and dragging and variance > 0:
                for other in range(len(mean)):
                    mean[other] += excess / variance * dot(root, other, root, row, 0, lanes)
            else:
                mean[row] += excess


@compiled
def forward(
    constants: FilterConstants,
    belief: Belief,
    inputs: Array,
    first: int,
    measured: Array,
    noise: Noise,
    history: History,
    tape: Tape,
) -> bool:
    """Filter `measured` (samples, outputs), which begins at sample `first` of the refined `inputs`.

    `belief` goes in as it was after the sample before, and is changed in place. Returns False on divergence.
    """
    kernel, (mean, root, used) = constants.kernel, belief
    variables, channels, sources = len(constants.low), inputs.shape[1], len(noise.sources)
    offsets = variables + kernel.states
    size, lanes = offsets + kernel.outputs, root.shape[1]
    side, reach = (lanes // 2, constants.sigma_distance) if constants.sigma_distance else (lanes, DIFFERENCE_STEP)
    scaled, state = lane_array(variables, lanes), lane_array(kernel.states, lanes)
    parameters, outputs = lane_array(len(constants.coding.scale) + channels, lanes), lane_array(kernel.outputs, lanes)
    taping = len(tape.columns) > 0
    householder = tape.householder if taping else lane_array(size, lanes)
    slopes = tape.outputs if taping else lane_array(kernel.outputs, lanes)

    for index in range(len(measured)):
        sample, slot, sizes = first + index, index if taping else 0, min(index, len(noise.sizes) - 1)
        triangularising = used[0] + sources >= side
        if triangularising:
            _triangularise(root, size, householder, slot * size)
        fresh = size if triangularising else used[0]
        used[0] = lanes if constants.sigma_distance else fresh + sources
        stop = (used[0] + WIDTH - 1) // WIDTH * WIDTH

        # Noise on the states is added after the step, and all other noise before it.
        _place_points(mean, root, variables, state, reach, side)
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
        _place_points(mean, root, 0, scaled, reach, side)
        if variables or index == 0:
            decode_lanes(constants.coding, scaled, 0, parameters)
        if sample > 0:
            advance(kernel, state, parameters, inputs, sample - 1, constants.first_time + (sample - 1) * kernel.dt)
        for row in range(kernel.states):
            for source in range(sources):
                shift = reach * root[variables + row, fresh + source]
                state[row, fresh + source] += shift
                if constants.sigma_distance:
                    state[row, side + fresh + source] -= shift
        observe(kernel, state, parameters, inputs, sample, constants.first_time + sample * kernel.dt, outputs)
        _moments_of_points(state, mean, root, variables, constants.sigma_distance, constants.centre_weight)
        _moments_of_points(outputs, mean, root, size, constants.sigma_distance, constants.centre_weight)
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
                _potter_update(mean, root, slopes, row, error / variance, shrink, stop)
            if len(history.errors):
                history.errors[index, output], history.variances[index, output] = error, variance
        _project_onto_bounds(mean, root, constants.low, constants.high)

        if len(history.errors):
            for output in range(kernel.outputs):
                history.fitted[index, output] = mean[size + output]
            for row in range(variables):
                history.means[index, row] = mean[row]
                history.stds[index, row] = math.sqrt(dot(root, row, root, row, 0, stop))
        if taping:
            tape.columns[index, 0], tape.columns[index, 1] = triangularising, fresh
            for row in range(variables):
                copy_row(tape.variables, index * variables + row, root, row)
    return True
