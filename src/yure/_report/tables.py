"""A result's tables as text, rounded to their uncertainty, for the terminal and the page alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

from yure._results.display_units import display_unit, pretty_unit
from yure._results.parts import Cell, Estimate, Grade, Table
from yure._results.result import Result
from yure._results.rounding import number, with_std

# A longer table is data rather than reading matter, and only its head is shown.
_MOST_ROWS, _HEAD = 100, 8
# These are read from their figures, and their numbers from the CSV files.
_DRAWN = ("response_spectra",)


_WORDS = ("grade", "note")
_GRADES = (
    "Reliable: the 95 % interval is within ±2 % for a frequency, ±40 % for damping and ±10 % for the rest. "
    "Rough: it is wider, and can be believed. Unreliable: it may be an artefact, or lie outside its interval."
)


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    caption: str = ""


def _parameter_row(name: str, estimate: Estimate) -> list[str]:
    scale, unit = display_unit(estimate.unit, abs(estimate.value or estimate.std or 0))
    return [
        name,
        *with_std(estimate.value, estimate.std, scale),
        pretty_unit(unit),
        estimate.grade or "",
        estimate.note or "",
    ]


def _cell(value: Cell) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, str | int) else number(value)


def _shown_rows(table: Table) -> list[dict[str, Cell]]:
    return table.rows if len(table.rows) <= _MOST_ROWS else table.rows[:_HEAD]


def _column(table: Table, key: str) -> tuple[str, list[str], bool]:
    """Give the title, the cells and whether they are numbers. ``X_std`` joins X as its standard deviation."""
    rows, unit = _shown_rows(table), table.units.get(key, "")
    cells = [pretty_unit(str(row.get(key) or "")) if key == "unit" else _cell(row.get(key)) for row in rows]
    numbers: list[Any] = [row.get(key) for row in rows]
    numeric = not any(isinstance(row.get(key), str | bool) for row in table.rows)
    if numeric and any(isinstance(value, float) for value in numbers):
        scale, unit = display_unit(unit, max(abs(float(row.get(key) or 0)) for row in table.rows), key)
        stds: list[Any] = [row.get(f"{key}_std") for row in rows]
        pairs = (with_std(value, std, scale) for value, std in zip(numbers, stds, strict=True))
        cells = [value if std == "–" else f"{value} ± {std}" for value, std in pairs]
    return key.replace("_", " ") + (f" [{pretty_unit(unit)}]" if pretty_unit(unit) else ""), cells, numeric


def _general(name: str, table: Table) -> TextTable:
    keys = dict.fromkeys(key for row in table.rows for key in row)
    columns = [_column(table, key) for key in keys if not (key.endswith("_std") and key[:-4] in keys)]
    header, numeric = [column[0] for column in columns], [column[2] for column in columns]
    rows = [list(row) for row in zip(*(column[1] for column in columns), strict=True)]
    caption = table.caption
    if len(table.rows) > _MOST_ROWS:
        caption += f" The first {_HEAD} of {len(table.rows)} rows; {name}.csv has them all."
    return TextTable(table.title, header, rows, numeric, caption.strip())


def _without_empty_columns(table: TextTable) -> TextTable:
    """Leave out the columns of notes and grades where nothing has any."""
    kept = [n for n, title in enumerate(table.header) if title not in _WORDS or any(row[n] for row in table.rows)]
    rows = [[row[n] for n in kept] for row in table.rows]
    return TextTable(
        table.title, [table.header[n] for n in kept], rows, [table.numeric[n] for n in kept], table.caption
    )


def text_tables(result: Result) -> Iterator[TextTable]:
    """Lay out the parameters, the modes, the tracks' grades, the match and then the result's further tables."""
    legend = "± is one standard deviation; a 95 % interval is about twice as wide."
    if any(each.grade for each in result.parameters.values()) or any(mode.grade for mode in result.modes):
        legend += f" {_GRADES}"
    if result.parameters:
        rows = [_parameter_row(name, estimate) for name, estimate in result.parameters.items()]
        header = ["parameter", "value", "±", "unit", "grade", "note"]
        yield _without_empty_columns(
            TextTable("Parameters", header, rows, [False, True, True, False, False, False], legend)
        )
    if result.modes:
        rows = [
            [
                str(index),
                *with_std(mode.frequency_hz, mode.frequency_std_hz),
                mode.grade or "",
                number(1 / mode.frequency_hz if mode.frequency_hz else None),
                *with_std(mode.damping_ratio, mode.damping_std, 100),
                mode.damping_grade or "",
                "–" if mode.complexity is None else f"{mode.complexity:.2f}",
                mode.note or "",
            ]
            for index, mode in enumerate(result.modes, 1)
        ]
        header = [
            "mode",
            "frequency [Hz]",
            "±",
            "grade",
            "period [s]",
            "damping [%]",
            "±",
            "grade",
            "complexity",
            "note",
        ]
        caption = "" if result.parameters else legend
        yield _without_empty_columns(
            TextTable("Modes", header, rows, [title not in _WORDS for title in header], caption)
        )
    if graded := {name: track.grade for name, track in result.tracks.items() if track.grade}:
        names = {grade: [name for name in graded if graded[name] == grade] for grade in get_args(Grade)}
        rows = [[grade, ", ".join(listed)] for grade, listed in names.items() if listed]
        yield TextTable(
            "Grades of the tracks", ["grade", "tracks"], rows, [False, False], "" if result.parameters else _GRADES
        )
    if result.fit_percent_by_channel:
        fits = [*result.fit_percent_by_channel.items(), ("all together", result.fit_percent)]
        rows = [[name, "–" if fit is None else f"{fit:.1f}"] for name, fit in fits]
        caption = "100 % is a perfect match by a simulation from the input alone; 0 % is no better than the mean."
        yield TextTable("Match with the record", ["channel", "fit [%]"], rows, [False, True], caption)
    for name, table in result.tables.items():
        if table.rows and name not in _DRAWN:
            yield _general(name, table)
