"""From a problem to a solution, by any member of the family."""

import numpy as np

from yure._core.doubts import Doubt
from yure._estimation.kalman import diagnostics
from yure._estimation.kalman.attempts import best_attempt
from yure._estimation.kalman.filter_problem import PRECISION, widest_prior
from yure._estimation.kalman.passes import Method
from yure._estimation.kalman.uncertainty import assess
from yure._estimation.problem import Problem
from yure._estimation.recursive import within_band
from yure._estimation.solution import Solution

_FAR_FROM_TOP = 3.0


def identify(problem: Problem, rng: np.random.Generator, method: Method) -> Solution:
    (course, judged), starts = best_attempt(problem, rng, method)
    bench, variables = course.bench, course.answer.variables
    covariance, shortfall = assess(bench, variables, course.levels, judged.white)
    solution = Solution(
        bench.unknowns,
        variables,
        covariance + np.outer(shortfall, shortfall),
        doubts=within_band(problem)[1],
        settings=method.options.model_dump() | {"substeps": bench.substeps},
        tables=diagnostics.tables(course),
        charts=lambda: diagnostics.charts(course),
    )
    if course.levels.initial.any():
        smoothed = bench.smooth(widest_prior(bench.unknowns, variables, 1.0), course.levels, frozen=variables)
        solution.initial = smoothed.initial if smoothed.shocks["initial"].shares.sum() > 0.5 else None
    if starts > 1:
        solution.notes.append(f"The filter was run from {starts} starts, and the most likely outcome was kept.")

    far = np.abs(shortfall) > np.maximum(_FAR_FROM_TOP * np.sqrt(np.diag(covariance)), 10 * PRECISION)
    if far.any():
        names = [name for name, flagged in zip(bench.unknowns.names, far, strict=True) if flagged]
        text = (
            f"The filter stopped short of the values that explain the record best ({', '.join(names)}), and the "
            "standard deviations were widened by that distance. Compare with `method='pem'`."
        )
        solution.doubts.append(Doubt.about("not-converged", text, names, "not settled"))
    elif not course.converged and method.options.passes > 1:
        solution.notes.append(
            f"The estimate still moved after {len(course.summaries)} passes, but within its uncertainty."
        )
    return solution
