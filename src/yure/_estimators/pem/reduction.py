"""Dropping yield points that the record does not show.

Left to itself, such a yield point settles just below the largest drift, to fit the noise there, and gets a
small deviation. So each storey must do significantly better than with a simpler law.
"""

from collections.abc import Iterator
from dataclasses import replace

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


def _dependants(model: ShearBuilding, storey: int) -> list[int]:
    """The storey, and all that would lose a shared parameter if these stopped yielding."""
    group = [storey]
    for leader in group:
        lost = model.names[model.spring_rows(leader)][1:]
        sharing = (
            s for s in model.hysteretic if any(p.follows in lost for p in model.parameters[model.spring_rows(s)])
        )
        group += [other for other in sharing if other not in group]
    return group


def _free_to_yield(model: ShearBuilding, storey: int) -> bool:
    """Whether the fit may choose where this storey yields."""
    own = model.parameters[model.spring_rows(storey)][1:]
    return any(p.unknown for p in [p for p in own if p.name.endswith("yield_displacement")] or own)


def _simpler(found: Minimum, storey: int) -> Iterator[tuple[Problem, Array]]:
    problem = found.objective.problem
    model = problem.model
    assert isinstance(model, ShearBuilding)
    if not _free_to_yield(model, storey):
        return
    drifts, forces = storey_loops(problem, *found.objective.split(found.point), found.objective.simulator.substeps)
    group, values = _dependants(model, storey), model.canonical(found.values)
    choices = [
        [("linear", forces[:, [s]].std(axis=0) / drifts[:, s].std()), *model.springs[s].reductions(values[rows])]
        for s, rows in zip(group, map(model.spring_rows, group), strict=True)
    ]
    for springs in zip(*choices, strict=False):
        reduced, start = model, named(model, found.values)
        for member, (law, own) in zip(group, springs, strict=True):
            reduced = reduced.reduced([member], law)
            start |= zip(reduced.names[reduced.spring_rows(member)], own, strict=True)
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
    needed = min(_SIGNIFICANT * max(inflation, 1.0), _PLAIN * best.objective.count)
    for storey in model.hysteretic:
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
