"""Columns of numbers in plain text or CSV."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from yure._arrays import Array
from yure._errors import InputError
from yure._records.record import Channel
from yure._records.units import to_si

_TITLE = re.compile(r"\s*(.*?)\s*(?:[\[(](.*)[\])])?\s*")


def read_table(text: str, source: str) -> list[Channel]:
    lines = [line for line in text.splitlines() if line.strip()]
    if not lines:
        raise InputError(f"{source}: is empty.")
    separator = "," if "," in lines[-1] else None
    titles = None
    try:
        float(lines[0].split(separator)[0])
    except ValueError:
        titles = lines.pop(0).split(separator)
    try:
        values = np.loadtxt(lines, delimiter=separator, ndmin=2)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    return from_columns(titles, list(values if len(values) == 1 else values.T), source)


def from_columns(titles: Sequence[str] | None, columns: Sequence[Array], source: str) -> list[Channel]:
    """Channels from columns whose titles may hold a unit in brackets; a time column gives the step."""
    if titles is None:
        alone = len(columns) == 1 and source
        titles = [PurePath(source).stem] if alone else [str(n + 1) for n in range(len(columns))]
    dt, parsed = None, []
    for title, column in zip(titles, columns, strict=True):
        match = _TITLE.fullmatch(title)
        assert match
        factor, unit = (match[2] and to_si(match[2])) or (1.0, None)
        if match[1].lower() in ("t", "time") and len(column) > 1:
            dt = factor * float(column[-1] - column[0]) / (len(column) - 1)
        else:
            parsed.append((match[1], factor * column, unit))
    return [Channel(name, values, dt, unit, source) for name, values, unit in parsed]
