"""The bilinear spring with kinematic hardening: an elastic spring beside an elastic-plastic one."""

from typing import Any

import numpy as np

from yure._model.springs.spring import POST_YIELD_RATIO, STIFFNESS, YIELD_DISPLACEMENT, Lanes, Spring, yielding_guess


def bilinear(drift: Lanes, velocity: Lanes, memory: Any, parameters: Any) -> Any:
    """Evaluate the law. Its memory is the elastic-plastic spring's stretch, clipped at the yield displacement."""
    stiffness, limit, ratio = parameters
    stretch = np.clip(memory[0], -limit, limit)
    return stiffness * ratio * drift + stiffness * (1 - ratio) * stretch, (velocity,), (stretch,)


SPRING = Spring("bilinear", bilinear, (STIFFNESS, YIELD_DISPLACEMENT, POST_YIELD_RATIO), 1, yielding_guess)
