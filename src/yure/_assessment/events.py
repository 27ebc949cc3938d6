"""The events of a fit: each record with its solution and its match, and the tables that compare them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from yure._assessment.examination import Examination
from yure._assessment.match import Match, free_response
from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._core.progress import task
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.least_squares.joint import fitted_jointly, posed_jointly
from yure._estimation.problem import Problem
from yure._estimation.sensor_errors import corrected
from yure._estimation.simulation import Simulation
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.starts.hints import within_bounds
from yure._model.simulator import converged_response
from yure._results.parts import Cell, Mode, Table

_LISTED_MODES = 3


def event_title(number: int, name: str) -> str:
    return f"Event {number}" + (f" ({name})" if name else "")


@dataclass(frozen=True)
class Event:
    """`number` counts from 1 in the order given, and is 0 for a record on its own. `index` is its place in the fit."""

    number: int
    name: str
    index: int
    solution: Solution
    simulation: Simulation
    response: Array
    match: Match

    @classmethod
    def of(cls, number: int, name: str, index: int, asked: Problem, solution: Solution) -> "Event":
        problem = replace(asked, model=solution.unknowns.model)
        response, substeps = free_response(problem, solution)
        simulation = Simulation(problem, DeltaMethod.of(solution), substeps, solution.initial, solution.offsets)
        return cls(number, name, index, solution, simulation, response, Match.of(problem, response))

    @property
    def title(self) -> str:
        return event_title(self.number, self.name)

    def own(self, doubts: Sequence[Doubt]) -> list[Doubt]:
        """Say which event these doubts are about, if there are several."""
        return [replace(doubt, text=f"{self.title}: {doubt.text}") if self.number else doubt for doubt in doubts]


def _predicted(joint: Examination, left_out: Event, others: Sequence[Event]) -> float | None:
    """Refit without an event, and give the match of its prediction. What is freed is taken from the event before."""
    fit, kept = joint.evidence.fit, sorted(other.index for other in others)
    nearest = max(others, key=lambda other: (other.number < left_out.number, -abs(other.number - left_out.number)))
    with suppress(EstimationError):
        without = fitted_jointly(
            posed_jointly(fit.events.only(kept), fit.model, [fit.values[n] for n in kept], fit.errors)
        )
        values = within_bounds(fit.model, without.values[kept.index(nearest.index)])
        problem = corrected(replace(joint.problems[left_out.index], model=fit.model), without.errors)
        initial = fit.simulation(left_out.index).initial
        response = converged_response(fit.model, values, problem.inputs, problem.dt, problem.first_time, initial)[0]
        return Match.of(problem, response).percent
    return None


def event_table(events: Sequence[Event], joint: Examination, modes: Sequence[Sequence[Mode]]) -> Table:
    """Tabulate each event's match, and its prediction from the others (leave-one-out cross-validation).

    `modes` holds each event's, or nothing where the events share all parameters.
    """
    rows, units = [], {"fit": "%", "predicted_fit": "%"}
    with task("Predicting each event from the others", len(events)) as advance:
        for place, event in enumerate(events):
            row: dict[str, Cell] = {"event": event.number, "name": event.name, "fit": event.match.percent}
            row["predicted_fit"] = _predicted(joint, event, [other for other in events if other is not event])
            for number, mode in enumerate(modes[place][:_LISTED_MODES] if modes else (), 1):
                key, believed = f"mode{number}_frequency", mode.grade != "unreliable"
                row |= {
                    key: mode.frequency_hz if believed else None,
                    f"{key}_std": mode.frequency_std_hz if believed else None,
                }
                units |= {key: "Hz", f"{key}_std": "Hz"}
            rows.append(row)
            advance(1)
    caption = (
        "The predicted fit is that of the same model, with its values fitted by least squares to the other events."
    )
    keys = dict.fromkeys(key for row in rows for key in row)
    return Table(
        title="Events", rows=[{key: row.get(key) for key in keys} for row in rows], units=units, caption=caption
    )


def stacked(events: Sequence[Event], tables: Sequence[dict[str, Table]]) -> Iterator[tuple[str, Table]]:
    """Join the events' tables of one name, with a column that says which event a row belongs to."""
    for name, first in tables[0].items():
        rows = [{"event": e.number, **row} for e, own in zip(events, tables, strict=True) for row in own[name].rows]
        yield name, first.model_copy(update={"rows": rows}) if len(events) > 1 else first


def leading_first(problems: Sequence[Problem]) -> list[int]:
    """Order the events so that the strongest leads, since only it may show all yielding."""
    sizes = np.log([problem.output_sizes for problem in problems]).mean(axis=1)
    leader = int(np.argmax(sizes))
    return [leader, *(index for index in range(len(problems)) if index != leader)]
