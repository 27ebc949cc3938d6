"""The unscented Kalman filter (UKF) follows the model's curvature over the width of the state's uncertainty."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from yure._estimation.kalman.identify import identify
from yure._estimation.kalman.options import SIGMA_POINT_DISTANCE, FitOptions, SigmaPointDistance
from yure._estimation.kalman.passes import Method
from yure._estimation.problem import Problem
from yure._estimation.solution import Solution


class UnscentedOptions(FitOptions):
    SYNONYMS = {**FitOptions.SYNONYMS, "spread": "sigma_point_distance"}

    sigma_point_distance: SigmaPointDistance = SIGMA_POINT_DISTANCE


def estimate(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Solution:
    options = UnscentedOptions.given(settings)
    return identify(problem, rng, Method("ukf", options, sigma_distance=options.sigma_point_distance))
