"""The plan of a batch: a job's structures, with everything checked that can be before any record is read."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from yure._core.doubts import Doubt
from yure._core.errors import InputError, require_choice
from yure._monitoring.events import Event, find_events, formatted_time
from yure._monitoring.job import KEYWORDS, Part
from yure._monitoring.temperature import Temperatures, read_temperatures
from yure._records.loading import ReadOptions


@dataclass(frozen=True)
class Structure:
    """One monitored structure and its events.

    `analysis` is all that decides a result besides the files. `sources` are its model and temperature files.
    """

    name: str
    part: Part
    events: list[Event]
    analysis: dict[str, Any]
    temperatures: Temperatures | None
    sources: list[Path]


def plan(parts: list[Part], is_ours: Callable[[Path], bool]) -> tuple[list[Structure], list[Doubt]]:
    """Find a job's structures, and warn of patterns that match no file."""
    structures: dict[str, Structure] = {}
    tables: dict[tuple[Path, tuple[str, ...]], Temperatures] = {}
    problems = []
    for part in parts:
        _require_method(part)
        found, idle = find_events(part.options.files, part.folder, part.place, is_ours)
        problems += [f"{part.place}: no file matches '{pattern}' in {part.folder.absolute()}." for pattern in idle]
        for matched, events in found.items():
            name = "/".join(filter(None, (part.options.name, matched)))
            if name in structures:
                raise InputError(f"{part.place}: there is already a structure '{name}'. Give each its own name.")
            sources, temperatures = _sources(part, matched or name), None
            if path := sources.get("temperature"):
                key = path, tuple(part.trend.temperature_columns)
                temperatures = tables[key] = tables.get(key) or read_temperatures(*key)
            own = {source.resolve() for source in sources.values()}
            names = {source.name for source in own}
            events = [e for e in events if e.paths[0].name not in names or e.paths[0].resolve() not in own]
            if events:
                _require_times(part, events)
                analysis = _analysis(part, sources.get("model"))
                structures[name] = Structure(name, part, events, analysis, temperatures, list(sources.values()))
    if not structures:
        problem = problems[0] if problems else f"{parts[0].place}: 'files' matches no record."
        raise InputError(f"{problem} Paths are relative to the job file.")
    return list(structures.values()), [Doubt("no-files", text) for text in problems]


def _sources(part: Part, structure: str) -> dict[str, Path]:
    written = {"model": part.options.model, "temperature": part.trend.temperature}
    return {key: part.path(name, structure) for key, name in written.items() if isinstance(name, str)}


def _analysis(part: Part, model_file: Path | None) -> dict[str, Any]:
    """Gather as plain JSON data all that decides a result besides the files."""
    options = part.options
    analysis = {
        "command": options.command,
        "model": None if options.model is None else _model(model_file or options.model),
        "options": options.given(set(KEYWORDS[options.command]) - {"model"}),
        "reading": options.given(ReadOptions.__annotations__),
        "split": options.split,
    }
    try:
        return json.loads(json.dumps(analysis))
    except TypeError as error:
        raise InputError(f"{part.place}: may hold text, numbers, lists and tables only ({error}).") from None


def _model(source: Path | dict[str, Any]) -> dict[str, Any]:
    """Read the model's content, so that editing its file during a run cannot mix two models under one key."""
    from yure._api.model_files import read_document
    from yure._monitoring.analysis import outline

    document, fitted, path = read_document(source)
    content = json.loads(fitted.to_json()) if fitted else document
    outline(content, path)
    return content


def _require_times(part: Part, events: list[Event]) -> None:
    time_format = part.options.time_format
    if time_format and not any(formatted_time(event.name, time_format) for event in events):
        raise InputError(
            f"{part.place}: time_format '{time_format}' fits no record's name, such as '{events[0].name}'. Write it "
            "with %Y or %y, %m, %d, %H, %M and %S."
        )


def _require_method(part: Part) -> None:
    """Refuse a mistyped method now, since it would otherwise fail once for every record."""
    options = part.options
    try:
        if options.command == "modes" and (options.method or options.settings):
            from yure._modal.methods import METHODS
            from yure._modal.settings import ModalSettings

            require_choice("method", options.method or "auto", METHODS)
            ModalSettings.given(options.settings)
        elif options.command == "fit" and options.method:
            from yure._estimation.methods import FIT_METHODS

            require_choice("method", options.method, [*FIT_METHODS, "all"])
        elif options.command == "track":
            from yure._api.track import chosen_method

            chosen_method(options.method, options.model is not None)
    except InputError as error:
        raise InputError(f"{part.place}: {error}") from None
