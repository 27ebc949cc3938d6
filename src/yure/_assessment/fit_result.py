"""The result of a fit, by the same checks whichever estimator made it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from yure._assessment.fit_charts import match_charts
from yure._assessment.match import Match, as_record, free_response
from yure._assessment.model_modes import model_modes
from yure._assessment.parameters import NEVER_YIELDED, doubt_warnings, estimates, weak_parameters
from yure._assessment.second_opinion import second_opinion
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.least_squares.refinement import refine
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.starts.excerpt import excerpt
from yure._results.charts import Chart
from yure._results.parts import Mode
from yure._results.result import Result, conclude
from yure._results.rounding import with_std

_WORTH_DIAGNOSING = 80.0


def _quick_fit(problem: Problem) -> float:
    problem = excerpt(problem)
    try:
        found = refine(
            problem, problem.structure.candidates(problem, np.random.default_rng(0))[0], "output-error", rounds=1
        )
    except EstimationError:
        return -np.inf
    return Match.of(problem, found.objective.simulator.response(*found.objective.split(found.point))).percent


def _probable_causes(problem: Problem, match: Match) -> list[str]:
    poor = min(match.percent, 10 + min(match.by_channel.values())) < _WORTH_DIAGNOSING
    return problem.structure.probable_causes(problem, _quick_fit) if poor else []


def _summary(problem: Problem, match: Match, modes: list[Mode]) -> str:
    model = problem.model
    text = f"The fitted {problem.structure.description(model)} reproduces the record to {match.percent:.1f} %."
    if modes:
        amplitude = " at small amplitude" if model.nonlinear else ""
        frequency = " ± ".join(with_std(modes[0].frequency_hz, modes[0].frequency_std_hz))
        damping = " ± ".join(with_std(modes[0].damping_ratio, modes[0].damping_std, 100))
        text += f" Its first mode{amplitude} is at {frequency} Hz, with {damping} % damping."
    return text


def model_charts(simulation: Simulation, match: Match | None, modes: list[Mode]) -> Iterator[Chart]:
    """Describe the figures of the match in time and frequency, and then the structure's own."""
    if match is not None and simulation.problem.model.timed:
        yield from match_charts(match, [mode.frequency_hz for mode in modes])
    yield from simulation.problem.structure.charts(simulation)


def fit_result(asked: Problem, solution: Solution, rng: np.random.Generator, **fields: Any) -> Result:
    """`fields` are further fields of the result; its `settings` join the solution's."""
    model = solution.unknowns.model
    problem, delta = replace(asked, model=model), DeltaMethod.of(solution)
    response, substeps = free_response(problem, solution)
    match, modes = Match.of(problem, response), model_modes(model, delta, problem.dt)
    analysis = solution.residual_analysis or second_opinion(asked, solution, rng)

    doubts = weak_parameters(solution)
    doubts |= {p.name: NEVER_YIELDED for p in asked.model.parameters if p.unknown and p.name not in model.names}
    simulation = Simulation(problem, delta, substeps, solution.initial, solution.offsets)
    demands = problem.structure.demands(simulation)
    doubts |= dict.fromkeys(demands.unreached, NEVER_YIELDED)
    doubts |= solution.doubts

    warnings = [*problem.warnings, *_probable_causes(problem, match), *match.warnings]
    if analysis.misfits:
        warnings.append(
            f"The residuals are more than noise: they {'; they '.join(analysis.misfits)}. So the model is not "
            "quite the structure. Its parameters are best-fitting equivalents, and may be further off than their "
            "deviations."
        )
    warnings += [*solution.warnings, *doubt_warnings(doubts)]
    notes = [*solution.notes, *problem.structure.notes(model, solution.values)]
    if problem.band:
        notes.append(f"The fit, its percentage and its figures cover {problem.band[0]:g} to {problem.band[1]:g} Hz.")

    fields["settings"] = solution.settings | fields.get("settings", {})
    return conclude(
        "fit",
        problem.record,
        summary=_summary(problem, match, modes),
        warnings=warnings,
        notes=notes,
        parameters=estimates(asked.model, solution, delta, doubts),
        modes=modes,
        tables=demands.tables | solution.tables,
        model=dict(model.document),
        charts=lambda: [*model_charts(simulation, match, modes), *solution.charts()],
        response=as_record(model.outputs, response, problem.dt, problem.first_time),
        **match.fields,
        **fields,
    )
