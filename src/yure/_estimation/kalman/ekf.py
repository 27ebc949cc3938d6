"""The extended Kalman filter (EKF) linearises the model about each estimate (Furukawa 1999, section 2.2.6)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from yure._estimation.kalman.identify import identify
from yure._estimation.kalman.options import FitOptions
from yure._estimation.kalman.passes import Method
from yure._estimation.problem import Problem
from yure._estimation.solution import Solution


def estimate(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Solution:
    return identify(problem, rng, Method("ekf", FitOptions.given(settings)))
