"""Turn a minimum of the search into a coarse start, and into bounds for a filter.

A filter moves the speed while its other parameters are still wrong. If the exit has slipped by a cycle when it
comes, the filter grows certain of that speed and never returns. Bounds on the timing and the frequencies prevent it.
"""

from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.objective import Objective
from yure._estimation.least_squares.refinement import reweighted
from yure._estimation.problem import Problem
from yure._estimation.starts.hints import named, within_bounds
from yure._estimation.transform import ParameterTransform
from yure._structures.beam.initial_guesses import beam_of

EXIT_SAMPLES = 5
"""So few samples after the load has left cannot show that it has."""

# A coarse start has a bridge's usual damping, and its weight and mass on a grid with this step in the logarithm.
_NOMINAL_DAMPING = 0.02
_WEIGHT_STEP = 0.25
# Bounds this many standard deviations away leave the estimate to the filter, also where the residuals are correlated.
_BOUND_STDS = 20.0


def _grid(problem: Problem, values: Array) -> tuple[float, float]:
    """Choose the grid's steps in Hz and s: a quarter of a cycle over the record, and a twelfth of the highest cycle."""
    model = beam_of(problem)
    duration = problem.time[-1] - min(model.passage(values)[0], problem.first_time)
    return 0.25 / duration, 1 / (12 * model.highest_frequency(values))


def _nearest(value: float, step: float) -> float:
    return float(step * max(round(value / step), 1))


def coarse_start(problem: Problem, values: Array) -> Array:
    """Round the values to a coarse grid and set a nominal damping, so that they tell only which minimum is meant."""
    model, (hertz, seconds) = beam_of(problem), _grid(problem, values)
    guesses, (entry, leaving) = named(model, values), model.passage(values)
    for parameter, value in zip(model.parameters, values, strict=True):
        if parameter.unit == "Hz":
            guesses[parameter.name] = _nearest(value, hertz)
        elif parameter.unit == "1":
            guesses[parameter.name] = _NOMINAL_DAMPING
        elif parameter.unit in ("N", "kg/m"):
            guesses[parameter.name] = float(np.exp(_WEIGHT_STEP * round(np.log(value) / _WEIGHT_STEP)))
    guesses["load.entry_time"] = seconds * round(entry / seconds)
    guesses["load.speed"] *= (leaving - entry) / _nearest(leaving - entry, seconds)
    return within_bounds(model, guesses)


def white_covariance(problem: Problem, unknowns: ParameterTransform, variables: Array, dropped: int) -> Array:
    """Compute the variables' Gauss-Newton covariance for white residuals, without the last `dropped` samples.

    A unit prior keeps every variance below 1.
    """
    objective = replace(Objective.around(problem, unknowns.decode(variables)), unknowns=unknowns)
    objective = replace(reweighted(objective, variables, "output-error")[0], samples=len(problem.outputs) - dropped)
    return np.linalg.inv(objective.normal_equations(variables[None]).hessian[0] + np.eye(len(variables)))


def with_search_bounds(problem: Problem, values: Array) -> Problem:
    """Give every unknown a coarse start, and bound the timing and the frequencies so that no cycle can slip."""
    model, (hertz, seconds), starts = beam_of(problem), _grid(problem, values), coarse_start(problem, values)
    unknowns, parameters = ParameterTransform(model, values), list(model.parameters)
    entry, leaving = model.passage(values)
    least_half_width = {
        "Hz": 4 * hertz,
        "s": 2 * seconds,
        "m/s": 2 * seconds * values[model.row["load.speed"]] / (leaving - entry),
    }
    variances = np.diag(white_covariance(problem, unknowns, unknowns.encode(values), EXIT_SAMPLES))
    for row, variance in zip(unknowns.rows, variances, strict=True):
        parameter = parameters[row] = replace(parameters[row], start=float(starts[row]))
        if parameter.unit in least_half_width and variance < 0.5:
            half_width = max(
                least_half_width[parameter.unit], _BOUND_STDS * np.sqrt(variance) * unknowns.coding.scale[row]
            )
            low, high = max(parameter.low, starts[row] - half_width), min(parameter.high, starts[row] + half_width)
            parameters[row] = replace(parameter, low=low, high=high)
    return replace(problem, model=replace(model, parameters=tuple(parameters)))
