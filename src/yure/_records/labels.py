"""What a channel's header and name say of its level, its direction and its side of a building."""

import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal, NamedTuple

from yure._records.record import Channel

Side = tuple[int, int]
"""How far east and north of the centre: -1, 0 or 1 each."""

_BASE = re.compile(
    r"(?i)ground|grnd|base|found|table|input|free.?field|^(u|ug|ag|b\d*)$|(?<![a-z\d])(gl|b\d*fl?)(?![a-z])|"
    r"地盤|地動|地表|基礎|地下|入力"
)
_OUTDOORS = re.compile(r"(?i)free.?field|(?<![a-z])gl(?![a-z])|地盤|地表")
_GROUND_FLOOR = re.compile(r"(?i)(?:ground|grnd)[ _-]*(?:fl|level)")
_BASEMENT = re.compile(
    r"(?i)(?<![a-z\d])b(\d) ?(?:fl?(?![a-z])|階)|"
    r"(?:(?:level|floor)[ _]*b|basement[ _]*(?:level[ _]*|b)|地下)(\d)(?!\d)|"
    r"(\d)(?:st|nd|rd|th)[ _]basement|basement|(?<![a-z\d])bfl?(?![a-z])|地下"
)
_ROOF = re.compile(r"(?i)roof|top|(?<![a-z\d])r(?:fl?(?![a-z])|階)|屋上|最上")
_FLOOR = re.compile(
    r"(?i)(?:floor|stor(?:e?y)|level|(?<![a-z\d])(?:fl?|l))[ _.-]*(\d{1,3})(?!\d)|"
    r"(?<!\d)(\d{1,3}) ?(?:fl?(?![a-z])|階|層|(?:st|nd|rd|th)[ _-]*(?:f|level|stor))"
)
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_SPELLED_FLOOR = re.compile(rf"(?i)(?<!ty.)(?<![a-z])({'|'.join(_ORDINALS)})[ _-]*(?:fl|level|stor)")
_NUMBER = re.compile(r"(?i)(?<![a-z\d])(?:a(?:cc(?:el)?)?[ _.-]*(\d{1,3})(?!\d)|(\d{1,3})(?:st|nd|rd|th)(?![a-z]))")
_HIGHEST_FLOOR = 200
"""No building has more, so a larger number is something else."""

_NAMED_DIRECTION = re.compile(
    r"(?i)(?<![a-z])(?:acc(?:el)?|a)?(x|y|z|n-?s|e-?w|u-?d|up|vertical)(?![a-z])|南北|東西|上下|鉛直"
)
_SEED_CODE = re.compile(r"(?<![A-Za-z\d])(?:[BEH][HN]|H[GL])([ENZ123])(?![A-Za-z\d])")
_COMPASS = re.compile(
    r"(?<![A-Za-z])(?i:(?:north|south)[ _-]?(?:east|west)|north|south|east|west|[ns][ew])(?![A-Za-z])|"
    r"(?<![A-Za-z])[NSEW](?![A-Za-z\d])|[北南][東西]|[北南東西]"
)
_POINTS = {"N": "north|北", "S": "south|南", "E": "east|東", "W": "west|西"}
_CENTRE = re.compile(r"(?i)cent(?:er|re)|middle|中央")


class Heading(NamedTuple):
    """A direction as an azimuth, in degrees clockwise from north or from y.

    Only headings in one `frame` can be compared. A component that has just a `code`, such as H1, has no azimuth.
    """

    frame: Literal["compass", "axes", "coded", "vertical"]
    azimuth: float = 0.0
    code: str = ""


_HEADINGS = {
    **dict.fromkeys(("N", "NS", "南北"), Heading("compass", 0)),
    **dict.fromkeys(("E", "EW", "東西"), Heading("compass", 90)),
    **dict.fromkeys(("UP", "UD", "Z", "VERTICAL", "上下", "鉛直"), Heading("vertical", 0)),
    "DOWN": Heading("vertical", 180),
    "X": Heading("axes", 90),
    "Y": Heading("axes", 0),
}
_PARALLEL = 0.95
"""The cosine of 18°. A sensor that is turned further records too much of the other direction."""


