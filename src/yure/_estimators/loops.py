"""What happens inside a shear building's storeys."""

import numpy as np

from yure._arrays import Array
from yure._estimators.problem import Problem
from yure._models.shear import ShearBuilding
from yure._models.simulator import Simulator


def storey_loops(
    problem: Problem, values: Array, initial: Array | None = None, offsets: Array | None = None, substeps: int = 0
) -> tuple[Array, Array]:
    """Each storey's drift and its spring's force, both (samples, storeys)."""
    model = problem.model
    assert isinstance(model, ShearBuilding)
    substeps = substeps or model.substeps(values, problem.dt)
    simulator = Simulator(model.observing_loops(), problem.inputs, problem.dt, substeps, problem.first_time)
    drifts, forces = np.hsplit(simulator.response(values, initial, offsets), 2)
    return drifts, forces
