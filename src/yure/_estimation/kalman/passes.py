"""Global iteration repeats a method's pass over the record, with falling noise, until the estimate no longer moves."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._estimation.kalman.filter import Divergence, NoiseStds, Prior
from yure._estimation.kalman.filter_problem import FilterProblem, widest_prior
from yure._estimation.kalman.forward import History
from yure._estimation.kalman.options import FitOptions
from yure._estimation.kalman.uncertainty import goodness_of_fit

IDLE = 0.7
"""A variable that keeps this share of its prior's width has learnt no more from the record than the prior knew."""

# So few passes leave none to spare for annealing or for undoing one.
_FEW_PASSES = 10
# The iteration gives up after this many passes that leave correlated innovations as they were.
_PATIENCE = 3
# With few passes, the first assumes at least this share of each output to be noise.
_FIRST_NOISE = 0.03
# A fresh prior is this many of the last pass's standard deviations wide, and narrows by this after a bad pass.
_PRIOR_FACTOR, _NARROWING = 4.0, 3.0
# Changes of a scaled variable below this are beyond the integration's accuracy.
_LEAST_CHANGE = 1e-5


class Pass(NamedTuple):
    """A pass ends with these `variables` and the filter's own `covariance` of them, by way of the `history`."""

    variables: Array
    covariance: Array
    history: History

    @property
    def stds(self) -> Array:
        return np.sqrt(np.diag(self.covariance))


class PassSummary(NamedTuple):
    """This much is kept of every pass. `change` is the largest move from start to end, in standard deviations.

    `residual_ratio` and `stability_index` are β and θ of Maruyama, Saito and Hoshiya (1985), equation 3: the mean and
    the spread, over the outputs, of the corrected residuals' energy relative to the output's.
    """

    variables: Array
    stds: Array
    change: float
    residual_ratio: float
    stability_index: float


def recentred(last: Pass, prior: Prior, widest: Prior) -> Prior:
    """Make a fresh prior around the last estimate. It is narrow enough to linearise over, yet holds little back."""
    widths = _PRIOR_FACTOR * last.stds + np.abs(last.variables - prior.mean)
    return Prior(last.variables, np.diag(np.minimum(widths, np.diag(widest.root))))


def plain_pass(filtering: FilterProblem, prior: Prior, noise_stds: NoiseStds) -> Pass:
    return Pass(*filtering.run(prior, noise_stds))


@dataclass(frozen=True)
class Method:
    """A member of the family is defined by how it runs one pass, and by which prior it takes into the next."""

    name: str
    options: FitOptions
    sweep: Callable[[FilterProblem, Prior, NoiseStds], Pass] = plain_pass
    next_prior: Callable[[Pass, Prior, Prior], Prior] = recentred
    sigma_distance: float = 0.0


@dataclass
class IterationHistory:
    """One start leads to a `first` pass, one that gives the `answer` with its `noise_stds`, and `summaries` of all.

    It has `strayed` if it was cut short, so far from its start that the scales taken from there no longer suit.
    """

    filtering: FilterProblem
    first: Pass
    answer: Pass
    noise_stds: NoiseStds
    widest: Prior
    summaries: list[PassSummary] = field(default_factory=list)
    converged: bool = False
    strayed: bool = False

    @property
    def idle(self) -> Array:
        """Mark the variables that have had no effect, like the yield point of a spring that never yields."""
        return self.answer.stds > IDLE * np.diag(self.widest.root)

    @property
    def values(self) -> Array:
        return self.filtering.unknowns.decode(self.answer.variables)


def _correlation_length(history: History) -> float:
    """Estimate for how many samples the innovations stay alike. The filter's variances are too small by that factor."""
    errors = np.nan_to_num(history.errors / np.sqrt(history.variances))
    correlation = np.vdot(errors[1:], errors[:-1]) / (np.vdot(errors, errors) + 1e-300)
    return float(np.clip((1 + correlation) / (1 - correlation), 1, 400))


def _summary(filtering: FilterProblem, prior: Prior, done: Pass, tolerance: float) -> PassSummary:
    ratios = np.nanmean((filtering.measured - done.history.fitted) ** 2, axis=0) / filtering.problem.output_sizes**2
    stds = np.maximum(_correlation_length(done.history) ** 0.5 * done.stds, _LEAST_CHANGE / tolerance)
    change = np.max(np.abs(done.variables - prior.mean) / stds)
    scatter = np.linalg.norm(ratios - ratios.mean())
    return PassSummary(done.variables, done.stds, float(change), float(ratios.mean()), float(scatter))


