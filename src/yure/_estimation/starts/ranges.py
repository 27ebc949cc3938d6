"""Where to look for a parameter of which little is stated: by dimensional analysis of the record and the model."""

import math

import numpy as np

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._core.units import dimensions
from yure._estimation.problem import Problem
from yure._model.parameters import Parameter, is_damping

# Factors either way. A storey of a ten-storey building is 45 times as stiff as its mass times the first ω².
_AROUND_TYPICAL, _AROUND_START = 100.0, 3.0
# A dashpot of a tenth of m·ω gives 5 % of critical damping, and dimensionless coefficients are mostly small too.
_SMALL = 0.1


def search_ranges(problem: Problem, hertz: float) -> Array:
    """Give each unknown's least and greatest plausible value, shape (unknowns, 2), for a response near `hertz`."""
    return np.array([_range(p, problem, 1 / (math.tau * hertz)) for p in problem.model.parameters if p.unknown])


def _range(parameter: Parameter, problem: Problem, seconds: float) -> tuple[float, float]:
    low, high = parameter.low, parameter.high
    if math.isfinite(high - low) and low:
        return low, high
    if parameter.start:
        ends = sorted([parameter.start / _AROUND_START, parameter.start * _AROUND_START])
        return max(ends[0], low), min(ends[1], high)
    typical = _typical(parameter, problem, seconds)
    if typical is None and math.isfinite(high):
        typical = high
    if typical is None or low < 0:
        raise InputError(
            f"{problem.model.source or 'The model'}: nothing tells how large {parameter.name} may be, in "
            f"{parameter.unit}. Give it a start, or a min and a max."
        )
    typical = min(max(typical, low * _AROUND_START), high / _AROUND_START)
    return max(typical / _AROUND_TYPICAL, low), min(typical * _AROUND_TYPICAL, high)


def _typical(parameter: Parameter, problem: Problem, seconds: float) -> float | None:
    """Scale a quantity of known size by the response's time scale and amplitude, until it has the right unit."""
    if (wanted := dimensions(parameter.unit)) is None:
        return None
    mass, length, time = wanted
    model, factor = problem.model, _SMALL if is_damping(parameter.name, parameter.unit) or not any(wanted) else 1.0
    if parameter.unit == "Hz":
        factor /= math.tau
    sizes = [*problem.inputs.std(axis=0), *problem.output_sizes]
    sensors = [(dimensions(s.unit), size) for s, size in zip(model.inputs + model.outputs, sizes, strict=True)]
    stated = [(dimensions(p.unit), abs(p.value or p.start or 0)) for p in model.parameters]

    def alike(quantities: list[tuple[tuple[float, float, float] | None, float]], *powers: float) -> list[float]:
        """Convert those with these powers of mass and length to a power of time of zero."""
        return [size / seconds ** own[2] for own, size in quantities if own and size and own[:2] == powers]

    amplitudes = alike(sensors[len(model.inputs) :], 0, 1) or alike(sensors, 0, 1)
    if mass and (same := alike(stated, mass, length)):
        return factor * _geometric_mean(same) * seconds**time
    # A moment of inertia's lengths are the structure's, which no amplitude tells.
    if (length and not amplitudes) or length > 1:
        return None
    amplitude = max(amplitudes, default=1.0)
    masses = alike(stated, 1, 0) or [force / amplitude for force in alike(sensors, 1, 1) if amplitudes]
    if mass and not masses:
        return None
    return factor * _geometric_mean(masses or [1.0]) ** mass * amplitude**length * seconds**time


def _geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))
