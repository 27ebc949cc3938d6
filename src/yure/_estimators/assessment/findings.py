"""The result of a fit, by the same checks whichever estimator made it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from yure._arrays import Array
from yure._estimators import starts
from yure._estimators.assessment import charts
from yure._estimators.assessment.doubts import NEVER_YIELDED, doubt_warnings, estimates, weak_parameters
from yure._estimators.assessment.match import Match, as_record, free_response
from yure._estimators.assessment.propagation import Spread, modes_with_deviations
from yure._estimators.assessment.second_opinion import second_opinion
from yure._estimators.assessment.storeys import storey_demands
from yure._estimators.diagnosis import probable_causes
from yure._estimators.loops import storey_loops
from yure._estimators.pem.refinement import refine
from yure._estimators.problem import Problem
from yure._estimators.solution import EstimationError, Solution
from yure._estimators.starts.excerpt import excerpt
from yure._models.shear import ShearBuilding
from yure._results.charts import Chart
from yure._results.parts import Mode
from yure._results.result import Result, conclude
from yure._results.rounding import with_deviation

_WORTH_DIAGNOSING = 80.0


def _quick_fit(problem: Problem) -> float:
    problem = excerpt(problem)
    try:
        found = refine(problem, starts.candidates(problem, np.random.default_rng(0))[0], "output-error", rounds=1)
    except EstimationError:
        return -np.inf
    return Match.of(problem, found.objective.simulator.response(*found.objective.split(found.point))).percent


def _probable_causes(problem: Problem, match: Match) -> list[str]:
    poor = min(match.percent, 10 + min(match.by_channel.values())) < _WORTH_DIAGNOSING
    if not poor or not isinstance(problem.model, ShearBuilding):
        return []
    return probable_causes(problem, _quick_fit)


def _summary(problem: Problem, match: Match, modes: list[Mode]) -> str:
    model = problem.model
    subject = f"{model.storeys}-storey building" if isinstance(model, ShearBuilding) else f"{model.kind} model"
    text = f"The fitted {subject} reproduces the record to {match.percent:.1f} %."
    if modes:
        amplitude = " at small amplitude" if isinstance(model, ShearBuilding) and model.hysteretic else ""
        frequency = " ± ".join(with_deviation(modes[0].frequency_hz, modes[0].frequency_std_hz))
        damping = " ± ".join(with_deviation(modes[0].damping_ratio, modes[0].damping_std, 100))
        text += f" Its first mode{amplitude} is at {frequency} Hz, with {damping} % damping."
    return text


def model_charts(
    problem: Problem, match: Match | None, modes: list[Mode], loops: Callable[[], tuple[Array, Array]]
) -> Iterator[Chart]:
    if match is not None and problem.model.timed:
        yield from charts.match_charts(match, [mode.frequency_hz for mode in modes])
    elif match is not None:
        yield from charts.cyclic_charts(problem.inputs[:, 0], match)
    if isinstance(problem.model, ShearBuilding) and problem.model.hysteretic:
        yield charts.loop_chart(problem.model, *loops())


def fit_result(asked: Problem, solution: Solution, rng: np.random.Generator, **fields: Any) -> Result:
    """`fields` are further fields of the result; its `settings` join the solution's."""
    model = solution.unknowns.model
    problem, spread = replace(asked, model=model), Spread.of(solution)
    response, substeps = free_response(problem, solution)
    match, modes = Match.of(problem, response), modes_with_deviations(model, spread, problem.dt)
    evidence = solution.evidence or second_opinion(asked, solution, rng)

    doubts, tables = weak_parameters(solution), {}
    doubts |= {p.name: NEVER_YIELDED for p in asked.model.parameters if p.unknown and p.name not in model.names}
    if isinstance(model, ShearBuilding):
        demands = storey_demands(problem, spread, substeps, solution.initial, solution.offsets)
        idle = {name for storey in demands.elastic for name in model.names[model.spring_rows(storey)][1:]}
        yielding = {p.follows for p in model.parameters if p.name not in idle}
        doubts |= {name: NEVER_YIELDED for name in solution.unknowns.names if name in idle - yielding}
        tables["storeys"] = demands.table
    doubts |= solution.doubts

    warnings = [*problem.warnings, *_probable_causes(problem, match), *match.warnings]
    if evidence.misfits:
        warnings.append(
            f"The residuals are more than noise: they {'; they '.join(evidence.misfits)}. So the model is not "
            "quite the structure. Its parameters are best-fitting equivalents, and may be further off than their "
            "deviations."
        )
    warnings += [*solution.warnings, *doubt_warnings(doubts)]
    notes = list(solution.notes)
    if isinstance(model, ShearBuilding) and len(modes) < model.storeys:
        notes.append(
            f"{model.storeys - len(modes)} of the model's {model.storeys} modes are overdamped, and not listed."
        )
    if problem.band:
        notes.append(f"The fit, its percentage and its figures cover {problem.band[0]:g} to {problem.band[1]:g} Hz.")

    def loops() -> tuple[Array, Array]:
        return storey_loops(problem, solution.values, solution.initial, solution.offsets, substeps)

    fields["settings"] = solution.settings | fields.get("settings", {})
    return conclude(
        "fit",
        problem.record,
        summary=_summary(problem, match, modes),
        warnings=warnings,
        notes=notes,
        parameters=estimates(asked.model, solution, spread, doubts),
        modes=modes,
        tables=tables | solution.tables,
        model=dict(model.document),
        charts=lambda: [*model_charts(problem, match, modes, loops), *solution.charts()],
        response=as_record(model.outputs, response, problem.dt, problem.first_time),
        **match.fields,
        **fields,
    )
