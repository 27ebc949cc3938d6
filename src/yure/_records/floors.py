"""The floors of a building's sensors: from their labels, and checked against the shape of the first mode."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

from yure._core.units import UNCALIBRATED
from yure._records.labels import Label
from yure._records.record import Channel

_ALIKE = 1.02
"""Amplitudes within this factor may differ by their sensors' gains alone."""
_CLEARLY_MORE = 1.1
"""The factor by which a lower floor must move more than a higher one before a floor's name is doubted."""
_UPSIDE_DOWN = 0.8
"""The share of the pairs of floors that must be in the wrong order. One faulty sensor of three gives two thirds."""
_MANY_PAIRS = 6
"""Those of four floors, which errors of gain put in reverse order only once in 24 times."""
_FAR_BELOW_THE_ROOF = 1.5
"""The factor in amplitude beyond which the roof is unlikely to be the next floor up."""


class Floor(NamedTuple):
    """A floor, counted from the input's, and the reason for it. The reason of a guess begins with CHECK."""

    number: int
    reason: str


class Plane(NamedTuple):
    """The amplitudes of the sensors in one direction: in the first mode if one was found, and else overall."""

    amplitudes: Mapping[Channel, float]
    of_first_mode: bool

    @property
    def evidence(self) -> str:
        return "in the first mode" if self.of_first_mode else "overall"


def floors_of(planes: Sequence[Plane], labels: Mapping[Channel, Label], base: Label) -> dict[Channel, Floor]:
    """Give every sensor a floor. The directions share the floors' numbers, and are compared each within itself.

    Where they would put the components of one instrument on different floors, the first plane decides.
    """
    sensors = [channel for plane in planes for channel in plane.amplitudes]
    floors = _named(planes, labels, base)
    roofs = [c for c in sensors if c not in floors and labels[c].on_roof]
    numbers = {c: n for c in sensors if c not in floors and c not in roofs and (n := labels[c].number)}
    if not floors:
        floors = _numbered(planes, labels, numbers, base)
    for plane in planes:
        instruments = {labels[c].stem: floor for c, floor in floors.items() if c not in plane.amplitudes}
        floors = {c: instruments[labels[c].stem] for c in plane.amplitudes if labels[c].stem in instruments} | floors
        floors |= _by_amplitude(plane, [c for c in plane.amplitudes if c not in floors and c not in roofs], floors)
    top = max((floor.number for floor in floors.values()), default=0)
    for plane in planes:
        highest = max((size for c, size in plane.amplitudes.items() if c not in roofs), default=0.0)
        for roof in (c for c in roofs if c in plane.amplitudes):
            reason = "CHECK: the roof; add storeys if the building has more"
            if plane.of_first_mode and highest and (ratio := plane.amplitudes[roof] / highest) > _FAR_BELOW_THE_ROOF:
                reason = f"CHECK: the roof, and probably higher: it moves {ratio:.1f} times as much as any floor below"
            floors[roof] = Floor(top + 1, reason)
    return floors


def _pairs(
    planes: Sequence[Plane], labels: Mapping[Channel, Label], floors: Mapping[Channel, int]
) -> Iterator[tuple[Channel, Channel, float]]:
    """Yield each lower and higher sensor that can be compared, and how many times as much the lower one moves.

    Torsion makes the sides of a floor move differently, so only sensors on one side are compared.
    """
    for plane in planes:
        for lower, higher in permutations([c for c in plane.amplitudes if c in floors], 2):
            if floors[lower] < floors[higher] and (lower.unit, labels[lower].side) == (
                higher.unit,
                labels[higher].side,
            ):
                yield lower, higher, plane.amplitudes[lower] / plane.amplitudes[higher]


def _count_from_the_roof(ratios: Sequence[float], margin: float) -> bool:
    """Say whether nearly all lower floors move more than the higher ones, and at least one by this factor."""
    return max(ratios, default=0) > margin and sum(ratio > 1 for ratio in ratios) >= _UPSIDE_DOWN * len(ratios)


def _turned_over(numbers: Mapping[Channel, int], base: int | None, evidence: str) -> dict[Channel, Floor]:
    origin = max(max(numbers.values()) + 1, base or 0)
    reason = f"CHECK: the names seem to count from the roof, as lower numbers move more {evidence}"
    return {channel: Floor(origin - number, reason) for channel, number in numbers.items()}


