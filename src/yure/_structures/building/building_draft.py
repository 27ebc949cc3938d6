"""A first model file of ``kind = "building"`` for a record: in space where it has two directions, else in a plane."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

from yure._records.labels import Side, label_of
from yure._records.placement import Place, Placement, likely_input, placement, size_of
from yure._records.record import Channel, Record
from yure._structures.building.building_file import NOMINAL_HEIGHT
from yure._structures.building.draft import NO_RESPONSE, opening, planar_input, planar_outputs
from yure._structures.drafting import quantity_line, remarked, sensor_table, unused_channels

_NOMINAL_WIDTH = 30
"""In m: the placeholder for the plan's extent in both directions."""
_HARDLY_SHAKEN = 0.2
"""Of the stronger input's size. Earthquakes shake both directions more evenly than this, and tables often do not."""
_CORNERS = ((-1, -1), (1, -1), (1, 1), (-1, 1))

_STOREYS = """
# Storeys from the base up; floor n is on top of storey n, and the base is floor 0.
# Each storey has unknowns of its own. Write a further [[storey]] wherever the mass or the size changes.
# For storeys that yield, add spring = "bilinear", "trilinear", "bouc-wen" or "versatile".
[[storey]]\
"""
_VERTICALS = """\
# Vertical sensors on the foundation measure its rocking. To use them, enter their places and
# remove the first # of each line below.\
"""


def draft(record: Record, chosen: str | None) -> Iterator[str]:
    """Yield the lines of a building's model file, with the `chosen` channel, or else the likeliest, as an input."""
    base, reason = (record[chosen], "") if chosen else likely_input(record)
    found = placement(record, base)
    yield opening(record)
    yield "# The fit adds bending, rocking, softening and the sensors' errors where the record shows them."
    yield 'kind = "building"\n'
    if found.across and found.along(base) and found.along(found.across):
        yield from _in_space(record, base, found.across, found, reason)
        return
    if found.across and found.along(found.across) and not chosen:
        base = found.across
    places = found.along(base)
    storeys = max((place.floor for place in places), default=1)
    yield from planar_input(base, reason, storeys)
    yield from _storeys(storeys, spatial=False)
    yield from planar_outputs(places) if places else [NO_RESPONSE]
    yield from unused_channels(record, [base, *(place.channel for place in places)])


def _storeys(count: int, spatial: bool) -> Iterator[str]:
    yield _STOREYS
    yield remarked(f"count = {count}", "CHECK: all storeys above the input, basements and unmeasured ones too")
    yield remarked('mass = "100 t"', "CHECK: a placeholder; every stiffness is in proportion to it")
    yield remarked(f'height = "{NOMINAL_HEIGHT} m"', "CHECK: a placeholder")
    if spatial:
        plan = f'plan = ["{_NOMINAL_WIDTH} m", "{_NOMINAL_WIDTH} m"]'
        yield remarked(plan, "CHECK: a placeholder for the floor's extent in x and y")
    yield ""


def _in_space(record: Record, base: Channel, across: Channel, found: Placement, reason: str) -> Iterator[str]:
    axes, convention, guessed = _axes(base, across, found.places)
    yield f"# What drives the building: the acceleration of its base. {reason}".strip()
    yield f"# {convention}"
    weaker, stronger = sorted(axes, key=size_of)
    if weaker.unit == stronger.unit and size_of(weaker) < _HARDLY_SHAKEN * size_of(stronger):
        yield f"# CHECK: the base hardly moves in {axes[weaker][0]}. For a model in one plane, draft again from"
        yield f"# only the channels in {axes[stronger][0]}."
    for channel in sorted(axes, key=axes.__getitem__):
        yield from sensor_table("[[input]]", channel)
        yield _direction_line(*axes[channel], "CHECK: a guess" if guessed else "")
        if axes[channel][0] == "x":
            yield ""
    yield from _storeys(max(place.floor for place in found.places), spatial=True)
    yield "# Places are from the floor's centre of mass. Torsion shows only where sensors lie apart."
    for place in found.places:
        axis, sign = axes[place.base]
        yield from sensor_table("[[output]]", place.channel)
        yield remarked(f"floor = {place.floor}", place.reason)
        yield _direction_line(axis, sign * place.sign, _inference(place))
        # Where "base north" names a direction, so does "roof north".
        names_direction = guessed and _named_azimuths(base, across) and place.side == label_of(place.base).side
        yield _at_line(None if names_direction else place.side)
        yield quantity_line(place.channel) + "\n"
    # One vertical sensor alone cannot tell rocking from heaving.
    verticals = found.verticals if len(found.verticals) > 1 else []
    yield from _offered(verticals)
    yield from unused_channels(record, [*axes, *verticals, *(place.channel for place in found.places)])


