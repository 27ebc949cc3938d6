"""A guess at which channels drive a building, and at where its other sensors are and which way they point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from yure._core.errors import InputError
from yure._core.units import MOTIONS, UNCALIBRATED
from yure._records.floors import Plane, floors_of
from yure._records.labels import Heading, Label, Side, alignment, label_of
from yure._records.record import Channel, Record
from yure._records.transmissibility import Following, Spectra

_FOLLOWS = 0.7
"""The correlation from which the input explains half of a sensor's variance."""
_SAME_COMPONENT = 0.8
"""Two channels of the base that correlate more than this are taken to be parallel."""
_SQUARE = 0.3
"""The cosine of 72°: inputs that are further from a right angle do not make two axes."""


@dataclass(frozen=True)
class Place:
    """A sensor's guessed floor, with the `reason` for it.

    It is parallel to the input `base`, and `sign` is -1 if it points against it. Where the signals and not the labels
    say so, `correlation` is that of the two at low frequencies.
    """

    channel: Channel
    floor: int
    reason: str
    base: Channel
    sign: int
    correlation: float | None
    side: Side | None

    @property
    def follows_weakly(self) -> bool:
        return self.correlation is not None and abs(self.correlation) < _FOLLOWS


@dataclass(frozen=True)
class Placement:
    """The base's channel at right angles to the input, if any; the places, from the lowest up; the base's verticals."""

    across: Channel | None
    places: list[Place]
    verticals: list[Channel]

    def along(self, base: Channel) -> list[Place]:
        return [place for place in self.places if place.base is base]


def measures_motion(channel: Channel) -> bool:
    return channel.unit in (None, *UNCALIBRATED, *MOTIONS.values()) and size_of(channel) > 0


def size_of(channel: Channel) -> float:
    """Give the standard deviation of the samples that are not missing."""
    return float(np.nanstd(channel.values)) if np.isfinite(channel.values).any() else 0.0


def _may_be_acceleration(channel: Channel) -> bool:
    return measures_motion(channel) and channel.unit not in ("m", "m/s")


def likely_input(record: Record) -> tuple[Channel, str]:
    """Guess which channel drives the others, and say why."""
    labels = {channel: label_of(channel) for channel in record.channels}
    horizontal = [c for c in record.channels if not labels[c].vertical]
    candidates = list(filter(_may_be_acceleration, horizontal or record.channels))
    if named := [channel for channel in candidates if labels[channel].at_base]:
        # The lowest level inside the building is the nearest to what shakes it.
        lowest = min(named, key=lambda c: (labels[c].outdoors, labels[c].on_ground_floor, labels[c].level or 0))
        return lowest, "Chosen by its name or location."
    if forces := [channel for channel in record.channels if channel.unit == "N"]:
        return forces[0], "Chosen as it is a force."
    if not candidates:
        raise InputError(
            f"{record.channels[0].source or 'The data'}: has no acceleration or force that could be the input. "
            "Name one with `input`."
        )
    return min(candidates, key=size_of), "CHECK: a guess, as it moves the least. Choose another with --input."


def placed(record: Record, base: Channel) -> list[Place]:
    """Place the sensors that move along the input, from the lowest floor up, with the signs that their labels give."""
    places = placement(record, base).along(base)
    return [place if place.correlation is None else replace(place, sign=1) for place in places]


