"""This module judges how well a filter's estimate fits, and works out its sandwich covariance.

A filter's own covariance counts the record once for every pass, forgets what a weight erased, and believes in white
errors. So the covariance is worked out afresh, from the prediction errors of a filter with the parameters frozen, and
their slopes by the variables. It is the sandwich of those, plus the square of the distance that is left to the
likelihood's top.
"""

from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._estimation.kalman.filter import NoiseStds, Prior
from yure._estimation.kalman.filter_problem import FilterProblem
from yure._stats.covariance import UNDETERMINED, covering_both, inverse_information, long_run_covariance
from yure._stats.residuals import is_white

# The step of the differences in scaled variables, and the samples whose Jacobian is held at a time.
_STEP, _BLOCK = 1e-6, 4096
_NO_PRIOR = Prior(np.empty(0), np.empty((0, 0)))


class GoodnessOfFit(NamedTuple):
    """`deviance` is twice the negative log-likelihood, and `white` says whether the innovations are.

    `unexplained` is the typical prediction error relative to its output's size, for the best predicted output.
    `innovations` (samples, outputs) are the errors over their expected standard deviations.
    """

    deviance: float
    white: bool
    unexplained: float
    innovations: Array


class Uncertainty(NamedTuple):
    """The likelihood's maximum has this `covariance`, and lies the `shortfall` away from the estimate."""

    covariance: Array
    shortfall: Array


def goodness_of_fit(filtering: FilterProblem, variables: Array, noise_stds: NoiseStds) -> GoodnessOfFit:
    """Judge the innovations of a filter whose parameters are frozen at these `variables`."""
    history = filtering.run(_NO_PRIOR, noise_stds, variables)[2]
    errors = history.errors / np.sqrt(history.variances)
    deviance = np.nansum(errors**2 + np.log(history.variances / filtering.problem.output_sizes**2))
    unexplained = np.min(np.sqrt(np.nanmean(history.errors[1:] ** 2, axis=0)) / filtering.problem.output_sizes)
    return GoodnessOfFit(float(deviance), is_white(errors), float(unexplained), errors)


def _scores(filtering: FilterProblem, variables: Array, noise_stds: NoiseStds) -> tuple[Array, Array]:
    """Give the information JᵀJ, and each sample's part of the score Jᵀe, by forward differences."""
    steps = np.where(variables + _STEP > filtering.unknowns.high, -_STEP, _STEP)
    filters = [filtering.filter(point) for point in (variables, *(variables + np.diag(steps)))]
    noise, samples = filters[0].noise(filtering.with_gaps(noise_stds)), len(filtering.measured)
    beliefs = [filter.belief(_NO_PRIOR, noise_stds, len(noise.sources)) for filter in filters]
    history = filters[0].history(samples)
    information, scores = np.zeros((len(steps), len(steps))), np.empty((samples, len(steps)))
    for first in range(0, samples, _BLOCK):
        span, errors = slice(first, first + _BLOCK), []
        for filter, belief in zip(filters, beliefs, strict=True):
            filter.run(belief, filtering.inputs, filtering.measured, noise, history, span)
            errors.append(history.errors[span].copy())
        weighted = np.nan_to_num(errors / np.sqrt(history.variances[span]))
        slopes = (weighted[0] - weighted[1:]) / steps[:, None, None]
        information += np.tensordot(slopes, slopes, ([1, 2], [1, 2]))
        scores[span] = np.einsum("vso,so->sv", slopes, weighted[0])
    return information, scores


def uncertainty_of(
    filtering: FilterProblem, variables: Array, noise_stds: NoiseStds, white: bool, excess: float = 1.0
) -> Uncertainty:
    """Invert the information, and widen it by Newey and West's sandwich unless the innovations are `white`.

    The innovations are `excess` times as large as the noise explains.
    """
    information, scores = _scores(filtering, variables, noise_stds)
    inverse, undetermined = inverse_information(information, least=1 / UNDETERMINED**2)
    covariance = excess**2 * inverse
    if not white and covariance.any():
        # A wrong model errs alike for seconds on end, so the windows are long. No direction gains by this.
        sandwich = long_run_covariance(scores @ inverse, max(len(scores) // 10, 1))
        covariance = covering_both(covariance, sandwich)
    covariance += UNDETERMINED**2 * undetermined
    return Uncertainty(covariance, _shortfall(filtering, variables, information, scores.sum(axis=0)))


def _shortfall(filtering: FilterProblem, variables: Array, information: Array, score: Array) -> Array:
    """Take a Gauss-Newton step that stops at the bounds. A weak prior keeps it short where the record is silent."""
    hessian = information + np.eye(len(score))
    step, free = np.zeros(len(score)), np.ones(len(score), dtype=bool)
    low, high = filtering.unknowns.low - variables, filtering.unknowns.high - variables
    while free.any():
        pull = score[free] - hessian[np.ix_(free, ~free)] @ step[~free]
        step[free] = np.linalg.lstsq(hessian[np.ix_(free, free)], pull)[0]
        stopped = (step < low) | (step > high)
        if not stopped.any():
            break
        step, free = np.clip(step, low, high), free & ~stopped
    return step
