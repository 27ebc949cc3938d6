"""Putting channels on one time axis."""

import math
from dataclasses import replace
from datetime import UTC, timedelta

import numpy as np

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._records.limits import require_room
from yure._records.origin import some
from yure._records.record import Channel, Record, step_of
from yure._signal import resampling
from yure._signal.gaps import bridged, gaps
from yure._signal.prediction import filled

SHORT_GAP = 5
"""The most consecutive samples that are filled in."""
_SAME_TIME = 0.01
"""Of a step. Start times are rarely written more exactly."""
_TOLERABLE_SHARE_FILLED = 0.02


def align(record: Record, ignore_start: bool = False) -> Record:
    """Fill short gaps, and keep the span that all channels share at the lowest of their rates."""
    steps = np.array([step_of(channel) for channel in record.channels])
    record = _without_short_gaps(record)
    delays = _delays(record.channels)
    if ignore_start and delays.any():
        record, delays = _without_clocks(record), 0 * delays
    lengths = np.array([len(channel.values) for channel in record.channels])
    dt, begin = float(steps.max()), float(delays.max())
    same_rate, same_start = (dt - steps.min()) * lengths.max() < _SAME_TIME * dt, begin < _SAME_TIME * dt
    if same_rate and same_start and np.ptp(lengths) == 0:
        return (
            record
            if np.ptp(steps) == 0
            else replace(record, channels=tuple(replace(c, dt=dt) for c in record.channels))
        )
    ends = delays + steps * (lengths - 1)
    count = math.floor((ends.min() - begin) / dt + _SAME_TIME) + 1
    if count < 2 and not same_start:
        early, late = record.channels[ends.argmin()], record.channels[delays.argmax()]
        raise InputError(
            f"{early.label} ends {begin - ends.min():,.6g} s before {late.label} begins, so they were not recorded "
            "together. Give the files of one event, or `ignore_start` if their clocks are wrong."
        )
    channels = [on_axis(c, begin - delay, dt, count) for c, delay in zip(record.channels, delays, strict=True)]
    if count * dt < 0.5 * (steps * lengths).max():
        warning = (
            f"The channels share only {count * dt:.4g} s of up to {(steps * lengths).max():.4g} s, and the rest was "
            f"left out. {record.channels[ends.argmin()].label} ends first."
        )
        channels = [channel._doubted("little-overlap", warning, subject=None) for channel in channels]
    done = []
    if not same_start:
        done.append(f"aligned the channels by their start times, which differ by up to {begin:.6g} s")
    if not same_rate:
        faster = some(channel.name for channel in record.channels if channel.dt != dt)
        done.append(f"resampled {faster} to the lowest rate, {1 / dt:.6g} Hz")
    done.append(f"cut all channels to the {count} samples that they share")
    return replace(
        record, channels=tuple(channels), history=(*record.history, *done), first_time=record.first_time + begin
    )


def on_axis(channel: Channel, skipped: float, dt: float, count: int) -> Channel:
    """Resample the channel at `count` times, `dt` apart, from `skipped` seconds after its start. Gaps stay gaps."""
    first, stride = skipped / step_of(channel), dt / step_of(channel)
    if abs(first - round(first)) < _SAME_TIME:
        first = round(first)
    if first == round(first) and abs(stride - 1) * count < _SAME_TIME:
        values = channel.values[int(first) : int(first) + count]
    else:
        require_room(channel.source, count)
        values = resampling.resampled(bridged(channel.values), first, stride, count)
        if (missing := np.isnan(channel.values)).any():
            values[np.interp(first + stride * np.arange(count), np.arange(len(missing)), missing) > 0] = np.nan
    metadata = dict(channel.metadata)
    if "clock" in metadata:
        metadata["clock"] = float(metadata["clock"]) + skipped
    start = channel.start and channel.start + timedelta(seconds=skipped)
    return replace(channel, values=values, dt=dt, start=start, metadata=metadata)


def _delays(channels: tuple[Channel, ...]) -> Array:
    """Compute the seconds by which each channel begins after the earliest, by date or else by its time column."""
    starts = [c.start and (c.start if c.start.tzinfo else c.start.replace(tzinfo=UTC)) for c in channels]
    if dated := [start for start in starts if start]:
        earliest = min(dated)
        return np.array([(start - earliest).total_seconds() if start else 0.0 for start in starts])
    clocks = np.array([float(channel.metadata.get("clock", np.nan)) for channel in channels])
    return np.nan_to_num(clocks - np.fmin.reduce(clocks))


def _without_clocks(record: Record) -> Record:
    undated = (
        replace(c, start=None, metadata={key: v for key, v in c.metadata.items() if key != "clock"})
        for c in record.channels
    )
    return record._after("took all channels to begin together, whatever their start times", undated)


def _without_short_gaps(record: Record) -> Record:
    channels, done = [], []
    for channel in record.channels:
        if np.isnan(channel.values.sum()):
            _, lengths = gaps(channel.values)
            short = lengths <= SHORT_GAP
            if short.any() and lengths.sum() < 0.5 * len(channel.values):
                wanted = np.flatnonzero(np.isnan(channel.values))[np.repeat(short, lengths)]
                channel = _filled(channel, wanted)
                done.append(f"filled {len(wanted)} missing samples of {channel.name}, in {short.sum()} short gap(s)")
            if not short.all():
                done.append(
                    f"left {lengths[~short].sum()} samples of {channel.name} missing, in {(~short).sum()} long gap(s)"
                )
        channels.append(channel)
    new = [step for step in done if step not in record.history]
    return replace(record, channels=tuple(channels), history=(*record.history, *new)) if done else record


def _filled(channel: Channel, wanted: Array) -> Channel:
    if (share := len(wanted) / len(channel.values)) > _TOLERABLE_SHARE_FILLED:
        text = f"{channel.label}: {share:.0%} of its samples were missing and are interpolated."
        channel = channel._doubted("gap", text)
    return replace(channel, values=filled(channel.values, wanted))
