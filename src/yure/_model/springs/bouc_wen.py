"""The smooth hysteresis of Bouc and Wen, in terms of a yield displacement."""

from typing import Any

import numpy as np

from yure._compiled.runge_kutta import Lanes
from yure._core.arrays import Array
from yure._model.parameters import Parameter
from yure._model.springs.spring import (
    EXPONENT,
    POST_YIELD_RATIO,
    STIFFNESS,
    YIELD_DISPLACEMENT,
    Spring,
    between,
    yielding_guess,
)


def bouc_wen(drift: Lanes, velocity: Lanes, memory: Any, parameters: Any) -> Any:
    """Evaluate the law. Its memory is the hysteretic displacement z, which saturates at the yield displacement."""
    stiffness, limit, ratio, exponent, share = parameters
    # The exact solution never leaves ±limit. Holding it there keeps a long step stable.
    stretch = np.clip(memory[0], -limit, limit)
    saturation = abs(stretch * (1 / limit)) ** exponent
    rate = velocity - saturation * (share * abs(velocity) * np.sign(stretch) + (1 - share) * velocity)
    return stiffness * ratio * drift + stiffness * (1 - ratio) * stretch, (rate,), (stretch,)


def _guess(secant: float, drift: float, draws: Array) -> tuple[float, ...]:
    return *yielding_guess(secant, drift, draws), between(1, 3, draws[3]), 0.3 + 0.6 * draws[4]


_PARAMETERS = (
    STIFFNESS,
    YIELD_DISPLACEMENT,
    POST_YIELD_RATIO,
    EXPONENT,
    Parameter("unloading_share", high=10.0),
)
SPRING = Spring("bouc-wen", bouc_wen, _PARAMETERS, 1, _guess)
