"""The result of a fit, by the same checks whichever estimator made it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from yure._assessment.fit_charts import match_charts
from yure._assessment.grades import imprecise
from yure._assessment.match import Match, as_record, free_response
from yure._assessment.model_modes import model_modes
from yure._assessment.parameters import (
    covariance_of,
    estimates,
    parameter_doubts,
)
from yure._assessment.second_opinion import second_opinion
from yure._core.doubts import EVERYTHING, Doubt
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.least_squares.refinement import refine
from yure._estimation.least_squares.residual_analysis import ResidualAnalysis
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.starts.excerpt import excerpt
from yure._results.charts import Chart
from yure._results.parts import Mode
from yure._results.result import Result, conclude
from yure._results.rounding import with_std

# In percent. A reversed sensor or a wrong unit always costs more than this, and looking for one costs several fits.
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


def _probable_causes(problem: Problem, match: Match) -> list[Doubt]:
    poor = min(match.percent, 10 + min(match.by_channel.values())) < _WORTH_DIAGNOSING
    return problem.structure.probable_causes(problem, _quick_fit) if poor else []


def model_charts(simulation: Simulation, match: Match | None, modes: list[Mode]) -> Iterator[Chart]:
    """Describe the figures of the match in time and frequency, and then the structure's own."""
    if match is not None and simulation.problem.model.timed:
        yield from match_charts(match, [mode.frequency_hz for mode in modes])
    yield from simulation.problem.structure.charts(simulation)


def _summary(problem: Problem, match: Match, modes: list[Mode]) -> str:
    """Word the finding, and quote no number that is unreliable."""
    model = problem.model
    text = f"The fitted {problem.structure.description(model)} reproduces the record to {match.percent:.1f} %."
    if not modes:
        return text
    first, amplitude = modes[0], " at small amplitude" if model.nonlinear else ""
    if first.grade == "unreliable":
        return f"{text} Its first mode is unreliable, for the reasons given."
    text += f" Its first mode{amplitude} is at {' ± '.join(with_std(first.frequency_hz, first.frequency_std_hz))} Hz"
    if first.damping_grade == "unreliable":
        return f"{text}; its damping is unreliable."
    return f"{text}, with {' ± '.join(with_std(first.damping_ratio, first.damping_std, 100))} % damping."


def _model_error(analysis: ResidualAnalysis) -> list[Doubt]:
    if not analysis.misfits:
        return []
    text = (
        f"The residuals are more than noise: they {'; they '.join(analysis.misfits)}. So the model is not quite the "
        "structure. Its parameters are best-fitting equivalents, and may lie outside their intervals."
    )
    return [Doubt("model-error", text, affects=EVERYTHING)]


def fit_result(asked: Problem, solution: Solution, rng: np.random.Generator, **fields: Any) -> Result:
    """Check, grade and word a solution. `fields` go into the result, and their `settings` join the solution's."""
    model, structure = solution.unknowns.model, asked.structure
    problem, delta = replace(asked, model=model), DeltaMethod.of(solution)
    response, substeps = free_response(problem, solution)
    match = Match.of(problem, response)
    analysis = solution.residual_analysis or second_opinion(asked, solution, rng)
    simulation = Simulation(problem, delta, substeps, solution.initial, solution.offsets)
    demands = structure.demands(simulation)

    dropped = [p.name for p in asked.model.parameters if p.unknown and p.name not in model.names]
    doubts = [*problem.record.doubts, *_probable_causes(problem, match), *match.doubts, *_model_error(analysis)]
    doubts += [*solution.doubts, *parameter_doubts(solution, [*dropped, *demands.unreached, *solution.unreached])]
    modes, parameters = model_modes(model, delta, problem.dt, doubts), estimates(asked.model, solution, delta, doubts)
    if modes:
        doubts += imprecise("mode1.frequency", "The first mode's frequency", modes[0].grade, doubts)
    notes = [*solution.notes, *structure.notes(model, solution.values)]
    if problem.band:
        notes.append(f"The match and its figures cover {problem.band[0]:g} to {problem.band[1]:g} Hz.")

    fields["settings"] = solution.settings | fields.get("settings", {})
    return conclude(
        "fit",
        problem.record,
        summary=_summary(problem, match, modes),
        doubts=doubts,
        notes=notes,
        parameters=parameters,
        covariance=covariance_of(model, delta, parameters),
        modes=modes,
        tables=demands.tables | solution.tables,
        model=dict(model.document),
        charts=lambda: [*model_charts(simulation, match, modes), *solution.charts()],
        response=as_record(model.outputs, response, problem.dt, problem.first_time),
        **match.fields,
        **fields,
    )
