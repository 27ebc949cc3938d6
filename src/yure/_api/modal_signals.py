"""From the user's data to signals that the methods can take, or to an error that says why not."""

from dataclasses import replace

import numpy as np

from yure._core.errors import InputError
from yure._modal.signals import (
    LEAST_CYCLES,
    LEAST_SAMPLES,
    USABLE_SHARE,
    Signals,
    is_straight,
    longest_stretch,
    prepare,
    without_spikes,
)
from yure._records.checks import require_band, require_signal
from yure._records.loading import Data, ReadOptions, channel_names, read_aligned
from yure._records.record import Record


def _read(data: Data, inputs: list[str], reading: ReadOptions) -> Record:
    """The inputs and then the outputs, on one time axis."""

    def choose(record: Record) -> Record:
        drives, wanted = [record[name] for name in inputs], reading.get("channels")
        outputs = (
            [record[n] for n in channel_names(wanted)] if wanted else [c for c in record.channels if c not in drives]
        )
        for index, channel in enumerate(both := drives + outputs):
            if channel in drives and channel in outputs:
                raise InputError(f"{channel.label}: is both an input and an output. Leave it out of --channels.")
            if channel in both[:index]:
                raise InputError(f"{channel.label}: is named twice. Name each channel once.")
        if not outputs:
            raise InputError("--input takes every channel, which leaves no output. Add a channel on the structure.")
        return replace(record, channels=tuple(both))

    return read_aligned(data, reading, choose)


def _without_gaps(record: Record) -> tuple[Record, list[str]]:
    """The longest stretch that all channels have, and a warning if that is little."""
    samples = len(record.channels[0].values)
    kept = longest_stretch(np.logical_and.reduce([np.isfinite(channel.values) for channel in record.channels]))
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
    warning = f"Gaps leave only {span} in one piece. Leave out the channels that have them."
    return record._after(f"kept {span}, the longest stretch without a gap", cut), [warning] * (length < samples / 2)


def _despiked(record: Record) -> Record:
    cleaned = [without_spikes(channel.values) for channel in record.channels]
    if not (count := sum(count for _, count in cleaned)):
        return record
    channels = (replace(channel, values=values) for channel, (values, _) in zip(record.channels, cleaned, strict=True))
    return record._after(f"bridged {count} samples that were lone spikes", channels)


def _require_resolvable(band: tuple[float, float], record: Record) -> None:
    require_band(band, record.dt)
    option, duration = f"--band {band[0]:g} {band[1]:g}", len(record.channels[0].values) * record.dt
    if band[1] * duration < 4 * LEAST_CYCLES:
        raise InputError(
            f"{option}: the record is too short: its {duration:g} s hold fewer than {4 * LEAST_CYCLES} cycles at "
            f"{band[1]:g} Hz. Use a longer record or a higher band."
        )
    if band[0] + 2 / duration > USABLE_SHARE * 0.5 / record.dt:
        raise InputError(f"{option}: lies too near the Nyquist frequency, {0.5 / record.dt:g} Hz. Lower the band.")


def read_signals(
    data: Data, inputs: list[str], reading: ReadOptions, band: tuple[float, float] | None
) -> tuple[Record, Signals, list[str]]:
    """The record of the `inputs` and then the outputs, its signals, and warnings."""
    record = _read(data, inputs, reading)
    require_signal(record, LEAST_SAMPLES)
    record, warnings = _without_gaps(record)
    # A hammer's force is a lone spike, and so is the first acceleration under it.
    record = record if inputs else _despiked(record)
    require_signal(record, LEAST_SAMPLES)
    for channel in record.channels:
        if is_straight(channel.values):
            raise InputError(f"{channel.label}: rises in a straight line, like a clock. Leave it out with --channels.")
    if band:
        _require_resolvable(band, record)
    columns = [channel.values for channel in record.channels]
    record = record._after("removed each channel's offset and linear drift", record.channels)
    return record, prepare(columns[len(inputs) :], columns[: len(inputs)], record.dt, band), warnings
