"""The delta method: standard deviations of whatever follows from the parameters, to first order."""

from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._estimation.solution import Solution
from yure._stats.covariance import propagated_std

_STEP = 1e-5


@dataclass(frozen=True)
class DeltaMethod:
    """`values` (parameters, lanes) holds the estimate, then a small step in each variable of `covariance`."""

    values: Array
    covariance: Array

    @classmethod
    def of(cls, solution: Solution) -> "DeltaMethod":
        count = len(solution.variables)
        stepped = solution.variables[:, None] + _STEP * np.eye(count, count + 1, k=1)
        return cls(solution.unknowns.decode(stepped), solution.covariance)

    @classmethod
    def exact(cls, values: Array) -> "DeltaMethod":
        return cls(values[:, None], np.empty((0, 0)))

    def std(self, lanes: Array) -> Array:
        """Give the standard deviation of a quantity (..., lanes); NaN where nothing was estimated."""
        return propagated_std(self.jacobian(lanes), self.covariance) * (1.0 if len(self.covariance) else np.nan)

    def jacobian(self, lanes: Array) -> Array:
        """Give the derivatives (..., variables) of a quantity (..., lanes) that was worked out for `values`."""
        return (lanes[..., 1:] - lanes[..., :1]) / _STEP
