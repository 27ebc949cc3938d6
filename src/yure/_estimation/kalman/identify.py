"""From a problem to a solution, by any member of the family."""

import numpy as np

from yure._estimation.kalman import diagnostics as findings
from yure._estimation.kalman.attempts import best_attempt
from yure._estimation.kalman.filter_problem import PRECISION, widest_prior
from yure._estimation.kalman.passes import Method
from yure._estimation.kalman.uncertainty import assess
from yure._estimation.problem import Problem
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
        settings=method.options.model_dump() | {"substeps": bench.substeps},
        tables=findings.tables(course),
        charts=lambda: findings.charts(course),
    )
    if course.levels.initial.any():
        smoothed = bench.smooth(widest_prior(bench.unknowns, variables, 1.0), course.levels, frozen=variables)
        solution.initial = smoothed.initial if smoothed.shocks["initial"].shares.sum() > 0.5 else None
    if starts > 1:
        solution.notes.append(f"The filter was run from {starts} starts, and the most likely outcome was kept.")

    far = np.abs(shortfall) > np.maximum(_FAR_FROM_TOP * np.sqrt(np.diag(covariance)), 10 * PRECISION)
    if far.any():
        names = [name for name, flagged in zip(bench.unknowns.names, far, strict=True) if flagged]
        solution.doubts = dict.fromkeys(names, "not settled")
        solution.warnings.append(
            f"The filter stopped short of the values that explain the record best ({', '.join(names)}), and the "
            "deviations were widened by that distance. Compare with --method pem."
        )
    elif not course.converged and method.options.passes > 1:
        solution.notes.append(
            f"The estimate still moved after {len(course.summaries)} passes, but within its uncertainty."
        )
    return solution
