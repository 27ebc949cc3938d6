"""The exact discretisation of a linear time-invariant model, as a lane kernel.

Its constants are each lane's matrices: per state a row of [Φ Γ], then per output a row of [C D]. Its only
parameters are the inputs' offsets. It is stable however stiff the model is.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from yure._compiled.kernel import Kernel, as_lanes, padded
from yure._compiled.lane_loops import Program, address_of
from yure._compiled.tracing import Graph
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array

SUBSTEPS = 2
"""Within a sample the input is the quartic through five points, which is integrated exactly."""
POINTS = 2 * SUBSTEPS + 1
MOST_STATES = 40
"""Beyond this, dense matrices cost more than integrating the equations."""


class StateSpace(NamedTuple):
    """ẋ = ax + bu and y = cx + du, each with the lanes as the first axis."""

    a: Array
    b: Array
    c: Array
    d: Array


@cache
def _addresses(states: int, inputs: int, outputs: int) -> tuple[int, int]:
    width = states + inputs * POINTS
    entries = states * width + outputs * (states + inputs)

    def product(first: int, rows: int, points: int) -> int:
        graph = Graph()
        vector = graph.sources("state", states) + [
            graph.value("input", point * inputs + channel) + graph.value("parameter", channel)
            for channel in range(inputs)
            for point in range(points)
        ]
        totals = [0.0] * rows
        # Column by column, so that the rows' sums advance side by side.
        for column, value in enumerate(vector):
            for row in range(rows):
                totals[row] += graph.value("entry", first + row * len(vector) + column) * value
        return address_of(Program(graph, [graph.number_of(total) for total in totals], entries=entries))

    return product(0, states, POINTS), product(states * width, outputs, 1)


def exponential(matrices: Array) -> Array:
    """The matrix exponential of a stack, by one scaling for all, so that differences between lanes are smooth."""
    with np.errstate(all="ignore"):
        square = matrices @ matrices
        # The norm of the fourth power follows the eigenvalues, however unevenly the states are scaled.
        sizes = np.abs(square @ square).sum(axis=-1).max(axis=-1) ** 0.25
        halvings = max(0, math.ceil(math.log2(4 * sizes[np.isfinite(sizes)].max(initial=0.25))))
        scaled, square = matrices / 2**halvings, square / 4**halvings
        identity, cube = np.eye(matrices.shape[-1]), square @ scaled
        total = identity / math.factorial(12)
        for n in (9, 6, 3, 0):
            terms = identity + scaled / (n + 1) + square / ((n + 1) * (n + 2))
            total = cube @ total + terms / math.factorial(n)
        for _ in range(halvings):
            total = total @ total
    return total


@cache
def quartic_derivatives() -> Array:
    """Give the matrix from a sample's five points to the quartic's value and derivatives at the first."""
    powers = np.vander(np.linspace(0, 1, POINTS), increasing=True) / [math.factorial(n) for n in range(POINTS)]
    return np.linalg.inv(powers)


@cache
def _quartics(inputs: int) -> tuple[Array, Array]:
    """How the inputs' derivatives move in time, and how they follow from the five points."""
    return np.kron(np.eye(inputs), np.eye(POINTS, k=1)), np.kron(np.eye(inputs), quartic_derivatives())


def exact_kernel(system: StateSpace, dt: float, entry_of: Array) -> Kernel:
    """Make the kernel whose lanes take these entries of `system`."""
    lanes, states, inputs = system.b.shape
    size = states + inputs * POINTS
    joint = np.zeros((lanes, size, size))
    joint[:, :states, :states] = system.a * dt
    joint[:, :states, states::POINTS] = system.b * dt
    joint[:, states:, states:], from_points = _quartics(inputs)
    top = exponential(joint)[:, :states]
    top[:, :, states:] = top[:, :, states:] @ from_points
    readout = np.concatenate([system.c, system.d], axis=2)
    entries = np.hstack([top.reshape(lanes, -1), readout.reshape(lanes, -1)])
    entries = entries[np.pad(entry_of, (0, padded(len(entry_of)) - len(entry_of)), mode="edge")]
    entries = entries.reshape(-1, WIDTH, entries.shape[1])
    constants = as_lanes(entries.transpose(0, 2, 1).reshape(-1, WIDTH)).ravel()
    outputs = readout.shape[1]
    return Kernel(*_addresses(states, inputs, outputs), constants, float(dt), SUBSTEPS, states, outputs)
