"""Every Kalman estimator of constant parameters goes this way from a problem to its solution."""

import numpy as np

from yure._core.doubts import Doubt
from yure._estimation.kalman import diagnostics
from yure._estimation.kalman.filter_problem import PRECISION, widest_prior
from yure._estimation.kalman.multistart import best_attempt
from yure._estimation.kalman.passes import Method
from yure._estimation.kalman.uncertainty import uncertainty_of
from yure._estimation.problem import Problem
from yure._estimation.recursive import noise_excess, within_band
from yure._estimation.solution import Solution

# An estimate that lies this many standard deviations from the likelihood's maximum has not converged.
_FAR_FROM_TOP = 3.0


def identify(problem: Problem, rng: np.random.Generator, method: Method) -> Solution:
    """Run the method's multistart, and state the best estimate with its covariance and its doubts."""
    filtered, doubts = within_band(problem)
    (iterations, goodness), starts = best_attempt(filtered, problem.structure.rough_start(problem, rng), rng, method)
    filtering, variables = iterations.filtering, iterations.answer.variables
    excess, exceeded = (
        noise_excess(filtered, goodness.innovations) if method.options.states_noise("output") else (1.0, [])
    )
    covariance, shortfall = uncertainty_of(filtering, variables, iterations.noise_stds, goodness.white, excess)
    solution = Solution(
        filtering.unknowns,
        variables,
        covariance + np.outer(shortfall, shortfall),
        doubts=[*doubts, *exceeded],
        settings=method.options.recorded(substeps=filtering.substeps),
        tables=diagnostics.tables(iterations),
        charts=lambda: diagnostics.charts(iterations),
    )
    if iterations.noise_stds.initial.any():
        smoothed = filtering.smooth(
            widest_prior(filtering.unknowns, variables, 1.0), iterations.noise_stds, frozen=variables
        )
        solution.initial = smoothed.initial if smoothed.disturbances["initial"].shares.sum() > 0.5 else None
    if starts > 1:
        solution.notes.append(f"The filter was run from {starts} starts, and the most likely outcome was kept.")

    far = np.abs(shortfall) > np.maximum(_FAR_FROM_TOP * np.sqrt(np.diag(covariance)), 10 * PRECISION)
    if far.any():
        names = [name for name, flagged in zip(filtering.unknowns.names, far, strict=True) if flagged]
        text = (
            f"The filter stopped short of the values that explain the record best ({', '.join(names)}), and the "
            "standard deviations were widened by that distance. Compare with `method='pem'`."
        )
        solution.doubts.append(Doubt.about("not-converged", text, names, "not settled"))
    elif not iterations.converged and method.options.passes > 1:
        solution.notes.append(
            f"The estimate still moved after {len(iterations.summaries)} passes, but within its uncertainty."
        )
    return solution
