"""The covariance of a prediction-error estimate: the sandwich H⁻¹VH⁻¹ of H = JᵀJ and the score's covariance V."""

from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.objective import Objective
from yure._estimation.least_squares.score_statistics import ScoreStatistics, score_statistics
from yure._stats.covariance import UNDETERMINED, inverse_information

# A wrong model's errors ring, and so seem to be a few dozen independent values. Counting at least so many lets a
# spring's parameter pay its way by removing 2 % of their variance, as it would for the next earthquake too.
_FEWEST_SAMPLES = 250


@dataclass(frozen=True)
class ResidualAnalysis:
    """`covariance` and `bias` are those of the objective's variables.

    `inflation` is how many times the variance exceeds that for white residuals of unit variance, on average.
    `input_noise` (inputs,) is each input's noise relative to its size. `misfits` word the signs of a wrong model.
    """

    covariance: Array
    bias: Array
    inflation: float
    input_noise: Array
    misfits: list[str]


def inflation_of(statistics: ScoreStatistics, held: Array, count: int) -> float:
    """Average the score's variance over its value for white residuals, for the first `count` variables.

    `held` is the Hessian with the priors.
    """
    inverse = inverse_information(held)[0]
    actual, white = (np.trace((inverse @ each)[:count, :count]) for each in (statistics.stationary, statistics.hessian))
    return float(actual / max(1.0, white))


def analyse_residuals(objective: Objective, point: Array, rng: np.random.Generator) -> ResidualAnalysis:
    """Find the covariance and the bias of a point at or near the objective's minimum."""
    jacobian, weight = objective.prior_scores(point[None])[1][0], objective.prior_weight
    prior, beliefs = np.diag(objective.prior), jacobian.T @ jacobian
    statistics = score_statistics(objective, point, rng, prior + weight * beliefs)
    held = statistics.hessian + prior + weight * beliefs
    inverse, unseen = inverse_information(held)
    # A prior is one more measurement, whose weighted error has a variance too.
    covariance = inverse @ (statistics.variance + prior + weight**2 * beliefs) @ inverse + UNDETERMINED**2 * unseen
    inflation = inflation_of(statistics, held, len(objective.unknowns))
    if statistics.misfits and objective.problem.model.timed:
        inflation = min(inflation, max(1.0, objective.count / _FEWEST_SAMPLES))
    return ResidualAnalysis(
        covariance, inverse @ statistics.pull, inflation, statistics.input_noise, statistics.misfits
    )
