"""Repeating a method's pass, with falling noise levels, until its estimate no longer moves."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._estimation.kalman.filter import Divergence, Levels, Prior
from yure._estimation.kalman.filter_problem import Bench, widest_prior
from yure._estimation.kalman.forward import History
from yure._estimation.kalman.options import FitOptions
from yure._estimation.kalman.uncertainty import standing

_FEW_PASSES, _PATIENCE = 10, 3
_FIRST_NOISE = 0.03
_PRIOR_FACTOR, _NARROWING = 4.0, 3.0
# Changes of a scaled variable below this are beyond the integration's accuracy.
_LEAST_CHANGE = 1e-5


class Pass(NamedTuple):
    """The `variables` at the end of a pass, the filter's own `covariance` of them, and the way there."""

    variables: Array
    covariance: Array
    history: History

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance))


class Summary(NamedTuple):
    """What is kept of every pass. `change` is the largest move from start to end, in standard deviations.

    `residual_ratio` and `stability_index` are β and θ of Maruyama, Saito and Hoshiya (1985), equation 3: the mean
    and the spread, over the outputs, of the corrected residuals' energy relative to the output's.
    """

    variables: Array
    deviations: Array
    change: float
    residual_ratio: float
    stability_index: float


def recentred(last: Pass, prior: Prior, widest: Prior) -> Prior:
    """A fresh prior around the last estimate. It is narrow enough to linearise over, yet holds little back."""
    widths = _PRIOR_FACTOR * last.deviations + np.abs(last.variables - prior.mean)
    return Prior(last.variables, np.diag(np.minimum(widths, np.diag(widest.root))))


def plain_pass(bench: Bench, prior: Prior, levels: Levels) -> Pass:
    return Pass(*bench.run(prior, levels))


@dataclass(frozen=True)
class Method:
    """A member of the family: how it runs one pass, and which prior it takes into the next."""

    name: str
    options: FitOptions
    sweep: Callable[[Bench, Prior, Levels], Pass] = plain_pass
    next_prior: Callable[[Pass, Prior, Prior], Prior] = recentred
    spread: float = 0.0


@dataclass
class Course:
    """The passes from one start: the `first`, the one that gives the `answer`, its `levels`, and all in summary.

    A course has `strayed` if it was cut short, so far from its start that the scales taken from there no longer suit.
    """

    bench: Bench
    first: Pass
    answer: Pass
    levels: Levels
    widest: Prior
    summaries: list[Summary] = field(default_factory=list)
    converged: bool = False
    strayed: bool = False

    @property
    def idle(self) -> Array:
        """Which variables have had no effect, like the yield point of a spring that never yields."""
        return self.answer.deviations > 0.7 * np.diag(self.widest.root)

    @property
    def values(self) -> Array:
        return self.bench.unknowns.decode(self.answer.variables)


def _persistence(history: History) -> float:
    """For about how many samples the errors stay alike. The filter's variances are too small by that factor."""
    errors = np.nan_to_num(history.errors / np.sqrt(history.variances))
    correlation = np.vdot(errors[1:], errors[:-1]) / (np.vdot(errors, errors) + 1e-300)
    return float(np.clip((1 + correlation) / (1 - correlation), 1, 400))


def _summary(bench: Bench, prior: Prior, done: Pass, tolerance: float) -> Summary:
    ratios = np.nanmean((bench.measured - done.history.fitted) ** 2, axis=0) / bench.problem.output_sizes**2
    deviations = np.maximum(_persistence(done.history) ** 0.5 * done.deviations, _LEAST_CHANGE / tolerance)
    change = np.max(np.abs(done.variables - prior.mean) / deviations)
    spread = np.linalg.norm(ratios - ratios.mean())
    return Summary(done.variables, done.deviations, float(change), float(ratios.mean()), float(spread))


