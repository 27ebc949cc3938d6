"""The report's figures: the signal, time-frequency maps, the tracks and the changing shape."""

from collections.abc import Iterator, Sequence

import numpy as np

from yure._core.arrays import Array
from yure._records.record import Record
from yure._results.charts import Chart, Heatmap, Line, Mark, Panel, Points, Rule
from yure._signal.gaps import bridged
from yure._tvvar.convergence import spread_evenly
from yure._tvvar.dips import TrackFeatures
from yure._tvvar.short_time import short_time_spectra
from yure._tvvar.stft import FRAME_CYCLES
from yure._tvvar.tracked import ModeTrack, TrackedModes, median_and_interval

_MAP_INSTANTS, _MAP_LINES, _MAP_DB = 400, 160, 30.0
_MOST_CHANNELS = 8
_TIME = "time [s]"


def charts(record: Record, tracked: TrackedModes, all_features: Sequence[TrackFeatures]) -> Iterator[Chart]:
    span = float(record.time[0]), float(record.time[-1])
    yield _tracks(record, tracked, all_features, span)
    if not tracked.modes:
        return
    yield _maps(record, tracked, float(np.median(all_features[0].unloaded)), span)
    if len(record.channels) > 1:
        yield _shapes(record, tracked, all_features, span)


def _tracks(
    record: Record, tracked: TrackedModes, all_features: Sequence[TrackFeatures], span: tuple[float, float]
) -> Chart:
    """Describe the figure of the signal with each mode's frequency and damping ratio."""
    channel = record.channels[tracked.reference]
    signal = Line(record.time, channel.values, colour=7)
    panels = [Panel([signal], _TIME, (channel.unit or "").replace("^2", "²"), f"Signal: {channel.name}", x_limits=span)]
    for number, (mode, features) in enumerate(zip(tracked.modes, all_features, strict=True), 1):
        marks = _frequency_marks(tracked.time, mode, features)
        panels.append(Panel(marks, _TIME, "Hz", f"Mode {number}: frequency", x_limits=span))
        if mode.damping is not None:
            value, low, high = 100 * median_and_interval(mode.damping)
            marks = [Rule(y=0), Line(tracked.time, value, low=low, high=high)]
            panels.append(Panel(marks, _TIME, "%", f"Mode {number}: damping ratio", x_limits=span))
    caption = "Lines are medians, and shading is the 95 % band. Bars give each dip's interval in time."
    return Chart("tracks", "Frequency and damping through the record", caption, panels)


def _frequency_marks(time: Array, mode: ModeTrack, features: TrackFeatures) -> list[Mark]:
    value, low, high = mode.frequency_band()
    marks: list[Mark] = [
        Line(time, value, low=low, high=high),
        Line(time[[0, -1]], [np.median(features.unloaded)] * 2, "unloaded", "measured", dashed=True),
    ]
    if mode.stationary_hz:
        marks.append(Line(time[[0, -1]], [mode.stationary_hz] * 2, "stationary VAR", 1, dashed=True))
    if features.dips:
        times, lowest = np.array([dip.time for dip in features.dips]).T, [dip.frequency[0] for dip in features.dips]
        marks.append(Points(times[0], lowest, "dip", "alert", 5, x_error=np.abs(times[1:] - times[0])))
    return marks


def _relative_db(power: Array) -> Array:
    """Turn power (instants, frequencies) into a map (frequencies, instants), with each instant's peak at 0 dB."""
    power = np.nan_to_num(power) + 1e-300
    return np.maximum(10 * np.log10(power / power.max(axis=1, keepdims=True)), -_MAP_DB).T


def _maps(record: Record, tracked: TrackedModes, frequency: float, span: tuple[float, float]) -> Chart:
    """Describe the spectrogram and, for a TV-VAR, its instantaneous spectrum and transfer function."""

    def panel(title: str, heat: Heatmap) -> Panel:
        return Panel([heat, *lines], _TIME, "Hz", title, x_limits=span, y_limits=tracked.band)

    lines = [Line(tracked.time, median_and_interval(mode.frequency)[0], "track", 1) for mode in tracked.modes]
    signal, name = bridged(record.values[:, [tracked.reference]]), record.names[tracked.reference]
    length = int(min(max(FRAME_CYCLES / (frequency * record.dt), 16), len(signal) // 2))
    stft = short_time_spectra(signal, record.dt, length, tracked.band, max(len(signal) // _MAP_INSTANTS, 1), padding=4)
    heat = Heatmap(span[0] + stft.time, stft.frequencies, _relative_db(stft.power), "dB", (-_MAP_DB, 0))
    panels = [panel(f"Short-time Fourier transform of {name}, frames of {length * record.dt:.3g} s", heat)]
    if tracked.spectra:
        instants, frequencies = spread_evenly(len(tracked.time), _MAP_INSTANTS), np.linspace(*tracked.band, _MAP_LINES)
        power, transfer = (part[0] for part in tracked.spectra(frequencies, instants, False))
        blank = np.where(np.any([mode.seen[instants] for mode in tracked.modes], axis=0), 0, np.nan)
        levels = _relative_db(power[..., tracked.reference]) + blank
        heat = Heatmap(tracked.time[instants], frequencies, levels, "dB", (-_MAP_DB, 0))
        panels.insert(0, panel(f"Instantaneous power spectrum of {name}", heat))
        gains = 20 * np.log10(np.nan_to_num(np.abs(transfer), nan=1) + 1e-6)
        if (variety := gains.std(axis=1).mean(axis=0)).max() > 0.5:  # one mode alone gives a flat transfer function
            other = int(variety.argmax())
            heat = Heatmap(tracked.time[instants], frequencies, gains[..., other].T + blank, "dB", diverging=True)
            panels.append(panel(f"Instantaneous transfer function from {name} to {record.names[other]}", heat))
    caption = "Power is relative to each instant's peak, so that quiet stretches show as clearly as loud ones."
    return Chart("time-frequency", "Time-frequency maps", caption, panels, panel_height=2.2)


def _shapes(
    record: Record, tracked: TrackedModes, all_features: Sequence[TrackFeatures], span: tuple[float, float]
) -> Chart:
    """Describe each mode shape through time, and at the deepest dip."""
    panels, places = [], np.arange(len(record.names))
    for number, (mode, features) in enumerate(zip(tracked.modes, all_features, strict=True), 1):
        usual = median_and_interval(mode.shape[0, mode.seen])[0]
        limits = (-1.5 if np.nan_to_num(usual).min() < 0.05 else 0.0), 1.5
        histories: list[Mark] = []
        for colour, channel in enumerate(np.sort(np.argsort(-np.abs(usual))[:_MOST_CHANNELS])):
            value, low, high = mode.shape[:, :, channel]
            histories.append(Line(tracked.time, value, record.names[channel], colour, low=low, high=high))
        snapshots: list[Mark] = [Line(places, usual, "usual shape", "measured", markers=True)]
        if deepest := features.deepest_dip:
            value, low, high = mode.shape[:, deepest.instant]
            snapshots.append(Line(places, value, "at the deepest dip", "alert", True, True, low, high))
        panels += [
            Panel(histories, _TIME, "", f"Mode {number}: each channel", x_limits=span, y_limits=limits),
            Panel(snapshots, "channel", "", f"Mode {number}: shape", y_limits=limits, x_ticks=record.names),
        ]
    caption = "Relative to the channel that usually moves most. Shading is the 95 % band."
    return Chart("changing-shape", "The changing shape", caption, panels, columns=2, panel_height=2.4)
