"""What the lines above a table say: the columns' titles and units, the sampling rate, a unit for all."""

import math
import re
import unicodedata
from collections.abc import Sequence

from yure._core.units import MOTIONS, channel_unit, to_si
from yure._records.columns import split_title
from yure._records.formats.cells import BLANKS, Kind, kind_of, split
from yure._records.formats.layout import COMMENT, Layout

_NEAREST_LINES = 8
_VALUE = (
    r"""\s*(?:[\[(](?P<before>[\w/]+)[\])])?[\s"',;:=-]*"""
    r"(?:(?P<grouped>[1-9]\d{0,2}(?:,000|[ ']\d{3}))(?![\d.])|(?P<value>(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?))"
    r"""(?:/(?P<divisor>[1-9]\d*))?[\s",;\[(]*(?=(?P<after>[a-zμ/]+\b(?!\s*[=:]))?)"""
)
_RATE = re.compile(
    rf"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|(?:update|scan|data)[ _]rate|\bfs|サンプリング(?:周波数|レート)){_VALUE}",
    re.IGNORECASE,
)
_STEP = re.compile(
    r"(?:\bdt|delta[ _]?t|time[ _]?(?:step|interval|increment)|sampl(?:e|ing)[ _]?(?:interval|period)|"
    rf"サンプリング(?:間隔|周期)|時間刻み){_VALUE}",
    re.IGNORECASE,
)
_PER_SECOND = re.compile(r"(?P<prefix>[kKM]?)(?i:hz|sps|s(?:a|amples?)?/s(?:ec)?|(?<=k))")
_UNITS_LABEL = re.compile(r"units?|単位", re.IGNORECASE)
_NAMES_LABEL = re.compile(r"(?:ch|channel|signal)[ _]?(?:names?|no\.?|名称?)?|names?|名称", re.IGNORECASE)
_TITLES_LABEL = re.compile(r"[;#% ]*(?:headers?|columns|fields):?", re.IGNORECASE)
_UNIT = re.compile(
    r"""(?:\b(?:amplitude)?units?(?: of\b| are\b)?|単位|\bin\b)[\s"',;:=\[(]+([^\s"',;\])]+)""", re.IGNORECASE
)


def titles_and_units(header: Sequence[str], layout: Layout) -> tuple[list[str] | None, list[str] | None]:
    """The row of titles and the row of units, where the header has them."""
    lines = [line for line in header if line.strip(" \t" + layout.separator)][-_NEAREST_LINES:]
    rows = [_cells(line, layout) for line in lines]
    width, units = len(layout.kinds), None
    if labelled := _labelled_rows(rows, width):
        return labelled
    for index in range(len(rows) - 1, 0, -1):
        above, cells = rows[index - 1], rows[index]
        numeric = [cell for cell, kind in zip(cells, layout.kinds, strict=False) if kind is Kind.NUMBER]
        if _names_all(above, layout) and len(cells) <= len(above) and (_are_units(cells) or _are_units(numeric)):
            units = [_unbracketed(cell) for cell in _padded(rows[index], width)]
            rows = rows[:index]
            break
        if _names_all(rows[index], layout) and len(set(rows[index])) == len(rows[index]) and rows[index][0]:
            break
    for index in range(len(rows) - 1, max(len(rows) - 4, -1), -1):
        if _names_all(rows[index], layout):
            return _grouped(_padded(rows[index], width), rows[index - 1] if index else []), units
    return None, units


def _labelled_rows(rows: list[list[str]], width: int) -> tuple[list[str], list[str]] | None:
    """Titles and units, where the first cell of each row says what the row holds, as Kyowa's loggers have it."""
    full = [row for row in rows if len(row) >= width > 1]
    names = [row for row in full if _NAMES_LABEL.fullmatch(row[0]) and all(row[1:width])]
    if not (names and _UNITS_LABEL.fullmatch(full[-1][0])):
        return None
    return ["", *names[0][1:]], ["", *map(_unbracketed, full[-1][1:])]


