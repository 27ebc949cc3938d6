"""A regression control chart: random-effects regression on the baseline, and its prediction interval as the limit.

In the baseline, y = X b + e. X holds a constant and any temperatures, and e has the variance σ² + τ²: the record's
own, and one between records that is estimated as by Paule and Mandel (1982). A record is flagged outside the
prediction interval of Student's t, which is never narrower than the baseline's scatter alone would make it.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._signal.gaps import runs

# The fewest records from which a scatter, each term of the regression, and a bend are estimated.
LEAST_RECORDS = 4
_RECORDS_PER_TERM = 4
_LEAST_FOR_A_BEND = 30
_FINEST = 1e-6
"""Relative differences below this are rounding, whatever the scatter."""
_SUSPECT = 4.0
"""The robust standard deviations beyond which a record of the baseline may be an outlier."""
_STEP = 5.0
"""The least step, in scatters on either side. Cutting a steady drift in two gives 3.5, and a seasonal swing 4.1."""


@dataclass(frozen=True)
class Comparison:
    """One quantity against its baseline, by record; NaN where not compared. Outside `low` to `high` it is flagged.

    `excess` is the distance from `expected` in half-widths of that interval. `scatter` and `detectable` are
    fractions of the value. `step` is the first record after a step inside the baseline, if there is one.
    """

    expected: Array
    low: Array
    high: Array
    excess: Array
    records: int
    scatter: float
    detectable: float
    autocorrelation: float
    step: int | None
    regressed: bool

    @property
    def flagged(self) -> Array:
        return np.abs(self.excess) > 1


class _Regression(NamedTuple):
    coefficients: Array
    covariance: Array
    between: float
    scatter: float
    misfit: float
    freedom: int


def _regress(design: Array, values: Array, variances: Array) -> _Regression:
    """Fit by weighted least squares, with the variance between records of Paule and Mandel."""
    between, freedom = 0.0, len(values) - design.shape[1]
    for _ in range(50):
        weights = 1 / (variances + between)
        inverse = np.linalg.pinv(design * np.sqrt(weights)[:, None], rcond=1e-10)
        coefficients = inverse @ (values * np.sqrt(weights))
        squares = (values - design @ coefficients) ** 2
        misfit = float(weights @ squares)
        if misfit < 1.001 * freedom:
            break
        # Newton's step on 1 / misfit, which is nearly linear in the variance.
        between += (misfit - freedom) / (weights**2 @ squares) * misfit / freedom
    scatter = math.sqrt(misfit / freedom / weights.mean())
    return _Regression(coefficients, inverse @ inverse.T, between, scatter, misfit, freedom)


def _autocorrelation(residuals: Array) -> float:
    """Give the residuals' autocorrelation at a lag of one record, less what chance would give."""
    power = residuals @ residuals
    return max(0.0, float(residuals[1:] @ residuals[:-1] / power) - 1 / math.sqrt(len(residuals))) if power else 0.0


def _student_quantile(freedom: float, chance: float) -> float:
    """Give the value that Student's t exceeds with this chance, on both sides together."""
    from scipy.special import stdtrit

    return -stdtrit(freedom, chance / 2)


def _prediction_half_widths(
    fit: _Regression, design: Array, variances: Array, autocorrelation: float, chance: float
) -> Array:
    """Give the half-width of each record's prediction interval, allowing for AR(1) residuals."""
    # Records that follow one another are worth fewer independent ones, for the mean and for the scatter.
    of_fit = np.sum(design @ fit.covariance * design, axis=1) * (1 + autocorrelation) / (1 - autocorrelation)
    freedom = max(fit.freedom * (1 - autocorrelation**2) / (1 + autocorrelation**2), 2.0)
    return _student_quantile(freedom, chance) * np.sqrt(np.maximum(variances + fit.between, fit.scatter**2) + of_fit)


def _design(conditions: Array, knot: float | None = None) -> Array:
    """Build the design matrix: a constant and the conditions, with a bend in the first of them if there is a knot."""
    columns = [np.ones(len(conditions)), conditions]
    if knot is not None:
        # The second is the derivative by the knot, which brings its uncertainty into the interval.
        columns += [np.minimum(conditions[:, 0] - knot, 0), conditions[:, 0] < knot]
    return np.column_stack(columns)


