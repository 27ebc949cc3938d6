"""V1A and V2A files of GeoNet, New Zealand."""

import re

from yure._records.formats.strong_motion import Lines, azimuth_of, find, moment, number_in
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "GeoNet"


def detect(file: File) -> bool:
    return bool(re.match(r"(?i) *(un)?corrected accelerogram.*(GNS|Geological (and|&) Nuclear|\nSite )", file.opening))


def read(file: File) -> list[Channel]:
    lines, channels = Lines.of(file), list[Channel]()
    while lines.skip_blank():
        text = lines.take(16)
        integers, reals = lines.fixed(40, 10, 8), lines.fixed(60, 10, 8)
        values = lines.fixed(int(integers[33] or number_in(find(r"^Number of points(.*)", text)) or 0), 10, 8)
        for count in integers[34:36]:  # velocity and displacement, which must be whole too
            lines.fixed(int(count), 10, 8)
        direction = find(r"^Component\s+(\S+)", text)
        channel = file.channel(
            direction or str(len(channels) + 1),
            values,
            float(reals[25]) or number_in(find(r"data at(.*)sec intervals", text)),
            "mm/s^2",
            moment([*integers[[8, 9, 18, 19, 38]], integers[39] / 1000]),
            station=find(r"^Site\s+(\S+)", text),
            location=text[2].strip(),
            direction=direction,
            azimuth=azimuth_of(direction),
            latitude=-float(reals[10]),
            longitude=float(reals[11]),
            stage="uncorrected" if text[0].lstrip().lower().startswith("un") else "corrected",
        )
        channels.append(channel)
    return channels
