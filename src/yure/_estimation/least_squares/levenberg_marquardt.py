"""Levenberg-Marquardt within bounds, from several starts in step."""

from typing import NamedTuple, Protocol

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.objective import NormalEquations

_LONGEST_STEP = 0.7
_SAME_POINT = 0.02


class LeastSquares(Protocol):
    """What is minimised: the objective of one record, or that of several together."""

    @property
    def bounds(self) -> tuple[Array, Array]: ...

    def extended(self, points: Array) -> Array: ...

    def normal_equations(self, points: Array) -> NormalEquations: ...


class LocalMinima(NamedTuple):
    """Where each start ended, the cheapest first. Starts that met on the way appear once."""

    points: Array
    costs: Array
    converged: Array


def _steps(normal: NormalEquations, points: Array, bounds: tuple[Array, Array], damping: Array) -> tuple[Array, Array]:
    """The damped steps, and the gain that an undamped one promises."""
    held = ((points <= bounds[0]) & (normal.score < 0)) | ((points >= bounds[1]) & (normal.score > 0))
    score = np.where(held, 0.0, normal.score)
    eigenvalues, eigenvectors = np.linalg.eigh(np.where(held[:, None] | held[:, :, None], 0.0, normal.hessian))
    eigenvalues, along = np.maximum(eigenvalues, 0), np.einsum("sij,si->sj", eigenvectors, score)
    # The variables are scaled alike, so the same damping serves all, and keeps idle ones from wandering.
    scale = eigenvalues[:, -1:] + np.finfo(float).tiny
    steps = np.einsum("sij,sj->si", eigenvectors, along / (eigenvalues + damping[:, None] * scale))
    steps[held] = 0
    length = (np.abs(steps) / np.maximum(1, 0.5 * np.abs(points))).max(axis=1, keepdims=True)
    return steps / np.maximum(1, length / _LONGEST_STEP), (along**2 / (eigenvalues + 1e-12 * scale)).sum(axis=1)


def levenberg_marquardt(
    objective: LeastSquares, starts: Array, iterations: int = 30, tolerance: float = 1e-3, damping: float = 1e-3
) -> LocalMinima:
    """Minimise from starts (count, variables), until less than `tolerance` of the cost is left to gain."""
    points = objective.extended(np.atleast_2d(starts))
    normal, count = objective.normal_equations(points), len(points)
    dampings, slow = np.full(count, damping), np.zeros(count, dtype=int)
    active, distinct = np.isfinite(normal.cost), np.ones(count, dtype=bool)
    for _ in range(iterations):
        steps, promise = _steps(normal, points, objective.bounds, dampings)
        active &= (promise > tolerance * normal.cost) & (slow < 4)
        if count > 1:
            near = np.abs(points[:, None] - points).max(axis=2) < _SAME_POINT
            distinct &= ~(near & distinct & (normal.cost < normal.cost[:, None])).any(axis=1)
            active &= distinct
        if not len(moving := np.flatnonzero(active)):
            break
        trials = np.clip(points[moving] + steps[moving], *objective.bounds)
        tried, taken = objective.normal_equations(trials), trials - points[moving]
        pull = 2 * normal.score[moving] - np.einsum("sij,sj->si", normal.hessian[moving], taken)
        expected, gain = (taken * pull).sum(axis=1), normal.cost[moving] - tried.cost
        factors = np.where(gain > 0.6 * expected, 0.08, np.where(gain > 0.2 * expected, 0.6, 3.0))
        dampings[moving] = np.where(gain > 0, dampings[moving] * factors, np.maximum(10 * dampings[moving], 1e-7))
        dampings = np.maximum(dampings, 1e-13)
        # At a kink of a yielding spring the promise is never kept, so several idle steps also end a descent.
        idle = np.maximum(gain, expected) < tolerance * normal.cost[moving]
        slow[moving] = np.where(gain > tolerance * normal.cost[moving], 0, slow[moving] + (idle | (gain > 0)))
        better = gain > 0
        points[moving[better]] = trials[better]
        for kept, new in zip(normal, tried, strict=True):
            kept[moving[better]] = new[better]
    order = [index for index in np.argsort(normal.cost, kind="stable") if distinct[index]]
    return LocalMinima(points[order], normal.cost[order], ~active[order])
