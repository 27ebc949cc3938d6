"""The lane kernel: how every estimator steps and observes every model.

Arrays are shaped ``[row, lane]`` and made by `lane_array`. Lanes are whatever the estimator needs:
perturbations, sigma points, particles or starts. The last rows of `parameters`, one per input channel, are
added to the inputs: a sensor's offset, or noise that differs by lane. `inputs` is refined to 2·substeps
points per sample, shape (samples · 2 · substeps + 1, channels).
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from yure._compiled.jit import compiled, inlined
from yure._compiled.lane_loops import call, pointer
from yure._compiled.packs import load, store
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array


class Kernel(NamedTuple):
    """A model's compiled functions at one time step. Compiled code takes it as an argument."""

    step: int
    observe: int
    constants: Array
    dt: float
    substeps: int
    states: int
    outputs: int


@register_jitable
def padded(lanes: int) -> int:
    """The number of lanes, rounded up to whole packs."""
    return (lanes + WIDTH - 1) // WIDTH * WIDTH


@register_jitable
def lane_array(rows: int, lanes: int) -> Array:
    """Zeros of shape (rows, padded lanes), with each pack on a cache line of its own."""
    size = rows * padded(lanes)
    memory = np.zeros(size + WIDTH)
    first = (WIDTH - np.int64(memory.ctypes.data) // 8 % WIDTH) % WIDTH
    return memory[first : first + size].reshape((rows, padded(lanes)))


def as_lanes(values: Array) -> Array:
    """A lane array of (rows, lanes) values. The padding repeats the last lane, so it stays as finite as that."""
    lanes = lane_array(*values.shape)
    lanes[:, : values.shape[1]] = values
    lanes[:, values.shape[1] :] = values[:, -1:]
    return lanes


@inlined
def _invoke(
    address: int,
    kernel: Kernel,
    state: Array,
    parameters: Array,
    inputs: Array,
    sample: int,
    time: float,
    target: Any,
) -> None:
    arguments = (
        pointer(state, 0),
        pointer(parameters, 0),
        pointer(inputs, 2 * kernel.substeps * sample),
        pointer(kernel.constants, 0),
        target,
        time,
        kernel.dt / kernel.substeps,
        kernel.substeps,
        state.shape[1],
    )
    call(address, arguments)


@inlined
def advance(kernel: Kernel, state: Array, parameters: Array, inputs: Array, sample: int, time: float) -> None:
    """Move `state` in place from `sample`, which is at `time`, to the next."""
    _invoke(kernel.step, kernel, state, parameters, inputs, sample, time, pointer(state, 0))


@inlined
def observe(
    kernel: Kernel, state: Array, parameters: Array, inputs: Array, sample: int, time: float, outputs: Array
) -> None:
    """Fill `outputs` (outputs, lanes) from `state` at `sample`."""
    _invoke(kernel.observe, kernel, state, parameters, inputs, sample, time, pointer(outputs, 0))


@compiled
def run(
    kernel: Kernel,
    state: Array,
    parameters: Array,
    inputs: Array,
    first: int,
    first_time: float,
    outputs: Array,
    gain: Array,
    measured: Array,
    disturbance: Array,
) -> None:
    """Fill `outputs` (samples · outputs, lanes) from sample `first` on, leaving `state` ready to continue.

    A `gain` (states, outputs) that is not empty corrects the state by each error against `measured` (all
    samples, outputs). A `disturbance` (samples, inputs, lanes) that is not empty replaces the inputs' offsets.
    """
    lanes, channels = state.shape[1], disturbance.shape[1]
    for index in range(len(outputs) // kernel.outputs):
        sample, top = first + index, index * kernel.outputs
        time = first_time + sample * kernel.dt
        for channel in range(channels):
            for lane in range(lanes):
                parameters[len(parameters) - channels + channel, lane] = disturbance[index, channel, lane]
        _invoke(kernel.observe, kernel, state, parameters, inputs, sample, time, pointer(outputs, top))
        for output in range(gain.shape[1]):
            if np.isfinite(measured[sample, output]):
                for lane in range(0, lanes, WIDTH):
                    error = measured[sample, output] - load(outputs, top + output, lane)
                    for row in range(kernel.states):
                        store(state, row, lane, load(state, row, lane) + gain[row, output] * error)
        advance(kernel, state, parameters, inputs, sample, time)
