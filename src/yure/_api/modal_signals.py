"""From the user's data to signals that the methods can take, or to an error that says why not."""

from dataclasses import replace

import numpy as np

from yure._api.prepare import Wanted, prepare
from yure._core.doubts import Doubt
from yure._core.errors import InputError
from yure._modal.signals import (
    LEAST_CYCLES,
    LEAST_SAMPLES,
    USABLE_SHARE,
    Signals,
    is_straight,
    standardised_signals,
)
from yure._records.checks import require_band, require_signal
from yure._records.loading import Data, ReadOptions
from yure._records.record import Record
from yure._signal.gaps import longest_run


def _without_gaps(record: Record) -> tuple[Record, list[Doubt]]:
    """Keep the longest stretch that all channels have, with a doubt if that is under half of the record."""
    samples = len(record.channels[0].values)
    kept = longest_run(np.logical_and.reduce([np.isfinite(channel.values) for channel in record.channels]))
    if (length := kept.stop - kept.start) == samples:
        return record, []
    if length < LEAST_SAMPLES:
        worst = max(record.channels, key=lambda channel: np.isnan(channel.values).sum())
        raise InputError(
            f"{worst.label}: between its gaps the record is too short: {length} samples, and at least "
            f"{LEAST_SAMPLES} are needed. Leave the channel out."
        )
    span = f"{record.time[kept.start]:g} to {record.time[kept.stop - 1]:g} s"
    cut = (replace(channel, values=channel.values[kept]) for channel in record.channels)
    doubts = []
    if length < samples / 2:
        doubts.append(Doubt("gap", f"Gaps leave only {span} in one piece. Leave out the channels that have them."))
    return record._after(f"kept {span}, the longest stretch without a gap", cut), doubts


def _require_resolvable(band: tuple[float, float], record: Record) -> None:
    """Refuse a band that the record is too short or too coarsely sampled to show."""
    require_band(band, record.dt)
    option, duration = f"`band=({band[0]:g}, {band[1]:g})`", len(record.channels[0].values) * record.dt
    if band[1] * duration < 4 * LEAST_CYCLES:
        raise InputError(
            f"{option}: the record is too short: its {duration:g} s hold fewer than {4 * LEAST_CYCLES} cycles at "
            f"{band[1]:g} Hz. Use a longer record or a higher band."
        )
    if band[0] + 2 / duration > USABLE_SHARE * 0.5 / record.dt:
        raise InputError(f"{option}: lies too near the Nyquist frequency, {0.5 / record.dt:g} Hz. Lower the band.")


def read_signals(
    data: Data, inputs: list[str], reading: ReadOptions, band: tuple[float, float] | None
) -> tuple[Record, Signals, list[Doubt]]:
    """Read the record of the `inputs` and then the outputs, and give it with its signals and any doubts."""
    record = prepare(data, reading, [Wanted(name) for name in inputs]).record
    require_signal(record, LEAST_SAMPLES)
    record, doubts = _without_gaps(record)
    require_signal(record, LEAST_SAMPLES)
    for channel in record.channels:
        if is_straight(channel.values):
            raise InputError(f"{channel.label}: rises in a straight line, like a clock. Leave it out with `channels`.")
    if band:
        _require_resolvable(band, record)
    columns = [channel.values for channel in record.channels]
    record = record._after("removed each channel's offset and linear drift", record.channels)
    return record, standardised_signals(columns[len(inputs) :], columns[: len(inputs)], record.dt, band), doubts
