"""Starting values for a spring in a cyclic test: springs drawn around the test's secant stiffness."""

import numpy as np

from yure._arrays import Array
from yure._estimators.pem.descent import descend
from yure._estimators.pem.objective import Objective
from yure._estimators.problem import Problem
from yure._estimators.starts.hints import stated_starts, within_bounds
from yure._estimators.starts.pool import Pool
from yure._models.cyclic import CyclicTest


def _guess(problem: Problem, draws: Array, hints: dict[str, float]) -> Array:
    model, path = problem.model, problem.inputs[:, 0]
    assert isinstance(model, CyclicTest)
    own = model.spring.guess(problem.output_sizes[0] / path.std(), np.abs(path - path[0]).max(), draws)
    return within_bounds(model, dict(zip(model.names, own, strict=True)) | hints)


def rough_start(problem: Problem, rng: np.random.Generator) -> Array:
    return _guess(problem, np.full(len(problem.model.parameters), 0.4), stated_starts(problem.model))


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    first = rough_start(problem, rng)
    objective = Objective.around(problem, first)
    pool = Pool(objective)
    while pool.wants_more(patience=2):
        points = np.array([objective.point(_guess(problem, rng.random(len(first)), {})) for _ in range(48)])
        starts = np.vstack([objective.point(first), points[np.argsort(objective.costs(points))[:4]]])
        pool.add(descend(objective, starts))
    return pool.leaders(within=0.1)
