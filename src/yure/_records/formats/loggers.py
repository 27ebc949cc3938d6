"""The units that some loggers state far above their table, or only in their manual."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from yure._records.columns import Column


def with_units(header: Sequence[str], columns: list[Column]) -> list[Column]:
    if "CHANNEL_INFO" in (line.strip(" ,;") for line in header):
        return _microstrain(header, columns)
    if any(column.title in ("SampleTimeFine", "PacketCounter") for column in columns):
        return _xsens(header, columns)
    return columns


def _microstrain(header: Sequence[str], columns: list[Column]) -> list[Column]:
    """The header also lists each channel's slope and offset, which the values already include."""
    rows = [re.split("[,;\t]", line) for line in header]
    keys = next((row for row in rows if row[0] == "Channel" and "UnitSymbol" in row), [])
    described = [dict(zip(keys, row, strict=False)) for row in rows]
    units = {row["Channel"]: row["UnitSymbol"] for row in described if "UnitSymbol" in row}
    return [replace(column, unit=units.get(column.title or "", column.unit)) for column in columns]


def _xsens(header: Sequence[str], columns: list[Column]) -> list[Column]:
    """DOT sensors count microseconds and degrees; the MT series counts tenths of a millisecond and radians."""
    from_mt_manager = any(line.startswith("//") for line in header)
    units = {"Acc": "m/s^2", "FreeAcc": "m/s^2", "Euler": "deg", "Gyr": "rad/s" if from_mt_manager else "deg/s"}
    converted = []
    for column in columns:
        if column.title != "SampleTimeFine":
            converted.append(replace(column, unit=column.unit or units.get((column.title or "").partition("_")[0])))
        elif column.kind == "f" and np.isfinite(column.values).all():
            ticks = np.unwrap(column.values, period=2**32)
            converted.append(Column("time", (ticks - ticks[0]) * (1e-4 if from_mt_manager else 1e-6), "s"))
    return converted