def _step_is_too_long(filtering: FilterProblem, prior: Prior, noise_stds: NoiseStds, variables: Array) -> bool:
    """Say whether half the integration step changes the predictions noticeably. If so, keep the shorter one."""
    coarse, substeps = filtering.run(prior, noise_stds, variables)[2], filtering.substeps
    if not filtering.halve_step():
        return False
    fine = filtering.run(prior, noise_stds, variables)[2]
    change = np.sqrt(np.nanmean((fine.errors - coarse.errors) ** 2, axis=0))
    noise = np.sqrt(np.median(fine.variances, axis=0))
    if np.any(change > np.maximum(0.1 * noise, 5e-4 * filtering.problem.output_sizes)):
        return True
    filtering.substeps = substeps
    return False


def _tuned(
    filtering: FilterProblem, prior: Prior, noise_stds: NoiseStds, floor: float, until_steady: bool
) -> tuple[NoiseStds, bool]:
    """Estimate the next pass's noise. One step will do unless it has to rise, as too little noise wrecks a pass."""
    for _ in range(8):
        before, (noise_stds, steady) = (
            noise_stds,
            filtering.retuned(noise_stds, filtering.smooth(prior, noise_stds).disturbances, floor),
        )
        rising = np.any(noise_stds.output > 3 * before.output) or (noise_stds.state is None) != (before.state is None)
        if steady or not (rising or until_steady):
            break
    return noise_stds, steady


def _made_worse(filtering: FilterProblem, prior: Prior, noise_stds: NoiseStds, done: Pass) -> bool:
    """Say whether the end of a pass explains the record clearly worse than its start did."""
    before = goodness_of_fit(filtering, prior.mean, noise_stds).deviance
    try:
        after = goodness_of_fit(filtering, done.variables, noise_stds).deviance
    except Divergence:
        return True
    return after > before + (4 + len(prior.mean)) * _correlation_length(done.history) ** 0.5


def iterate_passes(
    filtering: FilterProblem, method: Method, width: float, anneal: bool, may_stray: bool = False
) -> IterationHistory:
    """Run the global iteration. Only the method's own passes move the estimate; the smoother chooses just the noise.

    A few passes are run as they come, and judged by their stability as in the paper. With more to spare, one that makes
    matters worse is undone and run again from a narrower prior, where the model is more nearly linear.
    """
    options, few = method.options, method.options.passes <= _FEW_PASSES
    widest = prior = widest_prior(filtering.unknowns, filtering.start, width)
    noise_stds, iterations = filtering.first_noise(anneal and not few), None
    least, fruitless, caution = np.inf, 0, 1.0
    for number in range(options.passes):
        # With no noise on the states to soften them, early passes must not trust a clean record too much.
        floor = _FIRST_NOISE * 0.3**number if few else 0.0
        noise_stds, steady = _tuned(filtering, prior, noise_stds, floor, until_steady=few)
        done, annealing = method.sweep(filtering, prior, noise_stds), noise_stds.state is not None
        filtering.require_plausible(done.variables)
        summary = _summary(filtering, prior, done, options.tolerance)
        iterations = iterations or IterationHistory(filtering, done, done, replace(noise_stds, state=None), widest)
        iterations.summaries.append(summary)
        if may_stray and annealing and filtering.is_far(done.variables):
            return replace(iterations, answer=done, strayed=True)
        instability = np.inf if annealing else np.hypot(summary.residual_ratio, summary.stability_index)
        settled = steady and summary.change < options.tolerance
        if not (few or annealing or settled) and _made_worse(filtering, prior, noise_stds, done):
            prior, caution = prior._replace(root=prior.root / _NARROWING), caution * _NARROWING
            iterations.noise_stds = noise_stds
            if caution > _NARROWING**4:
                break
            continue
        if settled or not few or instability <= 1.02 * least:
            iterations.answer, iterations.noise_stds = done, replace(noise_stds, state=None)
        if settled and not _step_is_too_long(filtering, prior, noise_stds, done.variables):
            iterations.converged = True
            break
        # With a model that cannot match the record, the passes may circle for ever.
        fruitless = 0 if annealing or abs(instability / least - 1) > 0.01 else fruitless + 1
        if fruitless >= _PATIENCE and _correlation_length(done.history) > 3:
            break
        least, caution = min(least, instability) if few else instability, max(caution / 1.5, 1.0)
        prior = method.next_prior(done, prior, widest)
        prior = prior._replace(root=prior.root / min(caution, _NARROWING))
        filtering.adjust_step(done.variables)
    assert iterations is not None
    return iterations
