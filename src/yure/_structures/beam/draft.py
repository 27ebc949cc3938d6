"""A first model file for a bridge's record."""

from collections.abc import Iterator

from yure._core.errors import InputError
from yure._records.placement import measures_motion
from yure._records.record import Record
from yure._structures.drafting import introduction, lacking, remarked, sensor_table, unused_channels

_BEAM = """\
kind = "beam"
span = "30 m"                  # CHECK: a placeholder
mass_per_length = "10000 kg/m" # CHECK: a placeholder; the load's weight is in proportion to it
modes = 3

# The moving load. Its weight, speed and entry_time are unknown unless you give them.
[load]
# speed = "60 km/h"
"""


def draft(record: Record, chosen: str | None) -> Iterator[str]:
    """Yield the lines of a beam's model file, with placeholders for the span, the mass and the sensors' positions."""
    if chosen:
        raise InputError("A beam under a moving load has no `input`. Leave it out.")
    sensors = [channel for channel in record.channels if measures_motion(channel)]
    if not sensors:
        raise lacking(record, "motion of a deck")
    yield introduction(record, 'speed = "60 km/h"', 'speed = { start = "60 km/h", min = "20 km/h" }')
    yield _BEAM
    yield "# Positions are from the end where the load enters. Downward is positive; otherwise add scale = -1."
    for number, channel in enumerate(sensors, 1):
        yield from sensor_table("[[output]]", channel)
        yield remarked(f'position = "{30 * number / (len(sensors) + 1):.3g} m"', "CHECK: a placeholder")
        quantity = {"m": "displacement", "m/s": "velocity"}.get(channel.unit or "", "acceleration")
        yield f'quantity = "{quantity}"\n'
    yield from unused_channels(record, sensors)