def placement(record: Record, base: Channel) -> Placement:
    """Place the sensors that move along the input, and those along the base's channel at right angles to it."""
    labels = {channel: label_of(channel) for channel in record.channels}
    if base.unit == "N":
        # A force's name tells where it acts, and not where the base is.
        labels[base] = replace(labels[base], level=None, number=None)
    moving = [channel for channel in record.channels if channel is not base and measures_motion(channel)]
    spectra = Spectra([base, *moving])
    at_base = [channel for channel in moving if _is_at_base(labels[channel], labels[base])]
    beside = [c for c in at_base if _may_be_acceleration(c) and _level(labels[c]) == _level(labels[base])]
    across = None if base.unit == "N" else _across(base, beside, labels, spectra)
    bases = [base, across] if across else [base]

    sensors = [channel for channel in moving if channel not in at_base]
    directions = _directions(bases, sensors, labels, spectra)
    if not directions:
        # Words such as "table" may be part of every name.
        bases, across, directions = [base], None, _directions([base], at_base, labels, spectra)
    planes = []
    # The direction that is shaken harder shows the floors better.
    for each in sorted(bases, key=size_of, reverse=True):
        parallel = [channel for channel, (own, *_) in directions.items() if own is each]
        shape = spectra.first_mode(each, parallel)
        planes.append(Plane(shape or {channel: size_of(channel) for channel in parallel}, bool(shape)))
    floors = floors_of(planes, labels, labels[base])
    places = [
        Place(channel, floors[channel].number, floors[channel].reason, own, sign, correlation, labels[channel].side)
        for channel, (own, sign, correlation) in directions.items()
    ]
    verticals = [channel for channel in beside if labels[channel].vertical]
    return Placement(across, sorted(places, key=lambda place: place.floor), verticals)


def _level(label: Label) -> tuple[bool, bool, int | None]:
    return label.outdoors, label.on_ground_floor, label.level


def _is_at_base(own: Label, base: Label) -> bool:
    """Say whether a sensor is outside the building, or no higher in it than the input."""
    if own.at_base:
        in_basement = base.level is not None and base.level <= 0
        level = 1 if own.on_ground_floor else own.level
        return not (in_basement and level is not None and level > (base.level or 0))
    if own.level is not None:
        return own.level == (base.level or 0)
    return own.stem == base.stem and alignment(own.heading, base.heading) == 0


def _across(
    base: Channel, beside: Sequence[Channel], labels: Mapping[Channel, Label], spectra: Spectra
) -> Channel | None:
    """Find the base's horizontal channel at right angles to the input; of several, one at the same spot."""

    def is_across(channel: Channel) -> bool:
        own, other = labels[channel].heading, labels[base].heading
        if labels[channel].vertical or labels[base].vertical:
            return False
        if own is None or other is None or own.frame != other.frame:
            return abs(spectra.correlation(channel, base)) < _SAME_COMPONENT
        return own.code != other.code or abs(math.cos(math.radians(own.azimuth - other.azimuth))) < _SQUARE

    return min(filter(is_across, beside), key=lambda c: labels[c].side != labels[base].side, default=None)


def _directions(
    bases: Sequence[Channel], sensors: Sequence[Channel], labels: Mapping[Channel, Label], spectra: Spectra
) -> dict[Channel, tuple[Channel, int, float | None]]:
    """Give each sensor's parallel input, its sign, and the correlation if that decided. Other sensors are left out."""
    sensors = [channel for channel in sensors if labels[channel].vertical == labels[bases[0]].vertical]
    following = spectra.following(bases, sensors)
    along = _heading_of_lone_input(following, labels) if len(bases) == 1 else None
    found = dict[Channel, tuple[Channel, int, float | None]]()
    for sensor in sensors:
        signs = [alignment(labels[sensor].heading, labels[base].heading) for base in bases]
        if any(signs):
            found[sensor] = next((base, sign, None) for base, sign in zip(bases, signs, strict=True) if sign)
        elif None in signs and bases[0].unit == "N":
            # Under a force the floors do not move with any base, so the signals give no direction.
            found[sensor] = (bases[0], 1, None)
        elif None in signs and alignment(labels[sensor].heading, along) != 0:
            index, correlation = following[sensor]
            # A sensor that hardly follows a lone input may be across it, and then has no sign.
            against = correlation < (-_FOLLOWS if len(bases) == 1 else 0)
            found[sensor] = (bases[index], -1 if against else 1, correlation)
    return found


def _heading_of_lone_input(following: Mapping[Channel, Following], labels: Mapping[Channel, Label]) -> Heading | None:
    """Give the heading of the sensor that follows the input best, which stands for the input's where that has none."""
    stated = [c for c, (_, correlation) in following.items() if labels[c].heading and abs(correlation) > _FOLLOWS]
    return labels[max(stated, key=lambda c: abs(following[c].correlation))].heading if stated else None
