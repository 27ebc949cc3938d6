"""A fit's parameters over all its events: widened by the reference, with the sensors' errors and the changes."""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from yure._assessment.events import Event
from yure._assessment.grades import grade, graded_estimate
from yure._assessment.parameters import covariance_of, estimates, undetermined
from yure._assessment.reference import Reference
from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._estimation.sensor_errors import sensor_errors
from yure._model.model import Model
from yure._model.parameters import is_damping
from yure._results.parts import Cell, Covariance, Estimate, Table

# Relative. The 95 % interval of such a standard deviation is wider than the value.
_TOO_WIDE = 0.5
# In standard deviations. Among twenty parameters, chance gives a change as large once in twenty fits.
_SIGNIFICANT = 3.0
# Relative. Temperature and the level of shaking alone change a structure by this much between two records.
_LEAST_CHANGE = 0.03


class StatedParameters(NamedTuple):
    estimates: dict[str, Estimate]
    covariance: Covariance
    doubts: list[Doubt]
    tables: dict[str, Table]


class _Entry(NamedTuple):
    """An estimate whose doubts go by the name `leader`, with the reference's lanes and the size of its allowance."""

    leader: str
    estimate: Estimate
    lanes: Array
    size: float
    natural_size: float


def is_harmless(doubt: Doubt) -> bool:
    """Say whether a doubt is one that `stated_parameters` restates."""
    return doubt.code == "not-determined" and not doubt.warns


def _entries(asked: Model, event: Event, reference: Reference, doubts: Sequence[Doubt]) -> dict[str, _Entry]:
    solution, model, found = event.solution, event.solution.unknowns.model, {}
    magnitudes = dict(zip(model.names, model.magnitudes(solution.values), strict=True))
    parameters = dict(zip(asked.names, asked.parameters, strict=True))
    for name, estimate in estimates(asked, solution, event.simulation.delta, doubts).items():
        parameter, lanes, size = parameters[name], np.full(len(reference.examination.covariance) + 1, np.nan), 0.0
        natural = magnitudes.get(name, 0.0) * (parameter.low < 0 and not is_damping(name, parameter.unit))
        if estimate.value is not None and estimate.std is not None:
            lanes, size = reference.lanes(name, event.index), max(abs(estimate.value), natural)
            estimate = estimate.model_copy(update={"std": reference.std(estimate.value, estimate.std, lanes, size)})
        found[name] = _Entry(parameter.follows or name, estimate, lanes, size, natural)
    for error in (error for error in sensor_errors(model) if error.parameter.unknown):
        lanes = reference.lanes(error.name, event.index)
        size = float(max(abs(lanes[0]), 0.0 if error.is_gain else error.value(1.0)))
        estimate = Estimate(value=lanes[0], std=reference.std(lanes[0], 0.0, lanes, size), unit=error.parameter.unit)
        found[error.name] = _Entry(error.name, estimate, lanes, size, size)
    return found


def _changes(entries: dict[str, _Entry], graded: dict[str, Estimate], events: int, reference: Reference) -> Table:
    """Tabulate each freed parameter's change from one event to the next. Only a significant one can be reliable."""
    rows = list[dict[str, Cell]]()
    for name in (name.removesuffix("@1") for name in entries if name.endswith("@1")):
        for before, after in pairwise(f"{name}@{number}" for number in range(1, events + 1)):
            old, new = graded[before], graded[after]
            row: dict[str, Cell] = {
                "parameter": name,
                "event": int(after.rsplit("@")[-1]),
                "size": None,
                "size_std": None,
            }
            row |= {"significant": False, "grade": "unreliable"}
            if old.value and new.value is not None and old.std is not None and new.std is not None:
                ratio = new.value / old.value
                std = reference.std(ratio, 0.0, entries[after].lanes / entries[before].lanes, abs(ratio))
                significant = abs(ratio - 1) > max(_SIGNIFICANT * std, _LEAST_CHANGE)
                row |= {"size": ratio - 1, "size_std": std, "significant": significant}
                if "unreliable" not in (old.grade, new.grade) and math.isfinite(std):
                    row["grade"] = grade(name, new.unit, 1.0, std, ()) if row["significant"] else "rough"
            rows.append(row)
    caption = (
        f"Relative to the event before. A change is significant beyond {_SIGNIFICANT:g} standard deviations and "
        f"{100 * _LEAST_CHANGE:g} %."
    )
    return Table(title="Changes between events", rows=rows, units={"size": "1", "size_std": "1"}, caption=caption)


def stated_parameters(
    asked: Model,
    events: Sequence[Event],
    reference: Reference | None,
    per_event: Collection[str],
    doubts: Sequence[Doubt],
) -> StatedParameters:
    """State and grade the unknowns. One that is freed `per_event` appears as name@1, name@2 and so on."""
    if reference is None:
        solution, delta = events[0].solution, events[0].simulation.delta
        found = estimates(asked, solution, delta, doubts)
        return StatedParameters(
            found, covariance_of(solution.unknowns.model, delta, found), list(filter(is_harmless, doubts)), {}
        )
    by_event, entries = [_entries(asked, event, reference, doubts) for event in events], dict[str, _Entry]()
    for name, last in by_event[-1].items():
        apart = {f"{name}@{event.number}": own[name] for event, own in zip(events, by_event, strict=True)}
        entries |= apart if last.leader in per_event else {name: last}
    # Those that are already known to be undetermined without harm are named again, so that one sentence has them all.
    wide = [name for doubt in doubts if is_harmless(doubt) for name in doubt.affects]
    wide += [
        entry.leader
        for entry in entries.values()
        if entry.estimate.grade != "unreliable"
        and (entry.estimate.std or 0.0) > _TOO_WIDE * max(abs(entry.estimate.value or 0.0), entry.natural_size)
    ]
    more = [undetermined(list(dict.fromkeys(wide)), warns=False)] if wide else []
    graded = {n: graded_estimate(e.leader, e.estimate, [*doubts, *more], e.natural_size) for n, e in entries.items()}
    values, stds = np.array([(estimate.value, estimate.std) for estimate in graded.values()], dtype=float).T
    lanes, sizes = np.array([e.lanes for e in entries.values()]), np.array([e.size for e in entries.values()])
    covariance = Covariance(names=list(graded), matrix=list(reference.covariance(values, stds, lanes, sizes)))
    tables = {"event_changes": _changes(entries, graded, len(events), reference)} if per_event else {}
    return StatedParameters(graded, covariance, more, tables)
