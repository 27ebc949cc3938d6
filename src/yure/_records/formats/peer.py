"""AT2, VT2 and DT2 files of the PEER ground motion databases."""

import re
from pathlib import PurePath

from yure._records.formats.strong_motion import NUMBER, Lines, azimuth_of, find, unit_for
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "PEER"

_SIZES = (
    re.compile(rf"(?im)^ *NPTS *= *(\d+)[ ,]*DT *= *({NUMBER})"),
    re.compile(rf"(?im)^ *(\d+)[ ,]+({NUMBER}) +NPTS *, *DT"),
)
_BY_SUFFIX = {".at2": "acceleration", ".vt2": "velocity", ".dt2": "displacement"}
_USUAL_UNITS = {"acceleration": "g", "velocity": "cm/s", "displacement": "cm"}


def _size(text: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.search(text) for pattern in _SIZES)), None)


def detect(file: File) -> bool:
    return bool(_size(file.opening[:1000])) and bool(re.search("(?i)PEER|PACIFIC ENG|TIME (HIST|SERIES)", file.opening))


def read(file: File) -> list[Channel]:
    lines, header = Lines.of(file), list[str]()
    while not (header and (size := _size(header[-1]))):
        header += [line for line in lines.take(1) if line.strip()]
    named = _BY_SUFFIX.get(PurePath(file.name).suffix.lower())
    stated = (find(r"^\s*(acceleration|velocity|displacement)", header) or named or "acceleration").lower()
    quantity = named if named and stated == "acceleration" else stated
    unit = (find(r"UNITS OF ([^\s,]+)", header) or _USUAL_UNITS[quantity]).rstrip(".")
    description = header[1].strip() if len(header) > 2 else ""
    direction = find(r",\s*(\w+)\s*(?:\(.*\))?$", [description])
    values, unit = lines.free(int(size[1])), unit_for(quantity, unit, file)
    facts = {"description": description, "direction": direction, "azimuth": azimuth_of(direction)}
    return [file.channel(file.stem, values, float(size[2]), unit, None, **facts)]
