"""Starting values for a beam."""

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._estimation.starts.hints import named, stated_starts, within_bounds
from yure._structures.beam.search import search
from yure._structures.beam.search_bounds import coarse_start

# Minima whose misfit is within this factor of the best are refined too, as the coarse search cannot rank them.
_NEARLY_AS_GOOD = 1.1


def rough_start(problem: Problem, rng: np.random.Generator) -> Array:
    """Take the stated starts, and for the other unknowns the search's best minimum, rounded by `coarse_start`."""
    model, hints = problem.model, stated_starts(problem.model)
    if all(parameter.name in hints for parameter in model.parameters if parameter.unknown):
        return model.values(hints)
    return within_bounds(model, named(model, coarse_start(problem, search(problem)[0].values)) | hints)


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    """List up to three of the search's best minima, and the best one once more with any stated starts in it."""
    model, found = problem.model, search(problem)
    starts = [each.values for each in found if each.misfit <= _NEARLY_AS_GOOD * found[0].misfit][:3]
    if hints := stated_starts(model):
        starts.append(within_bounds(model, named(model, starts[0]) | hints))
    return starts
