"""The Rao-Blackwellised filter's step runs a square-root Kalman filter for each particle's response, by packs.

The model is run from the mean x and from x plus each column of the covariance's factor S, and once with each input
raised by its noise. The differences are A = [HΦS; ΦS], exactly for a linear model and as secants for any other. The
Cholesky factor of AAᵀ + R then holds the whole update:

    [ L  0  ]     LLᵀ is the covariance of the errors e, the mean gains GL⁻¹e,
    [ G  S⁺ ]     and S⁺ is the next factor.

The scratch `states` and `outputs` hold the runs one below the other. A row of its `table` holds a row of A, followed by
the same row of this factor.
"""

from typing import Any

import numpy as np

from yure._compiled.jit import inlined
from yure._compiled.kernel import advance, observe
from yure._compiled.packs import load, pack, store
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._estimation.particles.layout import BLOCK, KalmanScratch, ObservationModel, Rows, Scratch
from yure._estimation.particles.prefetching import prefetch

SPARE_ROWS = 3
"""The table's rows are worked four at a time, which runs over its end by up to this many."""

# Noise may enter by the inputs alone, which leaves the covariance all but singular.
# This share of its diagonal keeps it definite.
_DEFINITE = 1 + 1e-9
# An error beyond this many standard deviations, which Gaussian noise hardly ever reaches, is weighted down.
_OUTLYING_STDS = 5.0


@inlined
def _spread_states(block: Array, lane: int, rows: Rows, states: Array) -> None:
    """Put the mean in every run, and add a column of the factor in the runs from the second on."""
    place = rows.factor
    for row in range(rows.noise):
        mean = load(block, row, lane)
        store(states, row, 0, mean)
        for column in range(row + 1):
            store(states, (column + 1) * rows.noise + row, 0, mean + load(block, place + column, lane))
        for later in range((row + 2) * rows.noise + row, len(states), rows.noise):
            store(states, later, 0, mean)
        place += row + 1


@inlined
def _raise_input(parameters: Array, observation: ObservationModel, raised: int, driving: Any) -> None:
    inputs = len(observation.input_noise)
    for channel in range(inputs):
        size = observation.input_noise[channel] if channel == raised else 0.0
        store(parameters, len(parameters) - inputs + channel, 0, size * driving)


@inlined
def _run_columns(observation: ObservationModel, sample: int, own: KalmanScratch, driving: Any) -> None:
    """Step the model in every run. The last moves the mean; the others serve the covariance, and step coarsely."""
    kernel, last = observation.kernel, own.columns + 1
    time = observation.first_time + sample * kernel.dt
    for run in range(last + 1):
        state = own.states[run * kernel.states :]
        _raise_input(own.parameters, observation, run - 1 - kernel.states, driving)
        if sample and run < last:
            advance(observation.coarse, state, own.parameters, observation.coarse_inputs, sample - 1, time - kernel.dt)
        elif sample:
            advance(kernel, state, own.parameters, observation.inputs, sample - 1, time - kernel.dt)
    for run in range(last + 1):
        state, outputs = own.states[run * kernel.states :], own.outputs[run * kernel.outputs :]
        _raise_input(own.jumped, observation, run - 1 - kernel.states, driving)
        observe(kernel, state, own.jumped, observation.inputs, sample, time, outputs)


@inlined
def _take_differences(observation: ObservationModel, sample: int, own: KalmanScratch) -> None:
    """Fill A, with outputs in units of their noise. A missing output gets a row of zeros, and so no say."""
    outputs, columns = observation.kernel.outputs, own.columns
    for row in range(outputs):
        scale = 1 / observation.output_noise[row] if np.isfinite(observation.outputs[sample, row]) else 0.0
        centre = load(own.outputs, row, 0)
        for column in range(columns):
            store(own.table, row, column * WIDTH, scale * (load(own.outputs, (column + 1) * outputs + row, 0) - centre))
    for row in range(observation.kernel.states):
        centre = load(own.states, row, 0)
        for column in range(columns):
            moved = load(own.states, (column + 1) * observation.kernel.states + row, 0)
            store(own.table, outputs + row, column * WIDTH, moved - centre)


@inlined
def _factorise(table: Array, columns: int, variances: Array, lane: int, state_noise: Array, driving: Any) -> None:
    """Complete the table by Cholesky's method. `variances` holds R on entry, and the errors' variances after.

    The next factor gains `state_noise` times the pack `driving`.
    """
    size, first = len(table) - SPARE_ROWS, columns * WIDTH
    for column in range(size):
        place, inverse = first + column * WIDTH, pack(0.0)
        for row in range(column, size, 4):
            a, b, c, d = pack(0.0), pack(0.0), pack(0.0), pack(0.0)
            for term in range(0, first, WIDTH):
                shared = load(table, column, term)
                a, b = a + shared * load(table, row, term), b + shared * load(table, row + 1, term)
                c, d = c + shared * load(table, row + 2, term), d + shared * load(table, row + 3, term)
            if row == column:
                a *= _DEFINITE
                if column < len(variances):
                    a += load(variances, column, lane)
                    store(variances, column, lane, a)
                else:
                    added = driving * state_noise[column - len(variances)]
                    a += added * added
            for term in range(first, place, WIDTH):
                shared = load(table, column, term)
                a, b = a - shared * load(table, row, term), b - shared * load(table, row + 1, term)
                c, d = c - shared * load(table, row + 2, term), d - shared * load(table, row + 3, term)
            if row == column:
                inverse = np.where(a > 0, 1 / np.sqrt(a), 0.0)
            store(table, row, place, a * inverse)
            store(table, row + 1, place, b * inverse)
            store(table, row + 2, place, c * inverse)
            store(table, row + 3, place, d * inverse)


