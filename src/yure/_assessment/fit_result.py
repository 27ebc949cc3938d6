"""The result of a fit, by the same checks whichever estimator made it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from yure._assessment.answer import Answer
from yure._assessment.events import Event, event_table, stacked
from yure._assessment.fit_charts import match_charts
from yure._assessment.fit_parameters import is_harmless, stated_parameters
from yure._assessment.grades import graded_peaks, imprecise
from yure._assessment.match import Match, as_record
from yure._assessment.model_modes import graded_model_modes, ungraded_modes, widened_modes
from yure._assessment.parameters import (
    parameter_doubts,
)
from yure._assessment.reference import Reference
from yure._core.doubts import Doubt
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.simulation import Simulation
from yure._estimation.structure import Demands
from yure._results.charts import Chart
from yure._results.parts import Mode, Source, Table
from yure._results.result import Result, conclude
from yure._results.rounding import with_std

_MODEL_MISSES_MUCH = "The model misses too much. Check the sensors' places, and try other springs, or a `band`."
_USE_A_RICHER_MODEL = 'The model lacks what the diagnoses name. Use one that has it, such as kind = "building".'


def model_charts(
    simulation: Simulation, match: Match | None, modes: list[Mode], demands: Mapping[str, Table]
) -> Iterator[Chart]:
    """Describe the figures of the demands, of the match in time and frequency, and then the structure's own."""
    yield from simulation.problem.structure.demand_charts(demands)
    if match is not None and simulation.problem.model.timed:
        yield from match_charts(match, [mode.frequency_hz for mode in modes])
    yield from simulation.problem.structure.charts(simulation)


def _summary(events: Sequence[Event], modes: list[Mode], apart: bool) -> str:
    """Word the finding, and quote no number that is unreliable."""
    problem, matches = events[-1].simulation.problem, [f"{event.match.percent:.1f}" for event in events]
    model, records = problem.model, f"the {len(events)} events" if len(events) > 1 else "the record"
    matched = " and ".join(filter(None, (", ".join(matches[:-1]), matches[-1])))
    text = f"The fitted {problem.structure.description(model)} reproduces {records} to {matched} %."
    if not modes:
        return text
    first, amplitude = modes[0], " at small amplitude" if model.nonlinear else ""
    amplitude += " in the last event" * apart
    if first.grade == "unreliable":
        return f"{text} Its first mode is unreliable, for the reasons given."
    text += f" Its first mode{amplitude} is at {' ± '.join(with_std(first.frequency_hz, first.frequency_std_hz))} Hz"
    if first.damping_grade == "unreliable":
        return f"{text}; its damping is unreliable."
    return f"{text}, with {' ± '.join(with_std(first.damping_ratio, first.damping_std, 100))} % damping."


def _demands(event: Event, reference: Reference | None) -> Demands:
    run = event.simulation
    if reference is None:
        return run.problem.structure.demands(run)
    found = run.problem.structure.demands(replace(run, delta=DeltaMethod.exact(run.values)))
    return replace(found, tables=reference.tables(found.tables, event.index, run.problem.structure))


def _modes(event: Event, reference: Reference | None, doubts: Sequence[Doubt]) -> list[Mode]:
    problem = event.simulation.problem
    modes = ungraded_modes(problem.model, event.simulation.delta, problem.dt)
    return graded_model_modes(widened_modes(modes, reference, event.index) if reference else modes, doubts)


def _charts(events: Sequence[Event], demands: Sequence[Demands], modes: list[Mode]) -> Iterator[Chart]:
    for event, found in zip(events, demands, strict=True):
        for chart in [*model_charts(event.simulation, event.match, modes, found.tables), *event.solution.charts()]:
            own = replace(chart, name=f"{chart.name}-{event.number}", title=f"{event.title}: {chart.title}")
            yield own if event.number else chart


def _of_the_records(events: Sequence[Event], fields: dict[str, Any]) -> dict[str, Any]:
    """Give the fields that describe the records and the match. Those that hold signals are the last event's."""
    records, last = [event.simulation.problem.record for event in events], events[-1]
    problem, sources = last.simulation.problem, dict.fromkeys(pair for record in records for pair in record.hashes)
    steps = [
        f"event {e.number}: " * bool(e.number) + step
        for e, r in zip(events, records, strict=True)
        for step in r.history
    ]
    channels = {name: np.mean([event.match.by_channel[name] for event in events]) for name in problem.output_names}
    return last.match.fields | {
        "inputs": [*fields.get("inputs", ()), *(Source(name=name, sha256=digest) for name, digest in sources)],
        "processing": steps,
        "fit_percent": np.mean([event.match.percent for event in events]),
        "fit_percent_by_channel": channels,
        "response": as_record(problem.model.outputs, last.response, problem.dt, problem.first_time),
    }


def fit_result(answer: Answer, events: Sequence[Event], per_event: Collection[str], **fields: Any) -> Result:
    """Check, grade and word an answer. `fields` go into the result, and their `settings` join the solution's."""
    asked, leading, reference = answer.problems[0], answer.solutions[0], answer.reference
    model, structure = leading.unknowns.model, asked.structure
    demands = [_demands(event, reference) for event in events]
    doubts = [doubt for event in events for doubt in event.own(event.simulation.problem.record.doubts)]
    doubts += [d for d in answer.doubts if d.warns] + [d for event in events for d in event.own(event.match.doubts)]
    doubts += [*(d for d in answer.doubts if not d.warns), *(d for each in answer.solutions for d in each.doubts)]
    doubts += structure.doubts(events[-1].simulation)
    unreached = [p.name for p in asked.model.parameters if p.unknown and p.name not in model.names]
    unreached += [name for name in demands[0].unreached if all(name in each.unreached for each in demands)]
    for solution in answer.solutions if per_event else [leading]:
        doubts += parameter_doubts(solution, [*unreached, *solution.unreached], structure.is_incidental)
    parameters = stated_parameters(asked.model, events, reference, per_event, doubts)
    doubts = [*(doubt for doubt in doubts if not is_harmless(doubt)), *parameters.doubts]
    by_event = [_modes(event, reference, doubts) for event in (events if per_event else events[-1:])]
    if modes := by_event[-1]:
        remedy = [_MODEL_MISSES_MUCH] if reference and reference.allowance else []
        remedy = [_USE_A_RICHER_MODEL] if reference and reference.departs else remedy
        doubts += imprecise("mode1.frequency", "The first mode's frequency", modes[0].grade, doubts, *remedy)

    if reference:
        demands = [
            replace(each, tables={n: graded_peaks(t, doubts) for n, t in each.tables.items()}) for each in demands
        ]
    tables = dict(stacked(events, [each.tables for each in demands])) | leading.tables | parameters.tables
    tables |= stacked(events, [structure.tables(event.simulation.problem) for event in events])
    if answer.joint and len(events) > 1:
        tables = {"events": event_table(events, answer.joint, by_event if per_event else [])} | tables
    notes = [*leading.notes, *structure.notes(model, leading.values)]
    if asked.band:
        notes.append(f"The match and its figures cover {asked.band[0]:g} to {asked.band[1]:g} Hz.")
    fields |= _of_the_records(events, fields) | {"settings": leading.settings | fields.get("settings", {})}
    return conclude(
        "fit",
        summary=_summary(events, modes, apart=bool(per_event)),
        doubts=doubts,
        notes=notes,
        parameters=parameters.estimates,
        covariance=parameters.covariance,
        modes=modes,
        tables=tables,
        model=dict(model.document),
        charts=lambda: list(_charts(events, demands, modes)),
        **fields,
    )
