"""A first model file for a cyclic test."""

from collections.abc import Iterator

from yure._records.record import Record
from yure._structures.drafting import introduction, lacking, remarked, sensor_table


def draft(record: Record, chosen: str | None) -> Iterator[str]:
    """Yield the lines of a cyclic test's model file, guessing the displacement and the force from their units."""
    if len(record.channels) < 2:
        raise lacking(record, "force and displacement")
    displacement = record[chosen] if chosen else max(record.channels, key=lambda c: (c.unit == "m", c.unit != "N"))
    force = max((c for c in record.channels if c is not displacement), key=lambda c: c.unit == "N")
    yield introduction(record, 'stiffness = "20 kN/mm"', 'stiffness = { start = "20 kN/mm" }', timed=False)
    yield 'kind = "cyclic"'
    for table, channel, unit in (("displacement", displacement, "m"), ("force", force, "N")):
        yield from sensor_table(f"\n[{table}]", channel)
        if channel.unit is None:
            yield remarked("scale = 1", f"CHECK: that this is the {table}, and its factor to {unit}")
    yield "\n[specimen]"
    yield remarked('spring = "bouc-wen"', 'or "bilinear", "trilinear" or "versatile"')
