"""The unscented Kalman filter, which follows the model's curvature over the width of the state's uncertainty."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from yure._estimators.kalman.identify import identify
from yure._estimators.kalman.options import SPREAD, FitOptions, Spread
from yure._estimators.kalman.passes import Method
from yure._estimators.problem import Problem
from yure._estimators.solution import Solution


class UnscentedOptions(FitOptions):
    spread: Spread = SPREAD


def estimate(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Solution:
    options = UnscentedOptions.given(settings)
    return identify(problem, rng, Method("ukf", options, spread=options.spread))
