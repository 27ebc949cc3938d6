"""The Kalman smoother tracks changing parameters as random walks with rare jumps.

Each variable's walk has a rate of its own, chosen by likelihood. A walk fast enough for a sudden drop would blur
everything else, so wherever the smoother finds a step that the walk cannot explain, the samples around it get a
variance of their own. These are chosen by likelihood too, which gathers them on the instant of the change.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from yure._core.arrays import Array
from yure._core.progress import task
from yure._estimation.kalman.filter import Divergence, NoiseStds, Prior, Smoothed
from yure._estimation.kalman.filter_problem import FilterProblem, rescaled_std, variance_factor, widest_prior
from yure._estimation.kalman.forward import History
from yure._estimation.kalman.multistart import best_attempt, diverged
from yure._estimation.kalman.options import RandomWalkOptions
from yure._estimation.kalman.passes import Method
from yure._estimation.problem import Problem
from yure._estimation.recursive import within_band
from yure._estimation.solution import EstimationError
from yure._estimation.tracking.tracked import Tracked

# How far each variable is first taken to wander over the whole record, and the most that it may.
_FIRST_WANDER, _MOST_WANDER = 0.2, 2.0
# A prior that keeps a rate from zero. The bands then allow for a drift that the record is too weak to rule out.
_FREEDOM_KEPT = 0.3
# Squared standard scores: of a jump anywhere, and of one at the instant of another parameter's.
_JUMP, _COMPANION = 25.0, 6.0
# A jump is spread over this many samples to either side at first, and its step's standard deviation is bounded.
_JUMP_REACH, _LARGEST_JUMP = 10, 0.5
# The states' noise at a new jump, as a share of their size, before the likelihood adjusts it.
_FIRST_STATE_NOISE = 0.05
# Jumps are sought only after the first passes have settled the noise, and each gets some passes to prove itself.
_SETTLING_ROUNDS, _TRIAL_ROUNDS = 3, 3


class TrackOptions(RandomWalkOptions):
    jumps: bool = True
    passes: int = Field(40, ge=1, le=1000)


class _Jump(NamedTuple):
    variable: int
    span: slice
    found_in: int


class _RandomWalks:
    """A variable's step has the standard deviation `rates` (variables,), and `extra` (samples, variables) at jumps.

    At a jump the states get noise too, `state_noise` (samples,) times their size. A storey that breaks need not keep
    its drift, and a recorder's filter rings; other parameters would otherwise jump to explain that.
    """

    def __init__(self, filtering: FilterProblem, options: TrackOptions) -> None:
        samples, count = len(filtering.measured), len(filtering.unknowns)
        self._options, self._fastest = options, _MOST_WANDER / samples**0.5
        drift = options.drift_per_root_second
        rate = drift * filtering.problem.dt**0.5 if drift else _FIRST_WANDER / samples**0.5
        self.rates, self.extra = np.full(count, rate), np.zeros((samples, count))
        self.state_noise, self._state_sizes = np.zeros(samples), filtering.state_sizes
        self._owners = np.array([name.split(".")[0] for name in filtering.unknowns.names])
        self._tried = np.zeros((samples, count), dtype=bool)
        self._jumps: list[_Jump] = []

    @property
    def steps(self) -> Array:
        return np.hypot(self.rates, self.extra)

    def added_to(self, noise_stds: NoiseStds) -> NoiseStds:
        return replace(
            noise_stds, drift=self.steps, state=np.outer(self.state_noise, self._state_sizes) if self._jumps else None
        )

    def retune(self, smoothed: Smoothed, done: int) -> bool:
        """Take a step up the likelihood after `done` earlier ones, and say whether it was already near the top."""
        disturbances, steps, steady = smoothed.disturbances["drift"], self.steps, True
        if self._options.jumps and done >= _SETTLING_ROUNDS:
            shares = np.maximum(disturbances.shares, 1e-300)
            scores = disturbances.means**2 / shares
            self.extra = np.minimum(rescaled_std(self.extra, scores), _LARGEST_JUMP)
            if self._jumps:
                self.state_noise = np.minimum(
                    rescaled_std(self.state_noise, variance_factor(smoothed.disturbances["state"], axis=1)[0]), 1.0
                )
            self._open_jump(scores, steps * disturbances.means / shares, done)
            steady = self._close_false_jumps(smoothed.history, done)
        if self._options.drift_per_root_second is None:
            own = (self.rates / steps) ** 2
            freedom = np.maximum(np.sum(own * disturbances.shares, axis=0), 1e-12)
            factor = (np.sum(own * disturbances.means**2, axis=0) + _FREEDOM_KEPT) / freedom
            # A rate that has far to fall gets there in fewer rounds this way.
            rates = np.minimum(rescaled_std(self.rates, factor ** np.where(factor < 1, 1.5, 1)), self._fastest)
            steady &= bool(np.all(np.abs(np.log(rates / self.rates)) < 0.03 + 0.1 / np.sqrt(freedom)))
            self.rates = rates
        return steady

    def _open_jump(self, scores: Array, sizes: Array, done: int) -> None:
        """Allow for the most significant step that is not yet allowed for. `sizes` are the likeliest steps."""
        threshold = np.full(scores.shape, _JUMP)
        for variable, span, _ in self._jumps:
            # A storey's other parameters are likely to have changed with it, and there is only one place to try.
            threshold[span, self._owners == self._owners[variable]] = _COMPANION
        strength = np.where(self._tried, 0.0, scores / threshold)
        sample, variable = map(int, np.unravel_index(np.argmax(strength), strength.shape))
        if strength[sample, variable] > 1:
            span = slice(max(sample - _JUMP_REACH, 0), sample + _JUMP_REACH + 1)
            size = min(abs(sizes[sample, variable]), _LARGEST_JUMP)
            self.extra[span, variable], self._tried[span, variable] = size / (2 * _JUMP_REACH + 1) ** 0.5, True
            self.state_noise[span] = np.maximum(self.state_noise[span], _FIRST_STATE_NOISE)
            self._jumps.append(_Jump(variable, span, done))

    def _close_false_jumps(self, history: History, done: int) -> bool:
        """Drop jumps that leave their variable where it was, and say whether all jumps have stood this test."""
        kept = []
        for jump in self._jumps:
            ends = [max(jump.span.start - 1, 0), min(jump.span.stop, len(self.extra) - 1)]
            (before, after), stds = history.means[ends, jump.variable], history.stds[ends, jump.variable]
            if done - jump.found_in < _TRIAL_ROUNDS or (after - before) ** 2 > _COMPANION * stds @ stds:
                kept.append(jump)
            else:
                self.extra[jump.span, jump.variable] = 0.0
        unchanged, self._jumps = len(kept) == len(self._jumps), kept
        return unchanged and all(done - jump.found_in >= _TRIAL_ROUNDS for jump in kept)


def _starts(
    problem: Problem, rough: Array, rng: np.random.Generator, options: TrackOptions, sigma_distance: float
) -> Iterator[Array]:
    """Yield the `rough` start, and then the constant parameters that the same filter finds from it in a few passes.

    The second is usually nearer. But a large change can drive constants to absurd values, such as a rigid storey.
    """
    model = problem.model
    yield rough
    constant = options.for_constants(passes=11, restarts=0 if model.time_invariant_linear else 3)
    method = Method("ukf" if sigma_distance else "ekf", constant, sigma_distance=sigma_distance)
    with suppress(EstimationError):
        values = best_attempt(problem, rough, rng, method)[0].iterations.values
        # A dashpot that ended on zero could never grow in logarithms.
        vanishing = np.array([p.unknown and p.low == 0 and not p.positive for p in model.parameters])
        yield np.where(vanishing, np.maximum(values, 0.03 * model.magnitudes(values)), values)


class _Tracking:
    """The smoother makes these passes from one start, each with the noise and the walks that suit the one before."""

    def __init__(self, filtering: FilterProblem, options: TrackOptions) -> None:
        self.filtering, self.walks = filtering, _RandomWalks(filtering, options)
        self._widest = self._prior = widest_prior(filtering.unknowns, filtering.start, options.prior_width)
        self.noise_stds = self._next_noise = filtering.first_noise(anneal=False)
        self.passes, self.steady = 0, False
        self.history: History

    def run_until(self, passes: int) -> None:
        filtering = self.filtering
        while self.passes < passes and not self.steady:
            self.noise_stds = self._next_noise
            smoothed = filtering.smooth(self._prior, self.walks.added_to(self.noise_stds), variables=True)
            self.history = smoothed.history
            filtering.require_plausible(self.history.means)
            self._next_noise, steady = filtering.retuned(self.noise_stds, smoothed.disturbances)
            self.steady = self.walks.retune(smoothed, self.passes) and steady and self.passes > _SETTLING_ROUNDS
            first = self.history.means[0]
            widths = 10 * self.history.stds[0] + np.abs(first - self._prior.mean)
            self._prior = Prior(first, np.diag(np.minimum(widths, np.diag(self._widest.root))))
            filtering.adjust_step(self.history.means.max(axis=0))
            self.passes += 1

    @property
    def deviance(self) -> float:
        return float(np.nansum(self.history.errors**2 / self.history.variances + np.log(self.history.variances)))


def _likeliest(
    problem: Problem, rough: Array, rng: np.random.Generator, options: TrackOptions, sigma_distance: float
) -> _Tracking:
    """Try each start for a few passes, and finish the likeliest one that does not diverge."""
    trials = []
    for start in _starts(problem, rough, rng, options, sigma_distance):
        with suppress(Divergence):
            trial = _Tracking(FilterProblem(problem, start, options, sigma_distance, all_logarithmic=True), options)
            trial.run_until(min(_SETTLING_ROUNDS + 1, options.passes))
            trials.append(trial)
    for trial in sorted(trials, key=lambda trial: trial.deviance):
        with suppress(Divergence):
            trial.run_until(options.passes)
            return trial
    raise diverged("its parameters ran away as soon as they were free to change")


def track(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None, unscented: bool) -> Tracked:
    """Track the unknowns by the extended Kalman smoother, or by the `unscented` one."""
    options = TrackOptions.given(settings)
    filtered, doubts = within_band(problem)
    with task("Tracking the parameters"):
        rough = problem.structure.rough_start(problem, rng)
        found = _likeliest(filtered, rough, rng, options, options.sigma_point_distance if unscented else 0.0)
    history, noise_stds, unknowns = found.history, found.noise_stds, found.filtering.unknowns
    # The noise is recorded as it was used, in SI. A ratio beside it would state it twice.
    chosen = {
        "output_noise_std": noise_stds.output,
        "output_noise_ratio": None,
        "input_noise_std": noise_stds.input,
        "input_noise_ratio": None,
        "substeps": found.filtering.substeps,
        "rates": dict(zip(unknowns.names, found.walks.rates / problem.dt**0.5, strict=True)),
    }
    return Tracked(
        unknowns,
        np.clip(history.means, unknowns.low, unknowns.high),
        history.stds,
        history.errors / np.sqrt(history.variances),
        doubts=doubts,
        notes=[] if found.steady else [f"The rates of change were still being adjusted after {found.passes} passes."],
        settings=options.recorded(**chosen),
    )