def _axes(
    base: Channel, across: Channel, places: Sequence[Place]
) -> tuple[Mapping[Channel, tuple[str, int]], str, bool]:
    """Give each input's axis and sign, a sentence on what the axes are, and whether they are a guess.

    By the compass, x is the axis that is nearer to east, so that a side's name gives the signs of its place.
    """
    own, other = (label_of(channel).heading for channel in (base, across))
    if own and other and own.frame == other.frame and own.frame in ("compass", "axes"):
        azimuths, guessed = (own.azimuth, other.azimuth), False
    else:
        azimuths, guessed = _named_azimuths(base, across) or (90.0, 0.0), True
    east = {c: math.sin(math.radians(azimuth)) for c, azimuth in zip((base, across), azimuths, strict=True)}
    north = {c: math.cos(math.radians(azimuth)) for c, azimuth in zip((base, across), azimuths, strict=True)}
    along_y, along_x = sorted(east, key=lambda channel: abs(east[channel]))
    axes = {along_x: ("x", 1 if east[along_x] > 0 else -1), along_y: ("y", 1 if north[along_y] > 0 else -1)}
    if guessed:
        return axes, "CHECK: the files do not say which way these point. Seen from above, y is to the left of x.", True
    if own and own.frame == "compass":
        azimuth = math.degrees(math.atan2(abs(east[along_x]), axes[along_x][1] * north[along_x]))
        return axes, f"x points to azimuth {azimuth:.0f} and y to {round(azimuth - 90) % 360}, in degrees.", False
    if any(place.side for place in places):
        return axes, "CHECK: the sensors' places take x to point east and y north.", False
    return axes, "x and y are as the files name them.", False


def _named_azimuths(base: Channel, across: Channel) -> tuple[float, float] | None:
    """Read names such as "base east" and "base north" as directions, if they are at right angles."""
    own, other = (label_of(channel).side or (0, 0) for channel in (base, across))
    if {(abs(east), abs(north)) for east, north in (own, other)} == {(1, 0), (0, 1)}:
        return math.degrees(math.atan2(*own)), math.degrees(math.atan2(*other))
    return None


def _inference(place: Place) -> str:
    if place.correlation is None:
        return ""
    verdict = "a poor guess" if place.follows_weakly else "from the signals"
    return f"CHECK: {verdict}; it correlates {abs(place.correlation):.2f} with that input at low frequencies"


def _direction_line(axis: str, sign: int, remark: str) -> str:
    return remarked(f'direction = "{"-" if sign < 0 else ""}{axis}"', remark)


def _at_line(side: Side | None, named: bool = True) -> str:
    x, y = (share * _NOMINAL_WIDTH // 2 for share in side or (0, 0))
    remark = "from its name or location, on the placeholder plan" if side and named else "a placeholder"
    return remarked(f'at = ["{x} m", "{y} m"]', f"CHECK: {remark}")


def _offered(verticals: Sequence[Channel]) -> Iterator[str]:
    """Yield the tables of the foundation's vertical sensors as comments, since rocking needs their true places."""
    if verticals:
        yield _VERTICALS
    labels = [label_of(channel) for channel in verticals]
    named = len({label.side for label in labels} - {None}) == len(labels)
    for channel, label, corner in zip(verticals, labels, cycle(_CORNERS)):
        is_input = channel is verticals[0]
        lines = list(sensor_table("[[input]]" if is_input else "[[output]]", channel))
        if not is_input:
            lines.append("floor = 0")
        lines.append(_direction_line("z", -1 if label.heading and label.heading.azimuth else 1, ""))
        lines.append(_at_line(label.side if named else corner, named))
        yield "".join(f"# {line}\n" for line in lines)
