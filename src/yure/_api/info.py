"""Describe the channels of a record, and flag their faults."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from yure._api.info_charts import overview
from yure._core.doubts import Doubt
from yure._records.loading import Data, ReadOptions, read
from yure._records.origin import some
from yure._records.quality import Fault, faults
from yure._records.record import Channel, Record
from yure._results.parts import Table
from yure._results.result import Result, conclude

_ALWAYS_SHOWN = ("name", "samples", "rate", "duration", "unit", "peak")
_SHOWN_IF_KNOWN = ("direction", "location", "start", "flags")


def info(data: Data, **reading: Unpack[ReadOptions]) -> Result:
    """Describe each channel of a record, and flag clipping, spikes, dead channels, gaps and repeated times.

    Parameters
    ----------
    data : path, list of paths, array (samples, channels), mapping, data frame or Record
    **reading
        The options of `yure.read`.

    Returns
    -------
    Result
        Its `channels` give each `name`, `samples`, `dt` in s, `unit`, `peak` (the largest distance from the mean),
        `start`, `source`, `flags` and `metadata`. Its figures are the histories and the spectra. Each fault is a
        diagnosis whose subject is the channel.
    """
    record = read(data, **reading)
    found = faults(record)
    channels = [_described(channel, flags) for channel, flags in zip(record.channels, found, strict=True)]
    return conclude(
        "info",
        record,
        summary=_summary(record),
        doubts=_fault_doubts(record, found),
        notes=[*record.history, *_open_questions(record)],
        channels=channels,
        tables={"channels": _table(channels)},
        charts=lambda: overview(record, found),
        settings=reading,
    )


def _described(channel: Channel, flags: Sequence[Fault]) -> dict[str, Any]:
    """Describe a channel as its entry in the result's `channels`."""
    values, peak = channel.values, None
    if np.isfinite(values).any():
        mean = np.nanmean(values)
        peak = max(np.nanmax(values) - mean, mean - np.nanmin(values))
    return {
        "name": channel.name,
        "samples": len(values),
        "dt": channel.dt,
        "unit": channel.unit,
        "peak": peak,
        "start": channel.start,
        "source": channel.source,
        "flags": [fault.kind for fault in flags],
        "metadata": dict(channel.metadata),
    }


def _table(channels: list[dict[str, Any]]) -> Table:
    """Lay out the channels, without the columns that none of them fills."""
    rows = []
    for channel in channels:
        dt, start, facts = channel["dt"], channel["start"], channel["metadata"]
        shown = {
            "rate": dt and 1 / dt,
            "duration": dt and dt * channel["samples"],
            "direction": f"{facts['azimuth']:g}°" if "azimuth" in facts else facts.get("direction"),
            "location": facts.get("location"),
            "start": start and start.isoformat(" ", "milliseconds"),
            "flags": ", ".join(channel["flags"]),
        }
        rows.append(channel | shown)
    starts = {row["start"] for row in rows}
    keys = [*_ALWAYS_SHOWN, *(key for key in _SHOWN_IF_KNOWN if any(row[key] for row in rows))]
    caption = "The peak is the largest distance from the mean."
    if len(starts) == 1 and "start" in keys:
        keys.remove("start")
        caption += f" The first sample is at {starts.pop()}."
    kept = [{key: row[key] for key in keys} for row in rows]
    return Table(title="Channels", rows=kept, units={"rate": "Hz", "duration": "s"}, caption=caption)


def _summary(record: Record) -> str:
    """Word the number of channels, their formats, durations and rates."""

    def spread(values: list[float]) -> str:
        least, most = f"{min(values):.5g}", f"{max(values):.5g}"
        return least if least == most else f"{least} to {most}"

    count = len(record.channels)
    formats = dict.fromkeys(str(c.metadata["format"]) for c in record.channels if "format" in c.metadata)
    text = "1 channel" if count == 1 else f"{count} channels"
    if formats:
        text += f" ({', '.join(formats)})"
    if timed := [(c.dt, len(c.values)) for c in record.channels if c.dt]:
        text += f", {spread([dt * n for dt, n in timed])} s at {spread([1 / dt for dt, _ in timed])} Hz"
    return f"{text}."


def _fault_doubts(record: Record, found: list[list[Fault]]) -> list[Doubt]:
    """Make a doubt for each fault of each channel.

    A logger's fault is the same in all its channels. Their doubts then share one sentence, and so make one warning.
    """
    channels: dict[tuple[str, str], list[str]] = {}
    for channel, flags in zip(record.channels, found, strict=True):
        for fault in flags:
            channels.setdefault((fault.code, fault.text), []).append(channel.name)
    doubts = []
    for (code, text), names in channels.items():
        sentence = f"{'Channel' if len(names) == 1 else 'Each of'} {some(names)} {text}"
        doubts += [Doubt(code, sentence, name) for name in names]
    return doubts


def _open_questions(record: Record) -> list[str]:
    """Word a note on any sampling rate or unit that the files leave open."""
    notes = []
    if untimed := [channel for channel in record.channels if channel.dt is None]:
        remedy = untimed[0].metadata.get("timing", "Give `rate=HZ` or `dt=SECONDS`.")
        notes.append(f"No sampling rate is known for {some(channel.name for channel in untimed)}. {remedy}")
    if unitless := [channel.name for channel in record.channels if channel.unit is None]:
        notes.append(f"No unit is known for {some(unitless)}. Give `unit`.")
    return notes
