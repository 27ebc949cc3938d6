"""A guess at where a building's sensors are, from their names, locations, directions and sizes."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from yure._core.errors import InputError
from yure._core.units import MOTIONS, UNCALIBRATED
from yure._records.record import Channel, Record

_BASE = re.compile(
    r"(?i)ground|grnd|base|found|table|input|free.?field|^(u|ug|ag|gl|bf|b\d*f?)$|地盤|地動|基礎|地下|入力"
)
_ROOF = re.compile(r"(?i)roof|top|^rfl?$|屋上|最上")
_FLOOR = re.compile(
    r"(?i)(?:floor|stor(?:e?y)|level|\bfl?|\bl|\ba(?:cc(?:el)?)?)[ _.-]*(\d{1,3})(?!\d)|"
    r"(?<!\d)(\d{1,3}) ?(?:fl?(?![a-z])|階|(?:st|nd|rd|th) f)"
)
_NAMED_DIRECTION = re.compile(r"(?i)(?<![a-z])(?:acc(?:el)?|a)?(x|y|z|ns|ew|ud)(?![a-z])")
_VERTICAL = ("UP", "UD", "DOWN", "Z", "+Z", "-Z", "VERTICAL")


@dataclass(frozen=True)
class Place:
    """A sensor's guessed floor, with the `reason` for it. `sign` is -1 if it points against the input."""

    channel: Channel
    floor: int
    sign: int
    reason: str


def measures_motion(channel: Channel) -> bool:
    return channel.unit in (None, *UNCALIBRATED, *MOTIONS.values()) and _size(channel) > 0


def _size(channel: Channel) -> float:
    return float(np.nanstd(channel.values)) if np.isfinite(channel.values).any() else 0.0


def _words(channel: Channel) -> list[str]:
    return [unicodedata.normalize("NFKC", str(text)) for text in (channel.metadata.get("location", ""), channel.name)]


def _direction(channel: Channel) -> str:
    """Read the direction from the file's header, or from a name such as roof_x or 5F-NS.

    A name that is a letter alone says nothing.
    """
    named = _NAMED_DIRECTION.search(channel.name) if len(channel.name) > 1 else None
    return str(channel.metadata.get("direction") or (named[1] if named else "")).upper()


def likely_input(record: Record) -> tuple[Channel, str]:
    """Guess which channel drives the others, and say why."""
    horizontal = [c for c in record.channels if _direction(c) not in _VERTICAL]
    candidates = [c for c in horizontal or record.channels if measures_motion(c) and c.unit not in ("m", "m/s")]
    if named := [channel for channel in candidates if any(map(_BASE.search, _words(channel)))]:
        return named[0], "Chosen by its name or location."
    if forces := [channel for channel in record.channels if channel.unit == "N"]:
        return forces[0], "Chosen as it is a force."
    if not candidates:
        raise InputError(
            f"{record.channels[0].source or 'The data'}: has no acceleration or force that could be the input. "
            "Name one with `input`."
        )
    return min(candidates, key=_size), "CHECK: a guess, as it moves the least. Choose another with --input."


def _sign(channel: Channel, base: Channel) -> int:
    """Give 1 for a sensor along the input, -1 against it and 0 across it; 1 where the files do not say."""
    own, other = (c.metadata.get("azimuth") for c in (channel, base))
    if own is not None and other is not None:
        alignment = math.cos(math.radians(float(own) - float(other)))
        return round(alignment) if abs(alignment) > 0.95 else 0
    directions = _direction(channel), _direction(base)
    return int(not all(directions) or directions[0] == directions[1])


def _stated_floor(channel: Channel) -> int | None:
    match = next(filter(None, map(_FLOOR.search, _words(channel))), None)
    return int(match[1] or match[2]) if match else None


def placed(record: Record, base: Channel) -> list[Place]:
    """Place the sensors that move along the input, from the lowest floor up."""
    sensors = [c for c in record.channels if c is not base and measures_motion(c) and _sign(c, base)]
    sensors = [c for c in sensors if not any(map(_BASE.search, _words(c)))] or sensors
    stated = {channel: floor for channel in sensors if (floor := _stated_floor(channel)) and floor <= 200}
    reason = "from its name or location"
    # The model counts floors from the base. In America and Japan that is called the first floor.
    ground = 0 if base.unit == "N" or any(map(_BASE.search, _words(base))) else _stated_floor(base)
    if ground and all(floor > ground for floor in stated.values()):
        stated, reason = {c: floor - ground for c, floor in stated.items()}, f"{reason}, counted from the input's floor"
    floors = {channel: (floor, reason) for channel, floor in stated.items()}
    roofs = [c for c in sensors if c not in stated and any(map(_ROOF.search, _words(c)))]
    top = max(stated.values(), default=0)
    for channel in sorted((c for c in sensors if c not in stated and c not in roofs), key=_size):
        top += 1
        floors[channel] = (top, "CHECK: a guess, as higher floors move more")
    floors |= dict.fromkeys(roofs, (top + 1, "CHECK: the roof; add storeys if the building has more"))
    places = [Place(channel, floor, _sign(channel, base), reason) for channel, (floor, reason) in floors.items()]
    return sorted(places, key=lambda place: place.floor)
