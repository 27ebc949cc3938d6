"""A first model file for a building's record."""

from collections.abc import Iterator

from yure._records.placement import likely_input, placed
from yure._records.record import Record
from yure._structures.drafting import introduction, quantity_line, remarked, sensor_table, unused_channels

_STOREYS = """\
# Storeys from the base up; floor n is on top of storey n, and the base is floor 0.
# CHECK: the masses are placeholders. Frequencies and damping ratios depend only on how the mass
# is distributed, but every stiffness is in proportion to it.
# For a storey that yields, add spring = "bilinear", "trilinear", "bouc-wen" or "versatile".\
"""


def draft(record: Record, chosen: str | None) -> Iterator[str]:
    base, reason = (record[chosen], "") if chosen else likely_input(record)
    places = placed(record, base)
    storeys = max((place.floor for place in places), default=1)
    yield introduction(record, 'stiffness = "200 MN/m"', 'stiffness = { start = "200 MN/m", min = "50 MN/m" }')
    yield 'kind = "shear"\n'
    drive = "a force" if base.unit == "N" else "the acceleration of its base"
    yield f"# What drives the building: {drive}. {reason}".strip()
    yield from sensor_table("[input]", base)
    if base.unit == "N":
        yield 'kind = "force"'
        yield remarked(f"floor = {storeys}", "CHECK: where the force acts")
    yield f"\n{_STOREYS}"
    for number in range(1, storeys + 1):
        yield remarked("[[storey]]", number) + '\nmass = "100 t"\n'
    if not places:
        yield "# The record has no response to fit, so this model is for yure simulate: give each storey a stiffness"
        yield "# and a damping as well.\n"
    for place in places:
        yield from sensor_table("[[output]]", place.channel, place.sign)
        yield remarked(f"floor = {place.floor}", place.reason)
        yield quantity_line(place.channel) + "\n"
    yield from unused_channels(record, [base, *(place.channel for place in places)])
