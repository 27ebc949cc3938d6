"""Starting values for a spring in a cyclic test: springs drawn around the test's secant stiffness."""

from typing import cast

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.levenberg_marquardt import levenberg_marquardt
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._estimation.starts.hints import stated_starts, within_bounds
from yure._estimation.starts.multistart import MultistartPool
from yure._structures.cyclic.model import CyclicTest


def _guess(problem: Problem, draws: Array, hints: dict[str, float]) -> Array:
    """Map `draws` between 0 and 1 to a spring with about the test's secant stiffness, and apply the `hints`."""
    model, path = cast(CyclicTest, problem.model), problem.inputs[:, 0]
    own = model.spring.guess(problem.output_sizes[0] / path.std(), np.abs(path - path[0]).max(), draws)
    return within_bounds(model, dict(zip(model.names, own, strict=True)) | hints)


def rough_start(problem: Problem, rng: np.random.Generator) -> Array:
    return _guess(problem, np.full(len(problem.model.parameters), 0.4), stated_starts(problem.model))


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    """Run a multistart: descend by Levenberg-Marquardt from the best of random springs, until no more is gained."""
    first = rough_start(problem, rng)
    objective = Objective.around(problem, first)
    pool = MultistartPool(objective)
    while pool.wants_more(patience=2):
        points = np.array([objective.point(_guess(problem, rng.random(len(first)), {})) for _ in range(48)])
        starts = np.vstack([objective.point(first), points[np.argsort(objective.costs(points))[:4]]])
        pool.add(levenberg_marquardt(objective, starts))
    return pool.leaders(within=0.1)
