"""The extended Kalman filter (Furukawa 1999, section 2.2.6)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from yure._estimators.kalman.identify import identify
from yure._estimators.kalman.options import FitOptions
from yure._estimators.kalman.passes import Method
from yure._estimators.problem import Problem
from yure._estimators.solution import Solution


def estimate(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Solution:
    return identify(problem, rng, Method("ekf", FitOptions.given(settings)))
