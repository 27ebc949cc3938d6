"""Successive linearisation (Harada and Sato): a spring with no law, whose force grows by its present stiffness."""

from dataclasses import replace
from typing import Any

import numpy as np

from yure._errors import InputError
from yure._estimators.pem.input_noise import noise_ceiling
from yure._estimators.problem import Problem, baseline
from yure._estimators.tracking.baseline import Baseline
from yure._models.model import Model
from yure._models.shear import ShearBuilding
from yure._models.springs import linear
from yure._models.springs.spring import Lanes

_LEAST_NOISE = 0.01


def _law(drift: Lanes, velocity: Lanes, memory: Any, parameters: Any) -> Any:
    return memory[0], (parameters[0] * velocity,), memory


_SPRING = replace(linear.SPRING, name="incremental", law=_law, memory=1)


def without_laws(model: Model) -> ShearBuilding:
    """The building with linear springs only."""
    if not isinstance(model, ShearBuilding):
        raise InputError('--set incremental=true redraws the loops of storeys. Use it with kind = "shear".')
    return model.reduced(model.hysteretic)


def in_increments(problem: Problem, elastic: Baseline) -> tuple[Problem, Baseline]:
    """A linear building's problem and baseline, with each spring's force as a state of its own.

    The linear fit's residuals hold the yielding too. So the noise is read from the floor of each output's spectrum,
    and the offsets from the quiet before the shaking.
    """
    model, outputs = problem.model, problem.outputs.T
    assert isinstance(model, ShearBuilding)
    state, deviations = (
        np.append(part, model.stiffnesses(elastic.values) * part[: model.storeys])
        for part in (elastic.state, elastic.state_deviations)
    )
    present = [output[np.isfinite(output)] for output in outputs]
    floors = np.sqrt([noise_ceiling(output[:, None]) for output in present])
    noise = np.minimum(elastic.noise, np.maximum(floors, _LEAST_NOISE) * problem.output_sizes)
    levels = np.array([baseline(output) for output in present]) if problem.starts_quietly else elastic.levels
    lawless = replace(problem, model=replace(model, springs=(_SPRING,) * model.storeys))
    return lawless, replace(elastic, state=state, state_deviations=deviations, noise=noise, levels=levels)
