"""From a point in the right basin to the minimum of a criterion."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from yure._core.arrays import Array
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.least_squares.innovation import with_best_gain
from yure._estimation.least_squares.levenberg_marquardt import levenberg_marquardt
from yure._estimation.least_squares.objective import PRECISION, Objective
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._estimation.solution import EstimationError
from yure._estimation.step_size import substeps_in_motion
from yure._model.model import MOST_SUBSTEPS

_SMOOTHING = 16  # lines to a band
Criterion = Literal["output-error", "determinant", "innovation"]


@dataclass(frozen=True)
class Minimum:
    """`deviance` is minus twice the log-likelihood for white residuals, up to a constant."""

    objective: Objective
    point: Array
    deviance: float
    converged: bool

    @property
    def values(self) -> Array:
        return self.objective.values(self.point)

    @property
    def simulation(self) -> Simulation:
        objective = self.objective
        values, initial, offsets = objective.split(self.point)
        return Simulation(objective.problem, DeltaMethod.exact(values), objective.simulator.substeps, initial, offsets)


def reweighted(
    objective: Objective, point: Array, criterion: Criterion, with_priors: bool = True
) -> tuple[Objective, float]:
    """The objective whose weights whiten the errors at this point, and the deviance there.

    Minimising with such weights, over and over, minimises the determinant of the errors' covariance, or the
    product of its diagonal. Unless it is `with_priors`, the deviance is the record's alone.
    """
    sizes = objective.problem.output_sizes
    with np.errstate(all="ignore"):
        errors = replace(objective, weights=np.diag(1 / sizes)).residuals(point)
        covariance = errors.T @ errors / len(errors) + PRECISION**2 * np.eye(len(sizes))
    if not np.all(np.abs(covariance) < 1e12):
        raise EstimationError("The simulation diverges. Check the masses, the units, and any known values.")
    root = np.linalg.cholesky(np.diag(np.diag(covariance)) if criterion == "output-error" else covariance)
    weights = np.ascontiguousarray(np.tril(np.linalg.inv(root)) / sizes)
    objective, deviance = replace(objective, weights=weights), 2 * len(errors) * float(np.log(np.diag(root)).sum())
    if objective.has_priors or not with_priors:
        objective = replace(objective, prior_weight=_redundancy(errors @ (weights * sizes).T))
    if objective.has_priors and with_priors:
        deviance += objective.prior_weight * float((objective.prior_scores(point[None])[0] ** 2).sum())
    return objective, deviance


def _redundancy(errors: Array) -> float:
    """Estimate how many times correlated errors (samples, outputs) of unit variance tell the same thing.

    It is the sum of their squared correlations, over all lags and between all channels (Bartlett).
    """
    lines = np.fft.rfft(errors, axis=0)[1:]
    bands = np.array_split(lines, max(1, len(lines) // _SMOOTHING))
    squares = sum(
        (np.sum(np.abs(b.conj().T @ b) ** 2) - np.sum((np.abs(b) ** 2).sum(axis=1) ** 2)) / max(len(b) - 1, 1)
        for b in bands
    )
    return max(1.0, float(squares * len(lines) * errors.shape[1] / max(np.sum(np.abs(lines) ** 2) ** 2, 1e-300)))


def minimise(
    objective: Objective, point: Array, criterion: Criterion, rounds: int = 12, iterations: int = 40
) -> Minimum:
    point, converged = objective.extended(point), False
    objective, deviance = reweighted(objective, point, criterion)
    for _ in range(rounds):
        if criterion == "innovation":
            objective, _ = reweighted(with_best_gain(objective, point), point, criterion)
        found = levenberg_marquardt(objective, point, iterations, tolerance=0.02 / objective.count, damping=1e-6)
        point, before, weights = found.points[0], deviance, objective.weights
        objective, deviance = reweighted(objective, point, criterion)
        steady = np.abs(objective.weights @ np.linalg.inv(weights) - np.eye(len(weights))).max() < 0.01
        if converged := bool(before - deviance < 0.5 or (steady and found.converged[0])):
            break
    return Minimum(objective, point, deviance, converged)


def refine(problem: Problem, start: Array, criterion: Criterion, rounds: int = 12, iterations: int = 40) -> Minimum:
    """Minimise from these values, with the initial state free unless the record opens at rest."""
    objective = Objective.around(problem, start, substeps_in_motion(problem, start), free_offsets=problem.model.timed)
    if not problem.starts_quietly:
        objective = objective.with_free_start(start)
    found = minimise(objective, objective.point(start), criterion, rounds, iterations)
    needed = problem.model.substeps(found.values, problem.dt)
    if not objective.simulator.exact and objective.simulator.substeps < needed < MOST_SUBSTEPS:
        found = minimise(found.objective.with_substeps(needed), found.point, criterion, rounds, iterations)
    return found


def starts_in_motion(freed: Objective, point: Array, redundancy: float = 1.0) -> bool:
    """Score-test the initial state that the `freed` objective adds to a point. Errors count `redundancy` times."""
    states, normal = len(freed.prior) - len(point), freed.normal_equations(freed.extended(point)[None])
    score = np.where(np.arange(len(freed.prior)) < len(point), 0.0, normal.score[0])
    gain = score @ np.linalg.lstsq(normal.hessian[0], score, rcond=1e-12)[0] / redundancy
    # The gain is chi-square for a record at rest, and hardly ever six standard deviations above its mean.
    return bool(gain > states + 6 * np.sqrt(2 * states))


def with_initial_state(found: Minimum, criterion: Criterion) -> Minimum:
    """Free the initial state of a record that opens quietly, if a score test says that it is not at rest."""
    if found.objective.state_basis is not None or found.objective.problem.known_at_rest:
        return found
    freed = found.objective.with_free_start(found.values)
    return minimise(freed, found.point, criterion) if starts_in_motion(freed, found.point) else found


def with_converged_step(found: Minimum, criterion: Criterion) -> tuple[Minimum, Array]:
    """Halve the integration step until the estimate stays put; also give its last move."""
    move = np.zeros(len(found.point))
    for _ in range(0 if found.objective.simulator.exact else 4):
        substeps = 2 * found.objective.simulator.substeps
        finer = minimise(found.objective.with_substeps(substeps), found.point, criterion, rounds=2)
        move, found = finer.point - found.point, replace(finer, converged=found.converged or finer.converged)
        # The squared move in standard deviations. The error that remains is about a third of the move.
        if (
            move @ found.objective.normal_equations(found.point[None]).hessian[0] @ move < 2
            or substeps >= MOST_SUBSTEPS
        ):
            break
        if np.abs(move[: len(found.objective.unknowns)]).max() < 3e-4:
            break
    return found, move
