"""Starting values for a beam."""

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._estimation.starts.hints import named, stated_starts, within_bounds
from yure._structures.beam.search import search
from yure._structures.beam.search_bounds import coarse

_RIVAL = 1.1


def rough_start(problem: Problem, rng: np.random.Generator) -> Array:
    """The hints; for the rest, only which basin the search found, on a coarse grid and with nominal damping."""
    model, hints = problem.model, stated_starts(problem.model)
    if all(parameter.name in hints for parameter in model.parameters if parameter.unknown):
        return model.values(hints)
    return within_bounds(model, named(model, coarse(problem, search(problem)[0].values)) | hints)


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    model, found = problem.model, search(problem)
    starts = [each.values for each in found if each.misfit <= _RIVAL * found[0].misfit][:3]
    if hints := stated_starts(model):
        starts.append(within_bounds(model, named(model, starts[0]) | hints))
    return starts
