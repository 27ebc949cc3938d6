"""Repeating a method's pass, with falling noise levels, until its estimate no longer moves."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from yure._arrays import Array
from yure._estimators.kalman.bench import Bench, widest_prior
from yure._estimators.kalman.filter import Levels, Prior
from yure._estimators.kalman.forward import History
from yure._estimators.kalman.options import FitOptions

_FEW_PASSES = 10
_PRIOR_FACTOR = 4.0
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


def _summary(bench: Bench, prior: Prior, done: Pass, tolerance: float) -> Summary:
    ratios = np.nanmean((bench.measured - done.history.fitted) ** 2, axis=0) / bench.problem.output_sizes**2
    change = np.max(np.abs(done.variables - prior.mean) / np.maximum(done.deviations, _LEAST_CHANGE / tolerance))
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


def repeat(bench: Bench, method: Method, width: float, anneal: bool, may_stray: bool = False) -> Course:
    """Only the method's own passes move the estimate. The smoother before each chooses nothing but noise levels."""
    options = method.options
    widest = prior = widest_prior(bench.unknowns, bench.start, width)
    levels, course, best = bench.first_levels(anneal and options.passes > _FEW_PASSES), None, np.inf
    for _ in range(options.passes):
        # With few passes there is no time for the levels to settle along the way.
        for _ in range(1 if options.passes > _FEW_PASSES else 8):
            levels, steady = bench.retuned(levels, bench.smooth(prior, levels).shocks)
            if steady:
                break
        done = method.sweep(bench, prior, levels)
        bench.require_plausible(done.variables)
        summary = _summary(bench, prior, done, options.tolerance)
        course = course or Course(bench, done, done, levels, widest)
        course.summaries.append(summary)
        if may_stray and levels.state is not None and bench.is_far(done.variables):
            return replace(course, answer=done, strayed=True)
        settled = steady and summary.change < options.tolerance
        # Passes that do not converge are judged as in the paper, among those that had no noise on the states.
        instability = np.inf if levels.state is not None else np.hypot(summary.residual_ratio, summary.stability_index)
        if settled or instability <= 1.02 * best:
            course.answer, course.levels, best = done, replace(levels, state=None), min(instability, best)
        if settled and not _step_is_too_long(bench, prior, levels, done.variables):
            course.converged = True
            break
        prior = method.next_prior(done, prior, widest)
        bench.adjust_step(done.variables)
    assert course is not None
    return course