def _cells(line: str, layout: Layout) -> list[str]:
    # A # that stands alone in its cell is the title of a counter.
    if (comment := COMMENT.match(line)) and not line.startswith(("#,", "#;")):
        line = line[comment.end() :].lstrip("#% ")
    if layout.separator != BLANKS:
        cells = split(line, layout.separator)
        return cells[1:] if len(cells) > len(layout.kinds) and _TITLES_LABEL.fullmatch(cells[0]) else cells
    if len(layout.kinds) == 1:
        # One word or a few, but not a sentence.
        name = split_title(line.strip(' \t"'))[0]
        return [line.strip(' \t"')] if len(name.split()) <= 3 and not re.search(r"[=:,]|^[-+.\d\s]*$", name) else []
    # Titles may contain spaces themselves, so wider separators are tried first.
    spellings = [re.split(pattern, line.strip()) for pattern in (r"\s*\t\s*", r"\s{2,}", r"\s*,\s*", r"\s+(?![\[(])")]
    spellings.append(split(line, BLANKS))
    cells = next((cells for cells in spellings if len(cells) == len(layout.kinds)), spellings[-2])
    if layout.kinds[:2] == (Kind.STAMP, Kind.STAMP) and len(cells) == len(layout.kinds) - 1:
        return ["date", *cells]
    return [cell.strip('"') for cell in cells] if len(cells) == len(layout.kinds) else []


def _unbracketed(cell: str) -> str:
    return cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()") else cell


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _names_all(cells: list[str], layout: Layout) -> bool:
    """Whether these can be titles: about one for each column, and not a setting with its value."""
    width = len(layout.kinds)
    if len(cells) < width or 2 * sum(map(bool, cells)) < width or cells[0].endswith((":", "=")):
        return False
    numbers = [cell for cell in cells if kind_of(cell) in (Kind.NUMBER, Kind.STAMP)]
    return (
        all(cell.isdigit() for cell in numbers)
        and len(set(numbers)) == len(numbers)
        and not _RATE.search(",".join(cells))
    )


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and not _UNITS_LABEL.fullmatch(cell)]
    if filled[:1] == ["t"]:  # the time's title, and not tonnes
        return False
    # Campbell's loggers give the time stamp the unit TS.
    if filled and (filled[0] == "TS" or all(cell != _unbracketed(cell) for cell in filled)):
        return True
    known = sum(not cell.isdigit() and bool(channel_unit(_unbracketed(cell))) for cell in filled)
    return bool(filled) and (known > len(filled) / 2 or any(re.search(r"^gal$|m/s", cell) for cell in filled))


def _grouped(titles: list[str], above: list[str]) -> list[str]:
    """Titles that repeat, such as X, Y, X, Y, take the group's name from the row above."""
    named = [title for title in titles if title]
    if len(set(named)) == len(named) or not 1 < len(above) <= len(titles):
        return titles
    group, joined = "", []
    for title, heading in zip(titles, _padded(above, len(titles)), strict=True):
        group = heading or group
        joined.append(f"{group} {title}".strip() if named.count(title) > 1 else title)
    return joined


def _step_in(match: re.Match[str]) -> float | None:
    """Read the step in seconds. The unit decides, since "rate: 10 ms" is a step and "FS: 2 g" a full scale."""
    value = float(re.sub(r"\D", "", match["grouped"]) if match["grouped"] else match["value"].replace(",", "."))
    value, word = value / int(match["divisor"] or 1), match["before"] or match["after"] or ""
    if not 0 < value < math.inf:
        return None
    if rate := _PER_SECOND.fullmatch(word):
        return 1 / value / {"": 1, "k": 1e3, "K": 1e3, "M": 1e6}[rate["prefix"]]
    if unit := word not in ("in", "t") and to_si(word.lower()):
        return value * unit[0] if unit[1] == "s" else None
    if match.re is _RATE:
        return 1 / value
    return value if value < 1 else None


def stated_step(header: Sequence[str]) -> float | None:
    """The time step in seconds, if the header gives one and only one."""
    lines = unicodedata.normalize("NFKC", "\n".join(header)).split("\n")
    matches = (match for line in lines for pattern in (_RATE, _STEP) for match in pattern.finditer(line))
    steps = [step for match in matches if (step := _step_in(match))]
    return min(steps) if steps and max(steps) < 1.001 * min(steps) else None


def stated_unit(header: Sequence[str]) -> str | None:
    """The unit of all columns, if the header names one and only one."""
    found = {}
    for match in _UNIT.finditer(unicodedata.normalize("NFKC", "\n".join(header))):
        word = match[1].partition("(")[0].rstrip(".")
        # In a sentence, "in m" may as well describe the sensor's position.
        wanted = [MOTIONS["acceleration"]] if match[0][:2].lower() == "in" else [*MOTIONS.values(), "V", "N", "count"]
        if (unit := channel_unit(word)) and unit[1] in wanted:
            found[unit] = word
    return found.popitem()[1] if len(found) == 1 else None
