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
        return cls(solution.unknowns.decode(cls.stepped(solution.variables)), solution.covariance)

    @staticmethod
    def stepped(variables: Array) -> Array:
        """Give the lanes (variables, 1 + variables) of the variables themselves."""
        return variables[:, None] + _STEP * np.eye(len(variables), len(variables) + 1, k=1)

    @classmethod
    def exact(cls, values: Array) -> "DeltaMethod":
        return cls(values[:, None], np.empty((0, 0)))

    def sketched(self, lanes: int) -> "DeltaMethod":
        """Make do with so many steps, in random directions that have the covariance, where there are more variables.

        A standard deviation then errs by about 1 / √(2 lanes) of itself. The directions are always the same.
        """
        if len(self.covariance) <= lanes:
            return self
        sizes, axes = np.linalg.eigh(self.covariance)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(sizes), lanes))
        directions = axes * np.sqrt(np.abs(sizes)) @ signs
        lengths = np.maximum(np.linalg.norm(directions, axis=0), 1e-300)
        centre = self.values[:, :1]
        with np.errstate(invalid="ignore"):
            # A rigid part is varied through its inverse, which alone is finite.
            rigid = np.isinf(centre)
            own = np.where(rigid, 1 / np.where(rigid, self.values, 1.0), self.values)
        stepped = own[:, :1] + (own[:, 1:] - own[:, :1]) @ (directions / lengths)
        with np.errstate(divide="ignore"):
            stepped = np.where(rigid, 1 / stepped, stepped)
        return DeltaMethod(np.hstack([centre, stepped]), np.diag(lengths**2 / lanes))

    def std(self, lanes: Array) -> Array:
        """Give the standard deviation of a quantity (..., lanes); NaN where nothing was estimated."""
        return propagated_std(self.jacobian(lanes), self.covariance) * (1.0 if len(self.covariance) else np.nan)

    def jacobian(self, lanes: Array) -> Array:
        """Give the derivatives (..., variables) of a quantity (..., lanes) that was worked out for `values`."""
        # A rigid part's stiffness has no derivative.
        finite = np.where(np.isinf(lanes), np.nan, lanes)
        return (finite[..., 1:] - finite[..., :1]) / _STEP
