"""In the bootstrap filter's step, each particle carries its own response, driven by its own draw of noise."""

import numpy as np

from yure._compiled.jit import inlined
from yure._compiled.kernel import advance, observe
from yure._compiled.packs import load, pack, store
from yure._compiled.random_packs import fill_normal
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._estimation.particles.layout import BLOCK, ObservationModel, Rows, Scratch


@inlined
def roughen(block: Array, rows: Rows, observation: ObservationModel, stream: Array, normals: Array) -> None:
    """Add the states' own noise. It is costly, and matters only while the particles have lost the response."""
    fill_normal(stream, normals, BLOCK * rows.noise)
    for lane in range(0, BLOCK, WIDTH):
        driving = np.exp(load(block, rows.noise, lane) + load(block, rows.noise + 1, lane))
        for row in range(rows.noise):
            store(
                block,
                row,
                lane,
                load(block, row, lane) + observation.state_noise[row] * driving * load(normals, row, lane),
            )


@inlined
def bootstrap_step(
    block: Array, rows: Rows, observation: ObservationModel, sample: int, observed: Array, scratch: Scratch
) -> None:
    """Bring the block to `sample` and fill in how it misses the outputs there, with the parameters `observed`."""
    kernel, parameters, errors = observation.kernel, scratch.parameters, scratch.errors
    inputs, first_normal = len(observation.input_noise), rows.slopes - rows.levels
    for channel in range(inputs):
        for lane in range(0, BLOCK, WIDTH):
            size = observation.input_noise[channel] * np.exp(
                load(block, rows.noise, lane) + load(block, rows.noise + 1, lane)
            )
            drawn = load(scratch.normals, first_normal + channel, lane)
            store(parameters, len(parameters) - inputs + channel, lane, size * drawn)
            store(observed, len(parameters) - inputs + channel, lane, size * drawn)
    time = observation.first_time + sample * kernel.dt
    if sample:
        advance(kernel, block, parameters, observation.inputs, sample - 1, time - kernel.dt)
    observe(kernel, block, observed, observation.inputs, sample, time, errors)

    log_factor = block[rows.noise + 1, 0]
    variance = np.exp(2 * log_factor)
    for lane in range(0, BLOCK, WIDTH):
        squares, present = pack(0.0), 0
        for output in range(kernel.outputs):
            measured = observation.outputs[sample, output]
            if np.isfinite(measured):
                error = measured - load(errors, output, lane)
                if rows.levels > rows.offsets:
                    error -= load(block, rows.offsets + output, lane)
                error *= 1 / observation.output_noise[output]
                store(errors, output, lane, error)
                store(scratch.variances, output, lane, variance)
                squares += error * error
                present += 1
        store(scratch.misfit, 0, lane, squares * (1 / variance))
        store(scratch.misfit, 1, lane, present * log_factor)
