"""Deviations of whatever follows from the parameters, to first order."""

import math
from dataclasses import dataclass

import numpy as np

from yure._arrays import Array
from yure._estimators.solution import Solution
from yure._models.model import Model
from yure._results.parts import Mode
from yure._results.shapes import shape_fields

_STEP = 1e-5


@dataclass(frozen=True)
class Spread:
    """`values` (parameters, lanes) holds the estimate, then a small step in each variable of `covariance`."""

    values: Array
    covariance: Array

    @classmethod
    def of(cls, solution: Solution) -> "Spread":
        count = len(solution.variables)
        stepped = solution.variables[:, None] + _STEP * np.eye(count, count + 1, k=1)
        return cls(solution.unknowns.decode(stepped), solution.covariance)

    @classmethod
    def exact(cls, values: Array) -> "Spread":
        return cls(values[:, None], np.empty((0, 0)))

    def deviation(self, lanes: Array) -> Array:
        """Of a quantity (..., lanes) that was worked out for `values`; NaN where nothing was estimated."""
        slopes = (lanes[..., 1:] - lanes[..., :1]) / _STEP
        variance = np.einsum("...i,ij,...j->...", slopes, self.covariance, slopes)
        return np.sqrt(np.abs(variance)) if len(self.covariance) else variance * np.nan


def modes_with_deviations(model: Model, spread: Spread, dt: float) -> list[Mode]:
    centre, *stepped = (model.modes(values) for values in spread.values.T)
    modes = []
    for index, pole in enumerate(centre.poles):
        # A mode that is nearly overdamped may be gone after a step.
        near = [(m, np.argmin(np.abs(m.poles - pole))) if len(m.poles) else (centre, index) for m in (centre, *stepped)]
        poles = np.array([found.poles[at] for found, at in near])
        shapes = np.column_stack([found.shapes[:, at] for found, at in near])
        with np.errstate(all="ignore"):
            shape_std = spread.deviation((shapes / shapes[np.argmax(np.abs(shapes[:, 0]))]).real)
        frequency, damping = np.abs(poles) / math.tau, -poles.real / np.abs(poles)
        modes.append(
            Mode(
                frequency_hz=frequency[0],
                frequency_std_hz=float(spread.deviation(frequency)),
                damping_ratio=damping[0],
                damping_std=float(spread.deviation(damping)),
                shape_std=dict(zip(centre.places, shape_std, strict=True)) if stepped else {},
                note="above the Nyquist frequency: from the model alone" if frequency[0] * dt > 0.5 else None,
                **shape_fields(centre.places, shapes[:, 0]),
            )
        )
    return modes
