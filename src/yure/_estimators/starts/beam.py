"""Starting values for a beam."""

import numpy as np

from yure._arrays import Array
from yure._estimators.beam.clues import beam_of
from yure._estimators.beam.search import search
from yure._estimators.problem import Problem
from yure._estimators.starts.hints import named, stated_starts, within_bounds

_NOMINAL_DAMPING = 0.02
_RIVAL = 1.1


def rough_start(problem: Problem, rng: np.random.Generator) -> Array:
    """The hints; for the rest, only which basin the search found, on a coarse grid and with nominal damping."""
    model, hints = beam_of(problem), stated_starts(problem.model)
    if all(parameter.name in hints for parameter in model.parameters if parameter.unknown):
        return model.values(hints)
    values = search(problem)[0].values
    guesses = named(model, values)
    entry, leaving = model.passage(values)
    # A quarter of a cycle over the crossing, and a twelfth of the highest mode's cycle, stay inside the basin.
    hertz, seconds = (
        0.25 / (problem.time[-1] - min(entry, problem.first_time)),
        1 / (12 * model.highest_frequency(values)),
    )
    for parameter, value in zip(model.parameters, values, strict=True):
        if parameter.unit == "Hz":
            guesses[parameter.name] = _nearest(value, hertz)
        elif parameter.unit == "1":
            guesses[parameter.name] = _NOMINAL_DAMPING
        elif parameter.unit in ("N", "kg/m"):
            guesses[parameter.name] = float(np.exp(0.25 * round(np.log(value) / 0.25)))
    guesses["load.entry_time"] = seconds * round(entry / seconds)
    guesses["load.speed"] *= (leaving - entry) / _nearest(leaving - entry, seconds)
    return within_bounds(model, guesses | hints)


def _nearest(value: float, step: float) -> float:
    return float(step * max(round(value / step), 1))


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    model, found = problem.model, search(problem)
    starts = [each.values for each in found if each.misfit <= _RIVAL * found[0].misfit][:3]
    if hints := stated_starts(model):
        starts.append(within_bounds(model, named(model, starts[0]) | hints))
    return starts
