"""The report shows a filter's noise and its convergence by these tables and figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._estimation.kalman.passes import IterationHistory
from yure._estimation.recursive import estimate_line
from yure._results.charts import Chart, Panel, Rule
from yure._results.parameter_panel import parameter_panel
from yure._results.parts import Cell, Table

_MOST_PANELS, _MOST_POINTS = 12, 1500

_Curve = tuple[Array, Array, Array, dict[str, Any]]
"""A curve has positions (points,), the variables' means and standard deviations (points, variables), and a style."""


def tables(iterations: IterationHistory) -> dict[str, Table]:
    """Tabulate the noise that the filter assumed, and its passes."""
    filtering, model = iterations.filtering, iterations.filtering.problem.model
    stds = np.concatenate([iterations.noise_stds.input, iterations.noise_stds.output])
    sizes = np.concatenate([filtering.input_sizes, filtering.problem.output_sizes])
    noise = [
        {"channel": sensor.channel, "deviation": std, "unit": sensor.unit, "percent": 100 * std / size}
        for sensor, std, size in zip(model.inputs + model.outputs, stds, sizes, strict=True)
    ]
    passes: list[dict[str, Cell]] = [
        {"pass": number, "change": s.change, "residual_ratio": s.residual_ratio, "stability_index": s.stability_index}
        for number, s in enumerate(iterations.summaries, 1)
    ]
    return {
        "noise": Table(
            title="Noise that the filter assumed",
            rows=noise,
            caption="Also in percent of each channel's size. More than a sensor can have points to a wrong model.",
        ),
        "passes": Table(
            title="Passes over the record",
            rows=passes,
            caption="The change is the largest move of a parameter from the start of the pass to its end, in standard "
            "deviations. The residual ratio is the share of the outputs' energy that the corrected state leaves "
            "unexplained, and the stability index is how much that share differs between outputs.",
        ),
    }


def _panel(iterations: IterationHistory, column: int, curves: list[_Curve], x_label: str) -> Panel:
    """Draw one parameter along each of the curves, with a rule at the answer."""
    unknowns = iterations.filtering.unknowns
    row = unknowns.rows[column]
    lines = [estimate_line(unknowns, column, x, means, stds, **style) for x, means, stds, style in curves]
    parameter = unknowns.model.parameters[row]
    return parameter_panel(parameter.name, parameter.unit, lines, x_label, [Rule(y=iterations.values[row])])


def charts(iterations: IterationHistory) -> Iterator[Chart]:
    """Describe the convergence along the record, and from pass to pass."""
    count, time = len(iterations.filtering.unknowns), iterations.filtering.problem.time
    columns = range(min(count, _MOST_PANELS))
    left_out = f" The first {_MOST_PANELS} of {count} parameters are shown." if count > _MOST_PANELS else ""
    every = slice(None, None, -(-len(time) // _MOST_POINTS))
    shown = [("final pass", 0, iterations.answer)]
    if iterations.answer is not iterations.first:
        shown.insert(0, ("first pass", 1, iterations.first))
    curves: list[_Curve] = [
        (time[every], done.history.means[every], done.history.stds[every], {"label": label, "colour": colour})
        for label, colour, done in shown
    ]
    yield Chart(
        "convergence",
        "Convergence along the record",
        "The filter's estimate after each sample, with its own 95 % band. The final pass should settle on the grey "
        "line, which is the answer. A drift to the end suggests that the structure changed." + left_out,
        [_panel(iterations, column, curves, "time [s]") for column in columns],
        columns=min(count, 2),
    )
    if len(iterations.summaries) > 1:
        means = np.array([iterations.filtering.start, *(summary.variables for summary in iterations.summaries)])
        stds = np.array([np.zeros(count), *(summary.stds for summary in iterations.summaries)])
        curves = [(np.arange(len(means)), means, stds, {"markers": True})]
        yield Chart(
            "passes",
            "Convergence from pass to pass",
            "The estimate at the end of each pass over the record. Pass 0 is the start." + left_out,
            [_panel(iterations, column, curves, "pass") for column in columns],
            columns=min(count, 2),
        )