@dataclass(frozen=True)
class Label:
    """What the words say of a sensor; None where they are silent.

    `level` counts as the building's signs do, with the first basement at 0 and the second at -1. `number` is one that
    may be a floor or may only count the sensors, as in a3. `side` may instead be the direction, as in roof_north.
    `stem` is the name without its direction, which the components of one instrument share.
    """

    stem: str
    at_base: bool
    outdoors: bool
    on_ground_floor: bool
    on_roof: bool
    level: int | None
    number: int | None
    heading: Heading | None
    side: Side | None

    @property
    def vertical(self) -> bool:
        return self.heading is not None and self.heading.frame == "vertical"


def label_of(channel: Channel) -> Label:
    """Read the header's location and direction, and the name. The header goes first."""
    location, name = (
        unicodedata.normalize("NFKC", str(t)) for t in (channel.metadata.get("location", ""), channel.name)
    )
    stem = _NAMED_DIRECTION.sub("", name).strip(" _-.")
    texts = [location, stem]
    return Label(
        stem=stem,
        at_base=any(map(_BASE.search, texts)),
        outdoors=any(map(_OUTDOORS.search, texts)),
        on_ground_floor=any(map(_GROUND_FLOOR.search, texts)),
        on_roof=any(map(_ROOF.search, texts)),
        level=next((level for level in map(_level, texts) if level is not None), None),
        number=_number(_NUMBER.search(name)),
        heading=_heading(channel, name),
        side=next(filter(None, map(_side, texts)), None),
    )


def alignment(own: Heading | None, other: Heading | None) -> int | None:
    """Give 1 for parallel headings, -1 for opposite ones, 0 for any others, and None if they cannot be compared."""
    if own is None or other is None:
        return None
    if own.frame != other.frame:
        return 0 if "vertical" in (own.frame, other.frame) else None
    cosine = math.cos(math.radians(own.azimuth - other.azimuth))
    return round(cosine) if own.code == other.code and abs(cosine) > _PARALLEL else 0


def _number(match: re.Match[str] | None) -> int | None:
    digits = next(filter(None, match.groups()), None) if match else None
    return int(digits) if digits and int(digits) <= _HIGHEST_FLOOR else None


def _level(text: str) -> int | None:
    if basement := _BASEMENT.search(text):
        return 1 - (_number(basement) or 1)
    if spelled := _SPELLED_FLOOR.search(text):
        return next(n for n, word in enumerate(_ORDINALS, 1) if re.fullmatch(word, spelled[1], re.IGNORECASE))
    return _number(_FLOOR.search(text))


def _heading(channel: Channel, name: str) -> Heading | None:
    if (azimuth := channel.metadata.get("azimuth")) is not None:
        return Heading("compass", float(azimuth))
    # A name that is a letter alone says nothing.
    named = _NAMED_DIRECTION.search(name) if len(name) > 1 else None
    seed = _SEED_CODE.search(name) or _SEED_CODE.search(PurePath(channel.source).name)
    word = str(channel.metadata.get("direction") or "")
    if not word and named:
        word = named[1] or named[0]
    if not word and seed:
        word = seed[1]
    if not word:
        return None
    code = re.sub(r"[-+]", "", word.upper())
    heading = _HEADINGS.get(code, Heading("coded", code=code))
    return heading._replace(azimuth=heading.azimuth + 180) if word.startswith("-") else heading


def _side(text: str) -> Side | None:
    if not (found := _COMPASS.search(text)):
        return (0, 0) if _CENTRE.search(text) else None
    letters = found[0]
    for letter, words in _POINTS.items():
        letters = re.sub(words, letter, letters, flags=re.IGNORECASE)
    letters = letters.upper()
    return ("E" in letters) - ("W" in letters), ("N" in letters) - ("S" in letters)