def _knot(conditions: Array, values: Array, variances: Array) -> float | None:
    """Find by segmented regression where the dependence on the first condition bends, as with frost, if it does."""
    straight, count = _design(conditions), len(values)
    if not conditions.shape[1] or count < max(_LEAST_FOR_A_BEND, _RECORDS_PER_TERM * (straight.shape[1] + 2)):
        return None
    roots = (variances + _regress(straight, values, variances).between) ** -0.5

    def misfit(knot: float | None) -> float:
        weighted = (straight if knot is None else _design(conditions, knot)[:, :-1]) * roots[:, None]
        return float(np.sum((values * roots - weighted @ np.linalg.lstsq(weighted, values * roots)[0]) ** 2))

    margin = max(0.02, _RECORDS_PER_TERM / count)
    knots = np.quantile(conditions[:, 0], np.linspace(margin, 1 - margin, 15))
    best = int(np.argmin([misfit(knot) for knot in knots]))
    knot = min(np.linspace(knots[max(best - 1, 0)], knots[min(best + 1, len(knots) - 1)], 15), key=misfit)
    # Schwarz's criterion, for the knot and the second slope.
    return knot if misfit(knot) < misfit(None) * count ** (-2 / count) else None


def _steepness(fit: _Regression, design: Array, members: Array) -> Array:
    """Say how much more than usual an error of the temperature weighs on each record's side of a bend."""
    squares = (fit.coefficients[1] + fit.coefficients[-2] * design[:, -1]) ** 2
    return np.maximum(squares / squares[members].mean(), 1)


