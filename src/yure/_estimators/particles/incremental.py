"""Successive linearisation (Harada and Sato): a spring with no law, whose force grows by its present stiffness."""

from dataclasses import replace
from typing import Any

import numpy as np

from yure._arrays import Array
from yure._errors import InputError
from yure._models.model import Model
from yure._models.shear import ShearBuilding
from yure._models.springs import linear
from yure._models.springs.spring import Lanes


def _law(drift: Lanes, velocity: Lanes, memory: Any, parameters: Any) -> Any:
    return memory[0], (parameters[0] * velocity,), memory


_SPRING = replace(linear.SPRING, name="incremental", law=_law, memory=1)


def without_laws(model: Model) -> ShearBuilding:
    """The building with linear springs only."""
    if not isinstance(model, ShearBuilding):
        raise InputError('--set incremental=true redraws the loops of storeys. Use it with kind = "shear".')
    return model.reduced(model.hysteretic)


def in_increments(model: Model, values: Array, state: Array) -> tuple[ShearBuilding, Array]:
    """A linear building and its state, with each spring's force as a state of its own."""
    assert isinstance(model, ShearBuilding)
    forces = model.stiffnesses(values) * state[: model.storeys]
    return replace(model, springs=(_SPRING,) * model.storeys), np.append(state, forces)
