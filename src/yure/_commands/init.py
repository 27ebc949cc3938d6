"""A first model file for a record."""

import json
import os
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Unpack

from yure._errors import InputError, require_choice
from yure._files import PathLike, write_atomically
from yure._records.loading import Data, ReadOptions, read
from yure._records.origin import some
from yure._records.placement import likely_input, measures_motion, placed
from yure._records.record import Channel, Record
from yure._records.units import UNCALIBRATED

_INTRODUCTION = """\
# A draft for {source}. Go through every line marked CHECK, then run:
#     yure fit THIS_FILE RECORD_FILES
# A value is known:                  {known}
# A table is unknown, with hints:    {hinted}
# What is left out is unknown, and needs no starting value.
"""
_STOREYS = """\
# Storeys from the base up; floor n is on top of storey n, and the base is floor 0.
# CHECK: the masses are placeholders. Frequencies and damping ratios depend only on how the mass
# is distributed, but every stiffness is in proportion to it.
# For a storey that yields, add spring = "bilinear", "trilinear", "bouc-wen" or "versatile".\
"""
_BEAM = """\
kind = "beam"
span = "30 m"                  # CHECK: a placeholder
mass_per_length = "10000 kg/m" # CHECK: a placeholder; the load's weight is in proportion to it
modes = 3

# The moving load. Its weight, speed and entry_time are unknown unless you give them.
[load]
# speed = "60 km/h"
"""


def init(
    data: Data,
    *,
    kind: str = "shear",
    input: str | None = None,
    out: PathLike | None = None,
    **reading: Unpack[ReadOptions],
) -> str:
    """Draft a commented model file from a record's channels.

    Parameters
    ----------
    data : path, list of paths, array (samples, channels), mapping, data frame or Record
    kind : {"shear", "modal", "beam", "cyclic"}
        A shear building, modes under base shaking, a beam under a moving load, or a force-displacement test.
    input : str, optional
        The channel of the base acceleration, the force or the imposed displacement. By default it is guessed.
    out : path, optional
        A new file to write the draft to. An existing file is refused.
    **reading
        The options of `yure.read`.

    Returns
    -------
    str
        The draft, in TOML. Guesses and placeholders are marked CHECK.
    """
    require_choice("kind of draft", kind, _DRAFTS)
    if out is not None and os.path.lexists(out):
        raise InputError(f"{out}: exists already, and is left as it is. Give --out the name of a new file.")
    record = read(data, **reading)
    draft = "\n".join(_DRAFTS[kind](record, input)).rstrip() + "\n"
    if out is not None:
        write_atomically(Path(out), draft)
    return draft


