"""The extraction of what a trend needs from each record's stored result."""

import math
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from yure._monitoring.events import Event, date_in, formatted_time, natural_order
from yure._monitoring.job import on_one_clock
from yure._monitoring.matching import ObservedMode
from yure._monitoring.plan import Structure
from yure._monitoring.store import Store
from yure._monitoring.tasks import Piece, Reply
from yure._stats.covariance import NINETY_FIVE

_NOT_SHARED = "Its result was not found where the worker stored it. Give `out` a folder that all workers share."


class Value(NamedTuple):
    """A quantity as one record gives it. `doubted` says that it is unreliable."""

    value: float
    std: float
    unit: str
    doubted: bool = False


@dataclass
class Observation:
    """One record: an event, or a window of one. `key` finds its result in the store; what is unknown is NaN."""

    name: str
    event: str
    status: str = "failed"
    cause: str = ""
    warnings: list[str] = field(default_factory=list)
    time: datetime | None = None
    duration: float = 0.0
    level: float = math.nan
    level_unit: str | None = None
    level_measure: str = ""
    modes: list[ObservedMode] = field(default_factory=list)
    values: dict[str, Value] = field(default_factory=dict)
    key: str | None = None
    new: bool = False
    inputs: list[dict[str, str]] = field(default_factory=list)

    @property
    def middle(self) -> datetime | None:
        return self.time and self.time + timedelta(seconds=self.duration / 2)


def observe(structure: Structure, replies: list[Reply], store: Store) -> list[Observation]:
    """Read a structure's records, in order of time, or of name unless every analysed one is dated."""
    observations, time_format = [], structure.part.options.time_format
    for event, reply in zip(structure.events, replies, strict=True):
        named = formatted_time(event.name, time_format) if time_format else date_in(event.name)
        if reply.cause:
            observations.append(Observation(event.name, event.name, cause=reply.cause, time=named))
        observations += [_observation(event, piece, store, named, bool(time_format)) for piece in reply.pieces]
    observations.sort(key=lambda each: natural_order(each.event))
    if all(each.time for each in observations if each.status != "failed"):
        observations.sort(key=lambda each: each.time or datetime.max)
    _name_channels_alike(observations)
    return observations


def _observation(event: Event, piece: Piece, store: Store, named: datetime | None, by_name: bool) -> Observation:
    """Read the stored result of one event or window. If there is none, the observation has failed."""
    name = event.name
    if piece.window:
        name += " {:.10g}-{:.10g} s".format(*(round(edge, 3) for edge in piece.window))
    time = named and named + timedelta(seconds=piece.window[0] if piece.window else 0)
    if piece.cause or not (result := store.get(piece.key)):
        return Observation(name, event.name, cause=piece.cause or _NOT_SHARED, time=time)
    facts, failed = result["tables"]["record"]["rows"][0], result["status"] == "failed"
    if facts["start"] and not (by_name and time):
        time = on_one_clock(datetime.fromisoformat(facts["start"]))
    values = {} if failed else _values(result)
    # A model's modes are its own, in order. Only those found in the record itself have to be matched.
    modes = result.get("modes", []) if result["command"] == "modes" and not failed else []
    return Observation(
        name,
        event.name,
        result["status"],
        cause=" ".join([result["summary"], *result["warnings"]]) if failed else "",
        warnings=[] if failed else result["warnings"],
        time=time,
        duration=facts["duration"],
        level=_number(facts["level"]),
        level_unit=facts["level_unit"],
        level_measure=facts["level_measure"],
        modes=[_observed_mode(mode, ungraded=bool(mode["note"])) for mode in modes],
        values=values,
        key=piece.key,
        new=piece.new,
        inputs=_at_present_paths(result["inputs"], event),
    )


def _at_present_paths(inputs: list[dict[str, str]], event: Event) -> list[dict[str, str]]:
    """Name a result's inputs by their present paths, since it outlives a move of its files."""
    present = {path.name: str(path) for path in event.paths}
    if len(present) < len(event.paths):
        return inputs
    return [each | {"name": present.get(PurePath(each["name"]).name, each["name"])} for each in inputs]


def _number(value: float | None) -> float:
    return math.nan if value is None else value


