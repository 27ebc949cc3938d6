"""Dropping yield points that the record does not show.

Left to itself, such a yield point settles just below the largest drift, to fit the noise there, and gets a
small standard deviation. So each part must do significantly better than with a simpler law.
"""

from dataclasses import replace

from yure._core.arrays import Array
from yure._estimation.least_squares.objective import Objective
from yure._estimation.least_squares.refinement import Criterion, Minimum, refine
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError

# In deviance, once that is deflated for correlated residuals. Noise gains more than the usual chi-square
# here, because the yield point is free to look for it.
_SIGNIFICANT = 20.0
# Per sample. Whatever removes a fifth of the residual variance is there, however few cycles the record has.
_PLAIN = 0.2
_FAR_WORSE = 30.0


def _hopeless(problem: Problem, start: Array, found: Minimum) -> bool:
    """Idle yielding can be taken out with hardly a change, so a start that is far worse needs no descent."""
    if found.objective.state_basis is not None or found.objective.correction is not None:
        return False
    objective = replace(Objective.around(problem, start), weights=found.objective.weights)
    return bool(objective.costs(objective.point(start)[None])[0] > _FAR_WORSE * objective.count)


def without_idle_yielding(best: Minimum, criterion: Criterion, inflation: float) -> Minimum | None:
    """The fit with simpler springs wherever they do as well, if there is such a part."""
    asked, current = best.objective.problem, best
    needed = min(_SIGNIFICANT * max(inflation, 1.0), _PLAIN * best.objective.count)
    for part in asked.structure.reducible_parts(asked.model):
        for model, start in asked.structure.simpler_variants(current.simulation, part):
            problem = replace(asked, model=model)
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
