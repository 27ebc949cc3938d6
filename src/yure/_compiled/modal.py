"""A linear model with many states, simulated mode by mode (modal superposition).

Each mode is a real system of two states, whether it oscillates or is overdamped, and is discretised exactly for the
quartic through five points of the input, as in `linear`. A step so costs in proportion to the number of modes, and
one compiled loop serves every size.
"""

import math
from typing import NamedTuple

import numpy as np

from yure._compiled.jit import compiled
from yure._compiled.kernel import lane_array, padded
from yure._compiled.linear import POINTS, StateSpace, quartic_derivatives
from yure._compiled.packs import load, pack, store
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array

_SERIES_TERMS = 18  # of φ below |z| = 1, which is exact to the last digit
_TILE = 4  # samples whose outputs are summed together, so that a mode's shape is loaded once for all


class ModalForm(NamedTuple):
    """A system ż = a z + b u, y = c z + d u whose matrix is block diagonal, with the lanes as the first axis.

    `a` is (lanes, modes, 2, 2). `basis` (lanes, states, states) gives the model's own state from z, and `inverse`
    does the reverse.
    """

    a: Array
    b: Array
    c: Array
    d: Array
    basis: Array
    inverse: Array


def _transformed(system: StateSpace, blocks: Array, basis: Array, inverse: Array) -> ModalForm:
    return ModalForm(blocks, inverse @ system.b, system.c @ basis, system.d, basis, inverse)


def classical_form(system: StateSpace, shapes: Array, inverse: Array) -> ModalForm:
    """Decouple a system of displacements and then velocities by undamped `shapes` that decouple its damping too."""
    lanes, modes = shapes.shape[:2]
    blocks, (basis, back) = np.zeros((lanes, modes, 2, 2)), np.zeros((2, lanes, 2 * modes, 2 * modes))
    blocks[:, :, 0, 1] = 1
    for half, part in enumerate((slice(modes), slice(modes, None))):
        blocks[:, :, 1, half] = np.einsum("lmi,lim->lm", inverse, system.a[:, modes:, part] @ shapes)
        basis[:, part, half::2], back[:, half::2, part] = shapes, inverse
    return _transformed(system, blocks, basis, back)


def complex_form(system: StateSpace) -> ModalForm:
    """Decouple a system with an even number of states by its complex modes. Real poles share a block in pairs."""
    poles, vectors = np.linalg.eig(system.a)
    # Each conjugate pair, and then the real poles, come side by side.
    order = np.lexsort((-poles.imag, poles.real, -np.abs(poles.imag)))
    poles, vectors = np.take_along_axis(poles, order, 1), np.take_along_axis(vectors, order[:, None], 2)
    basis = np.where(poles.imag[:, None] < 0, -vectors.imag, vectors.real)
    first, second = poles[:, ::2], poles[:, 1::2]
    blocks = np.stack([first.real, first.imag, second.imag, second.real], axis=-1).reshape(len(poles), -1, 2, 2)
    return _transformed(system, blocks, basis, np.linalg.inv(basis))


def _phi_functions(z: Array) -> Array:
    """Compute exp(z) and the integrals φₖ(z) = ∫ exp(z(1 − s)) sᵏ⁻¹/(k − 1)! ds for k up to five, shape (6, ...)."""
    small = np.abs(z) < 1
    large, tiny, found = np.where(small, 1, z), np.where(small, z, 0), [np.exp(z)]
    for k in range(POINTS):
        found.append((found[-1] - 1 / math.factorial(k)) / large)
    # The recurrence cancels for small z, where it is run downwards instead.
    series = np.zeros_like(z)
    for k in range(_SERIES_TERMS, 0, -1):
        series = series * tiny + 1 / math.factorial(k)
        if k <= POINTS:
            found[k] = np.where(small, series, found[k])
    return np.array(found)


