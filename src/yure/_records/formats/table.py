"""Columns of numbers in text, as loggers, phones and spreadsheets save them."""

import io
import re
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from yure._core.arrays import Array
from yure._core.units import to_si
from yure._records.columns import Column, is_time_title, split_title, to_channels
from yure._records.formats import headers, loggers
from yure._records.formats.cells import BLANKS, Kind, kind_of, split
from yure._records.formats.layout import Layout, find_layout
from yure._records.formats.rows import Rows, read_rows
from yure._records.frames import columns_of
from yure._records.origin import File, Origin
from yure._records.record import Channel
from yure._records.text import decode

TITLE = "table"

_OPENING_BYTES = (2**16, 2**21)
"""A header that fills the first is searched to the end of the second."""
_LONG_LINE = 2**13
_OTHER_ARCHIVES = (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"BZh9", b"\xfd7zXZ")


@dataclass(frozen=True)
class Table:
    header: list[str]
    columns: list[Column]


def read(file: File) -> list[Channel]:
    return channels_of(read_table(file), file)


def channels_of(table: Table, origin: Origin) -> list[Channel]:
    """The channels, with the rate and the unit that the header gives where the columns give none."""
    columns = loggers.with_units(table.header, table.columns)
    signals = [column for column in columns if not is_time_title(column.title or "")]
    if not any(c.unit or split_title(c.title or "")[1] for c in signals) and (
        unit := headers.stated_unit(table.header)
    ):
        origin.note(f"took the unit {unit} from the header")
    else:
        unit = None
    channels = to_channels(columns, origin, headers.stated_step(table.header))
    if unit is None:
        return channels
    return [origin.channel(c.name, c.values, c.dt, unit, c.start, **c.metadata) for c in channels]


def read_table(file: File) -> Table:
    if not file.head.strip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n") and file.size == len(file.head):
        raise file.no_record("is empty. Check that the recording or the export worked.")
    if file.head.startswith(_OTHER_ARCHIVES) or file.head[257:262] == b"ustar":
        raise file.no_record("is an archive other than zip. Unpack it first.")
    if file.encoding is None:
        raise file.no_record("is a binary file of no format that yure knows. Export it as CSV.")
    if not file.hints.encoding and not file.encoding.startswith("utf"):
        file.note(f"read the text as {file.encoding}; give `encoding` if the names look wrong")
    if re.match("(?i)utf.?(16|32)", file.encoding) or re.search(rb"\r[^\n]", file.head):
        return parse(file.text(), file)
    with file.path.open("rb") as stream:
        return _parse(stream, file.size, file, file.encoding)


def parse(text: str, origin: Origin) -> Table:
    content = text.encode()
    return _parse(io.BytesIO(content), len(content), origin, "utf-8")


def _parse(stream: BinaryIO, size: int, origin: Origin, encoding: str) -> Table:
    for length in _OPENING_BYTES:
        stream.seek(0)
        opening = stream.read(length) + stream.readline()
        lines = decode(opening, origin.name, encoding).split("\n")
        filled = [line for line in lines if line.strip()]
        if (
            len(opening) == size > _LONG_LINE
            and len(filled) == 1
            and (column := _as_column(filled[0])).count("\n") > 16
        ):
            return parse(column, origin)
        layout = find_layout(lines, origin)
        if len(opening) == size or (layout and 2 * layout.first_line < len(lines)):
            break
    if layout is None:
        raise origin.no_record(_why_no_table(lines))
    stream.seek(sum(map(len, opening.splitlines(keepends=True)[: layout.first_line])))
    rows = read_rows(stream, size, layout, origin, encoding)
    header = lines[: layout.first_line]
    titles, units = headers.titles_and_units(header, layout)
    if titles is None and set(layout.kinds) == {Kind.NUMBER} and (signals := _along_rows(rows, origin)):
        return Table(header, [Column(None, signal) for signal in signals])
    if titles is None and (named := _named_rows(lines[layout.first_line :], rows, layout)):
        return Table(header, named)
    if titles is None:
        _explain_unused_titles(header, lines[layout.first_line], layout, origin)
    if rows.remainder:
        origin.warn(
            "truncated", f"line {rows.last_line} is incomplete and was left out. The file seems to be truncated."
        )
    if not rows.numbers.size:
        raise origin.no_record("has no complete row of numbers. Check that the recording or the export worked.")
    first_row = split(lines[layout.first_line], layout.separator)
    return Table(header, _columns(rows, layout, titles, units, first_row, origin))


