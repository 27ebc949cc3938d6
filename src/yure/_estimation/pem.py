"""The whole prediction-error fit: search, refine, compare the minima, and state the uncertainty."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._core.errors import InputError
from yure._core.progress import task
from yure._core.settings import Settings
from yure._estimation.least_squares.equivalent_minima import report_equivalent_minima
from yure._estimation.least_squares.reduction import without_idle_yielding
from yure._estimation.least_squares.refinement import (
    Criterion,
    Minimum,
    refine,
    with_converged_step,
    with_initial_state,
)
from yure._estimation.least_squares.residual_analysis import ResidualAnalysis, analyse_residuals
from yure._estimation.problem import Problem
from yure._estimation.solution import Solution
from yure._estimation.starts.multistart import refine_all
from yure._estimation.transform import ParameterTransform

# So many steps tell a better basin from a worse one.
_RANKING_ITERATIONS = 6


class _Settings(Settings):
    criterion: Criterion = "output-error"
    search: bool = True


def estimate(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Solution:
    chosen = _Settings.given(settings)
    problem = problem.at_band_rate()
    candidates = problem.structure.candidates(problem, rng) if chosen.search else [_stated_start(problem)]
    with task("Refining the fit", len(candidates) + 2) as advance:
        minima = refine_all(problem, candidates, chosen.criterion)
        advance(len(candidates))
        best, move, analysis = _finished(minima[0], chosen.criterion, rng)
        advance(1)
        if simpler := without_idle_yielding(minima[0], chosen.criterion, analysis.inflation):
            minima = [simpler]
            best, move, analysis = _finished(simpler, chosen.criterion, rng)
    objective, count = best.objective, len(best.objective.unknowns)
    # Neither correction is exact, so a part of each counts as uncertainty.
    covariance = analysis.covariance + np.outer(move, move) / 9 + np.outer(analysis.bias, analysis.bias) / 4
    point = np.clip(best.point - analysis.bias, *objective.bounds)
    _, initial, offsets = objective.split(point)
    solution = Solution(objective.unknowns, point[:count], covariance[:count, :count], initial, offsets)
    solution.residual_analysis, solution.settings = analysis, chosen.model_dump()
    if not objective.simulator.exact:
        solution.settings["substeps"] = objective.simulator.substeps
    solution.doubts += least_squares_doubts(problem, best.converged, analysis.input_noise * analysis.bias.any())
    solution.rivals = [minimum.values for minimum in minima[1:]]
    report_equivalent_minima(solution, minima, analysis.inflation)
    return solution


def first_guess(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Solution:
    """Find the basins of the best minima, for a caller that refines them itself. The covariance means nothing."""
    chosen, problem = _Settings.given(settings), problem.at_band_rate()
    candidates = problem.structure.candidates(problem, rng) if chosen.search else [_stated_start(problem)]
    minima = refine_all(problem, candidates, "output-error", rounds=1, iterations=_RANKING_ITERATIONS)
    candidates = [minimum.values for minimum in minima]
    unknowns = ParameterTransform(problem.model, candidates[0])
    solution = Solution(unknowns, unknowns.encode(candidates[0]), np.eye(len(unknowns)), settings=chosen.model_dump())
    solution.rivals = candidates[1:]
    return solution


def least_squares_doubts(problem: Problem, converged: bool, input_noise: Array) -> Iterator[Doubt]:
    """Word a minimisation that has not settled, and the noise (inputs,) that its estimates were corrected for."""
    if not converged:
        text = "The minimisation did not settle. Fix or share parameters that the record hardly shows."
        yield Doubt("not-converged", text, affects=EVERYTHING)
    for sensor, size in zip(problem.model.inputs, input_noise, strict=True):
        if size:
            text = f"The input {sensor.channel} seems to carry {size:.1%} noise. The estimates allow for it."
            yield Doubt("input-noise", text, sensor.channel, warns=False)


def _stated_start(problem: Problem) -> Array:
    unknown = [parameter for parameter in problem.model.parameters if parameter.unknown]
    if missing := [parameter.name for parameter in unknown if parameter.start is None]:
        raise InputError(
            f"`settings={{'search': False}}` needs a start for every unknown. Give one for {', '.join(missing)}."
        )
    return problem.model.values({parameter.name: parameter.start or 0.0 for parameter in unknown})


def _finished(
    found: Minimum, criterion: Criterion, rng: np.random.Generator
) -> tuple[Minimum, Array, ResidualAnalysis]:
    problem = found.objective.problem
    ordered = problem.model.canonical(found.values)
    if not np.array_equal(ordered, found.values):
        found = refine(problem, ordered, criterion)
    found, move = with_converged_step(with_initial_state(found, criterion), criterion)
    return found, move, analyse_residuals(found.objective, found.point, rng)