def _inliers(design: Array, values: Array, variances: Array, members: Array) -> Array:
    """Drop gross outliers by the median absolute deviation, since they could widen the interval and hide in it."""
    fit = _regress(design[members], values[members], variances[members])
    residuals = values - design @ fit.coefficients
    distances = np.abs(residuals - np.median(residuals[members]))
    scores = np.where(
        members, distances / np.sqrt(np.maximum((1.483 * np.median(distances[members])) ** 2, variances)), 0
    )
    # What the baseline shows often, however far out, is part of its scatter.
    count = int(members.sum())
    most = min(count // 4, 2 + count // 50, count - _RECORDS_PER_TERM * design.shape[1])
    suspects = [index for index in np.argsort(-scores)[: max(most, 0)] if scores[index] > _SUSPECT]
    return members & ~np.isin(np.arange(len(values)), suspects)


def _step(residuals: Array, variances: Array, chance: float) -> int | None:
    """Find a change point that neither chance nor a smooth drift would give, as the number of records before it."""
    count = len(residuals)
    before, centred = np.arange(2, count - 1), residuals - residuals.mean()
    heights = np.abs(np.cumsum(centred)[before - 1]) * count / (before * (count - before))
    explained = heights**2 * before * (count - before) / count
    best = explained.argmax()
    within = max((centred @ centred - explained[best]) / (count - 2), np.median(variances))
    significant = explained[best] > within * _student_quantile(count - 2, chance / len(before)) ** 2
    return int(before[best]) if significant and heights[best] > _STEP * math.sqrt(within) else None


def _compare(
    values: Array, variances: Array, conditions: Array, members: Array, chance: float, least: float
) -> Comparison:
    """Compare values that are all known on their own scale, so that `scatter` and `detectable` are absolute."""
    conditions = conditions[:, np.ptp(conditions[members], axis=0) > 0]
    conditions = (conditions - conditions[members].mean(axis=0)) / conditions[members].std(axis=0)
    knot = _knot(conditions[members], values[members], variances[members])
    design = _design(conditions, knot)
    inliers = _inliers(design, values, variances, members)
    while True:
        fit = _regress(design[inliers], values[inliers], variances[inliers])
        expected = design @ fit.coefficients
        autocorrelation = _autocorrelation(((values - expected) / np.sqrt(variances + fit.between))[inliers])
        # The scatter may all come from the temperatures' errors, which count for more where the slope is steep.
        own = variances if knot is None else variances + fit.scatter**2 * (_steepness(fit, design, inliers) - 1)
        widths = np.maximum(_prediction_half_widths(fit, design, own, autocorrelation, chance), least)
        cleared = members & ~inliers & (np.abs(values - expected) <= widths)
        if not cleared.any():
            break
        inliers = inliers | cleared
    # Beyond the baseline's conditions, their effect may go on or may level off.
    held = _design(np.clip(conditions, conditions[inliers].min(axis=0), conditions[inliers].max(axis=0)), knot)
    low, high = np.sort([expected, held @ fit.coefficients], axis=0) + np.array([-widths, widths])
    step = _step((values - expected)[inliers], variances[inliers], chance)
    return Comparison(
        expected,
        low,
        high,
        (values - expected) / np.where(values < expected, expected - low, high - expected),
        int(inliers.sum()),
        fit.scatter,
        float(np.median(widths[inliers])),
        autocorrelation,
        None if step is None else int(np.flatnonzero(inliers)[step]),
        design.shape[1] > 1,
    )


def compare(
    values: Array, stds: Array, conditions: Array, in_baseline: Array, chance: float, least_change: float = 0.0
) -> Comparison | None:
    """Compare every record with the baseline; None if too little of the baseline has a value.

    `conditions` (records, terms) are regressed out. A record that lacks them is held against the baseline's whole
    scatter instead. `chance` is that of flagging a record that has not changed. What is always positive is
    compared by its logarithm.
    """
    # A method may state no standard deviations at all, but a single value without one was not determined.
    stds = np.zeros(len(values)) if np.isnan(stds[in_baseline]).all() else stds
    known = np.isfinite(values) & np.isfinite(stds)
    if (known & in_baseline).sum() < LEAST_RECORDS:
        return None
    logarithmic = bool(np.all(values[known] > 0))
    size = 1.0 if logarithmic else float(np.median(np.abs(values[known & in_baseline]))) or 1.0
    divisors = np.where(known, values, 1.0) if logarithmic else size
    scaled = np.log(divisors) if logarithmic else values / size
    variances = np.maximum(stds / divisors, _FINEST) ** 2

    conditioned = known & np.isfinite(conditions).all(axis=1)
    enough = (conditioned & in_baseline).sum() >= _RECORDS_PER_TERM * (conditions.shape[1] + 1)
    passes = [(known, conditions[:, :0])] if not enough or (conditioned != known).any() else []
    results = np.full((4, len(values)), np.nan)
    if enough:
        passes.append((conditioned, conditions))
    for rows, terms in passes:
        found = _compare(scaled[rows], variances[rows], terms[rows], in_baseline[rows], chance, least_change)
        results[:, rows] = found.expected, found.low, found.high, found.excess
    expected, low, high = np.exp(np.minimum(results[:3], 700)) if logarithmic else size * results[:3]
    step = None if found.step is None else int(np.flatnonzero(rows)[found.step])
    facts = found.records, found.scatter, found.detectable, found.autocorrelation, step, found.regressed
    return Comparison(expected, low, high, results[3], *facts)


def allowing_frost(comparison: Comparison, temperatures: Array, in_baseline: Array) -> Comparison:
    """Flag no stiffening in a cold of which the baseline has too few records to tell how much it stiffens."""
    seen = np.sort(temperatures[in_baseline & np.isfinite(comparison.excess) & np.isfinite(temperatures)])
    if len(seen) < 2 * _RECORDS_PER_TERM:
        return comparison
    cold = (temperatures < seen[_RECORDS_PER_TERM - 1]) & np.isfinite(comparison.excess)
    excess = np.where(cold, np.minimum(comparison.excess, 0), comparison.excess)
    return replace(comparison, high=np.where(cold, np.inf, comparison.high), excess=excess)


def lost_runs(seen: Array, in_baseline: Array, chance: float) -> Array:
    """Mark the records of any run without a mode that is too long for how regularly the baseline shows it."""
    total, missed = int(in_baseline.sum()), int((in_baseline & ~seen).sum())
    absent = ~seen & ~in_baseline
    lost = np.zeros(len(seen), dtype=bool)
    for first, length in zip(*runs(absent), strict=True):
        # Laplace's rule of succession, for one miss after another.
        steps = np.arange(length)
        probability = np.prod((missed + 1 + steps) / (total + 2 + steps))
        lost[first : first + length] = length > 1 and length * probability < chance
    return lost
