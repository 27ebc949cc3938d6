"""The rows of a table in text. Blocks go to a quick parser, and to a careful one only if that declines."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np

from yure._core.arrays import Array
from yure._records.formats.cells import BLANKS, Kind, kind_of, looks_cut, split, to_number
from yure._records.formats.layout import COMMENT, Layout
from yure._records.limits import MOST_CHANNELS, require_room
from yure._records.origin import Origin
from yure._records.record import frozen
from yure._records.text import decode

_BLOCK_BYTES = 2**24
_TAIL_BYTES = 2**12
_POLARS_FROM_BYTES = 2**21
"""Below this size, NumPy has finished before polars is imported."""

_Parsed = tuple[list[Any], int]
"""A block's columns, and the number of its lines."""


@dataclass
class Rows:
    """`numbers` is (columns, rows), with nothing of meaning in the columns that `stamps` holds or that are text.

    `remainder` holds the numbers of a last line that is incomplete, and `last_line` its number.
    """

    numbers: Array
    stamps: dict[int, Any]
    remainder: list[float]
    last_line: int


@dataclass
class _Reader:
    layout: Layout
    origin: Origin
    encoding: str
    line: int
    """The number of the last line that was read."""
    numbers: Array
    rows: int = 0
    stamps: dict[int, list[Any]] = field(default_factory=dict)
    interruption: tuple[int, str] | None = None
    """The first line that is not a row. It begins the trailer, unless more rows follow."""
    remainder: tuple[int, list[float]] = (0, [])


def read_rows(stream: BinaryIO, size: int, layout: Layout, origin: Origin, encoding: str) -> Rows:
    """Read from the stream's position, which is the table's first row, up to byte `size`."""
    reader = _Reader(layout, origin, encoding, layout.first_line, np.empty((len(layout.kinds), 0)))
    reader.stamps = {index: [] for index, kind in enumerate(layout.kinds) if kind is Kind.STAMP}
    parsers = (_by_polars, _by_numpy) if size > _POLARS_FROM_BYTES else (_by_numpy, _by_polars)
    for block, last in _blocks(stream, size):
        undisturbed = not (reader.interruption or reader.remainder[1] or last)
        parsed = next(filter(None, (parse(block, layout) for parse in parsers)), None) if undisturbed else None
        if parsed:
            columns, reader.line = parsed[0], reader.line + parsed[1]
        else:
            columns = _carefully(block, reader)
        _append(reader, columns, (size - stream.tell()) / len(block))
    if reader.interruption:
        origin.note(f"passed over the text from line {reader.interruption[0]} on, below the table")
    stamps = {index: _joined(parts) for index, parts in reader.stamps.items()}
    return Rows(frozen(reader.numbers)[:, : reader.rows], stamps, reader.remainder[1], reader.remainder[0])


def _blocks(stream: BinaryIO, size: int) -> Iterator[tuple[bytes, bool]]:
    """Read blocks of whole lines. The last few come apart, since that is where trailers stand and files are cut."""
    while (left := size - stream.tell()) > 0:
        first, length = stream.tell(), min(_BLOCK_BYTES, left - _TAIL_BYTES)
        if length > 0:
            stream.seek(first + length)
            length += len(stream.readline())
            stream.seek(first)
        block = stream.read(length if length > 0 else left)
        if not block:
            return
        yield block, stream.tell() >= size


def _append(reader: _Reader, columns: list[Any], blocks_left: float) -> None:
    count = len(columns[0])
    end = reader.rows + count
    if end > reader.numbers.shape[1]:
        # Room for the rest of the file at once. Pages that stay unused cost no memory.
        require_room(reader.origin.name, (end + count * blocks_left) * len(columns))
        larger = np.empty((len(columns), end + math.ceil(1.2 * count * blocks_left)))
        larger[:, : reader.rows] = reader.numbers[:, : reader.rows]
        reader.numbers = larger
    for index, (column, kind) in enumerate(zip(columns, reader.layout.kinds, strict=True)):
        if kind is Kind.STAMP:
            reader.stamps[index].append(column)
        elif kind is Kind.NUMBER:
            position = reader.rows
            for chunk in [c.to_numpy() for c in column.get_chunks()] if hasattr(column, "get_chunks") else [column]:
                reader.numbers[index, position : position + len(chunk)] = chunk
                position += len(chunk)
    reader.rows = end


def _joined(parts: list[Any]) -> Any:
    import polars as pl

    return pl.concat([pl.Series("", part, dtype=pl.String) for part in parts])


def _by_numpy(block: bytes, layout: Layout) -> _Parsed | None:
    if set(layout.kinds) != {Kind.NUMBER} or (layout.decimal == "," and (b"." in block or layout.separator == ",")):
        return None
    block = block.replace(b",", b".") if layout.decimal == "," else block
    separator = None if layout.separator == BLANKS else layout.separator
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(io.BytesIO(block), delimiter=separator, comments=None, ndmin=2, encoding="ascii")
    except ValueError:
        return None
    return (list(values.T), block.count(b"\n")) if values.size and values.shape[1] == len(layout.kinds) else None


