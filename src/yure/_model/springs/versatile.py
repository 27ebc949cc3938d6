"""The Versatile law (Harada and Sato): Bouc-Wen in raw coefficients, which can also harden."""

import math
from typing import Any

import numpy as np

from yure._compiled.runge_kutta import Lanes
from yure._core.arrays import Array
from yure._model.parameters import Parameter
from yure._model.springs.spring import EXPONENT, STIFFNESS, Spring, between, yielding_guess


def versatile(drift: Lanes, velocity: Lanes, memory: Any, parameters: Any) -> Any:
    """Evaluate the law. Its memory is the hysteretic force."""
    stiffness, parallel, alpha, beta, exponent = parameters
    (force,) = memory
    rate = stiffness * velocity - abs(force) ** exponent * (alpha * abs(velocity) * np.sign(force) + beta * velocity)
    return parallel * drift + force, (rate,), (force,)


def _guess(secant: float, drift: float, draws: Array) -> tuple[float, ...]:
    whole, limit, ratio = yielding_guess(secant, drift, draws)
    stiffness, exponent = whole * (1 - ratio), between(1, 3, draws[4])
    size = stiffness / (stiffness * limit) ** exponent
    # The lowest draws make alpha + beta negative, which hardens.
    return stiffness, whole * ratio, 0.6 * size, (2 * draws[3] - 1.1) * size, exponent


_PARAMETERS = (
    STIFFNESS,
    Parameter("parallel_stiffness", "N/m"),
    Parameter("alpha", "N^(1-n)/m", exponent="exponent"),
    Parameter("beta", "N^(1-n)/m", low=-math.inf, exponent="exponent"),
    EXPONENT,
)
SPRING = Spring("versatile", versatile, _PARAMETERS, 1, _guess)
