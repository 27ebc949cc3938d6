"""A result's tables as CSV, in SI units and at full precision."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from yure._records.record import Record
from yure._results.parts import Estimate, Mode
from yure._results.result import Result


def _harmless(cell: Any) -> Any:
    """Spreadsheets run text that opens like a formula, unless an apostrophe comes first."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_harmless, header))
    writer.writerows(map(_harmless, row) for row in rows)
    text = buffer.getvalue()
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    return text if text.isascii() else "\ufeff" + text


def _titled(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit and unit != "1" else name


def record_csv(record: Record) -> str:
    header = ["time [s]", *(_titled(c.name, c.unit) for c in record.channels)]
    rows = zip(record.time.round(9).tolist(), record.values.tolist(), strict=True)
    return csv_text(header, ([time, *values] for time, values in rows))


def _grades(parts: Iterable[Estimate | Mode], *keys: str) -> tuple[str, ...]:
    """Give the grades' columns, which come last so that the others keep their places, unless nothing is graded."""
    return keys if any(part.grade for part in parts) else ()


def csv_files(result: Result) -> Iterator[tuple[str, str]]:
    """Each file's name and text."""
    if result.parameters:
        keys = ["value", "std", "unit", "note", *_grades(result.parameters.values(), "grade")]
        estimates = ([name, *(getattr(e, key) for key in keys)] for name, e in result.parameters.items())
        yield "parameters.csv", csv_text(["parameter", *keys], estimates)
    if result.modes:
        keys = ["frequency_hz", "frequency_std_hz", "damping_ratio", "damping_std", "complexity", "note"]
        places = list(dict.fromkeys(place for mode in result.modes for place in mode.shape))
        grades = _grades(result.modes, "grade", "damping_grade")
        modes = (
            [
                number,
                *(getattr(mode, key) for key in keys),
                *map(mode.shape.get, places),
                *(getattr(mode, key) for key in grades),
            ]
            for number, mode in enumerate(result.modes, 1)
        )
        yield "modes.csv", csv_text(["mode", *keys, *(f"shape {place}" for place in places), *grades], modes)
    if result.tracks:
        header, columns = ["time [s]"], [result.time]
        for name, track in result.tracks.items():
            header += [_titled(name + suffix, track.unit) for suffix in ("", " low", " high")]
            columns += [track.value, track.low, track.high]
        yield "tracks.csv", csv_text(header, zip(*columns, strict=True))
    if result.response is not None:
        yield "response.csv", record_csv(result.response)
    for name, table in result.tables.items():
        if table.rows:
            keys = list(dict.fromkeys(key for row in table.rows for key in row))
            header = [_titled(key, table.units.get(key)) for key in keys]
            yield f"{name}.csv", csv_text(header, (map(row.get, keys) for row in table.rows))
