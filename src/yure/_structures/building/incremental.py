"""Successive linearisation (Harada and Sato): a spring with no law, whose force grows by its present stiffness."""

from dataclasses import replace
from typing import Any

from yure._core.arrays import Array
from yure._estimation.structure import Incremental
from yure._model.springs import linear
from yure._model.springs.spring import Lanes
from yure._structures.building.storey_model import StoreyModel


def _law(drift: Lanes, velocity: Lanes, memory: Any, parameters: Any) -> Any:
    return memory[0], (parameters[0] * velocity,), memory


_SPRING = replace(linear.SPRING, name="incremental", law=_law, memory=1)


def incremental(model: StoreyModel) -> Incremental:
    """Make the building whose storeys all have such springs."""
    elastic = model.reduced(model.hysteretic)

    lawless = replace(elastic, springs=(_SPRING,) * len(elastic.springs))

    def with_forces(values: Array, state: Array) -> Array:
        return lawless.with_spring_forces(elastic, values, state)

    return Incremental(elastic, lawless, with_forces)
