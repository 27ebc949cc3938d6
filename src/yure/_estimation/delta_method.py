"""Deviations of whatever follows from the parameters, to first order."""

from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._estimation.solution import Solution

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
        """Of a quantity (..., lanes) that was worked out for `values`; NaN where nothing was estimated."""
        slopes = (lanes[..., 1:] - lanes[..., :1]) / _STEP
        variance = np.einsum("...i,ij,...j->...", slopes, self.covariance, slopes)
        return np.sqrt(np.abs(variance)) if len(self.covariance) else variance * np.nan
