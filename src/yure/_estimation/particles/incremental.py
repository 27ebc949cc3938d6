"""Successive linearisation (Harada and Sato) needs its own start and noise, since its springs have no law."""

from dataclasses import replace

import numpy as np

from yure._estimation.problem import Problem, baseline
from yure._estimation.tracking.baseline import Baseline
from yure._signal.spectra import noise_floor

# The noise read from an output's spectrum is at least this share of the output.
_LEAST_NOISE = 0.01


def in_increments(problem: Problem, elastic: Baseline) -> tuple[Problem, Baseline]:
    """Convert a linear model's problem and baseline, so that each spring's force is a state of its own.

    The linear fit's residuals hold the yielding too. So the noise is read from the floor of each output's spectrum, and
    the offsets from the quiet before the shaking.
    """
    variant, outputs = problem.structure.incremental(problem.model), problem.outputs.T
    state, stds = (variant.with_forces(elastic.values, part) for part in (elastic.state, elastic.state_stds))
    present = [output[np.isfinite(output)] for output in outputs]
    floors = np.sqrt([noise_floor(output[:, None])[0] for output in present])
    noise = np.minimum(elastic.noise, np.maximum(floors, _LEAST_NOISE) * problem.output_sizes)
    offsets = np.array([baseline(output) for output in present]) if problem.starts_quietly else elastic.offsets
    lawless = replace(problem, model=variant.lawless)
    return lawless, replace(elastic, state=state, state_stds=stds, noise=noise, offsets=offsets)
