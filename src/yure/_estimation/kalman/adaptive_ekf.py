"""The adaptive EKF adds process noise wherever its predictions err too much (Furukawa 1999, section 2.2.8)."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from yure._core.arrays import Array
from yure._estimation.kalman.adaptation import Lookahead, adapt
from yure._estimation.kalman.filter import NO_TAPE, Divergence, Filter, NoiseStds, Prior, copied
from yure._estimation.kalman.filter_problem import FilterProblem
from yure._estimation.kalman.forward import Belief, History, Noise
from yure._estimation.kalman.identify import identify
from yure._estimation.kalman.options import FitOptions
from yure._estimation.kalman.passes import Method, Pass
from yure._estimation.problem import Problem
from yure._estimation.solution import Solution

# The most that the guarded adaptation adds to a variable in one sample.
_LARGEST_STEP = 0.02


class PartialPass(NamedTuple):
    """The plain filter can continue a pass from here."""

    filter: Filter
    belief: Belief
    noise: Noise
    history: History

    def outcome(self) -> Pass:
        return Pass(*self.filter.estimate(self.belief), self.history)


class AdaptiveOptions(FitOptions):
    """`adaptation_window` is the thesis's N_w and `stride` its M_w."""

    PUBLISHED = FitOptions.PUBLISHED | {"guarded": False}
    SYNONYMS = {**FitOptions.SYNONYMS, "window": "adaptation_window"}

    adaptation_window: int = Field(10, ge=2, le=100)
    stride: int = Field(3, ge=1, le=100)
    guarded: bool = True

    def threshold(self, outputs: int) -> float:
        """Give the mean squared error, relative to its expectation, that chance reaches in about one window in 10⁵."""
        if not self.guarded:
            return 0.0
        # Wilson and Hilferty's quantile of χ². Uncorrected errors share their cause, which costs half their freedom.
        variance = 2 / (9 * self.adaptation_window * outputs / 2)
        return (1 - variance + 4.3 * variance**0.5) ** 3


def adapted(
    filtering: FilterProblem, prior: Prior, noise_stds: NoiseStds, options: AdaptiveOptions, samples: int
) -> tuple[PartialPass, Array]:
    """Run the adaptive filter over the first `samples`, and also give the noise (samples, candidates) that it added."""
    filter, outputs, window = filtering.filter(), len(noise_stds.output), options.adaptation_window
    noise = filter.noise(filtering.with_gaps(noise_stds))
    sizes = np.concatenate([np.full(filter.variables, _LARGEST_STEP), filtering.state_sizes])
    candidates = sizes[:, None] * np.eye(len(sizes), noise.sources.shape[1])
    ones = np.ones((len(noise.sizes), len(sizes)))
    joint = Noise(noise.output, np.vstack([noise.sources, candidates]), np.hstack([noise.sizes, ones]))
    belief, history = filter.belief(prior, noise_stds, len(joint.sources)), filter.history(len(filtering.measured))
    wide = copied(belief, belief.root.shape[1] + window * len(joint.sources))
    lookahead = Lookahead(
        min(options.stride, window),
        len(sizes),
        options.threshold(outputs),
        1.0 if options.guarded else np.inf,
        np.full((window, outputs), np.nan),
        filter.history(window),
        copied(belief),
        wide,
        filter.tape(window, wide.root.shape[1]),
    )
    factors = np.zeros((samples, len(sizes)))
    if not adapt(
        filter.constants,
        belief,
        filtering.inputs,
        filtering.measured[:samples],
        joint,
        history,
        NO_TAPE,
        lookahead,
        factors,
    ):
        raise Divergence
    return PartialPass(filter, belief, noise, history), factors * sizes


def estimate(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Solution:
    options = AdaptiveOptions.given(settings)

    def sweep(filtering: FilterProblem, prior: Prior, noise_stds: NoiseStds) -> Pass:
        return adapted(filtering, prior, noise_stds, options, len(filtering.measured))[0].outcome()

    return identify(problem, rng, Method("adaptive-ekf", options, sweep))
