"""The figures of a fit or a simulation."""

from collections.abc import Iterator

import numpy as np

from yure._assessment.match import Match
from yure._core.arrays import Array
from yure._model.model import Sensor
from yure._results.charts import Chart, Line, Mark, Panel, Rule

_MOST_PANELS = 12


def _unit(sensor: Sensor) -> str:
    return sensor.unit.replace("^2", "²")


def shown_panels(count: int) -> list[int]:
    return sorted({round(index) for index in np.linspace(0, count - 1, min(count, _MOST_PANELS))})


def chart_of_some(
    name: str, title: str, caption: str, panels: list[Panel], available: int, columns: int, height: float
) -> Chart:
    if len(panels) < available:
        caption += f" {len(panels)} of {available} are shown."
    return Chart(name, title, caption, panels, columns, height)


def _spectrum(signal: Array, dt: float) -> tuple[Array, Array]:
    """The Fourier amplitude, as a root mean square over bands of 1 %."""
    power = np.abs(np.fft.rfft(np.nan_to_num(signal - np.nanmean(signal)))) ** 2
    edges = np.unique(np.geomspace(1, len(power), 1 + int(100 * np.log(len(power)))).astype(int))
    centres = (edges[:-1] + edges[1:] - 1) / (2 * len(signal) * dt)
    return centres, dt * np.sqrt(np.add.reduceat(power[: edges[-1]], edges[:-1]) / np.diff(edges))


def _active(match: Match) -> tuple[float, float]:
    """The time that holds nearly all of the motion."""
    scaled = np.nan_to_num((match.measured - np.nanmean(match.measured, axis=0)) / np.nanstd(match.measured, axis=0))
    energy = np.cumsum((scaled**2).sum(axis=1))
    start, end = match.time[np.searchsorted(energy, np.array([0.005, 0.985]) * energy[-1])]
    margin = 0.08 * (end - start)
    return max(match.time[0], start - margin), min(match.time[-1], end + margin)


def match_charts(match: Match, frequencies: list[float]) -> Iterator[Chart]:
    histories, spectra, residuals = [], [], []
    dt, count, span = match.dt, len(match.sensors), _active(match)
    for index in shown_panels(count):
        sensor, measured, simulated = match.sensors[index], match.measured[:, index], match.simulated[:, index]
        curves = [Line(match.time, measured, "measured", "measured"), Line(match.time, simulated, "model")]
        title = f"{sensor.channel}: {match.by_channel[sensor.channel]:.1f} %"
        histories.append(Panel(curves, "time [s]", _unit(sensor), title, x_limits=span))
        reach = 1.05 * np.nanmax(np.abs(measured - np.nanmean(measured)))
        error = [Line(match.time, measured - simulated, colour=1)]
        residuals.append(Panel(error, "time [s]", _unit(sensor), sensor.channel, y_limits=(-reach, reach)))
        hertz, amplitude = _spectrum(measured, dt)
        marks: list[Mark] = [Rule(x=frequency) for frequency in frequencies if frequency < hertz[-1]]
        marks += [
            Line(*_spectrum(measured - simulated, dt), "residual", 1),
            Line(hertz, amplitude, "measured", "measured"),
            Line(*_spectrum(simulated, dt), "model"),
        ]
        limits = 1e-4 * amplitude.max(), 2 * amplitude.max()
        spectra.append(Panel(marks, "frequency [Hz]", f"{_unit(sensor)} · s", sensor.channel, True, True, None, limits))
    caption = "The model is driven by the input alone. The part with the strong motion is shown."
    yield chart_of_some("response", "Measured and modelled response", caption, histories, count, 1, 1.6)
    caption = "Dashed lines mark the modes at small amplitude. A peak in the residual is motion that the model lacks."
    yield chart_of_some("spectra", "Fourier amplitude spectra", caption, spectra, count, min(count, 2), 2.2)
    caption = "Measured minus model, on the scale of the response. Noise alone keeps one size throughout."
    yield chart_of_some("residuals", "Residuals", caption, residuals, count, min(count, 2), 1.5)


def response_chart(sensors: tuple[Sensor, ...], time: Array, response: Array) -> Chart:
    panels = [
        Panel([Line(time, response[:, i])], "time [s]", _unit(sensors[i]), sensors[i].channel)
        for i in shown_panels(len(sensors))
    ]
    return chart_of_some("simulation", "Simulated response", "From rest.", panels, len(sensors), 1, 1.6)


def loop_panel(curves: list[tuple[Array, Array, str]], x_name: str, title: str = "") -> Panel:
    """Displacements in mm, and forces in kN unless they are small."""
    scale, unit = (1e-3, "kN") if np.nanmax(np.abs(curves[0][1])) > 2e3 else (1.0, "N")
    marks = [Line(1e3 * x, scale * y, label, "measured" if label == "measured" else 0) for x, y, label in curves]
    return Panel(marks, f"{x_name} [mm]", f"force [{unit}]", title)
