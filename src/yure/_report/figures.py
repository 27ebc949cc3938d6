"""Drawing charts with Matplotlib, without touching its global state."""

import io
import math
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from yure._core.arrays import Array
from yure._results.charts import Chart, Colour, Heatmap, Line, Mark, Panel, Points, Rule
from yure._results.result import Result

_PALETTE = ("#0b62a4", "#d9730d", "#13866b", "#a3478f", "#8a6d00", "#3aa0d1", "#5b4bb5", "#4d4d4d")
_NAMED = {"measured": "#8e959d", "alert": "#c22f2f"}
_JAPANESE_FONTS = ("Noto Sans CJK JP", "Noto Sans JP", "Yu Gothic", "Meiryo", "Hiragino Sans", "IPAexGothic")
_WIDTH = 9.0  # inches
# Several to a pixel of that width. More would only enlarge the report.
_MOST_POINTS = 6000


@cache
def _style() -> Any:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _JAPANESE_FONTS if name in installed)],
        "font.size": 8.5,
        "text.parse_math": False,  # a channel's name is text, whatever signs it holds
        "text.usetex": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": "#6b7280",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.formatter.limits": (-4, 5),
        "axes.formatter.useoffset": False,
        "grid.color": "#e8eaed",
        "legend.frameon": False,
        "svg.fonttype": "none",  # the browser sets the text, in any script
        "svg.hashsalt": "yure",
    }


def _colour(colour: Colour) -> str:
    return _NAMED[colour] if isinstance(colour, str) else _PALETTE[colour % len(_PALETTE)]


def _floats(values: Any) -> Array:
    return np.asarray(values, dtype=float)


def _min_max_samples(x: Array, y: Array) -> Array | slice:
    """Thin a long curve by min-max decimation: keep each short stretch's least and greatest sample."""
    if len(x) <= _MOST_POINTS or np.any(np.diff(x) < 0):
        return slice(None)
    width = math.ceil(2 * len(x) / _MOST_POINTS)
    blocks = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    extremes = np.stack([blocks.argmin(axis=1), blocks.argmax(axis=1)]) + width * np.arange(len(blocks))
    return np.unique(np.minimum(extremes, len(y) - 1))


def _draw_mark(axes: Axes, mark: Mark, log_x: bool) -> None:
    """Draw one line, set of points, rule or heat map."""
    if isinstance(mark, Line):
        x, y, colour = _floats(mark.x), _floats(mark.y), _colour(mark.colour)
        kept = slice(None) if log_x else _min_max_samples(x, y)
        if mark.low is not None and mark.high is not None:
            low, high = _floats(mark.low)[kept], _floats(mark.high)[kept]
            axes.fill_between(x[kept], low, high, color=colour, alpha=0.22, linewidth=0)
        style = ("o" if mark.markers else "") + ("--" if mark.dashed else "-")
        width = 0.8 if len(x) > 400 and mark.colour != "measured" else 1.3
        axes.plot(x[kept], y[kept], style, color=colour, label=mark.label, linewidth=width, markersize=3.5)
    elif isinstance(mark, Points):
        x_error, y_error = (None if e is None else _floats(e) for e in (mark.x_error, mark.y_error))
        axes.errorbar(
            _floats(mark.x),
            _floats(mark.y),
            y_error,
            x_error,
            fmt="o",
            color=_colour(mark.colour),
            label=mark.label,
            markersize=mark.size,
            markeredgewidth=0,
            elinewidth=0.9,
            rasterized=np.size(mark.x) > 1000,
        )
    elif isinstance(mark, Rule):
        _draw_rule(axes, mark)
    elif isinstance(mark, Heatmap):
        least, most = mark.limits or (None, None)
        colours = "RdBu_r" if mark.diverging else "Blues"
        grid = map(_floats, (mark.x, mark.y, mark.z))
        mesh = axes.pcolormesh(*grid, vmin=least, vmax=most, cmap=colours, shading="nearest", rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label=mark.label, pad=0.01)


