"""The cells of a table in text: how a line splits into them, and what each holds."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from enum import Enum

from yure._records.stamps import is_stamp

BLANKS = " "
"""As a separator: any run of spaces and tabs."""

_MISSING = re.compile(r"(?i)|-+|[-+]?(?:nan|inf|infinity|1\.#\w+)|n/?a|null|none|#[a-z/0]+[!?]?|\*+|∞")
_EXPONENT = r"(?:[eEdD][-+]?\d+|(?<=\d{4})[-+]\d{3})?"
"""Fortran writes D for double precision, and drops the letter before an exponent of three digits."""


_TOUCHING = re.compile(r"(\.\d+(?:[eEdD][-+]?\d+)?)(?=-\d*\.\d)")
"""In fields of fixed width, a minus sign may take the place of the blank."""


def _number_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+(?=[{mark}]|$))"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}", re.ASCII)


_NUMBER = {".": _number_pattern(".", ", '"), ",": _number_pattern(",", ". '")}


class Kind(Enum):
    NUMBER = "number"
    STAMP = "date or time"
    MISSING = "missing"
    TEXT = "text"


def split(line: str, separator: str) -> list[str]:
    """Split a line into cells, without quotes, padding or empty ones at the end."""
    if separator == BLANKS:
        line = _TOUCHING.sub(r"\1 ", line)
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip(" \t\0\u3000") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")


def to_number(cell: str, decimal: str) -> float | None:
    """Parse a cell: NaN if it marks a missing value, and None for any other text."""
    cell = _plain(cell)
    if _NUMBER[decimal].fullmatch(cell):
        digits = re.sub(r"[ ',]" if decimal == "." else r"[ '.]", "", cell).replace(",", ".")
        return float(re.sub(r"[dD]|(?<=\d)(?=[-+])", "e", digits))
    return math.nan if _MISSING.fullmatch(cell) else None


def kind_of(cell: str) -> Kind:
    cell = _plain(cell)
    if any(pattern.fullmatch(cell) for pattern in _NUMBER.values()) and not cell.endswith(","):
        return Kind.NUMBER
    if _MISSING.fullmatch(cell):
        return Kind.MISSING
    return Kind.STAMP if is_stamp(cell) else Kind.TEXT


def decimal_marks(cells: Sequence[str]) -> list[str]:
    """The decimal marks under which most of these numbers can be read: both, if nothing tells them apart."""
    marked = [_plain(cell) for cell in cells if "," in cell or "." in cell]
    counts = {mark: sum(bool(pattern.fullmatch(cell)) for cell in marked) for mark, pattern in _NUMBER.items()}
    return [mark for mark, count in counts.items() if count == max(counts.values())]


def looks_cut(last: str, earlier: Sequence[str]) -> bool:
    """Whether a file's last number lacks digits that all the numbers before it have."""

    def ending(number: str) -> str:
        return re.sub(r"^[-+]?\d*", "", number)

    lengths = {len(ending(number)) for number in earlier}
    # Where the digits vary in number, only the loss of many tells.
    return len(earlier) >= 5 and len(ending(last)) < min(lengths) - (0 if len(lengths) == 1 else 6)
