"""A first look at a record: its histories and spectra."""

from collections.abc import Iterator, Sequence

import numpy as np

from yure._records.quality import Fault
from yure._records.record import Channel, Record
from yure._results.charts import Chart, Line, Mark, Panel, Points
from yure._signal.gaps import bridged
from yure._signal.spectra import welch

# These bound the report's size, and the time that a long record's spectrum takes.
_MOST_PANELS = 32
_MOST_MARKS = 500
_MOST_SEGMENTS = 200


def overview(record: Record, faults: Sequence[Sequence[Fault]]) -> Iterator[Chart]:
    """Describe the figures of each channel's history, with its faults marked, and of its spectrum."""
    shown = record.channels[:_MOST_PANELS]
    more = "" if len(shown) == len(record.channels) else f" The first {len(shown)} channels; choose with `channels`."
    columns = 1 if len(shown) <= 4 else 2
    histories = [_history(channel, found, record.first_time) for channel, found in zip(shown, faults, strict=False)]
    caption = "Each channel from its own first sample. Red marks show clipping, spikes and gaps."
    yield Chart("histories", "Histories", caption + more, histories, columns, 1.5)
    if spectra := [panel for channel in shown if (panel := _spectrum(channel))]:
        caption = (
            "Amplitude spectral density. Peaks that several channels share may be modes; very sharp ones are "
            "more often machines or the mains."
        )
        yield Chart("spectra", "Spectra", caption + more, spectra, columns, 1.7)


def _unit(channel: Channel) -> str:
    return {None: "no unit stated", "1": "ratio"}.get(channel.unit, str(channel.unit).replace("^2", "²"))


def _title(channel: Channel) -> str:
    location = channel.metadata.get("location")
    return f"{channel.name}: {location}" if location else channel.name


def _history(channel: Channel, faults: Sequence[Fault], first_time: float) -> Panel:
    samples = np.arange(len(channel.values))
    axis = first_time + channel.dt * samples if channel.dt else samples + 1
    marks: list[Mark] = [Line(axis, channel.values)]
    for fault in faults:
        if fault.samples is not None:
            marked = fault.samples[:: len(fault.samples) // _MOST_MARKS + 1]
            marks.append(Points(axis[marked], bridged(channel.values)[marked], colour="alert", size=3))
    flags = f" ({', '.join(fault.kind for fault in faults)})" if faults else ""
    return Panel(marks, "time [s]" if channel.dt else "sample", _unit(channel), _title(channel) + flags)


def _spectrum(channel: Channel) -> Panel | None:
    """Describe the amplitude spectral density by Welch's method, unless the channel is too short or constant."""
    values = bridged(channel.values)
    if len(values) < 32 or not np.ptp(values) > 0:
        return None
    frequency, power = welch(values, channel.dt or 1.0, min(len(values) // 2, 8192), _MOST_SEGMENTS)
    frequency, density = frequency[2:], np.sqrt(power[2:])
    x_label = "frequency [Hz]" if channel.dt else "cycles per sample"
    y_label = f"{_unit(channel)} /√Hz" if channel.unit and channel.dt else "amplitude"
    # What a filter has removed would otherwise take up most of the height.
    limits = (max(density.min(), 1e-5 * density.max()) / 1.5, 2 * density.max())
    marks = [Line(frequency, density)]
    return Panel(marks, x_label, y_label, _title(channel), log_x=True, log_y=True, y_limits=limits)
