"""This is Hoshiya and Saito's EKF with weighted global iteration, EK-WGI (Furukawa 1999, section 2.2.7).

Each pass starts from the estimate at the end of the last one, and from its covariance times a weight W, until a pass
ends where it began.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from yure._estimation.kalman.filter import Prior
from yure._estimation.kalman.identify import identify
from yure._estimation.kalman.options import FitOptions
from yure._estimation.kalman.passes import Method, Pass
from yure._estimation.problem import Problem
from yure._estimation.solution import Solution


class WeightedOptions(FitOptions):
    PUBLISHED = FitOptions.PUBLISHED | {"passes": 5, "weight": 1000.0}

    weight: float = Field(100.0, ge=1)

    def weighted(self, last: Pass, prior: Prior, widest: Prior) -> Prior:
        """Take W times the covariance, no wider than at first, or what the record cannot see would grow for ever."""
        widths = np.diag(widest.root)
        variances, axes = np.linalg.eigh(last.covariance / np.outer(widths, widths))
        return Prior(last.variables, widths[:, None] * axes * np.sqrt(np.clip(self.weight * variances, 1e-16, 1)))


def estimate(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Solution:
    options = WeightedOptions.given(settings)
    return identify(problem, rng, Method("ek-wgi", options, next_prior=options.weighted))