def _draw_rule(axes: Axes, rule: Rule) -> None:
    """Draw a vertical or horizontal reference line with its label."""
    colour = _colour(rule.colour)
    text: dict[str, Any] = {"color": colour, "fontsize": 7.5, "clip_on": True}
    if rule.x is not None:
        axes.axvline(rule.x, color=colour, linewidth=0.8, linestyle="--")
        if rule.text:
            axes.text(rule.x, 0.98, f" {rule.text}", transform=axes.get_xaxis_transform(), va="top", **text)
    elif rule.y is not None:
        axes.axhline(rule.y, color=colour, linewidth=0.8, linestyle="--")
        if rule.text:
            transform = axes.get_yaxis_transform()
            axes.text(0.995, rule.y, rule.text, transform=transform, ha="right", va="bottom", **text)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    """Draw a panel's marks, and set its scales, limits and ticks."""
    for mark in panel.marks:
        _draw_mark(axes, mark, panel.log_x)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, title=panel.title)
    axes.margins(x=0.02)
    if panel.whole_y:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    for axis, log, limits, ticks in (
        (axes.xaxis, panel.log_x, panel.x_limits, panel.x_ticks),
        (axes.yaxis, panel.log_y, panel.y_limits, panel.y_ticks),
    ):
        letter = "x" if axis is axes.xaxis else "y"
        if log:
            axes.set(**{f"{letter}scale": "log"})
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
        if limits:
            axes.set(**{f"{letter}lim": limits})
        decades = np.ptp(np.log10(axis.get_view_interval())) if log else math.inf
        if decades < 2.5:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades > 0.7 else range(1, 10)))
        if ticks is not None:
            step = math.ceil(len(ticks) / 16)
            axis.set_ticks(range(0, len(ticks), step), ticks[::step])


def draw(chart: Chart) -> Figure:
    """Lay a chart's panels out on a grid, under one legend."""
    rows = math.ceil(len(chart.panels) / chart.columns)
    with matplotlib.rc_context(_style()):
        figure = Figure(figsize=(_WIDTH, rows * chart.panel_height + 0.5), layout="constrained")
        entries: dict[str, Any] = {}
        for index, panel in enumerate(chart.panels, 1):
            axes = figure.add_subplot(rows, chart.columns, index)
            _draw_panel(axes, panel)
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        if entries:
            figure.legend(list(entries.values()), list(entries), loc="outside upper right", ncols=min(len(entries), 5))
    return figure


def as_svg(chart: Chart) -> bytes:
    """Render a chart as SVG that is the same from run to run."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_style()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(chart).savefig(buffer, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


def _shape_chart(result: Result) -> Chart:
    """Describe the figure of the first twelve modes' shapes."""
    panels: list[Panel] = []
    for index, mode in enumerate(result.modes[:12], 1):
        if len(mode.shape) < 2:
            continue
        levels, shape = np.arange(len(mode.shape)), list(mode.shape.values())
        marks: list[Mark] = [Rule(x=0), Line(shape, levels, "in phase", markers=True)]
        if mode.shape_std:
            marks.append(Points(shape, levels, x_error=2 * _floats(list(mode.shape_std.values()))))
        if (mode.complexity or 0) > 0.02:
            marks.append(Line(list(mode.shape_imaginary.values()), levels, "out of phase", 1, dashed=True))
        names = [""] * len(levels) if len(panels) % 4 else list(mode.shape)
        title = f"Mode {index}: {mode.frequency_hz:.4g} Hz"
        panels.append(Panel(marks, title=title, x_limits=(-1.2, 1.2), y_ticks=names))
    caption = "Each shape is scaled so that its largest component is 1. Bars are 95 % intervals."
    return Chart("shapes", "Mode shapes", caption, panels, max(2, min(len(panels), 4)), panel_height=2.3)


def _track_chart(result: Result) -> Chart:
    panels = [
        Panel([Line(result.time, t.value, low=t.low, high=t.high)], "time [s]", t.unit.strip("1"), name)
        for name, t in result.tracks.items()
    ]
    return Chart("tracks", "Change in time", "Shading is the 95 % band.", panels, 1 if len(panels) < 4 else 2)


def charts_of(result: Result) -> Iterator[Chart]:
    """Give the command's own charts, then those that the JSON alone allows, unless it drew them itself."""
    own = result._own_charts()
    names = {chart.name for chart in own}
    general = [chart for chart in (_track_chart(result), _shape_chart(result)) if chart.name not in names]
    return (chart for chart in own + general if chart.panels)
