"""The trilinear spring with Masing loops: an elastic spring beside two elastic-plastic ones."""

from dataclasses import replace
from typing import Any

import numpy as np

from yure._compiled.runge_kutta import Lanes
from yure._core.arrays import Array
from yure._model.springs.spring import POST_YIELD_RATIO, STIFFNESS, YIELD_DISPLACEMENT, Spring, between, yielding_guess


def trilinear(drift: Lanes, velocity: Lanes, memory: Any, parameters: Any) -> Any:
    """Evaluate the law as an Iwan model. Its memory is the stretch of each elastic-plastic spring."""
    stiffness, limit, ratio, second_limit, second_ratio = parameters
    first, second = np.clip(memory[0], -limit, limit), np.clip(memory[1], -second_limit, second_limit)
    plastic = stiffness * (1 - ratio) * first + stiffness * (ratio - second_ratio) * second
    return stiffness * second_ratio * drift + plastic, (velocity, velocity), (first, second)


def _guess(secant: float, drift: float, draws: Array) -> tuple[float, ...]:
    stiffness, limit, last_ratio = yielding_guess(secant, drift, draws)
    spread = between(1.1, 2.5, draws[3])
    return stiffness, limit / spread, last_ratio + (1 - last_ratio) * draws[4], limit * spread, last_ratio


def _earlier_yield_first(values: Array) -> Array:
    """Reorder the parameters so that the smaller yield displacement comes first. The law stays the same."""
    stiffness, limit, ratio, second_limit, second_ratio = values
    if limit <= second_limit:
        return values
    return np.array([stiffness, second_limit, 1 - ratio + second_ratio, limit, second_ratio])


def _with_one_yield(values: Array) -> list[tuple[str, Array]]:
    """List the bilinear springs that keep only the first yield point, or only the second."""
    return [("bilinear", values[:3]), ("bilinear", values[[0, 3, 4]])]


_PARAMETERS = (
    STIFFNESS,
    YIELD_DISPLACEMENT,
    POST_YIELD_RATIO,
    replace(YIELD_DISPLACEMENT, name="second_yield_displacement"),
    replace(POST_YIELD_RATIO, name="second_post_yield_ratio"),
)
SPRING = Spring("trilinear", trilinear, _PARAMETERS, 2, _guess, _earlier_yield_first, _with_one_yield)