def _as_column(row: str) -> str:
    """Turn a single row into a column, which is far quicker to read."""
    commas = "," in row and (", " in row or " " not in row.strip())
    cells = split(row, next((mark for mark in "\t;" if mark in row), "," if commas else BLANKS))
    return "\n".join(cells) + "\n"


def _named_rows(lines: list[str], rows: Rows, layout: Layout) -> list[Column]:
    """The signals, if each long line holds a name and then its samples."""
    width, length = rows.numbers.shape
    if width <= max(16, length) or layout.kinds[0] is not Kind.TEXT or set(layout.kinds[1:]) != {Kind.NUMBER}:
        return []
    names = [cells[0] for line in lines if len(cells := split(line, layout.separator)) == width]
    return [Column(name, rows.numbers[1:, row]) for row, name in enumerate(names)] if len(names) == length else []


def _explain_unused_titles(header: list[str], first_row: str, layout: Layout, origin: Origin) -> None:
    titles = split(header[-1], layout.separator) if header and layout.separator != BLANKS else []
    if len(titles) < 2 or any(kind_of(title) is not Kind.TEXT for title in titles):
        return
    counts = f"{len(titles)} titles for {len(layout.kinds)} columns"
    if layout.separator == "," and "." not in first_row and len(titles) < len(layout.kinds):
        raise origin.error(
            f"has {counts}, as if commas marked both decimals and columns. Export it with semicolons.", len(header)
        )
    origin.note(f"numbered the columns, as line {len(header)} has {counts}")


def _why_no_table(lines: list[str]) -> str:
    for number, line in enumerate(lines, 1):
        if cell := re.match(r'\s*"?(\(?[-+]?\d*[.,]?\d+ ?[-)a-zA-Z][^,;\t"]*)', line):
            return f"has no rows of plain numbers: line {number} begins with '{cell[1][:30]}'. Put units in the titles."
    return "has no rows of numbers, and is in no other format that yure knows. Check that it is the right file."


def _columns(
    rows: Rows, layout: Layout, titles: list[str] | None, units: list[str] | None, first_row: list[str], origin: Origin
) -> list[Column]:
    columns = []
    for index, kind in enumerate(layout.kinds):
        column = Column(
            titles[index] if titles else None,
            rows.stamps.get(index, rows.numbers[index]),
            units[index] if units else None,
        )
        if kind is Kind.TEXT:
            _require_mere_text(column, "".join(first_row[index : index + 1]), layout, origin)
            columns.append(replace(column, values=[]))
        # Doubled separators leave columns with neither a title nor a value.
        elif kind is Kind.STAMP or column.title or np.isfinite(column.values[0]) or np.isfinite(column.values).any():
            columns.append(column)
    return columns


def _require_mere_text(column: Column, cell: str, layout: Layout, origin: Origin) -> None:
    """A column of remarks may be passed over, but not one of measurements or times that could not be read."""
    if (quantity := re.fullmatch(r"[-+]?[\d.,]*\d ?([^\d.,].*)", cell)) and to_si(quantity[1]):
        advice = f"Leave numbers alone in the cells, and put the unit in the title: [{quantity[1]}]."
        raise origin.error(f"'{cell}' has its unit beside it. {advice}", layout.first_line + 1)
    if is_time_title(column.title or "") and not origin.hints.time_column and Kind.STAMP not in layout.kinds:
        raise origin.error(
            f"'{cell}' is neither a number nor a time like 2024-01-31 13:05:00.25. Correct the column "
            f"'{column.title}', or give `time_column='none'` and `rate`.",
            layout.first_line + 1,
        )


def _along_rows(rows: Rows, origin: Origin) -> list[Array]:
    """The signals, if time runs along the lines and not down the columns."""
    width, length = rows.numbers.shape
    if width > length and not rows.remainder:
        return columns_of(rows.numbers.T, origin)
    if width < 3 or length < 20 or np.isnan(rows.remainder).any():
        return []
    # One signal wrapped into lines goes on smoothly from each line's end to the next line's start.
    sample = rows.numbers[:, :5000]
    with np.errstate(all="ignore"):
        across = np.abs(sample[0, 1:] - sample[-1, :-1]).mean()
        along, down = np.abs(np.diff(sample, axis=0)).mean(), np.abs(np.diff(sample, axis=1)).mean(axis=1).min()
    if not max(across, along) < 0.7 * down:
        return []
    origin.note(f"read the {width} values of each line as consecutive samples of one channel")
    return [np.concatenate([rows.numbers.T.ravel(), rows.remainder])]
