"""Starting values, found from the record. Each kind of model has a module here with these two functions."""

from importlib import import_module
from typing import Any

import numpy as np

from yure._arrays import Array
from yure._estimators.problem import Problem


def _strategy(problem: Problem) -> Any:
    return import_module(f"{__name__}.{problem.model.kind}")


def rough_start(problem: Problem, rng: np.random.Generator) -> Array:
    """All values (parameters,): the user's hints, and otherwise a coarse scan. It is no estimate."""
    return _strategy(problem).rough_start(problem, rng)


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    """Values (parameters,) that lie in the basins of the best minima, for prediction error to refine and compare."""
    return _strategy(problem).candidates(problem, rng)