def _in_comment(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def _remarked(setting: str, remark: object) -> str:
    return f"{setting:<30} # {_in_comment(remark)}" if remark else setting


def _introduction(record: Record, known: str, hinted: str, timed: bool = True) -> str:
    files = some((PurePath(name).name for name, _ in record.hashes if name != "<memory>"), 3)
    text = _INTRODUCTION.format(source=_in_comment(files or "a record"), known=known, hinted=hinted)
    if timed and any(channel.dt is None for channel in record.channels):
        text += "# The record states no sampling rate, so add --rate HZ to the command.\n"
    if timed and any(channel.unit is None for channel in record.channels):
        text += "# The record states no unit, so add --unit to the command unless it is in SI.\n"
    return text


def _sensor(table: str, channel: Channel, sign: int = 1) -> Iterator[str]:
    yield table
    # JSON's strings are TOML's too, but for the code of Delete.
    name = json.dumps(channel.name, ensure_ascii=False).replace("\x7f", "\\u007f")
    yield _remarked(f"channel = {name}", channel.metadata.get("location"))
    if channel.unit in UNCALIBRATED:
        yield _remarked(f"scale = {sign}", f"CHECK: the gain, in SI units per {channel.unit}")
    elif sign < 0:
        yield _remarked("scale = -1", "it points against the input")


def _building_quantity(channel: Channel) -> str:
    relative = {"m": "relative-displacement", "m/s": "relative-velocity"}.get(channel.unit or "")
    remark = "CHECK: must be relative to the base" if relative else "absolute"
    return _remarked(f'quantity = "{relative or "acceleration"}"', remark)


def _lacking(record: Record, needed: str) -> InputError:
    return InputError(f"{record.channels[0].source or 'The data'}: has no {needed}. Choose another --kind or --input.")


def _unused(record: Record, used: list[Channel]) -> Iterator[str]:
    if unused := [channel.name for channel in record.channels if channel not in used]:
        reasons = "as they are constant, at the base, across the input or of another quantity"
        yield f"# Not used, {reasons}:\n# {_in_comment(some(unused, 40))}"


def _shear(record: Record, chosen: str | None) -> Iterator[str]:
    base, reason = (record[chosen], "") if chosen else likely_input(record)
    places = placed(record, base)
    storeys = max((place.floor for place in places), default=1)
    yield _introduction(record, 'stiffness = "200 MN/m"', 'stiffness = { start = "200 MN/m", min = "50 MN/m" }')
    yield 'kind = "shear"\n'
    drive = "a force" if base.unit == "N" else "the acceleration of its base"
    yield f"# What drives the building: {drive}. {reason}".strip()
    yield from _sensor("[input]", base)
    if base.unit == "N":
        yield 'kind = "force"'
        yield _remarked(f"floor = {storeys}", "CHECK: where the force acts")
    yield f"\n{_STOREYS}"
    for number in range(1, storeys + 1):
        yield _remarked("[[storey]]", number) + '\nmass = "100 t"\n'
    if not places:
        yield "# The record has no response to fit, so this model is for yure simulate: give each storey a stiffness"
        yield "# and a damping as well.\n"
    for place in places:
        yield from _sensor("[[output]]", place.channel, place.sign)
        yield _remarked(f"floor = {place.floor}", place.reason)
        yield _building_quantity(place.channel) + "\n"
    yield from _unused(record, [base, *(place.channel for place in places)])


def _modal(record: Record, chosen: str | None) -> Iterator[str]:
    base, reason = (record[chosen], "") if chosen else likely_input(record)
    if not (places := placed(record, base)) or base.unit == "N":
        raise _lacking(record, "base acceleration with a response beside it")
    yield _introduction(record, 'frequency = "2 Hz"', 'frequency = { start = "2 Hz", min = "1 Hz" }')
    yield 'kind = "modal"'
    yield _remarked("modes = 2", "CHECK: how many modes the record shows; ask yure modes")
    yield f"\n# The acceleration of the base. {reason}".rstrip()
    yield from _sensor("[input]", base)
    for place in places:
        yield from _sensor("\n[[output]]", place.channel, place.sign)
        yield _building_quantity(place.channel)
    yield ""
    yield from _unused(record, [base, *(place.channel for place in places)])


def _cyclic(record: Record, chosen: str | None) -> Iterator[str]:
    if len(record.channels) < 2:
        raise _lacking(record, "force and displacement")
    displacement = record[chosen] if chosen else max(record.channels, key=lambda c: (c.unit == "m", c.unit != "N"))
    force = max((c for c in record.channels if c is not displacement), key=lambda c: c.unit == "N")
    yield _introduction(record, 'stiffness = "20 kN/mm"', 'stiffness = { start = "20 kN/mm" }', timed=False)
    yield 'kind = "cyclic"'
    for table, channel, unit in (("displacement", displacement, "m"), ("force", force, "N")):
        yield from _sensor(f"\n[{table}]", channel)
        if channel.unit is None:
            yield _remarked("scale = 1", f"CHECK: that this is the {table}, and its factor to {unit}")
    yield "\n[specimen]"
    yield _remarked('spring = "bouc-wen"', 'or "bilinear", "trilinear" or "versatile"')


def _beam(record: Record, chosen: str | None) -> Iterator[str]:
    if chosen:
        raise InputError("A beam under a moving load has no --input. Leave it out.")
    sensors = [channel for channel in record.channels if measures_motion(channel)]
    if not sensors:
        raise _lacking(record, "motion of a deck")
    yield _introduction(record, 'speed = "60 km/h"', 'speed = { start = "60 km/h", min = "20 km/h" }')
    yield _BEAM
    yield "# Positions are from the end where the load enters. Downward is positive; otherwise add scale = -1."
    for number, channel in enumerate(sensors, 1):
        yield from _sensor("[[output]]", channel)
        yield _remarked(f'position = "{30 * number / (len(sensors) + 1):.3g} m"', "CHECK: a placeholder")
        quantity = {"m": "displacement", "m/s": "velocity"}.get(channel.unit or "", "acceleration")
        yield f'quantity = "{quantity}"\n'
    yield from _unused(record, sensors)


_DRAFTS = {"shear": _shear, "modal": _modal, "beam": _beam, "cyclic": _cyclic}
