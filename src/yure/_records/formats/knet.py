"""K-NET and KiK-net ASCII files, of Japan's National Research Institute for Earth Science and Disaster Resilience."""

import re
from datetime import timedelta

from yure._records.formats.strong_motion import JAPAN, NUMBER, Lines, azimuth_of, find, moment, number_in
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "K-NET"

_KIK_NET_DIRECTIONS = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}
_TRIGGER_DELAY = timedelta(seconds=15)
"""The stated record time is this much after the first sample."""


def detect(file: File) -> bool:
    return bool(re.search(r"(?m)^Origin Time.*\nLat\.", file.opening[:1000]))


def read(file: File) -> list[Channel]:
    lines = Lines.of(file)
    lines.position = next(number for number, line in enumerate(lines.lines) if line.startswith("Origin Time"))
    header = lines.take(17)
    rate, duration = (number_in(find(rf"^{key}\S*(.*)", header)) for key in ("Sampling Freq", "Duration Time"))
    scale = re.fullmatch(rf"({NUMBER})\((\w+)\)/({NUMBER})", find(r"^Scale Factor\s+(\S+)", header) or "")
    if not (rate and duration and scale):
        raise file.error(
            "its header lacks the sampling frequency, the duration or the scale factor. Download it again."
        )
    counts = lines.free(round(rate * duration))
    # Each count takes nine columns, of which the last is blank.
    if len(lines.lines[-1]) % 9 not in (0, 8) and len(lines.lines[-2].rstrip()) % 9 == 8:
        raise file.truncated("it ends within its last value")
    direction = (find(r"^Dir\.(.*)", header) or "").replace("-", "")
    direction = _KIK_NET_DIRECTIONS.get(direction, direction)
    station = find(r"^Station Code(.*)", header)
    trigger = moment([float(part) for part in re.findall(r"\d+", find(r"^Record Time(.*)", header) or "")], JAPAN)
    channel = file.channel(
        f"{station}.{direction}",
        counts * float(scale[1]) / float(scale[3]),
        1 / rate,
        scale[2],
        trigger and trigger - _TRIGGER_DELAY,
        station=station,
        location={"1": "borehole", "2": "surface"}.get(direction[-1:]),
        direction=direction[:2],
        azimuth=azimuth_of(direction[:2]),
        latitude=number_in(find(r"^Station Lat\.(.*)", header)),
        longitude=number_in(find(r"^Station Long\.(.*)", header)),
    )
    return [channel]
