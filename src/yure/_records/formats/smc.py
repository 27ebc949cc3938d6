"""The SMC format of the United States Geological Survey. Header values are numbered from 1, as in its description."""

import re
from datetime import datetime, timedelta

from yure._records.formats.strong_motion import Lines, azimuth_of, find, moment
from yure._records.origin import File
from yure._records.record import Channel
from yure._records.sampling import joined_by_lines

TITLE = "SMC"

_FIRST_LINE = re.compile(
    r"(?i) *(\d) +(?:(?:UN)?CORRECTED ACCEL|VELOCITY|DISPLACEMENT|RESPONSE SPEC|FOURIER AMP|UNKNOWN)"
)
_UNITS = {0: "", 1: "cm/s^2", 2: "cm/s^2", 3: "cm/s", 4: "cm"}
_UNKNOWN_INTEGER = -32768
_UNKNOWN_REAL = 1e38


def detect(file: File) -> bool:
    return bool(_FIRST_LINE.match(file.opening))


def read(file: File) -> list[Channel]:
    lines = Lines.of(file)
    text = lines.take(11)
    kind = int(text[0].split()[0])
    if kind not in _UNITS:
        raise file.no_record("holds a spectrum, not a time record. Use the accelerogram, whose name ends in a.smc.")
    integers = {n: int(value) for n, value in enumerate(lines.fixed(48, 8, 10), 1) if value != _UNKNOWN_INTEGER}
    reals = {n: float(value) for n, value in enumerate(lines.fixed(50, 5, 15), 1) if value < _UNKNOWN_REAL}
    comments = lines.take(max(integers.get(16, 0), 0))
    if integers.get(17, 0) <= 0:
        raise file.error("its header does not state the number of values. Download it again.")
    # Files of higher precision have five wider fields to a line.
    shape = (5, 14) if integers.get(47) == 8 else (8, 10)
    values = lines.fixed(integers[17], *shape)
    if reals.get(2):
        dt = 1 / reals[2]
    else:
        # Without a rate the values are pairs of time and motion. Writers count either the values or the pairs.
        if lines.skip_blank():
            lines.position -= -(-integers[17] // shape[0])
            values = lines.fixed(2 * integers[17], *shape)
        values, dt = joined_by_lines(values[:-1:2], values[1::2], file)
    direction = find(r"component\s*=\s*(\S+)", text)
    horizontal = integers.get(13) == 90 and 14 in integers
    channel = file.channel(
        file.stem,
        values,
        dt,
        _UNITS[kind],
        _start(integers, text[3]),
        station=find(r"station\s*=(.*?)(?:component|$)", text),
        location=find(r"<loclbl=>(.*?)(?:<end>|$)", comments),
        direction=direction,
        azimuth=float(integers[14] % 360) if horizontal else azimuth_of(direction),
        latitude=reals.get(11),
        longitude=reals.get(12),
        stage="uncorrected" if kind == 1 else "corrected",
    )
    return [channel]


def _start(integers: dict[int, int], event: str) -> datetime | None:
    year, day, hour, minute, second, millisecond = (integers.get(number, -1) for number in range(2, 8))
    # One converter writes month and day where the day of the year belongs, which shifts the rest by one.
    if re.findall(r"[1-9]\d*", event)[:3] == [str(year), str(day), str(hour)] and (day, hour) != (1, 1):
        return moment([year, day, hour, minute, second, max(millisecond, 0)])
    new_year = moment([year, 1, 1, hour, minute, max(second, 0) + max(millisecond, 0) / 1000])
    return new_year + timedelta(days=day - 1) if new_year and 1 <= day <= 366 else None
