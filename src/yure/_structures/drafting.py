"""The lines that all drafts of a model file are made of."""

import json
from collections.abc import Iterator
from pathlib import PurePath

from yure._core.errors import InputError
from yure._core.units import UNCALIBRATED
from yure._records.origin import some
from yure._records.record import Channel, Record

_INTRODUCTION = """\
# A draft for {source}. Go through every line marked CHECK, then run:
#     yure fit THIS_FILE RECORD_FILES
# A value is known:                  {known}
# A table is unknown, with hints:    {hinted}
# What is left out is unknown, and needs no starting value.
"""


def _in_comment(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def remarked(setting: str, remark: object) -> str:
    return f"{setting:<30} # {_in_comment(remark)}" if remark else setting


def introduction(record: Record, known: str, hinted: str, timed: bool = True) -> str:
    files = some((PurePath(name).name for name, _ in record.hashes if name != "<memory>"), 3)
    text = _INTRODUCTION.format(source=_in_comment(files or "a record"), known=known, hinted=hinted)
    if timed and any(channel.dt is None for channel in record.channels):
        text += "# The record states no sampling rate, so add --rate HZ to the command.\n"
    if timed and any(channel.unit is None for channel in record.channels):
        text += "# The record states no unit, so add --unit to the command unless it is in SI.\n"
    return text


def sensor_table(table: str, channel: Channel, sign: int = 1, inferred: bool = False) -> Iterator[str]:
    """Yield a table's heading, channel and scale. The `sign` is `inferred` if the signals and not the files give it."""
    yield table
    # JSON's strings are TOML's too, but for the code of Delete.
    name = json.dumps(channel.name, ensure_ascii=False).replace("\x7f", "\\u007f")
    yield remarked(f"channel = {name}", channel.metadata.get("location"))
    if channel.unit in UNCALIBRATED:
        yield remarked(f"scale = {sign}", f"CHECK: the gain, in SI units per {channel.unit}")
    elif sign < 0:
        yield remarked("scale = -1", f"{'CHECK: by the signals, ' if inferred else ''}it points against the input")


def quantity_line(channel: Channel) -> str:
    relative = {"m": "relative-displacement", "m/s": "relative-velocity"}.get(channel.unit or "")
    remark = "CHECK: must be relative to the base" if relative else "absolute"
    return remarked(f'quantity = "{relative or "acceleration"}"', remark)


def lacking(record: Record, needed: str) -> InputError:
    return InputError(f"{record.channels[0].source or 'The data'}: has no {needed}. Choose another `kind` or `input`.")


def unused_channels(record: Record, used: list[Channel]) -> Iterator[str]:
    if unused := [channel.name for channel in record.channels if channel not in used]:
        reasons = "as they are constant, at the base, across the input or of another quantity"
        yield f"# Not used, {reasons}:\n# {_in_comment(some(unused, 40))}"
