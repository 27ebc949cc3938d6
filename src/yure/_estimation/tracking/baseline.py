"""The baseline is the structure before anything changed, fitted by least squares to the record's opening."""

import math
from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._core.progress import task
from yure._estimation.least_squares.refinement import Minimum, refine
from yure._estimation.problem import Problem
from yure._estimation.recursive import with_signals
from yure._estimation.solution import EstimationError
from yure._estimation.starts.multistart import refine_all
from yure._estimation.tracking.scales import off_zero, sets_frequency
from yure._estimation.transform import ParameterTransform
from yure._stats.covariance import inverse_information, propagated_std

# The shaking has set in once this share of its energy has arrived, and the first fit covers so many cycles more.
_ONSET, _FIRST_CYCLES = 0.003, 3.0
# The opening grows by this factor at a time and by at most so many samples, which bounds the cost.
_GROWTH, _LONGEST = 1.4, 20_000
# A permanent drift would otherwise pass for one very long cycle.
_LEAST_CYCLES = 20
# The noise is taken to be at least this share of each output.
_LEAST_NOISE = 0.003
# A longer opening is refused if the residuals' logarithm grows by this much beyond chance.
_WORSE = 0.06
# A weak prior bounds the standard deviation of a scaled variable at about 3 where the opening is silent.
_PRIOR_INFORMATION = 0.1


@dataclass(frozen=True)
class Baseline:
    """The parameters have these `values` and `stds` (parameters,), and `state` is at the first sample.

    `offsets` and `noise` (outputs,) are the sensors' offsets and standard deviations. All rest on the first `samples`.
    """

    values: Array
    stds: Array
    state: Array
    state_stds: Array
    offsets: Array
    noise: Array
    samples: int

    def in_variables(self, unknowns: ParameterTransform) -> tuple[Array, Array]:
        """Give a filter's start and its widths, which exceed the fit's since the filter sees the same samples again."""
        centre = unknowns.encode(self.values)
        slopes = np.abs(np.diag(unknowns.slopes(centre)[unknowns.rows]))
        widest = np.where(sets_frequency(unknowns), 0.2, 0.6)
        return centre, np.clip(2 * self.stds[unknowns.rows] / slopes, 0.01 * widest, widest)


def _first_stretch(problem: Problem) -> int:
    """Count the samples up to a few cycles past the onset of shaking, by when every output has been seen."""
    present = np.isfinite(problem.outputs)
    scaled = problem.standardised_outputs
    energy = np.cumsum((scaled**2).sum(axis=1))
    onset = max(np.searchsorted(energy, _ONSET * energy[-1]), present.argmax(axis=0).max())
    power = np.cumsum((np.abs(np.fft.rfft(scaled, axis=0)) ** 2).sum(axis=1))
    cycle = len(scaled) / max(_LEAST_CYCLES, int(np.searchsorted(power, 0.3 * power[-1])))
    free = problem.model.states + sum(parameter.unknown for parameter in problem.model.parameters)
    return int(onset + max(_FIRST_CYCLES * cycle, 15 * free / scaled.shape[1], 100))


def _opening(problem: Problem, samples: int) -> Problem:
    # Whether the record opens at rest is judged against all of its shaking, not against its weak opening.
    return with_signals(problem, problem.inputs[:samples], problem.outputs[:samples])


def _residuals(found: Minimum) -> Array:
    objective = found.objective
    return objective.problem.outputs - objective.simulator.response(*objective.split(found.point))


def _noise(found: Minimum, sizes: Array) -> Array:
    residuals = _residuals(found)
    freedom = max(0.5, 1 - len(found.point) / np.isfinite(residuals).sum())
    return np.maximum(np.nanstd(residuals, axis=0) / math.sqrt(freedom), _LEAST_NOISE * sizes)


def _searched(problem: Problem, rng: np.random.Generator) -> Minimum:
    try:
        return refine_all(problem, problem.structure.candidates(problem, rng), "output-error", rounds=3)[0]
    except EstimationError as error:
        raise EstimationError(f"No model could be fitted to the record's opening. {error}") from None


def _longest_fit(problem: Problem, rng: np.random.Generator) -> Minimum:
    """Lengthen the opening for as long as constant parameters leave no more than they did."""
    sizes, samples = problem.output_sizes, _first_stretch(problem)
    last = min(len(problem.outputs), samples + _LONGEST)

    def misfit(found: Minimum) -> float:
        return float(np.log(_noise(found, sizes)).mean())

    best = _searched(_opening(problem, samples), rng)
    limit = misfit(best) + _WORSE + 2 / math.sqrt(samples * len(sizes))
    while samples < last:
        samples = min(last, round(samples * _GROWTH))
        longer = _opening(problem, samples)
        try:
            found = refine(longer, best.values, "output-error", rounds=3)
            # The shorter stretch may have led to a false minimum, or not have yielded yet.
            found = found if misfit(found) < limit else _searched(longer, rng)
        except EstimationError:
            break
        if misfit(found) >= limit:
            break
        best, limit = found, min(limit, misfit(found) + _WORSE + 2 / math.sqrt(samples * len(sizes)))
    return best


def learn_baseline(problem: Problem, rng: np.random.Generator) -> Baseline:
    """Fit constant parameters to as much of the opening as they explain, and take the noise from the residuals."""
    with task("Fitting the record's opening"):
        found = _longest_fit(problem, rng)
    objective, model, count = found.objective, problem.model, len(found.objective.unknowns)
    values, state, _ = objective.split(found.point)
    hessian = objective.normal_equations(found.point[None]).hessian[0]
    covariance, undetermined = inverse_information(hessian + _PRIOR_INFORMATION * np.eye(len(hessian)))
    covariance += undetermined / _PRIOR_INFORMATION
    slopes = objective.unknowns.slopes(found.point[:count])
    state_stds = np.zeros(model.states)
    if (basis := objective.state_basis) is not None:
        state_stds = propagated_std(basis, covariance[-basis.shape[1] :, -basis.shape[1] :])
    # Filtered noise is smaller, but no less in the way at the frequencies that remain.
    low, high = problem.band if problem.band and model.time_invariant_linear else (0.0, math.inf)
    passed = min(1.0, 2 * problem.dt * (high - low))
    return Baseline(
        off_zero(model, values),
        propagated_std(slopes, covariance[:count, :count]),
        np.zeros(model.states) if state is None else state,
        state_stds,
        np.nanmean(_residuals(found), axis=0),
        _noise(found, problem.output_sizes) / math.sqrt(passed),
        len(objective.problem.outputs),
    )
