"""A first model file of ``kind = "shear"`` for a record, and the parts that any building in one plane shares."""

from collections.abc import Iterator, Sequence

from yure._records.placement import Place, likely_input, placement
from yure._records.record import Channel, Record
from yure._structures.drafting import introduction, quantity_line, remarked, sensor_table, unused_channels

_STOREYS = """\
# Storeys from the base up; floor n is on top of storey n, and the base is floor 0.
# CHECK: the masses are placeholders. Frequencies and damping ratios depend only on how the mass
# is distributed, but every stiffness is in proportion to it.
# For a storey that yields, add spring = "bilinear", "trilinear", "bouc-wen" or "versatile".\
"""
NO_RESPONSE = """\
# The record has no response to fit, so this model is for yure simulate: give each storey a stiffness
# and a damping as well.
"""


def draft(record: Record, chosen: str | None) -> Iterator[str]:
    """Yield the lines of a shear model's file, with the `chosen` channel, or else the likeliest, as the input."""
    base, reason = (record[chosen], "") if chosen else likely_input(record)
    places = placement(record, base).along(base)
    storeys = max((place.floor for place in places), default=1)
    yield opening(record)
    yield "# A real building also bends, rocks and twists. To allow for that, draft with --kind building."
    yield 'kind = "shear"\n'
    yield from planar_input(base, reason, storeys)
    yield f"\n{_STOREYS}"
    for number in range(1, storeys + 1):
        yield remarked("[[storey]]", number) + '\nmass = "100 t"\n'
    yield from planar_outputs(places) if places else [NO_RESPONSE]
    yield from unused_channels(record, [base, *(place.channel for place in places)])


def opening(record: Record) -> str:
    return introduction(record, 'stiffness = "200 MN/m"', 'stiffness = { start = "200 MN/m", min = "50 MN/m" }')


def planar_input(base: Channel, reason: str, storeys: int) -> Iterator[str]:
    """Yield the one [input] table, under the `reason` for choosing its channel. A force is put on the roof."""
    drive = "a force" if base.unit == "N" else "the acceleration of its base"
    yield f"# What drives the building: {drive}. {reason}".strip()
    yield from sensor_table("[input]", base)
    if base.unit == "N":
        yield 'kind = "force"'
        yield remarked(f"floor = {storeys}", "CHECK: where the force acts")


def planar_outputs(places: Sequence[Place]) -> Iterator[str]:
    """Yield the [[output]] tables, with a mark where the signals put a sensor's direction in doubt."""
    for place in places:
        yield from sensor_table("[[output]]", place.channel, place.sign, inferred=place.correlation is not None)
        if place.follows_weakly:
            yield "# CHECK: it hardly follows the input at low frequencies. Is it parallel, and of this quantity?"
        yield remarked(f"floor = {place.floor}", place.reason)
        yield quantity_line(place.channel) + "\n"
