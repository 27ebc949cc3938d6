"""Checking a filter's answer against the minima of the output error.

A filter follows one path, and so cannot tell that another building explains the record too, or that its yield point
only fits noise. These checks add doubts, and never change an estimate.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._estimation.least_squares.equivalent_minima import fits_as_well, report_equivalent_minima
from yure._estimation.least_squares.objective import Objective
from yure._estimation.least_squares.reduction import without_idle_yielding
from yure._estimation.least_squares.refinement import Minimum, minimise, with_converged_step, with_initial_state
from yure._estimation.least_squares.residual_analysis import ResidualAnalysis, analyse_residuals
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.starts.multistart import refine_all
from yure._estimation.step_size import substeps_in_motion

_FAR_FROM_MINIMUM = 5.0


def second_opinion(asked: Problem, solution: Solution, rng: np.random.Generator) -> ResidualAnalysis:
    """Add doubts to the solution, and give what the residuals show at the nearest minimum."""
    unknowns, count = solution.unknowns, len(solution.variables)
    nearest = _nearest_minimum(replace(asked, model=unknowns.model), solution)
    # The integration's own error would otherwise pass for the model's.
    finished, _ = with_converged_step(with_initial_state(nearest, "output-error"), "output-error")
    analysis = analyse_residuals(finished.objective, finished.point, rng)
    better = (finished.point - analysis.bias)[:count]
    others = _other_minima(asked, rng) if asked.model.names == unknowns.model.names else []
    if others and not fits_as_well(nearest, others[0], analysis.inflation):
        better = unknowns.encode(unknowns.model.canonical(others[0].values))
    else:
        report_equivalent_minima(solution, [nearest, *others], analysis.inflation)
    _warn_if_far(solution, better, np.diag(analysis.covariance)[:count])
    if simpler := without_idle_yielding(nearest, "output-error", analysis.inflation):
        kept = simpler.objective.problem.model.names
        solution.unreached += [name for name in unknowns.names if name not in kept]
    return analysis


def _nearest_minimum(problem: Problem, solution: Solution) -> Minimum:
    substeps = substeps_in_motion(problem, solution.values)
    objective = Objective.around(problem, solution.values, substeps, free_offsets=problem.model.timed)
    objective = replace(objective, unknowns=solution.unknowns)
    if not problem.starts_quietly:
        objective = objective.with_free_start(solution.values)
    return minimise(objective, solution.variables, "output-error", rounds=3)


def _other_minima(problem: Problem, rng: np.random.Generator) -> list[Minimum]:
    """Those of a search, the best first, where the sensors are too few to rule out several."""
    if problem.structure.may_have_equivalent_minima(problem.model):
        with suppress(EstimationError):
            return refine_all(problem, problem.structure.candidates(problem, rng), "output-error")
    return []


def _warn_if_far(solution: Solution, better: Array, variances: Array) -> None:
    stds = np.sqrt(np.maximum(variances, np.diag(solution.covariance)))
    far = np.abs(better - solution.variables) > np.maximum(_FAR_FROM_MINIMUM * stds, 0.003)
    if names := [name for name, off in zip(solution.unknowns.names, far, strict=True) if off]:
        text = (
            f"Values outside the stated intervals match the record better, for {', '.join(names)}. "
            "Compare with `method='pem'`."
        )
        # The modes follow from all parameters together, so none of them can be believed either.
        solution.doubts.append(Doubt("better-minimum", text, affects=EVERYTHING))
