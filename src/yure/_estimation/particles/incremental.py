"""Successive linearisation (Harada and Sato): the start and the noise for springs that have no law."""

from dataclasses import replace

import numpy as np

from yure._estimation.problem import Problem, baseline
from yure._estimation.tracking.baseline import Baseline
from yure._signal.spectra import noise_floor

_LEAST_NOISE = 0.01


def in_increments(problem: Problem, elastic: Baseline) -> tuple[Problem, Baseline]:
    """A linear model's problem and baseline, with each spring's force as a state of its own.

    The linear fit's residuals hold the yielding too. So the noise is read from the floor of each output's spectrum,
    and the offsets from the quiet before the shaking.
    """
    variant, outputs = problem.structure.incremental(problem.model), problem.outputs.T
    state, deviations = (
        variant.with_forces(elastic.values, part) for part in (elastic.state, elastic.state_deviations)
    )
    present = [output[np.isfinite(output)] for output in outputs]
    floors = np.sqrt([noise_floor(output[:, None])[0] for output in present])
    noise = np.minimum(elastic.noise, np.maximum(floors, _LEAST_NOISE) * problem.output_sizes)
    levels = np.array([baseline(output) for output in present]) if problem.starts_quietly else elastic.levels
    lawless = replace(problem, model=variant.lawless)
    return lawless, replace(elastic, state=state, state_deviations=deviations, noise=noise, levels=levels)
