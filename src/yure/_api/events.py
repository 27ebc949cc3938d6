"""Posing a fit's records: one on its own, or several events with the same channels."""

import os
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath

from yure._api.model_files import ModelFile
from yure._api.problem import pose
from yure._assessment.events import event_title
from yure._core.errors import InputError, suggestion
from yure._estimation.problem import Problem
from yure._model.model import Model
from yure._model.parameters import is_damping
from yure._records.loading import Data, ReadOptions

EventsData = Sequence[Data] | Mapping[str, Data]
"""Several records, in the order in which they happened, with or without names."""


def _named(events: EventsData) -> list[tuple[str, Data]]:
    if isinstance(events, Mapping):
        return [(str(name), data) for name, data in events.items()]
    if not isinstance(events, list | tuple):
        raise InputError("`events` takes a list with one record, folder or zip for each event, or a mapping by name.")
    return [(PurePath(data).name if isinstance(data, str | os.PathLike) else "", data) for data in events]


def pose_events(
    file: ModelFile, data: Data, events: EventsData | None, options: ReadOptions, band: tuple[float, float] | None
) -> list[tuple[str, Problem]]:
    """Pose each event, and give it with its name."""
    given = [] if events is None else _named(events)
    if (data is None) == (not given):
        raise InputError("Give either the files of one record, or several records as `events`, and not both.")
    if not given:
        return [("", pose(file, data, options, band))]
    posed = list[tuple[str, Problem]]()
    for number, (name, own) in enumerate(given, 1):
        title = event_title(number, name)
        try:
            problem = pose(file, own, options, band)
        except InputError as error:
            raise InputError(f"{title}: {error}" + " Every event needs the same channels." * bool(posed)) from None
        if posed and (odd := set(problem.output_names) ^ set(posed[0][1].output_names)):
            raise InputError(
                f"{title} and event 1 differ in their channels: {', '.join(sorted(odd))}. Keep those that all events "
                "have with `channels`."
            )
        posed.append((name, problem))
    return posed


def freed_names(model: Model, patterns: str | Sequence[str], events: int) -> list[str]:
    """Find the unknowns that `patterns` name, with * for any letters, and with them those of damping."""
    listed = [
        part.strip()
        for each in ([patterns] if isinstance(patterns, str) else patterns)
        for part in str(each).split(",")
    ]
    if listed and events < 2:
        raise InputError("`per_event` frees parameters between records. Give at least two as `events`.")
    unknown = [parameter.name for parameter in model.parameters if parameter.unknown]
    for pattern in listed:
        if not any(fnmatchcase(name, pattern) for name in unknown):
            raise InputError(f"`per_event`: '{pattern}' is no unknown of the model. {suggestion(pattern, unknown)}")
    # Damping differs between any two earthquakes, and if it were shared, the stiffnesses would take up the difference.
    damping = {p.name for p in model.parameters if listed and is_damping(p.name, p.unit)}
    return [name for name in unknown if name in damping or any(fnmatchcase(name, pattern) for pattern in listed)]
