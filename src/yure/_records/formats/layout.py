"""Finding the table in a text file: its separator, its decimal mark, where it begins and what its columns hold."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest

from yure._records.formats.cells import BLANKS, Kind, decimal_marks, kind_of, split
from yure._records.origin import Origin

_SEPARATORS = ("\t", ";", ",", "|", BLANKS)
_SAMPLE_LINES = 60
_SURE_RUN = 3
_REMARKS = re.compile(r"(?i)comment|remark|note|event|mark|label|stat|備考")
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//|!)")


@dataclass(frozen=True)
class Layout:
    """A table's layout. `first_line` counts from 0, and `kinds` has one entry for each column."""

    separator: str
    decimal: str
    first_line: int
    kinds: tuple[Kind, ...]
    header: tuple[str, ...] = ()


def find_layout(lines: Sequence[str], origin: Origin) -> Layout | None:
    """The layout of the table in a file's first lines, or None if they hold none."""
    kinds_of = cache(lambda line, separator: () if COMMENT.match(line) else tuple(map(kind_of, split(line, separator))))
    candidates = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    # Headers and trailers are short beside the table, so it fills most of the later lines.
    later = candidates[len(candidates) // 2 :] if len(candidates) > 4 * _SAMPLE_LINES else candidates
    sample = later[:: len(later) // _SAMPLE_LINES + 1]
    scores = {s: _score([kinds_of(line, s) for line in sample]) for s in _SEPARATORS if _occurs(s, sample)}
    if len(scores) > 1 and _width([kinds_of(line, BLANKS) for line in sample]):
        # Beside a separator proper, blanks that split off words lie within cells.
        scores[BLANKS] *= Kind.TEXT not in _column_kinds([kinds_of(line, BLANKS) for line in sample])
    if not any(scores.values()):
        return None
    separator = max(scores, key=lambda s: scores[s])
    if separator == "," and _is_decimal_comma(lines, sample, origin):
        separator = BLANKS
    kinds = _column_kinds([kinds_of(line, separator) for line in sample])
    if separator == BLANKS and 2 * kinds.count(Kind.TEXT) > len(kinds):
        return None  # prose with a number in it
    kinds += _sparse_columns(lines, sample, separator, len(kinds))
    first = _first_row(_Rows(lines, separator, kinds, kinds_of))
    if first is None:
        return None
    above = [kinds_of(line, separator) for line in lines[max(first - _SURE_RUN, 0) : first]]
    if len(above) == _SURE_RUN and len(set(above)) == 1 and set(above[0]) == {Kind.NUMBER}:
        raise origin.error(
            f"has {len(kinds)} values, and the lines above it have {len(above[0])}. Give all rows the same columns, "
            "leaving cells empty if need be.",
            first + 1,
        )
    rows = [split(line, separator) for line in (*lines[first : first + _SAMPLE_LINES], *sample)]
    numbers = [cell for row in rows for cell, kind in zip(row, kinds, strict=False) if kind is Kind.NUMBER]
    return Layout(separator, _decimal_mark(numbers, separator, origin), first, kinds, tuple(lines[:first]))


def _occurs(separator: str, lines: Sequence[str]) -> bool:
    return separator == BLANKS or 2 * sum(separator in line for line in lines) >= len(lines)


def _width(rows: Sequence[tuple[Kind, ...]]) -> int:
    """Find the usual number of cells. Later rows win a tie."""
    widths = Counter(len(row) for row in reversed(rows) if Kind.NUMBER in row)
    return widths.most_common(1)[0][0] if widths else 0


def _score(rows: Sequence[tuple[Kind, ...]]) -> float:
    """How much of the rows a separator turns into equally many numbers and times."""
    width = _width(rows)
    return round(sum(1 - row.count(Kind.TEXT) / width for row in rows if len(row) == width and Kind.NUMBER in row), 6)


def _column_kinds(rows: Sequence[tuple[Kind, ...]]) -> tuple[Kind, ...]:
    width = _width(rows)
    full = [row for row in rows if len(row) == width and Kind.NUMBER in row]
    kinds = []
    for column in zip(*full, strict=True):
        counts = Counter(kind for kind in column if kind is not Kind.MISSING)
        # A column with a fair share of numbers is one of numbers, so that its other cells are reported.
        numeric = 4 * counts[Kind.NUMBER] >= counts.total()
        kinds.append(Kind.NUMBER if numeric else counts.most_common(1)[0][0])
    return tuple(kinds)


def _sparse_columns(lines: Sequence[str], sample: Sequence[str], separator: str, width: int) -> tuple[Kind, ...]:
    """Further columns that are empty in most rows, such as a channel that stops early or a column of remarks."""
    if separator == BLANKS:
        return ()
    separators = Counter(line.count(separator) for line in sample).most_common(1)[0][0]
    rows = [
        cells[width:]
        for line in lines
        if line.count(separator) == separators
        if (cells := split(line, separator))[width:]
    ]
    kinds = []
    for column in zip_longest(*rows, fillvalue=""):
        cells = [cell for cell in column if cell]
        numeric = any(kind_of(cell) is Kind.NUMBER for cell in cells) or (
            len(cells) <= 2 and not _REMARKS.search("".join(cells))
        )
        kinds.append(
            Kind.NUMBER if numeric and all(kind_of(cell) is not Kind.TEXT for cell in cells[2:]) else Kind.TEXT
        )
    return tuple(kinds)


def _is_decimal_comma(lines: Sequence[str], sample: Sequence[str], origin: Origin) -> bool:
    """Whether lines like 12,5 hold one number and not two."""
    pairs = [m for line in sample if (m := re.fullmatch(r"\s*([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)\s*", line))]
    if len(pairs) < 0.8 * len(sample) - 1 or not pairs or any(re.search(r"\d,\s*-\d|\d\.\d*,", s) for s in sample):
        return False
    if origin.hints.decimal:
        return origin.hints.decimal == ","
    if any(pair[1] == "-0" or re.match(r"0\d|.*[eE]", pair[2]) for pair in pairs):
        return True
    first = lines.index(pairs[0].string)
    if titles := [line for line in lines[:first] if re.search(r"[^\W\d]", line)]:
        return "," not in titles[-1]
    raise origin.error(
        f"'{pairs[0][0].strip()}' may be one number or two. Give `decimal=','` for one, or `decimal='.'` for two.",
        first + 1,
    )


def _decimal_mark(numbers: Sequence[str], separator: str, origin: Origin) -> str:
    if origin.hints.decimal:
        return origin.hints.decimal
    marks = decimal_marks(numbers)
    with_comma = [number for number in numbers if "," in number]
    if len(marks) == 1 or not with_comma:
        return marks[0]
    if separator == ";" and not any("." in number for number in numbers):
        return ","
    raise origin.error(
        f"the comma in '{with_comma[0]}' may mark decimals or thousands. Give `decimal=','` or `decimal='.'`."
    )


@dataclass(frozen=True)
class _Rows:
    """The lines, seen as rows of a table with columns of these kinds."""

    lines: Sequence[str]
    separator: str
    kinds: tuple[Kind, ...]
    kinds_of: Callable[[str, str], tuple[Kind, ...]]

    def found(self, index: int) -> tuple[Kind, ...]:
        return self.kinds_of(self.lines[index], self.separator)

    def misfits(self, index: int) -> list[str]:
        """The cells that are not of their column's kind."""
        cells = zip(split(self.lines[index], self.separator), self.found(index), self.kinds, strict=False)
        return [cell for cell, kind, due in cells if due is not Kind.TEXT and kind not in (due, Kind.MISSING)]

    def is_data(self, index: int) -> bool:
        found, line = self.found(index), self.lines[index]
        cells = len(found) if self.separator == BLANKS else max(len(found), line.count(self.separator) + 1)
        fits = cells >= len(self.kinds) and Kind.NUMBER not in found[len(self.kinds) :]
        return fits and Kind.NUMBER in found and not self.misfits(index)


def _first_row(rows: _Rows) -> int | None:
    """Find the first line of the data. A damaged row near the top must not turn the rows above it into a header."""
    filled = [index for index, line in enumerate(rows.lines) if line.strip(" \t" + rows.separator)]
    starts = (k for k in range(len(filled)) if all(map(rows.is_data, filled[k : k + _SURE_RUN])))
    first = next(starts, None)
    if first is None:
        first = next((k for k, index in enumerate(filled) if rows.is_data(index)), None)
    if first is None:
        return None
    for k in range(first - 1, -1, -1):
        found, misfits = rows.found(filled[k]), rows.misfits(filled[k])
        above = rows.found(filled[k - 1]) if k else ()
        under_titles = len(above) == len(rows.kinds) and set(above) == {Kind.TEXT}
        mistyped = (
            all(re.search(r"\d[.,]\d|(?<!\w)\d", cell) for cell in misfits) and len(misfits) <= 1 + len(found) // 2
        )
        if rows.is_data(filled[k]) or (under_titles and mistyped and Kind.NUMBER in found):
            first = k
        elif found and Kind.NUMBER not in found and not (k and rows.is_data(filled[k - 1]) and len(found) == 1):
            break
    return filled[first + 1] if _numbers_the_columns(rows, filled[first : first + _SURE_RUN]) else filled[first]


def _numbers_the_columns(rows: _Rows, indices: Sequence[int]) -> bool:
    """Whether the first of these lines is 0,1,2 above decimals, as pandas titles columns that have no names."""
    top, *below = (split(rows.lines[index], rows.separator) for index in indices)
    titles = top if top[0] else top[1:]
    counting = any(titles == [str(first + n) for n in range(len(titles))] for first in (0, 1))
    decimals = all("." in cell for row in below for cell in row[-len(titles) :])
    return counting and bool(below) and decimals and (len(titles) > 2 or not top[0])