def _step_is_too_long(bench: Bench, prior: Prior, levels: Levels, variables: Array) -> bool:
    """Whether half the step changes the predictions noticeably. If so, the bench keeps the shorter one."""
    coarse, substeps = bench.run(prior, levels, variables)[2], bench.substeps
    if not bench.halve_step():
        return False
    fine = bench.run(prior, levels, variables)[2]
    change = np.sqrt(np.nanmean((fine.errors - coarse.errors) ** 2, axis=0))
    noise = np.sqrt(np.median(fine.variances, axis=0))
    if np.any(change > np.maximum(0.1 * noise, 5e-4 * bench.problem.output_sizes)):
        return True
    bench.substeps = substeps
    return False


def _tuned(bench: Bench, prior: Prior, levels: Levels, floor: float, until_steady: bool) -> tuple[Levels, bool]:
    """Levels for the next pass. One step will do unless they have to rise, as too little noise wrecks a pass."""
    for _ in range(8):
        before, (levels, steady) = levels, bench.retuned(levels, bench.smooth(prior, levels).shocks, floor)
        rising = np.any(levels.output > 3 * before.output) or (levels.state is None) != (before.state is None)
        if steady or not (rising or until_steady):
            break
    return levels, steady


def _made_worse(bench: Bench, prior: Prior, levels: Levels, done: Pass) -> bool:
    """Whether the end of a pass explains the record clearly worse than its start did."""
    before = standing(bench, prior.mean, levels).deviance
    try:
        after = standing(bench, done.variables, levels).deviance
    except Divergence:
        return True
    return after > before + (4 + len(prior.mean)) * _persistence(done.history) ** 0.5


def repeat(bench: Bench, method: Method, width: float, anneal: bool, may_stray: bool = False) -> Course:
    """Only the method's own passes move the estimate. The smoother before each chooses nothing but noise levels.

    A few passes are run as they come, and judged by their stability as in the paper. With more to spare, one
    that makes matters worse is undone and run again from a narrower prior, where the model is more nearly linear.
    """
    options, few = method.options, method.options.passes <= _FEW_PASSES
    widest = prior = widest_prior(bench.unknowns, bench.start, width)
    levels, course = bench.first_levels(anneal and not few), None
    least, fruitless, caution = np.inf, 0, 1.0
    for number in range(options.passes):
        # With no noise on the states to soften them, early passes must not trust a clean record too much.
        floor = _FIRST_NOISE * 0.3**number if few else 0.0
        levels, steady = _tuned(bench, prior, levels, floor, until_steady=few)
        done, annealing = method.sweep(bench, prior, levels), levels.state is not None
        bench.require_plausible(done.variables)
        summary = _summary(bench, prior, done, options.tolerance)
        course = course or Course(bench, done, done, replace(levels, state=None), widest)
        course.summaries.append(summary)
        if may_stray and annealing and bench.is_far(done.variables):
            return replace(course, answer=done, strayed=True)
        instability = np.inf if annealing else np.hypot(summary.residual_ratio, summary.stability_index)
        settled = steady and summary.change < options.tolerance
        if not (few or annealing or settled) and _made_worse(bench, prior, levels, done):
            prior, caution = prior._replace(root=prior.root / _NARROWING), caution * _NARROWING
            course.levels = levels
            if caution > _NARROWING**4:
                break
            continue
        if settled or not few or instability <= 1.02 * least:
            course.answer, course.levels = done, replace(levels, state=None)
        if settled and not _step_is_too_long(bench, prior, levels, done.variables):
            course.converged = True
            break
        # With a model that cannot match the record, the passes may circle for ever.
        fruitless = 0 if annealing or abs(instability / least - 1) > 0.01 else fruitless + 1
        if fruitless >= _PATIENCE and _persistence(done.history) > 3:
            break
        least, caution = min(least, instability) if few else instability, max(caution / 1.5, 1.0)
        prior = method.next_prior(done, prior, widest)
        prior = prior._replace(root=prior.root / min(caution, _NARROWING))
        bench.adjust_step(done.variables)
    assert course is not None
    return course
