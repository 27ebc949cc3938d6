"""The COSMOS strong-motion format, version 1.20. Its header values are numbered from 1, here as in the standard."""

import re

from yure._core.units import MOTIONS
from yure._records.formats.strong_motion import Lines, field_format, find, moment, unit_for
from yure._records.origin import File
from yure._records.record import Channel
from yure._records.sampling import joined_by_lines, tidy_step

TITLE = "COSMOS"

_FIRST_LINE = re.compile(r"(?i).*\(Format v\d+\.\d+ with\s*(\d+) text lines")
_QUANTITIES = {1: "acceleration", 2: "velocity", 3: "displacement", 4: "displacement"}
_UNITS = {
    **{2: "g", 3: "g", 4: "cm/s^2", 5: "cm/s", 6: "cm", 7: "in/s^2", 8: "in/s", 9: "in", 10: "gal", 11: "mg"},
    **{12: "ug", 50: "count", 51: "V", 52: "mV"},
}
_PAIRS_OF_SECONDS_AND_G = 3
_VERTICAL = {400: "up", 401: "down", 402: "vertical"}


def detect(file: File) -> bool:
    return bool(_FIRST_LINE.match(file.opening))


def read(file: File) -> list[Channel]:
    lines, channels = Lines.of(file), []
    while lines.skip_blank():
        channels.append(_channel(lines))
    accelerations = [channel for channel in channels if channel.unit == MOTIONS["acceleration"]]
    if 0 < len(accelerations) < len(channels):
        file.note(f"passed over {len(channels) - len(accelerations)} series that are not accelerations")
    return accelerations or channels


def _announced(lines: Lines) -> tuple[int, str]:
    """Read the next line, and give the count with which it begins first."""
    (title,) = lines.take(1)
    if not (count := re.match(r"\s*(\d+)", title)):
        raise lines.file.error(
            "a count is due here: the file is damaged or truncated. Download it again.", lines.position
        )
    return int(count[1]), title


def _numbered(lines: Lines, unknown: float, usual: tuple[int, int]) -> dict[int, float]:
    count, title = _announced(lines)
    values = lines.fixed(count, *field_format(title) or usual)
    return {number: float(value) for number, value in enumerate(values, 1) if value != unknown}


def _channel(lines: Lines) -> Channel:
    file, first = lines.file, _FIRST_LINE.match(lines.lines[lines.position])
    if not first:
        raise file.error(
            "a channel's header is due: the file is damaged or truncated. Download it again.", lines.position + 1
        )
    if "spectr" in first[0].lower():
        raise file.no_record("holds response spectra, not a time record. Use the V1 or V2 file.")
    text = lines.take(int(first[1]))
    unknown = float(find(r"unknown/unspecified:\s*(-?\d+)", text) or -999)
    integers, reals = _numbered(lines, unknown, (10, 8)), _numbered(lines, unknown, (5, 15))
    comments = lines.take(_announced(lines)[0])
    count, title = _announced(lines)
    code = int(find(r"\(\s*(\d+)\)", [title]) or integers.get(3, 0))
    unit = _UNITS.get(code) or find(r"units\s*=\s*([\w/]+)", [title]) or ""
    # Real 34 is the recorder's step, and real 62 that of this series, in milliseconds.
    dt = tidy_step(reals[62] / 1000) if reals.get(62) else reals.get(34)
    if not (shape := field_format(title)):
        raise file.error("the format of the data is not stated: the file is damaged or truncated.", lines.position)
    if code == _PAIRS_OF_SECONDS_AND_G:
        pairs = lines.fixed(2 * count, *shape)
        values, dt = joined_by_lines(pairs[::2], pairs[1::2], file)
    else:
        values = lines.fixed(count, *shape)
    if lines.skip_blank() and lines.lines[lines.position].lower().startswith("end-of-data"):
        lines.take(1)
    quantity = _QUANTITIES.get(int(integers.get(2, 0)))
    if unit == "count" and quantity == "acceleration" and reals.get(22) and reals.get(42):
        # Microvolts per count, volts per g, and the amplifier's gain.
        values, unit = values * 1e-6 * reals[22] / (reals[42] * (reals.get(47) or 1)), "g"
        file.note("converted counts with the sensitivity in the header")
    elif quantity and code < 50:
        unit = unit_for(quantity, unit, file)
    bearing = integers.get(54, 0)
    return file.channel(
        find(r"^Sta Chan?:?\s*(\d+)", text) or find(r"<SCNL>\s*([\w.]*\w)", comments) or file.stem,
        values,
        dt,
        unit,
        moment([*(integers.get(number, -1) for number in (40, 42, 43, 44, 45)), reals.get(30, 0)]),
        station=find(r"Code:\s*(\S+)", text),
        location=find(r"Location:(.*)", text),
        direction=_VERTICAL.get(int(bearing)),
        azimuth=bearing % 360 if 1 <= bearing <= 360 else None,
        latitude=reals.get(1),
        longitude=reals.get(2),
        stage="corrected" if integers.get(1) == 2 else "uncorrected",
    )
