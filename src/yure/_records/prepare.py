"""Preparation steps. Each returns a new record and adds a line to its history."""

from dataclasses import replace

import numpy as np

from yure._errors import InputError
from yure._records.record import Record


def align(record: Record) -> Record:
    """Put all channels on one time axis."""
    _ = record.dt
    lengths = {len(channel.values) for channel in record.channels}
    if len(lengths) == 1:
        return record
    cut = (replace(c, values=c.values[: min(lengths)]) for c in record.channels)
    return record._after(f"cut all channels to the shortest, {min(lengths)} samples", cut)


def window(record: Record, start: float, end: float) -> Record:
    """Keep an aligned record from `start` to `end`, in seconds from the first sample that was read."""
    time, slack = record.time, 1e-6 * record.dt
    first, last = np.searchsorted(time, [start - slack, end + slack])
    if last - first < 2:
        raise InputError(
            f"--window {start:g} {end:g} holds no samples: the record runs from {time[0]:g} to {time[-1]:g} s."
        )
    cut = (replace(c, values=c.values[first:last]) for c in record.channels)
    kept = record._after(f"kept {time[first]:g} to {time[last - 1]:g} s", cut)
    return replace(kept, first_time=float(time[first]))
