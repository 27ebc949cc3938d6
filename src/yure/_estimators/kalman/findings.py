"""What the report shows of a filter's work: its noise levels and its convergence."""

from collections.abc import Iterator

import numpy as np

from yure._arrays import Array
from yure._estimators.kalman.passes import Course
from yure._results.charts import Chart, Line, Panel, Rule
from yure._results.parts import Table

_MOST_PANELS, _MOST_POINTS = 12, 1500


def tables(course: Course) -> dict[str, Table]:
    bench, model = course.bench, course.bench.problem.model
    deviations = np.concatenate([course.levels.input, course.levels.output])
    sizes = np.concatenate([bench.input_sizes, bench.problem.output_sizes])
    noise = [
        {"channel": sensor.channel, "deviation": deviation, "unit": sensor.unit, "percent": 100 * deviation / size}
        for sensor, deviation, size in zip(model.inputs + model.outputs, deviations, sizes, strict=True)
    ]
    passes = [
        {"pass": number, "change": s.change, "residual_ratio": s.residual_ratio, "stability_index": s.stability_index}
        for number, s in enumerate(course.summaries, 1)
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


def _line(course: Course, x: Array, means: Array, deviations: Array, column: int, **style: object) -> Line:
    """One parameter along rows of `means`, with its 95 % band."""
    unknowns, curves = course.bench.unknowns, []
    for sign in (0, -1, 1):
        shifted = means.copy()
        shifted[:, column] += sign * 1.96 * deviations[:, column]
        curves.append(unknowns.decode(np.clip(shifted, unknowns.low, unknowns.high).T)[unknowns.rows[column]])
    return Line(x, curves[0], low=curves[1], high=curves[2], **style)  # type: ignore[arg-type]


def _panel(course: Course, column: int, lines: list[Line], x_label: str) -> Panel:
    unknowns = course.bench.unknowns
    row = unknowns.rows[column]
    answer, unit = unknowns.decode(course.answer.variables)[row], unknowns.model.parameters[row].unit
    # The limits follow the estimates, as the bands begin as wide as the prior.
    values = np.concatenate([line.y for line in lines])
    low, high = values.min(), values.max()
    margin = 0.15 * (high - low) + 1e-3 * abs(answer)
    limits = (low - margin, high + margin) if margin else None
    title = unknowns.names[column]
    return Panel([*lines, Rule(y=answer)], x_label, "" if unit == "1" else unit, title, y_limits=limits)


def charts(course: Course) -> Iterator[Chart]:
    count, time = len(course.bench.unknowns), course.bench.problem.time
    columns = range(min(count, _MOST_PANELS))
    left_out = f" The first {_MOST_PANELS} of {count} parameters are shown." if count > _MOST_PANELS else ""
    every = slice(None, None, -(-len(time) // _MOST_POINTS))
    shown = {"first pass": course.first, "final pass": course.answer}
    if course.answer is course.first:
        del shown["first pass"]
    panels = []
    for column in columns:
        lines = [
            _line(course, time[every], h.means[every], h.deviations[every], column, label=label, colour=colour)
            for colour, (label, (_, _, h)) in zip((1, 0)[-len(shown) :], shown.items(), strict=True)
        ]
        panels.append(_panel(course, column, lines, "Time (s)"))
    yield Chart(
        "convergence",
        "Convergence along the record",
        "The filter's estimate after each sample, with its own 95 % band. The final pass should settle on the grey "
        "line, which is the answer. A drift to the end suggests that the structure changed." + left_out,
        panels,
        columns=min(count, 2),
    )
    if len(course.summaries) > 1:
        means = np.array([course.bench.start, *(summary.variables for summary in course.summaries)])
        deviations = np.array([np.zeros(count), *(summary.deviations for summary in course.summaries)])
        passes = np.arange(len(means))
        yield Chart(
            "passes",
            "Convergence from pass to pass",
            "The estimate at the end of each pass over the record. Pass 0 is the start." + left_out,
            [_panel(course, c, [_line(course, passes, means, deviations, c, markers=True)], "Pass") for c in columns],
            columns=min(count, 2),
        )
