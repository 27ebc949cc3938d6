"""The innovation form: a predictor that corrects its state by a steady Kalman gain."""

from dataclasses import replace

import numpy as np

from yure._compiled.linear import exponential
from yure._core.arrays import Array
from yure._estimation.least_squares.objective import Objective


def steady_gain(transition: Array, readout: Array, process: Array) -> Array:
    """The filter's gain (states, outputs) for unit output noise, by doubling the Riccati recursion.

    A hysteretic model has motions that neither decay nor show, so the recursion is run for a finite time.
    """
    identity = np.eye(len(transition))
    a, information, covariance = transition.T, readout.T @ readout, process
    for _ in range(12):
        solved = np.linalg.solve(identity + information @ covariance, np.hstack([a, information]))
        forward, informed = np.hsplit(solved, 2)
        covariance = covariance + a.T @ covariance @ forward
        a, information = a @ forward, information + a @ informed @ a.T
    return np.linalg.solve(readout @ covariance @ readout.T + np.eye(len(readout)), readout @ covariance).T


def with_best_gain(objective: Objective, point: Array) -> Objective:
    """The predictor, among those for a range of process noise, whose errors have the least determinant."""
    problem, values = objective.problem, objective.values(point)
    free = replace(objective, correction=None, weights=np.eye(len(objective.weights)))
    levels = np.nanmean(problem.outputs - objective.simulator.response(*objective.split(point)), axis=0)
    sizes = objective.simulator.state_sizes(values)
    a, b, c, _ = (matrix[0] for matrix in problem.model.state_space(values[:, None]))
    transition = exponential((a * problem.dt * sizes / sizes[:, None])[None])[0]
    readout = c * sizes / problem.output_sizes[:, None]
    # Disturbances enter as the inputs do, and more weakly at every state that is a velocity.
    push = b * problem.inputs.std(axis=0) * problem.dt / sizes[:, None]
    process = push @ push.T
    driven = (np.abs(a) > 0).sum(axis=1) > 1
    process = process + np.diag(driven) * (1e-3 * np.trace(process) or 1.0)
    process /= np.trace(readout @ process @ readout.T + readout @ transition @ process @ transition.T @ readout.T)

    def determinant(candidate: Objective) -> float:
        with np.errstate(all="ignore"):
            errors = candidate.residuals(point) / problem.output_sizes
            return np.linalg.slogdet(errors.T @ errors)[1] if np.all(np.abs(errors) < 1e6) else np.inf

    candidates = [free]
    for level in np.logspace(-5, 2, 15):
        gain = sizes[:, None] * steady_gain(transition, readout, level * process) / problem.output_sizes
        candidates.append(replace(free, correction=(np.ascontiguousarray(gain), problem.outputs - levels)))
    return replace(objective, correction=min(candidates, key=determinant).correction)
