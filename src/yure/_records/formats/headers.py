"""What the lines above a table say: the columns' titles and units, the sampling rate, a unit for all."""

import re
import unicodedata
from collections.abc import Sequence

from yure._records.columns import split_title
from yure._records.formats.cells import BLANKS, Kind, kind_of, split
from yure._records.formats.layout import COMMENT, Layout
from yure._records.units import MOTIONS, channel_unit, to_si

_NEAREST_LINES = 8
_VALUE = (
    r"""\s*(?:[\[(](?P<before>\w+)[\])])?[\s"',;:=-]*(?P<value>(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?)[\s",;\[(]*"""
)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|(?:update|scan|data)[ _]rate|\bfs|サンプリング(?:周波数|レート))"
    rf"{_VALUE}(?P<after>k?hz)?",
    re.IGNORECASE,
)
_STEP = re.compile(
    r"(?:\bdt|delta[ _]?t|time[ _]?(?:step|interval|increment)|sampl(?:e|ing)[ _]?(?:interval|period)|"
    rf"サンプリング(?:間隔|周期)|時間刻み){_VALUE}(?P<after>[muμ]?s(?:ec)?\b)?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"""(?:\bunits?(?: of\b| are\b)?|単位|\bin\b)[\s"',;:=\[(]+([^\s"',;\])]+)""", re.IGNORECASE)


def titles_and_units(header: Sequence[str], layout: Layout) -> tuple[list[str] | None, list[str] | None]:
    """The row of titles and the row of units, where the header has them."""
    lines = [line for line in header if line.strip(" \t" + layout.separator)][-_NEAREST_LINES:]
    rows = [_cells(line, layout) for line in lines]
    width, units = len(layout.kinds), None
    for index in range(len(rows) - 1, 0, -1):
        if _names_all(rows[index - 1], layout) and len(rows[index]) <= len(rows[index - 1]) and _are_units(rows[index]):
            units = [_unbracketed(cell) for cell in _padded(rows[index], width)]
            rows = rows[:index]
            break
        if _names_all(rows[index], layout) and len(set(rows[index])) == len(rows[index]) and rows[index][0]:
            break
    for index in range(len(rows) - 1, max(len(rows) - 4, -1), -1):
        if _names_all(rows[index], layout):
            return _grouped(_padded(rows[index], width), rows[index - 1] if index else []), units
    return None, units


def _cells(line: str, layout: Layout) -> list[str]:
    # A # that stands alone in its cell is the title of a counter.
    if (comment := COMMENT.match(line)) and not line.startswith(("#,", "#;")):
        line = line[comment.end() :].lstrip("#% ")
    if layout.separator != BLANKS:
        return split(line, layout.separator)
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
    filled = [cell for cell in cells if cell and cell.casefold() not in ("unit", "units", "単位")]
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


def stated_step(header: Sequence[str]) -> float | None:
    """The time step in seconds, if the header gives one and only one."""
    text, steps = unicodedata.normalize("NFKC", "\n".join(header)), set()
    for line in text.split("\n"):
        for pattern in (_RATE, _STEP):
            for match in pattern.finditer(line):
                value, unit = float(match["value"].replace(",", ".")), (match["before"] or match["after"] or "").lower()
                if re.fullmatch(r"[1-9]\d{0,2},000", match["value"]):
                    value *= 1000
                if value > 0 and pattern is _RATE:
                    steps.add(1 / value / (1000 if unit == "khz" else 1))
                elif value > 0 and (unit or value < 1) and (found := to_si(unit or "s")) and found[1] == "s":
                    steps.add(value * found[0])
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
