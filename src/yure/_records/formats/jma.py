"""The Japan Meteorological Agency's strong-motion CSV files."""

import re

from yure._records.formats import headers, table
from yure._records.formats.strong_motion import JAPAN, azimuth_of, find, moment, number_in
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "JMA"

_DIRECTIONS = ("NS", "EW", "UD")


def detect(file: File) -> bool:
    return bool(re.search(r"(?m)^\W*SITE CODE\s*=", file.opening[:1000]))


def read(file: File) -> list[Channel]:
    parsed = table.read_table(file)
    header, dt = parsed.header, headers.stated_step(parsed.header)
    columns = [column for column in parsed.columns if column.kind == "f"]
    if dt is None or len(columns) != len(_DIRECTIONS):
        raise file.error("lacks the sampling rate or the three columns of a JMA record. Download it again.")
    if len(columns[0].values) % round(1 / dt):
        file.warn("truncated", "ends within a second, which JMA's records do not. It seems to be truncated.")
    start = moment([float(part) for part in re.findall(r"\d+", find(r"INITIAL TIME\s*=(.*)", header) or "")], JAPAN)
    facts = {
        "station": find(r"SITE CODE\s*=([^,]*)", header),
        # Older files write zero for a position that they do not give.
        "latitude": number_in(find(r"LAT\.\s*=(.*)", header)) or None,
        "longitude": number_in(find(r"LON\.\s*=(.*)", header)) or None,
    }
    unit = headers.stated_unit(header) or "gal"
    names = [
        column.title if column.title in _DIRECTIONS else usual
        for column, usual in zip(columns, _DIRECTIONS, strict=True)
    ]
    return [
        file.channel(name, column.values, dt, unit, start, direction=name, azimuth=azimuth_of(name), **facts)
        for name, column in zip(names, columns, strict=True)
    ]
