"""In a model's natural scales, a prior on its changes holds whatever the units and the sampling rate."""

import math

import numpy as np

from yure._core.arrays import Array
from yure._estimation.transform import ParameterTransform
from yure._model.model import Model
from yure._model.parameters import is_damping

FREQUENCY_UNITS = ("N/m", "N*m/rad", "kg", "kg*m^2", "Hz", "rad/s", "m/s")
"""Parameters in these units shift the response in time, so a record shows them far more sharply than the rest."""


def sets_frequency(unknowns: ParameterTransform) -> Array:
    return np.array([unknowns.model.parameters[row].unit in FREQUENCY_UNITS for row in unknowns.rows])


def leading_names(unknowns: ParameterTransform) -> list[str]:
    """List the unknowns that a verdict on damage rests on: those that set a frequency, or failing that the others.

    Damping counts only where nothing else is unknown.
    """
    parameters = [unknowns.model.parameters[row] for row in unknowns.rows]
    return (
        [p.name for p in parameters if p.unit in FREQUENCY_UNITS]
        or [p.name for p in parameters if not is_damping(p.name, p.unit)]
        or unknowns.names
    )


def cycle_samples(model: Model, values: Array, dt: float) -> float:
    """Give the first mode's period in samples, within what a filter can use."""
    poles = model.modes(values).poles
    return float(np.clip(math.tau / abs(poles[0]) / dt if len(poles) else 50, 10, 500))


def off_zero(model: Model, values: Array) -> Array:
    """Raise the values that may be zero a little, since a logarithm could never leave it."""
    least = 0.02 * model.magnitudes(values)
    return model.values(
        {
            p.name: min(max(value, floor), p.high) if p.low >= 0 and not p.positive else value
            for p, value, floor in zip(model.parameters, values, least, strict=True)
        }
    )
