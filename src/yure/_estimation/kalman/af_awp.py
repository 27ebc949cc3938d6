"""This is Furukawa's adaptive filter with appropriate weighting, AF-AWP (1999, section 2.3.1).

The adaptive filter brings the estimate near in a first stage of S_n samples. The plain filter then takes over, in
stretches of the same length, and the covariance is weighted before each: by W at first, and then by more or less as the
estimate still moves or has come to rest.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from yure._core.arrays import Array
from yure._estimation.kalman.adaptive_ekf import AdaptiveOptions, adapted
from yure._estimation.kalman.filter import NoiseStds, Prior
from yure._estimation.kalman.filter_problem import FilterProblem
from yure._estimation.kalman.identify import identify
from yure._estimation.kalman.passes import Method, Pass
from yure._estimation.problem import Problem
from yure._estimation.solution import Solution

# The shaking counts as well under way once this share of the outputs' energy has arrived.
_FIRST_STAGE_ENERGY = 0.15
# A squared move of up to this many variances, on average over the variables, is the filter's normal scatter.
_AT_REST = 4.0


class StagedOptions(AdaptiveOptions):
    """`stage` is the thesis's S_n. By default the first stage lasts until the shaking is well under way."""

    PUBLISHED = AdaptiveOptions.PUBLISHED | {"stage": 300, "weight": 1000.0}

    stage: int | None = Field(None, ge=10)
    weight: float = Field(4.0, ge=1)


def _first_stage(filtering: FilterProblem) -> int:
    energy = np.cumsum(np.sum(filtering.problem.standardised_outputs**2, axis=1))
    return max(int(np.searchsorted(energy, _FIRST_STAGE_ENERGY * energy[-1])), len(energy) // 10)


def next_weight(move: Array, covariance: Array, most: float) -> float:
    """Choose the weight after a stretch that began with this `covariance`: 1 if the estimate moved as that allows."""
    return float(np.clip(np.mean(move**2 / np.diag(covariance)) / _AT_REST, 1, most))


def staged_pass(filtering: FilterProblem, prior: Prior, noise_stds: NoiseStds, options: StagedOptions) -> Pass:
    """Run one pass: the adaptive filter at first, and then the plain one in stretches with weighted covariance."""
    samples = len(filtering.measured)
    stage = min(options.stage or _first_stage(filtering), samples)
    partial_pass, weight = adapted(filtering, prior, noise_stds, options, stage)[0], options.weight
    filter, belief, noise, history = partial_pass
    for first in range(stage, samples, stage):
        before, covariance = filter.estimate(belief)
        # No variable becomes more uncertain than it was at the start, where the filter is known to work.
        room = np.linalg.norm(prior.root, axis=1) / np.sqrt(np.diag(covariance))
        belief.root[...] *= np.sqrt(weight)
        belief.root[: filter.variables] *= np.minimum(np.maximum(room, 1) / np.sqrt(weight), 1)[:, None]
        covariance = filter.estimate(belief)[1]
        filter.run(belief, filtering.inputs, filtering.measured, noise, history, slice(first, first + stage))
        weight = next_weight(filter.estimate(belief)[0] - before, covariance, options.weight)
    return partial_pass.outcome()


def estimate(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Solution:
    options = StagedOptions.given(settings)
    return identify(problem, rng, Method("af-awp", options, partial(staged_pass, options=options)))