def _named(planes: Sequence[Plane], labels: Mapping[Channel, Label], base: Label) -> dict[Channel, Floor]:
    """Place the sensors whose labels name a floor. These stand, unless the first mode shows them all upside down."""
    sensors = [channel for plane in planes for channel in plane.amplitudes]
    levels = {c: level for c in sensors if (level := labels[c].level) is not None}
    if ground_floor := [c for c in sensors if labels[c].on_ground_floor and c not in levels]:
        # Where there is a first floor as well, it lies above the ground floor, as in Britain.
        shift = int(1 in levels.values())
        levels = {c: level + shift if level > 0 else level for c, level in levels.items()}
        levels |= dict.fromkeys(ground_floor, 1)
    # Sizes in volts, or sizes overall, are too weak a reason to doubt a floor's name.
    telling = [plane for plane in planes if plane.of_first_mode]
    pairs = [pair for pair in _pairs(telling, labels, levels) if pair[0].unit not in UNCALIBRATED]
    ratios = [ratio for *_, ratio in pairs]
    if _count_from_the_roof(ratios, _CLEARLY_MORE if len(pairs) < _MANY_PAIRS else _ALIKE):
        return _turned_over(levels, base.level, "in the first mode")

    # The model counts floors from the base. In America and Japan that is called the first floor.
    origin, reason = base.level or 0, "from its name or location"
    if any(level <= origin for level in levels.values()):
        origin, reason = min(0, min(levels.values()) - 1), f"CHECK: {reason}, though the input is not the lowest"
    elif _count_from_the_roof(ratios, 1):
        reason = f"CHECK: {reason}, though lower numbers move a little more; do the names count from the roof?"
    elif origin:
        reason += ", counted from the input's floor"
    floors = {channel: Floor(level - origin, reason) for channel, level in levels.items()}
    for lower, higher, ratio in pairs:
        if ratio > _CLEARLY_MORE:
            for own, other, how in ((lower, higher, "more"), (higher, lower, "less")):
                doubt = f"CHECK: as named, but in the first mode it moves {how} than floor {floors[other].number}"
                floors[own] = floors[own]._replace(reason=doubt)
    return floors


def _numbered(
    planes: Sequence[Plane], labels: Mapping[Channel, Label], numbers: Mapping[Channel, int], base: Label
) -> dict[Channel, Floor]:
    """Take numbers such as that of a3 for floors, from the base or from the roof, if the amplitudes agree."""
    ratios = [ratio for *_, ratio in _pairs(planes, labels, numbers)]
    evidence = planes[0].evidence
    if _count_from_the_roof(ratios, _ALIKE) and min(ratios) > 1 / _CLEARLY_MORE:
        return _turned_over(numbers, base.number, evidence)
    if max(ratios, default=0) > _CLEARLY_MORE:
        return {}
    origin = base.number if base.number and all(number > base.number for number in numbers.values()) else 0
    reason = "CHECK: the number in its name"
    if ratios and min(ratios) < 1 / _ALIKE:
        reason += f"; higher numbers do move more {evidence}"
    return {channel: Floor(number - origin, reason) for channel, number in numbers.items()}


def _by_amplitude(plane: Plane, sensors: Sequence[Channel], placed: Mapping[Channel, Floor]) -> dict[Channel, Floor]:
    """Stack the sensors by amplitude. One that moves no more than those already placed joins the most similar."""
    known = {channel: size for channel, size in plane.amplitudes.items() if channel in placed}
    top = max((placed[channel].number for channel in known), default=0)
    floors = {}
    for sensor in sorted(sensors, key=plane.amplitudes.__getitem__):
        size = plane.amplitudes[sensor]
        if plane.of_first_mode and size <= max(known.values(), default=0):
            similar = min(known, key=lambda channel: abs(known[channel] - size))
            reason = f"CHECK: a guess, and so may be its quantity: it moves {size:.2g} times as much as the input"
            floors[sensor] = Floor(placed[similar].number, reason)
        else:
            top += 1
            floors[sensor] = Floor(top, f"CHECK: a guess, as higher floors move more {plane.evidence}")
    return floors
