"""One run of a model through a problem's record."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.problem import Problem
from yure._model.model import Model
from yure._model.simulator import Simulator


@dataclass(frozen=True)
class Simulation:
    """A problem's model with its values, and all else that its response depends on.

    `initial` (states,) and the inputs' `offsets` (inputs,) are zero where they are None.
    """

    problem: Problem
    delta: DeltaMethod
    substeps: int
    initial: Array | None = None
    offsets: Array | None = None

    @classmethod
    def from_rest(cls, problem: Problem, values: Array) -> "Simulation":
        """Run known values from rest, with the substeps that they call for."""
        return cls(problem, DeltaMethod.exact(values), problem.model.substeps(values, problem.dt))

    @property
    def values(self) -> Array:
        return self.delta.values[:, 0]

    @property
    def unsettled(self) -> int:
        """The samples in which an estimated initial state may hold motion that no sensor sees: one longest period."""
        poles = self.problem.model.modes(self.values).poles if self.initial is not None else np.empty(0)
        period = math.tau / abs(poles[0]) / self.problem.dt if len(poles) else 0
        return min(math.ceil(period), len(self.problem.inputs) // 4)

    def simulator(self, observer: Model | None = None) -> Simulator:
        """Make the simulator of the model, or of an `observer`: the same model with other outputs."""
        problem = self.problem
        return Simulator(observer or problem.model, problem.inputs, problem.dt, self.substeps, problem.first_time)

    def response(self, observer: Model | None = None) -> Array:
        """Simulate the outputs, shape (samples, outputs)."""
        return self.simulator(observer).response(self.values, self.initial, self.offsets)

    def stepped_blocks(self, observer: Model) -> Iterator[tuple[Array, slice]]:
        """Yield the outputs (samples, outputs, lanes) for all of the delta method's lanes, in reused memory.

        With each block come those of its samples that are past the `unsettled` ones.
        """
        lanes, unsettled = self.delta.values.shape[1], self.unsettled
        starts = (None if row is None else np.repeat(row[:, None], lanes, 1) for row in (self.initial, self.offsets))
        for first, outputs in self.simulator(observer).blocks(self.delta.values, *starts):
            yield outputs[:, :, :lanes], slice(max(unsettled - first, 0), None)
