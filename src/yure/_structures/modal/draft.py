"""A first modal model file for a record."""

from collections.abc import Iterator

from yure._records.placement import likely_input, placed
from yure._records.record import Record
from yure._structures.drafting import introduction, lacking, quantity_line, remarked, sensor_table, unused_channels


def draft(record: Record, chosen: str | None) -> Iterator[str]:
    """Yield the lines of a modal model file, with the `chosen` channel, or else the likeliest, as the base."""
    base, reason = (record[chosen], "") if chosen else likely_input(record)
    if not (places := placed(record, base)) or base.unit == "N":
        raise lacking(record, "base acceleration with a response beside it")
    yield introduction(record, 'frequency = "2 Hz"', 'frequency = { start = "2 Hz", min = "1 Hz" }')
    yield 'kind = "modal"'
    yield remarked("modes = 2", "CHECK: how many modes the record shows; ask yure modes")
    yield f"\n# The acceleration of the base. {reason}".rstrip()
    yield from sensor_table("[input]", base)
    for place in places:
        yield from sensor_table("\n[[output]]", place.channel, place.sign)
        yield quantity_line(place.channel)
    yield ""
    yield from unused_channels(record, [base, *(place.channel for place in places)])