def _is_doubted(grade: str | None, ungraded: bool) -> bool:
    """Say whether a number is unreliable. A result that was stored without grades is judged by `ungraded`."""
    return ungraded if grade is None else grade == "unreliable"


def _observed_mode(mode: dict[str, Any], ungraded: bool) -> ObservedMode:
    numbers = (_number(mode[key]) for key in ("frequency_hz", "frequency_std_hz", "damping_ratio", "damping_std"))
    frequency, frequency_std, damping, damping_std = numbers
    shape = {name: complex(real, mode["shape_imaginary"].get(name, 0)) for name, real in mode["shape"].items()}
    doubted = (_is_doubted(mode.get(key), ungraded) for key in ("grade", "damping_grade"))
    return ObservedMode(frequency, frequency_std, damping, damping_std, shape, *doubted)


def _values(result: dict[str, Any]) -> dict[str, Value]:
    """Gather the quantities that have the same name in every record."""
    values, doubtful = {}, result["status"] == "doubtful"
    if result["command"] != "simulate":
        for name, found in result.get("parameters", {}).items():
            doubted = _is_doubted(found.get("grade"), doubtful)
            values[name] = Value(_number(found["value"]), _number(found["std"]), found["unit"], doubted)
    if result["command"] == "fit":
        for number, mode in enumerate(result.get("modes", []), 1):
            for quantity, value in mode_values(_observed_mode(mode, doubtful)).items():
                values.setdefault(f"mode{number}.{quantity}", value)
    for name, track in result.get("tracks", {}).items():
        values |= _track_values(name, track, _is_doubted(track.get("grade"), doubtful))
    for table in result["tables"].values():
        values |= _peak_demands(table, doubtful)
    if result.get("fit_percent") is not None:
        values["fit_percent"] = Value(result["fit_percent"], math.nan, "%")
    return values


def mode_values(mode: ObservedMode) -> dict[str, Value]:
    """Give a mode's frequency and damping ratio, by the last part of their names in a trend."""
    return {
        "frequency": Value(mode.frequency, mode.frequency_std, "Hz", mode.doubted),
        "damping_ratio": Value(mode.damping, mode.damping_std, "1", mode.damping_doubted),
    }


def _peak_demands(table: dict[str, Any], doubted: bool) -> dict[str, Value]:
    """Take the first ``peak_*`` column of a table whose first column numbers a structure's parts.

    The two titles make the name, as in ``storey2.peak_drift``.
    """
    values = {}
    for row in table["rows"]:
        part, peak = next(iter(row)), next((title for title in row if title.startswith("peak_")), None)
        if peak and isinstance(row[part], int):
            value, std = _number(row[peak]), _number(row.get(f"{peak}_std"))
            values[f"{part}{row[part]}.{peak}"] = Value(value, std, table["units"].get(peak, "1"), doubted)
    return values


def _track_values(name: str, track: dict[str, Any], doubted: bool) -> dict[str, Value]:
    """Reduce a track to its median and, for what falls with damage or with load, its least value."""
    value, low, high = (np.array(track[key], dtype=float) for key in ("value", "low", "high"))
    std, known = (high - low) / (2 * NINETY_FIVE), np.flatnonzero(np.isfinite(value))
    if not len(known):
        return {}
    values = {name: Value(float(np.median(value[known])), float(np.median(std[known])), track["unit"], doubted)}
    if name.endswith((".frequency", ".stiffness")):
        least = known[value[known].argmin()]
        values[f"{name}.least"] = Value(float(value[least]), float(std[least]), track["unit"], doubted)
    return values


def _name_channels_alike(observations: list[Observation]) -> None:
    """Know channels by position if they are named after their files, and so have new names in every event."""
    channels = {each.event: list(each.modes[0].shape) for each in observations if each.modes}
    events = Counter(name for names in channels.values() for name in names)
    for each in observations if len(channels) > 1 else ():
        if each.modes and any(events[name] < 2 for name in each.modes[0].shape):
            names = [name if events[name] > 1 else f"#{n}" for n, name in enumerate(each.modes[0].shape, 1)]
            each.modes = [m._replace(shape=dict(zip(names, m.shape.values(), strict=True))) for m in each.modes]
