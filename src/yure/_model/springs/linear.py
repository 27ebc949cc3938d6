"""The elastic spring."""

from typing import Any

from yure._model.springs.spring import STIFFNESS, Lanes, Spring


def linear(drift: Lanes, velocity: Lanes, memory: Any, parameters: Any) -> Any:
    return parameters[0] * drift, (), ()


SPRING = Spring("linear", linear, (STIFFNESS,), 0, lambda stiffness, drift, draws: (stiffness,))
