"""What a worker does with one event: read it, cut it, analyse each piece, and store the results."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from yure._api.prepare import Wanted, prepare
from yure._core.errors import InputError
from yure._monitoring.store import Store, content_key, digest, file_states
from yure._monitoring.tasks import Piece, Reply, Task, unfit
from yure._records.loading import ReadOptions, channel_names, read
from yure._records.record import Channel, Record
from yure._results.parts import Cell, Table, plain
from yure._results.result import Result

if TYPE_CHECKING:
    from yure._model.model import Model

_BEFORE_CHOOSING = ("encoding", "decimal", "time_column", "rate", "dt", "gain", "unit")
"""The options of reading that apply to all channels of the files, before any are chosen."""


def perform(task: Task) -> Reply:
    """Carry out a task. Whatever goes wrong, goes wrong for this event or this window alone."""
    try:
        return Reply(pieces=list(_pieces(task)))
    except Exception as error:
        return Reply(cause=_cause(error))


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: cannot be read ({error.strerror}). Check the path."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer `workers`, fewer channels, or a shorter split."
    return f"The analysis met an error in yure itself ({type(error).__name__}: {error}). Please report it."


def _pieces(task: Task) -> Iterator[Piece]:
    """Analyse and store the event, or this share of its windows, unless the store has them already."""
    if reason := unfit(task.store, task.version):
        raise InputError(f"The worker {reason}")
    store, paths, analysis = Store(Path(task.store)), [Path(path) for path in task.paths], task.analysis
    states, key = file_states(paths), content_key(paths, analysis)
    if not analysis["split"] and store.get(key):
        yield Piece(key=key)
        return
    record, inputs = _prepared(paths, analysis)
    if file_states(paths) != states:
        raise InputError(f"{paths[0]}: changed while it was read. Run the batch again when it is complete.")
    if not analysis["split"]:
        store.put(key, _analysed(record, inputs, analysis).to_json())
        yield Piece(key=key, new=True)
        return
    for first, count in windows(len(record.channels[0].values), record.dt, analysis["split"])[
        task.share :: task.shares
    ]:
        start = record.first_time + first * record.dt
        piece = Piece(key=digest(key, first), window=(start, start + count * record.dt))
        if not store.get(piece.key):
            try:
                cut = record.window(start, start + (count - 1) * record.dt)
                store.put(piece.key, _analysed(cut, inputs, analysis).to_json())
                piece.new = True
            except Exception as error:
                piece.cause = _cause(error)
        yield piece


def windows(samples: int, dt: float, seconds: float) -> list[tuple[int, int]]:
    """Give each window's first sample and length. What remains at the end counts if it is half a window."""
    length = round(min(seconds / dt, samples))
    if length < 2:
        raise InputError(f"split = {seconds:g} s is less than two samples. Give the length of a window.")
    return [(first, min(length, samples - first)) for first in range(0, samples - length // 2 + 1, length)]


def model_source(document: dict[str, Any]) -> dict[str, Any] | Result:
    """Give a model's document, or the result of a fit that stands for one."""
    return Result.model_validate(document) if "format" in document else document


def outline(document: dict[str, Any], path: str = "") -> "Model":
    """Build the checked model, with linear springs where the law is left to be chosen."""
    from yure._api.model_files import open_model

    return open_model(model_source(document), path).outline()


def _prepared(paths: Sequence[Path], analysis: dict[str, Any]) -> tuple[Record, int]:
    """Align and filter the channels in use before they are cut, and count the inputs, which come first."""
    reading, model = analysis["reading"], analysis["model"] and outline(analysis["model"])
    early = cast(ReadOptions, {key: value for key, value in reading.items() if key in _BEFORE_CHOOSING})
    late = cast(ReadOptions, {key: value for key, value in reading.items() if key not in _BEFORE_CHOOSING})
    whole = read(paths, **early)
    if model:
        from yure._api.problem import sensor_record

        return sensor_record(model, whole, late, analysis["command"] == "simulate").record, len(model.inputs)
    inputs = [Wanted(name) for name in channel_names(analysis["options"].get("input", ()))]
    return prepare(whole, late, inputs).record, len(inputs)


def _function(command: str) -> Callable[..., Result]:
    """Load the public function behind a job's command. A batch of `modes` so never imports the compiler."""
    match command:
        case "modes":
            from yure._api.modes import modes

            return modes
        case "track":
            from yure._api.track import track

            return track
        case "fit":
            from yure._api.fit import fit

            return fit
    from yure._api.simulate import simulate

    return simulate


def _analysed(record: Record, inputs: int, analysis: dict[str, Any]) -> Result:
    """Run the job's command on a record, and add the table of facts that the trend needs."""
    options = dict(analysis["options"])
    if "band" in options:
        options["band"] = tuple(options["band"])
    if "channels" in analysis["reading"]:
        options["channels"] = analysis["reading"]["channels"]
    if analysis["model"]:
        options["model"] = model_source(analysis["model"])
    result = _function(analysis["command"])(data=record, **options)
    facts = {"record": Table(title="Record", rows=[_facts(record, inputs)], units={"duration": "s"})}
    settings = plain(analysis["reading"]) | result.settings
    return result.model_copy(update={"tables": result.tables | facts, "settings": settings})


def _facts(record: Record, inputs: int) -> dict[str, Cell]:
    """Say when the record was taken, and how strong the shaking was: the input's peak, or the response's RMS."""
    channels = record.channels[:inputs] or record.channels
    unit = Counter(channel.unit for channel in channels).most_common(1)[0][0]
    motions = [_about_mean(channel) for channel in channels if channel.unit == unit]
    if inputs:
        level = max(float(np.abs(motion).max()) for motion in motions)
    else:
        level = math.sqrt(np.mean([np.mean(motion**2) for motion in motions]))
    start = next((channel.start for channel in record.channels if channel.start), None)
    return {
        "start": start.isoformat() if start else None,
        "duration": record.dt * len(channels[0].values),
        "level": level,
        "level_unit": unit,
        "level_measure": "peak input" if inputs else "RMS response",
    }


def _about_mean(channel: Channel) -> np.ndarray:
    present = channel.values[np.isfinite(channel.values)]
    return present - present.mean() if len(present) else np.zeros(1)
