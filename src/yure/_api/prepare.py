"""The one step from the user's data to what an analysis works on: choosing, screening and aligning the channels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from yure._core.errors import InputError
from yure._records.loading import Data, ReadOptions, channel_names, read_aligned
from yure._records.quality import with_clipping_warned
from yure._records.record import Channel, Record
from yure._signal.prediction import filled
from yure._signal.spikes import find_spikes

# A blow reaches every sensor of a structure within this many seconds, or within a few samples if that is longer.
_SAME_BLOW, _SAME_BLOW_SAMPLES = 0.05, 3
_TIMES_LISTED = 5


class Wanted(NamedTuple):
    """A channel that an analysis asks for, and the SI unit that it must be in unless that is None."""

    name: str
    unit: str | None = None


class Prepared(NamedTuple):
    """The inputs and then the outputs on one time axis. `present` says which of the wanted outputs these are."""

    record: Record
    present: list[int]


def prepare(
    data: Data,
    options: ReadOptions,
    inputs: Sequence[Wanted] = (),
    outputs: Sequence[Wanted] | None = None,
    *,
    optional: bool = False,
    timed: bool = True,
) -> Prepared:
    """Read a record, pick its channels, take out spikes, fill short gaps, and apply the reading options.

    Without `outputs`, they are those of the option `channels`, or else all that are no inputs. With them, that option
    narrows them, and `optional` ones may be absent. Samples that are not `timed` are steps along a path.
    """
    present: list[int] = []

    def choose(record: Record) -> Record:
        drives, named = [_channel(record, each) for each in inputs], channel_names(options.get("channels") or ())
        listed = [record[name] for name in named]
        if outputs is None:
            found = dict(enumerate(listed or [channel for channel in record.channels if channel not in drives]))
        else:
            held = {n: each for n, each in enumerate(outputs) if not optional or _holds(record, each.name)}
            found = {n: _channel(record, each) for n, each in held.items()}
        _require_distinct(drives, list(found.values()), by_model=outputs is not None)
        found = {n: channel for n, channel in found.items() if not listed or channel in listed}
        if not found and not optional:
            raise InputError(
                "`input` takes every channel, which leaves no output. Add a channel on the structure."
                if outputs is None
                else "`channels` leaves none of the model's outputs. Name at least one of them."
            )
        present.extend(found)
        channels = [*drives, *found.values()]
        if not timed:
            channels = [replace(channel, dt=1.0, start=None) for channel in channels]
        # A model without inputs needs only a time axis, which any channel gives.
        return replace(record, channels=tuple(channels) or record.channels[:1])

    def screen(record: Record) -> Record:
        record = with_clipping_warned(record)
        # Steps along a path need not be smooth.
        return _without_spikes(record, len(inputs)) if timed else record

    return Prepared(read_aligned(data, options, choose, screen), present)


def _holds(record: Record, name: str) -> bool:
    return any(name.casefold() in channel.label.casefold() for channel in record.channels)


def _channel(record: Record, wanted: Wanted) -> Channel:
    channel = record[wanted.name]
    if wanted.unit and channel.unit not in (None, wanted.unit, "V", "count"):
        raise InputError(
            f"{channel.label}: is in {channel.unit}, and the model expects {wanted.unit}. Correct the quantity in "
            "the model, or the unit in the record."
        )
    return channel


def _require_distinct(inputs: list[Channel], outputs: list[Channel], by_model: bool) -> None:
    for index, channel in enumerate(both := inputs + outputs):
        if channel not in both[:index]:
            continue
        if by_model:
            raise InputError(f"{channel.label}: the model uses this channel twice. Give each sensor its own.")
        if channel in inputs and channel in outputs:
            raise InputError(f"{channel.label}: is both an input and an output. Leave it out of `channels`.")
        raise InputError(f"{channel.label}: is named twice. Name each channel once.")


def _without_spikes(record: Record, inputs: int) -> Record:
    """Replace the outputs' spikes by what the samples around them predict, as for a short gap.

    A hammer's force is a spike, and so is the first acceleration under it. So the inputs stay as they are, and so
    does whatever comes at the same time as a spike in one of them.
    """
    blows = np.concatenate([[], *(find_spikes(c.values) * (c.dt or 1.0) for c in record.channels[:inputs])])
    channels, steps = list(record.channels), []
    for index, channel in enumerate(channels[inputs:], inputs):
        spikes, dt = find_spikes(channel.values), channel.dt or 1.0
        apart = np.abs(dt * spikes[:, None] - blows).min(axis=1, initial=np.inf)
        if not len(spikes := spikes[apart > max(_SAME_BLOW, _SAME_BLOW_SAMPLES * dt)]):
            continue
        values, firsts = channel.values.copy(), spikes[np.diff(spikes, prepend=-2) > 1]
        values[spikes] = np.nan
        times = ", ".join(f"{record.first_time + dt * first:.6g}" for first in firsts[:_TIMES_LISTED])
        more = " and later" if len(firsts) > _TIMES_LISTED else ""
        count = "a spike was" if len(firsts) == 1 else f"{len(firsts)} spikes were"
        text = f"In {channel.name}, {count} taken out, at {times} s{more}."
        channels[index] = replace(channel, values=filled(values, spikes))._doubted("spike", text, warns=False)
        steps.append(f"replaced {len(spikes)} samples of {channel.name} that were spikes")
    return replace(record, channels=tuple(channels), history=(*record.history, *steps))
