"""How far a filter's estimate can be trusted.

A filter's own covariance counts the record once for every pass, forgets what a weight erased, and believes in
white errors. So the covariance is worked out afresh, from the prediction errors of a filter with the parameters
frozen, and their slopes by the variables. It is the sandwich of those, plus the square of the distance that is
left to the likelihood's top.
"""

from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._estimation.kalman.filter import Levels, Prior
from yure._estimation.kalman.filter_problem import Bench
from yure._stats.covariance import UNDETERMINED, long_run_covariance
from yure._stats.residuals import is_white

_STEP, _BLOCK = 1e-6, 4096
_NO_PRIOR = Prior(np.empty(0), np.empty((0, 0)))


class Standing(NamedTuple):
    """How well a model predicts the record: twice its negative log-likelihood, and whether its errors are white."""

    deviance: float
    white: bool
    unexplained: float


class Uncertainty(NamedTuple):
    """The `covariance` of the likelihood's top, and the `shortfall` from the estimate to it."""

    covariance: Array
    shortfall: Array


def standing(bench: Bench, variables: Array, levels: Levels) -> Standing:
    """`unexplained` is the typical prediction error relative to its output's size, for the best predicted output."""
    history = bench.run(_NO_PRIOR, levels, variables)[2]
    errors = history.errors / np.sqrt(history.variances)
    deviance = np.nansum(errors**2 + np.log(history.variances / bench.problem.output_sizes**2))
    unexplained = np.min(np.sqrt(np.nanmean(history.errors[1:] ** 2, axis=0)) / bench.problem.output_sizes)
    return Standing(float(deviance), is_white(errors), float(unexplained))


def _scores(bench: Bench, variables: Array, levels: Levels) -> tuple[Array, Array]:
    """The information JᵀJ, and each sample's part of the score Jᵀe."""
    steps = np.where(variables + _STEP > bench.unknowns.high, -_STEP, _STEP)
    filters = [bench.filter(point) for point in (variables, *(variables + np.diag(steps)))]
    noise, samples = filters[0].noise(bench.with_gaps(levels)), len(bench.measured)
    beliefs = [filter.belief(_NO_PRIOR, levels, len(noise.sources)) for filter in filters]
    history = filters[0].history(samples)
    information, scores = np.zeros((len(steps), len(steps))), np.empty((samples, len(steps)))
    for first in range(0, samples, _BLOCK):
        span, errors = slice(first, first + _BLOCK), []
        for filter, belief in zip(filters, beliefs, strict=True):
            filter.run(belief, bench.inputs, bench.measured, noise, history, span)
            errors.append(history.errors[span].copy())
        weighted = np.nan_to_num(errors / np.sqrt(history.variances[span]))
        slopes = (weighted[0] - weighted[1:]) / steps[:, None, None]
        information += np.tensordot(slopes, slopes, ([1, 2], [1, 2]))
        scores[span] = np.einsum("vso,so->sv", slopes, weighted[0])
    return information, scores


def assess(bench: Bench, variables: Array, levels: Levels, white: bool) -> Uncertainty:
    information, scores = _scores(bench, variables, levels)
    eigenvalues, axes = np.linalg.eigh(information)
    # Below this, a strength is the rounding error of the differences.
    seen = eigenvalues > max(1e-12 * eigenvalues[-1], 1 / UNDETERMINED**2)
    root = axes[:, seen] / np.sqrt(eigenvalues[seen])
    covariance = root @ root.T
    if not white:
        # A wrong model errs alike for seconds on end, so the windows are long. No direction gains by this.
        excess, turn = np.linalg.eigh(long_run_covariance(scores @ root, max(len(scores) // 10, 1)))
        covariance = (root @ turn * np.maximum(excess, 1)) @ (root @ turn).T
    covariance += UNDETERMINED**2 * axes[:, ~seen] @ axes[:, ~seen].T
    return Uncertainty(covariance, _shortfall(bench, variables, information, scores.sum(axis=0)))


def _shortfall(bench: Bench, variables: Array, information: Array, score: Array) -> Array:
    """A Gauss-Newton step that stops at the bounds. A weak prior keeps it short where the record is silent."""
    hessian = information + np.eye(len(score))
    step, free = np.zeros(len(score)), np.ones(len(score), dtype=bool)
    low, high = bench.unknowns.low - variables, bench.unknowns.high - variables
    while free.any():
        pull = score[free] - hessian[np.ix_(free, ~free)] @ step[~free]
        step[free] = np.linalg.lstsq(hessian[np.ix_(free, free)], pull)[0]
        stopped = (step < low) | (step > high)
        if not stopped.any():
            break
        step, free = np.clip(step, low, high), free & ~stopped
    return step