def _by_polars(block: bytes, layout: Layout) -> _Parsed | None:
    if layout.separator == BLANKS or len(layout.kinds) > MOST_CHANNELS:
        return None
    import polars as pl

    if layout.decimal == "," and (b"." in block or layout.separator == ","):
        return None
    width = len(layout.kinds)
    written = max(width, block[: block.find(b"\n")].count(layout.separator.encode()) + 1)
    types = [pl.Float64 if kind is Kind.NUMBER else pl.String for kind in layout.kinds] + [pl.String] * (
        written - width
    )
    try:
        frame = pl.read_csv(
            block,
            has_header=False,
            separator=layout.separator,
            schema={str(index): kind for index, kind in enumerate(types)},
            decimal_comma=layout.decimal == ",",
        )
    except pl.exceptions.PolarsError:
        return None
    columns = frame.get_columns()
    # Empty cells at the end may come from a blank or a short line, which only the careful parser can tell.
    if columns[width - 1].null_count() and block.count(layout.separator.encode()) != len(frame) * (written - 1):
        return None
    if (width == 1 and columns[0].null_count()) or any(extra.null_count() < len(frame) for extra in columns[width:]):
        return None
    return columns[:width], len(frame)


def _carefully(block: bytes, reader: _Reader) -> list[Any]:
    lines = decode(block, reader.origin.name, reader.encoding).split("\n")
    unfinished = lines.pop()
    layout, rows = reader.layout, []
    for line in lines:
        reader.line += 1
        if (row := _row(line, reader)) is not None:
            rows.append(row)
    if unfinished.strip():
        reader.line += 1
        if not (reader.interruption or reader.remainder[1]) and _is_cut(unfinished, lines[-30:], layout):
            reader.remainder = (reader.line, [math.nan])
        elif (row := _row(unfinished, reader)) is not None:
            rows.append(row)
    return [list(column) for column in zip(*rows, strict=True)] or [[] for _ in layout.kinds]


def _is_cut(line: str, earlier: list[str], layout: Layout) -> bool:
    """Whether a last line that has no line end stops within a value, or just before one."""
    cells, width = split(line, layout.separator), len(layout.kinds)
    above = [row for other in earlier if (row := split(other, layout.separator))]
    if not cells or not re.fullmatch(r"[-+.,\d][-+.,:/\d eEdDT]*", cells[0]):
        return False
    if line[-1] in (" ", '"', layout.separator):
        return layout.separator != BLANKS and all(len(row) > len(cells) for row in above[-5:] or [[]])
    if layout.kinds[min(len(cells), width) - 1] is Kind.NUMBER and re.fullmatch(r"[-+]|.*\d[eEdD][-+]?", cells[-1]):
        return True
    if len(cells) < width:
        return layout.separator != BLANKS or kind_of(cells[0]) is Kind.TEXT
    if layout.separator != BLANKS and len(earlier) >= 5 and all(s.endswith(layout.separator) for s in earlier[-5:]):
        return True
    return layout.kinds[-1] is not Kind.TEXT and looks_cut(cells[-1], [row[-1] for row in above])


def _row(line: str, reader: _Reader) -> list[Any] | None:
    """The line's values, or None if it is blank, a comment, or part of a trailer."""
    layout, origin = reader.layout, reader.origin
    cells, width = split(line, layout.separator), len(layout.kinds)
    if not cells or COMMENT.match(line):
        return None
    if line in layout.header:
        origin.note("joined the parts between which the header is repeated")
        return None
    values: list[Any] = [
        to_number(cell, layout.decimal) if kind is Kind.NUMBER else cell
        for cell, kind in zip(cells, layout.kinds, strict=False)
    ]
    labelled = values[0] is None or (layout.kinds[0] is Kind.STAMP and kind_of(cells[0]) is Kind.TEXT)
    if (labelled and not re.match(r"[-+(]?[\d.]", cells[0])) or re.fullmatch(r"[-=*_\s]{3,}", line):
        reader.interruption = reader.interruption or (reader.line, cells[0])
        return None
    if reader.interruption:
        if None in values or len(cells) < width:
            return None
        raise _not_a_number(reader.interruption[1], 0, reader.interruption[0], reader)
    if reader.remainder[1]:
        found = len(reader.remainder[1])
        raise origin.error(f"has {found} of the table's {width} values. Complete or remove it.", reader.remainder[0])
    if None in values:
        raise _not_a_number(cells[values.index(None)], values.index(None), reader.line, reader)
    if any(kind_of(cell) is Kind.NUMBER for cell in cells[width:]):
        raise origin.error(f"has {len(cells)} values, and the table has {width} columns. Correct it.", reader.line)
    written = len(cells) if layout.separator == BLANKS else line.count(layout.separator) + 1
    if written < width and Kind.NUMBER in layout.kinds[written:]:
        reader.remainder = (reader.line, [value if isinstance(value, float) else math.nan for value in values])
        return None
    return values + [math.nan if kind is Kind.NUMBER else None for kind in layout.kinds[len(values) :]]


def _not_a_number(cell: str, column: int, line: int, reader: _Reader) -> Exception:
    other_mark = "," if reader.layout.decimal == "." else "."
    if to_number(cell, other_mark) is not None:
        remedy = f"The decimal mark elsewhere is '{reader.layout.decimal}'. Use one throughout, or give `decimal`."
    else:
        remedy = "Correct it, or leave the cell empty if the value is missing."
    return reader.origin.error(f"'{cell[:40]}' in column {column + 1} is not a number. {remedy}", line)