@inlined
def _whiten_errors(observation: ObservationModel, sample: int, own: KalmanScratch, scratch: Scratch, lane: int) -> None:
    """Fill L⁻¹e and the misfit."""
    first = own.columns * WIDTH
    distance, determinant = pack(0.0), pack(1.0)
    for row in range(observation.kernel.outputs):
        measured, error = observation.outputs[sample, row], pack(0.0)
        if np.isfinite(measured):
            error = (measured - load(own.outputs, len(own.outputs) - observation.kernel.outputs + row, 0)) * (
                1 / observation.output_noise[row]
            )
            store(scratch.errors, row, lane, error)
            for column in range(row):
                error -= load(own.table, row, first + column * WIDTH) * load(own.whitened, column, 0)
            pivot = load(own.table, row, first + row * WIDTH)
            error /= pivot
            distance, determinant = distance + error * error, determinant * pivot
        store(own.whitened, row, 0, error)
    store(scratch.misfit, 0, lane, distance)
    store(scratch.misfit, 1, lane, np.log(determinant))


@inlined
def robust_weight(observation: ObservationModel, distance: Any) -> Any:
    """Give Huber's weight, by which an outlier under heavy-tailed noise moves the state only as a large error would."""
    if observation.freedom < np.inf:
        return np.minimum(1.0, np.sqrt((observation.kernel.outputs + _OUTLYING_STDS**2) / distance))
    return pack(1.0)


@inlined
def _update_mean(
    block: Array, lane: int, rows: Rows, observation: ObservationModel, own: KalmanScratch, misfit: Array
) -> None:
    """Correct the pack's predicted states by GL⁻¹e."""
    outputs, first = observation.kernel.outputs, own.columns * WIDTH
    trust = robust_weight(observation, load(misfit, 0, lane))
    for row in range(observation.kernel.states):
        change = pack(0.0)
        for column in range(outputs):
            change += load(own.table, outputs + row, first + column * WIDTH) * load(own.whitened, column, 0)
        store(block, row, lane, load(own.states, len(own.states) - rows.noise + row, 0) + trust * change)


@inlined
def keep_factor(block: Array, lane: int, rows: Rows, observation: ObservationModel, own: KalmanScratch) -> None:
    """Copy S⁺ from the table into the pack's particles."""
    outputs, first = observation.kernel.outputs, own.columns * WIDTH
    for row in range(observation.kernel.states):
        for column in range(row + 1):
            entry = load(own.table, outputs + row, first + (outputs + column) * WIDTH)
            store(block, rows.factor + row * (row + 1) // 2 + column, lane, entry)


@inlined
def move_covariance(
    block: Array,
    lane: int,
    rows: Rows,
    observation: ObservationModel,
    sample: int,
    own: KalmanScratch,
    variances: Array,
) -> None:
    """Fill the table of one pack, and the diagonal of its errors' covariance, with the parameters in `own`."""
    variance = np.exp(2 * block[rows.noise + 1, 0])
    for row in range(observation.kernel.outputs):
        store(variances, row, lane, variance)
    driving = np.exp(load(block, rows.noise, lane) + load(block, rows.noise + 1, lane))
    _spread_states(block, lane, rows, own.states)
    _run_columns(observation, sample, own, driving)
    # A part of the next block with each pack, which arrives during the algebra.
    prefetch(block, block.size + lane * rows.end, rows.end)
    _take_differences(observation, sample, own)
    _factorise(own.table, own.columns, variances, lane, observation.state_noise, driving)


@inlined
def kalman_step(
    block: Array,
    rows: Rows,
    observation: ObservationModel,
    sample: int,
    observed: Array,
    scratch: Scratch,
    own: KalmanScratch,
) -> None:
    """Bring the block to `sample`, fill in how its predictions missed the outputs there, and correct it by them."""
    for lane in range(0, BLOCK, WIDTH):
        for row in range(len(own.parameters)):
            store(own.parameters, row, 0, load(scratch.parameters, row, lane))
            store(own.jumped, row, 0, load(observed, row, lane))
        move_covariance(block, lane, rows, observation, sample, own, scratch.variances)
        for row in range(rows.levels - rows.offsets):
            place = len(own.outputs) - observation.kernel.outputs + row
            store(own.outputs, place, 0, load(own.outputs, place, 0) + load(block, rows.offsets + row, lane))
        _whiten_errors(observation, sample, own, scratch, lane)
        _update_mean(block, lane, rows, observation, own, scratch.misfit)
        keep_factor(block, lane, rows, observation, own)
