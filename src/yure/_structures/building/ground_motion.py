"""The response spectra of a building's base motion."""

import math
from collections.abc import Iterator

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._results.charts import Chart, Line, Mark, Panel, Rule
from yure._results.parts import Cell, Table
from yure._signal.response_spectra import spectral_displacements

_DAMPING = 0.05
# In s: twenty to a decade, over the range that design spectra cover.
_PERIODS = np.geomspace(0.01, 10, 61)
# In samples. A shorter period is too near the Nyquist frequency for the record to show.
_SHORTEST = 2.5
_MARKED_MODES = 3


def _spectra(problem: Problem) -> Iterator[tuple[str, Array, Array]]:
    """Yield each base acceleration's channel, with the periods and the spectral displacements."""
    periods = _PERIODS[_SHORTEST * problem.dt <= _PERIODS]
    for sensor, signal in zip(problem.model.inputs, problem.inputs.T, strict=True):
        if sensor.unit == "m/s^2" and len(periods):
            yield sensor.channel, periods, spectral_displacements(signal, problem.dt, periods, _DAMPING)


def spectrum_tables(problem: Problem) -> dict[str, Table]:
    rows: list[dict[str, Cell]] = [
        {
            "channel": channel,
            "period": period,
            "displacement": peak,
            "pseudo_acceleration": peak * (math.tau / period) ** 2,
        }
        for channel, periods, peaks in _spectra(problem)
        for period, peak in zip(periods, peaks, strict=True)
    ]
    units = {"period": "s", "displacement": "m", "pseudo_acceleration": "m/s^2"}
    caption = f"For {100 * _DAMPING:g} % damping."
    table = Table(title="Response spectra of the input", rows=rows, units=units, caption=caption)
    return {"response_spectra": table} if rows else {}


def spectrum_charts(simulation: Simulation) -> Iterator[Chart]:
    spectra, poles = list(_spectra(simulation.problem)), simulation.problem.model.modes(simulation.values).poles
    panels = []
    for label, scale, power in (("pseudo-acceleration [m/s²]", 1.0, 2), ("displacement [mm]", 1e3, 0)):
        marks: list[Mark] = [Rule(x=math.tau / abs(pole)) for pole in poles[:_MARKED_MODES]]
        for colour, (channel, periods, peaks) in enumerate(spectra):
            marks.append(Line(periods, scale * peaks * (math.tau / periods) ** power, channel, colour))
        panels.append(Panel(marks, "period [s]", label, log_x=True))
    caption = f"For {100 * _DAMPING:g} % damping. Dashed lines mark the building's longest periods at small amplitude."
    if spectra:
        yield Chart("response-spectra", "Response spectra of the input", caption, panels, 2, 2.6)