def discretised(form: ModalForm, dt: float, lanes: Array) -> tuple[Array, Array]:
    """Tabulate the steps and the readout for `run_modes`, with the form's entry for each of the `lanes`."""
    a, (count, modes) = form.a * dt, form.a.shape[:2]
    centre = (a[..., 0, 0] + a[..., 1, 1]) / 2
    half = np.sqrt(((a[..., 0, 0] - a[..., 1, 1]) / 2) ** 2 + a[..., 0, 1] * a[..., 1, 0] + 0j)
    # A critically damped mode is taken to be a millionth off, where the divided difference below is still exact.
    half = np.where(np.abs(half) > 1e-6 * np.abs(centre), half, 1e-6 * np.abs(centre) + 1e-12)
    upper, lower = _phi_functions(centre + half), _phi_functions(centre - half)
    mean, slope = ((upper + lower) / 2).real, ((upper - lower) / (2 * half)).real
    functions = mean[..., None, None] * np.eye(2) + slope[..., None, None] * (a - centre[..., None, None] * np.eye(2))
    driven = functions[1:] @ (dt * form.b.reshape(count, modes, 2, -1))
    weights = np.einsum("klmri,kp->lmrip", driven, quartic_derivatives()).reshape(count, modes, 2, -1)
    steps = np.concatenate([functions[0], weights], axis=3).reshape(count, -1)
    readout = np.concatenate([form.c, form.d], axis=2).reshape(count, -1)
    packed = lanes[np.minimum(np.arange(padded(len(lanes))), len(lanes) - 1)].reshape(-1, WIDTH)
    tables = [lane_array(len(packed) * table.shape[1], WIDTH) for table in (steps, readout)]
    for target, table in zip(tables, (steps, readout), strict=True):
        target[:] = table[packed].transpose(0, 2, 1).reshape(-1, WIDTH)
    return tables[0], tables[1]


@compiled
def run_modes(
    steps: Array, readout: Array, state: Array, inputs: Array, first: int, offsets: Array, outputs: Array
) -> None:
    """Fill `outputs` (samples · outputs, lanes) from sample `first` on, leaving the modal `state` ready to continue.

    `offsets` (inputs, lanes) is added to the refined `inputs`; with (samples · inputs, lanes) it changes by sample.
    """
    states, lanes, channels = len(state), state.shape[1], inputs.shape[1]
    width, size = 2 + POINTS * channels, states + channels
    count = len(readout) * WIDTH // (lanes * size)
    samples = len(outputs) // count
    tile, drive = lane_array(_TILE * size, WIDTH), lane_array(POINTS * channels, WIDTH)
    for lane in range(0, lanes, WIDTH):
        own_steps, own_readout = lane // WIDTH * states * width, lane // WIDTH * count * size
        for start in range(0, samples, _TILE):
            filled = min(_TILE, samples - start)
            for t in range(filled):
                point = (POINTS - 1) * (first + start + t)
                for channel in range(channels):
                    offset = load(offsets, ((start + t) * channels + channel) % len(offsets), lane)
                    store(tile, t * size + states + channel, 0, offset + inputs[point, channel])
                    for p in range(POINTS):
                        store(drive, POINTS * channel + p, 0, offset + inputs[point + p, channel])
                for row in range(0, states, 2):
                    x, v, top = load(state, row, lane), load(state, row + 1, lane), own_steps + row * width
                    store(tile, t * size + row, 0, x)
                    store(tile, t * size + row + 1, 0, v)
                    moved = load(steps, top, 0) * x + load(steps, top + 1, 0) * v
                    speed = load(steps, top + width, 0) * x + load(steps, top + width + 1, 0) * v
                    for p in range(POINTS * channels):
                        moved += load(steps, top + 2 + p, 0) * load(drive, p, 0)
                        speed += load(steps, top + width + 2 + p, 0) * load(drive, p, 0)
                    store(state, row, lane, moved)
                    store(state, row + 1, lane, speed)
            for output in range(count):
                a = b = c = d = pack(0.0)
                for row in range(size):
                    shape = load(readout, own_readout + output * size + row, 0)
                    a += shape * load(tile, row, 0)
                    b += shape * load(tile, size + row, 0)
                    c += shape * load(tile, 2 * size + row, 0)
                    d += shape * load(tile, 3 * size + row, 0)
                for t, total in enumerate((a, b, c, d)):
                    if t < filled:
                        store(outputs, (start + t) * count + output, lane, total)
