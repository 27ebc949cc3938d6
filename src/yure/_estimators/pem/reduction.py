"""Dropping yield points that the record does not show.

Left to itself, such a yield point settles just below the largest drift, to fit the noise there, and gets a
small deviation. So each storey must do significantly better than with a simpler law.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yure._arrays import Array
from yure._estimators.loops import storey_loops
from yure._estimators.pem.objective import Objective
from yure._estimators.pem.refinement import Criterion, Minimum, refine
from yure._estimators.problem import Problem
from yure._estimators.solution import EstimationError
from yure._estimators.starts.hints import named, within_bounds
from yure._models.shear import ShearBuilding

# In deviance, once that is deflated for correlated residuals. Noise gains more than the usual chi-square
# here, because the yield point is free to look for it.
_SIGNIFICANT = 20.0
# Per sample. Whatever removes a fifth of the residual variance is there, however few cycles the record has.
_PLAIN = 0.2
_FAR_WORSE = 30.0


def _simpler(found: Minimum, storey: int) -> Iterator[tuple[Problem, Array]]:
    problem = found.objective.problem
    model = problem.model
    assert isinstance(model, ShearBuilding)
    drifts, forces = storey_loops(problem, *found.objective.split(found.point), found.objective.simulator.substeps)
    secant = np.std(forces[:, storey]) / np.std(drifts[:, storey])
    own = model.canonical(found.values)[model.spring_rows(storey)]
    for law, values in [("linear", np.array([secant])), *model.springs[storey].reductions(own)]:
        reduced = model.reduced([storey], law)
        start = named(model, found.values) | dict(zip(reduced.names[reduced.spring_rows(storey)], values, strict=True))
        yield replace(problem, model=reduced), within_bounds(reduced, start)


def _hopeless(problem: Problem, start: Array, found: Minimum) -> bool:
    """Idle yielding can be taken out with hardly a change, so a start that is far worse needs no descent."""
    if found.objective.state_sizes is not None or found.objective.correction is not None:
        return False
    objective = replace(Objective.around(problem, start), weights=found.objective.weights)
    return bool(objective.costs(objective.point(start)[None])[0] > _FAR_WORSE * objective.count)


def without_idle_yielding(best: Minimum, criterion: Criterion, inflation: float) -> Minimum | None:
    """The fit with simpler springs wherever they do as well, if there is such a storey."""
    model, current = best.objective.problem.model, best
    if not isinstance(model, ShearBuilding):
        return None
    leaders = {parameter.follows for parameter in model.parameters}
    needed = min(_SIGNIFICANT * max(inflation, 1.0), _PLAIN * best.objective.count)
    for storey in model.hysteretic:
        if not all(p.unknown and p.name not in leaders for p in model.parameters[model.spring_rows(storey)][1:]):
            continue
        for problem, start in _simpler(current, storey):
            if _hopeless(problem, start, current):
                continue
            try:
                trial = refine(problem, start, criterion, rounds=1, iterations=8)
            except EstimationError:
                continue
            if trial.deviance - current.deviance < needed:
                current = refine(problem, trial.values, criterion)
                break
    return None if current is best else current
