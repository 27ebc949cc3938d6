"""Volumes 1 and 2 of the California Strong Motion Instrumentation Program, from film and from digital recorders."""

import re
from datetime import datetime, timedelta

from yure._core.arrays import Array
from yure._records.formats.strong_motion import NUMBER, Lines, azimuth_of, field_format, find, moment, number_in
from yure._records.origin import File
from yure._records.record import Channel
from yure._records.sampling import joined_by_lines
from yure._records.stamps import full_year

TITLE = "CSMIP"

_ZONES = {"PST": 8, "PDT": 7}


def detect(file: File) -> bool:
    return bool(re.match(r"(?i) *(un)?corrected accelerogram", file.opening))


def read(file: File) -> list[Channel]:
    lines, channels = Lines.of(file), []
    while lines.skip_blank():
        corrected = not lines.lines[lines.position].lstrip().lower().startswith("un")
        header = lines.take(25 if corrected else 13)
        lines.take(7 + (13 if corrected else 7))  # the headers of integers and reals repeat the text
        values, dt, unit = _volume_2(lines) if corrected else _volume_1(lines, header)
        if lines.skip_blank() and re.match(r"(?i)\s*/&|.*end of data", lines.lines[lines.position]):
            lines.take(1)
        # Each recorder numbers its own channels from 1, and only the station's numbers are unique.
        number = find(r"sta\w* chn?\w*\s*:?\s*(\d+)\s*\)", header) or find(r"^chan\w*\s*(\d+)", header)
        direction = find(r"^chan\w*\s*\d+\s*:\s*(.*?)\s*(?:\(|location|$)", header)
        position = re.search(r"([\d.]+)([NS]),\s*([\d.]+)([EW])", find(r"^station (?:no|id)(.*)", header) or "")
        channel = file.channel(
            str(int(number)) if number else file.stem,
            values,
            dt,
            unit,
            _start(header),
            station=find(r"^station (?:no|id)\.\s*(\w+)", header),
            location=find(r"location:(.*)", header),
            direction=direction,
            azimuth=azimuth_of(direction),
            latitude=position and float(position[1]) * (1 if position[2] == "N" else -1),
            longitude=position and float(position[3]) * (1 if position[4] == "E" else -1),
            stage="corrected" if corrected else "uncorrected",
        )
        channels.append(channel)
    return channels


def _volume_2(lines: Lines) -> tuple[Array, float, str]:
    """Read the accelerations. Velocity and displacement follow them, and are read only to see that they are whole."""
    blocks: list[tuple[Array, float, str]] = []
    for quantity in ("accel", "veloc", "displ"):
        if blocks and lines.skip_blank() and lines.lines[lines.position].lstrip().startswith("/&"):
            break
        (title,) = lines.take(1)
        size = re.match(rf"(?i)\s*(\d+) points of {quantity}\w* data equally spaced at\s*({NUMBER})", title)
        if not size:
            raise lines.file.error(
                f"the line that announces the {quantity}. data is missing: the file is damaged or truncated. "
                "Download it again.",
                lines.position,
            )
        unit = (find(r"(?:, in|units:)\s*([\w/]+)", [title]) or "cm/s^2").lower()
        blocks.append((lines.fixed(int(size[1]), *field_format(title) or (8, 10)), float(size[2]), unit))
    return blocks[0]


def _volume_1(lines: Lines, header: list[str]) -> tuple[Array, float, str]:
    title = "".join(lines.lines[lines.position : lines.position + 1])
    if size := re.match(rf"(?i)\s*(\d+) accelerogram points at\s*({NUMBER}) pts/sec in units of\s*([\w/]+)", title):
        lines.take(1)
        values = lines.fixed(int(size[1]), *field_format(title) or (8, 9))
        return _in_whole_units(values, size[3]), 1 / float(size[2]), size[3].removesuffix("/10")
    # Film was digitised as pairs of time and value.
    count, unit = number_in(find(r"no\. of points\s*=(.*)", header)), find(r"are sec and\s*([\w/]+)", header)
    if not count or not unit:
        raise lines.file.error("its header lacks the number of points or their unit. Download it again.")
    pairs = lines.fixed(2 * int(count), 10, 7)
    values, dt = joined_by_lines(pairs[::2], pairs[1::2], lines.file)
    return _in_whole_units(values, unit), dt, unit.removesuffix("/10")


def _in_whole_units(values: Array, unit: str) -> Array:
    return values / 10 if unit.endswith("/10") else values


def _start(header: list[str]) -> datetime | None:
    stated = find(r"(?:start|trigger) time:\s*(.*)", header) or ""
    match = re.match(r"(\d+)/ ?(\d+)/ ?(\d+),? (\d+): ?(\d+): ?([\d.]+) ?(\w*)", stated)
    if not match:
        return None
    month, day, year, hour, minute, second = map(float, match.groups()[:6])
    start = moment([full_year(int(year)), month, day, hour, minute, second])
    return start and start + timedelta(hours=_ZONES.get(match[7].upper(), 0))
