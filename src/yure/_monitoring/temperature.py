"""The table of temperatures, by time or by the records' names."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePath

import numpy as np

from yure._core.arrays import Array
from yure._core.errors import suggestion
from yure._core.files import read_bytes
from yure._monitoring.job import on_one_clock
from yure._records.columns import split_title
from yure._records.formats.cells import split, to_number
from yure._records.origin import Origin
from yure._records.stamps import from_texts, is_stamp
from yure._records.text import decode

_NAME_TITLES = ("name", "record", "file", "event")
_PLAUSIBLE = (-98.0, 998.0)
"""The range of real readings on any usual scale. Loggers write -99, -999 or 9999 for a missing reading."""
_LONGEST_GAP = 3.5
"""The longest gap that is interpolated, in usual steps of the table."""
_FORM = "It needs a row of titles, a first column of dates or one titled 'record', and then the temperatures."

Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Temperatures:
    """A table whose `values` have shape (rows, columns).

    Rows are known by their `names`, or by their `seconds` after `zero`.
    """

    source: str
    titles: list[str]
    values: Array
    names: dict[str, int] | None = None
    seconds: Array | None = None
    zero: datetime | None = None

    def of(self, names: list[tuple[str, ...]], times: list[datetime | None]) -> Array:
        """Look up temperatures (records, columns), NaN where the table has none. A record may go by several names."""
        if self.names is not None:
            known = self.names
            aliases = ([a for n in own for a in (n, PurePath(n).name, PurePath(n).stem)] for own in names)
            rows = [next((known[alias] for alias in own if alias in known), -1) for own in aliases]
            return np.vstack([self.values, np.full(len(self.titles), np.nan)])[rows]
        assert self.zero and self.seconds is not None
        wanted = np.array([(time - self.zero).total_seconds() if time else np.nan for time in times])
        return np.column_stack([_interpolated(self.seconds, column, wanted) for column in self.values.T])


def _interpolated(seconds: Array, values: Array, wanted: Array) -> Array:
    """Interpolate linearly between readings, and hold them for one step beyond the ends or into a long gap."""
    seconds, values = seconds[np.isfinite(values)], values[np.isfinite(values)]
    steps = np.diff(np.unique(seconds))
    step = np.median(steps) if len(steps) else 0.0
    after = np.clip(np.searchsorted(seconds, wanted), 0, len(seconds) - 1)
    before = np.maximum(after - 1, 0)
    bridged = (seconds[before] <= wanted) & (wanted <= seconds[after])
    bridged &= seconds[after] - seconds[before] <= _LONGEST_GAP * step
    nearest = np.where(np.abs(seconds[before] - wanted) < np.abs(seconds[after] - wanted), before, after)
    held = np.where(np.abs(seconds[nearest] - wanted) <= step, values[nearest], np.nan)
    return np.where(bridged, np.interp(wanted, seconds, values), held)


def read_temperatures(path: Path, columns: tuple[str, ...] = ()) -> Temperatures:
    """Read a table of temperatures: the named `columns`, or else all that hold numbers."""
    origin = Origin(str(path))
    titles, rows = _cells(decode(read_bytes(path), str(path)), origin)
    by_name, first = titles[0].casefold() in _NAME_TITLES, rows[0][1]
    if not by_name and not is_stamp(first[0]):
        raise origin.error(f"'{first[0]}' is not a date. {_FORM}", rows[0][0])
    keys = 2 if not by_name and ":" in first[1] and is_stamp(first[1]) else 1
    chosen = [_column_number(name, titles, origin) for name in columns] or [
        number
        for number in range(keys, len(titles))
        if any(_number(cells[number]) is not None for _, cells in rows[:1])
    ]
    if not chosen:
        raise origin.error(f"has no column of numbers. {_FORM}")
    values = np.column_stack([_temperatures(rows, number, titles[number], origin) for number in chosen])
    kept = [titles[number] for number in chosen]
    if by_name:
        return Temperatures(str(path), kept, values, names={cells[0]: row for row, (_, cells) in enumerate(rows)})
    times = from_texts([[cells[key] for _, cells in rows] for key in range(keys)], origin)
    if times.zero is None or np.isnan(times.seconds).any():
        raise origin.error("has rows without a date. Give every row its date and time, as 2026-03-01 12:00.")
    order = np.argsort(times.seconds, kind="stable")
    return Temperatures(str(path), kept, values[order], seconds=times.seconds[order], zero=on_one_clock(times.zero))


def _cells(text: str, origin: Origin) -> tuple[list[str], Rows]:
    """Split the text into the titles, and each row with the number of its line, padded to their length."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if re.match(r"(?!\s*#|sep=).*\w", line)]
    separator = next((mark for mark in "\t;," if lines and mark in lines[0][1]), None)
    if separator is None or len(lines) < 2 or len(titles := split(lines[0][1], separator)) < 2 or is_stamp(titles[0]):
        raise origin.error(f"is not a table of temperatures. {_FORM}")
    rows = [(number, split(line, separator)) for number, line in lines[1:]]
    if wide := [number for number, cells in rows if len(cells) > len(titles)]:
        raise origin.error("has more cells than there are titles. With decimal commas, separate cells by ;", wide[0])
    return titles, [(number, cells + [""] * (len(titles) - len(cells))) for number, cells in rows]


def _column_number(name: str, titles: list[str], origin: Origin) -> int:
    for number, title in enumerate(titles):
        if name.casefold() in (title.casefold(), split_title(title)[0].casefold()):
            return number
    raise origin.error(f"has no column '{name}'. {suggestion(name, titles[1:])}")


def _number(cell: str) -> float | None:
    return to_number(cell, "," if "," in cell else ".") if cell else np.nan


def _temperatures(rows: Rows, column: int, title: str, origin: Origin) -> Array:
    """Convert one column to numbers, with NaN for an empty cell or a logger's mark of a missing reading."""
    values = []
    for line, cells in rows:
        if (value := _number(cells[column])) is None:
            raise origin.error(
                f"'{cells[column]}' under '{title}' is not a number. Correct it or leave it empty.", line
            )
        values.append(value if _PLAUSIBLE[0] < value < _PLAUSIBLE[1] else np.nan)
    if np.isnan(values).all():
        raise origin.error(f"'{title}' holds no temperatures. Name the columns to use in temperature_columns.")
    return np.array(values)
