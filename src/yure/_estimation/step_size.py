"""An integration step that suits a model's motion through a record, and not only its slopes at rest."""

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._model.model import MOST_SUBSTEPS
from yure._model.simulator import Simulator

# Of the response's size. This is enough to rank minima, and each estimator confirms its final step for itself.
_TOLERANCE = 0.02
# An unstable step makes the response grow geometrically, whereas a merely inaccurate one hardly changes its size.
_OVERSHOOT = 1.5
# This bounds the work on a model that is chaotic or unstable in itself, which no step mends.
_MOST_HALVINGS = 6


def substeps_in_motion(problem: Problem, values: Array) -> int:
    """Double the substeps that the slopes at rest call for, until halving the step hardly changes the response.

    Friction, contact and hardening springs are far stiffer in motion than at rest. A response that never converges
    gets the fewest substeps that are stable, and one that is never stable gets those at rest.
    """
    model = problem.model
    at_rest = substeps = model.substeps(values, problem.dt)
    if not model.nonlinear:
        return at_rest

    def response(count: int) -> Array:
        return Simulator(model, problem.inputs, problem.dt, count, problem.first_time).response(values)

    coarse, stable = response(substeps), list[int]()
    while 2 * substeps < min(2 * at_rest * 2**_MOST_HALVINGS, MOST_SUBSTEPS):
        fine = response(2 * substeps)
        with np.errstate(all="ignore"):
            sizes = np.where(np.isfinite(fine.std(axis=0)), fine.std(axis=0), np.nan)
            if np.all((coarse - fine).std(axis=0) <= _TOLERANCE * sizes):
                return substeps
            if np.all(coarse.std(axis=0) <= _OVERSHOOT * sizes):
                stable.append(substeps)
        coarse, substeps = fine, 2 * substeps
    return min(stable, default=at_rest)
