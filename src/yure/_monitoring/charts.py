"""Figures of a trend: over time, against the shaking level and against temperature."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from yure._core.arrays import Array
from yure._monitoring.trend import Quantity, Trend
from yure._results.charts import Chart, Colour, Line, Mark, Panel, Points, Rule
from yure._signal.gaps import runs
from yure._stats.covariance import NINETY_FIVE

_MOST_PANELS, _MOST_STRUCTURES, _MOST_ERROR_BARS, _MOST_DATES = 12, 6, 120, 5
_DATE_STEPS = (1 / 1440, 1 / 288, 1 / 96, 1 / 24, 1 / 8, 1 / 4, 1 / 2, 1, 2, 7, 14, 28, 91, 182, 365)
"""The steps between the ticks of a time axis, in days."""
_LARGER_UNITS = {"N/m": (1e-6, "MN/m"), "N*s/m": (1e-3, "kN·s/m"), "N": (1e-3, "kN"), "m": (1e3, "mm")}


@dataclass(frozen=True)
class _Axis:
    """Each record's position, NaN where it has none."""

    positions: Array
    label: str
    ticks: Sequence[str] | None = None
    logarithmic: bool = False


def _time_axis(trend: Trend) -> _Axis:
    """Place the records by date if all have one, and else by number."""
    times = [record.time for record, analysed in zip(trend.records, trend.analysed, strict=True) if analysed]
    dated = [time for time in times if time]
    if len(dated) < len(times) or len(set(dated)) < 2:
        return _Axis(np.arange(1.0, len(trend.records) + 1), "record")
    days = (max(dated) - min(dated)) / timedelta(1)
    step = timedelta(next((s for s in _DATE_STEPS if days / s < _MOST_DATES - 1), 365 * math.ceil(days / 1400)))
    midnight = min(dated).replace(hour=0, minute=0, second=0, microsecond=0)
    zero = midnight + (min(dated) - midnight) // step * step
    positions = np.array([(record.time - zero) / step if record.time else np.nan for record in trend.records])
    form = "%Y-%m-%d" if step >= timedelta(1) else "%m-%d %H:%M"
    ticks = [(zero + count * step).strftime(form) for count in range((max(dated) - zero) // step + 1)]
    return _Axis(positions, "" if step >= timedelta(1) else f"time, in {zero.year}", ticks)


def _level_axis(trend: Trend) -> _Axis:
    levels = np.array([record.level if record.level > 0 else np.nan for record in trend.records])
    first = trend.records[int(trend.analysed.argmax())]
    unit = f" [{first.level_unit.replace('^2', '²')}]" if first.level_unit else ""
    wide = bool(np.fmax.reduce(levels) > 20 * np.fmin.reduce(levels))
    return _Axis(levels, first.level_measure + unit, logarithmic=wide)


def _points(trend: Trend, axis: _Axis, values: Array, errors: Array | None, flagged: Array) -> list[Mark]:
    """Mark the baseline's, the flagged and the other records, with 95 % bars if there are few."""
    groups: list[tuple[str, Colour, Array]] = [
        ("baseline", "measured", trend.in_baseline & ~flagged),
        ("other records", 0, ~trend.in_baseline & ~flagged),
        ("flagged", "alert", flagged),
    ]
    few, marks = len(values) <= _MOST_ERROR_BARS, list[Mark]()
    for label, colour, members in groups:
        if (shown := members & np.isfinite(values) & np.isfinite(axis.positions)).any():
            bars = NINETY_FIVE * np.nan_to_num(errors[shown]) if few and errors is not None else None
            marks.append(Points(axis.positions[shown], values[shown], label, colour, 4 if few else 2.5, y_error=bars))
    return marks


def _panel(marks: list[Mark], axis: _Axis, unit: str, title: str) -> Panel:
    """Make a panel that spans all records, so that those without a value show as a gap."""
    low, high = np.fmin.reduce(axis.positions), np.fmax.reduce(axis.positions)
    margin = 0.025 * (high - low)
    limits = (low / 1.2, high * 1.2) if axis.logarithmic else (low - margin, high + margin) if margin > 0 else None
    return Panel(marks, axis.label, unit, title, log_x=axis.logarithmic, x_limits=limits, x_ticks=axis.ticks)


def _display_unit(quantity: Quantity) -> tuple[float, str]:
    if quantity.name.endswith("damping_ratio"):
        return 100, "%"
    return _LARGER_UNITS.get(quantity.unit, (1.0, "" if quantity.unit == "1" else quantity.unit))


def _value_panel(trend: Trend, axis: _Axis, quantity: Quantity) -> Panel:
    scale, unit = _display_unit(quantity)
    marks = _points(trend, axis, scale * quantity.values, scale * quantity.stds, quantity.flagged)
    return _panel(marks, axis, unit, quantity.name)


def _change_panel(trend: Trend, axis: _Axis, quantity: Quantity) -> Panel:
    """Draw a quantity's change from what the baseline expects, within the limits for a flag."""
    assert quantity.comparison
    low, high = (100 * quantity.relative(edge) for edge in (quantity.comparison.low, quantity.comparison.high))
    high = np.minimum(high, 1e3)  # in an unknown cold there is no upper limit
    shown, changes = np.isfinite(low) & np.isfinite(axis.positions), 100 * quantity.changes
    marks: list[Mark] = [Line(axis.positions[shown], 0 * low[shown], low=low[shown], high=high[shown], colour=2)]
    marks += _points(trend, axis, changes, None, quantity.flagged)
    if quantity.lost is not None:
        starts = runs(quantity.lost)[0]
        marks += [Rule(x=axis.positions[start], text="not found", colour="alert") for start in starts[:5]]
    # One poor record's interval must not flatten the picture.
    margin = 1.5 * np.median(high[shown]) if shown.any() else 1.0
    least, most = np.fmin.reduce(changes, initial=-margin), np.fmax.reduce(changes, initial=margin)
    scale, unit = _display_unit(quantity)
    typical = f"{scale * np.nanmedian(quantity.values[trend.in_baseline]):.4g} {unit}".strip()
    panel = _panel(marks, axis, "change [%]", f"{quantity.name} ({typical})")
    return replace(panel, y_limits=(least - 0.08 * (most - least), most + 0.08 * (most - least)))


def _overview_panel(trend: Trend, axis: _Axis) -> Panel:
    """Draw the frequency of every mode of every record."""
    marks: list[Mark] = []
    if trend.unmatched:
        numbers, frequencies = zip(*trend.unmatched, strict=True)
        marks.append(Points(axis.positions[list(numbers)], frequencies, "not matched", "measured", 2.5))
    followed = [quantity for quantity in trend.quantities if quantity.name.endswith(".frequency")]
    marks += [Points(axis.positions, q.values, colour=number, size=3) for number, q in enumerate(followed)]
    return replace(_panel(marks, axis, "frequency [Hz]", ""), log_y=len(followed) > 4)


def _chart(trend: Trend, name: str, title: str, caption: str, panels: list[Panel]) -> Chart:
    if len(panels) > _MOST_PANELS:
        caption += f" These are {_MOST_PANELS} of {len(panels)}; trend.csv has them all."
    if trend.name:
        name, title = f"{trend.name}/{name}", f"{trend.name}: {title[0].lower()}{title[1:]}"
    panels, columns = panels[:_MOST_PANELS], 1 if len(panels) < 4 else 2
    panels = [p if n >= len(panels) - columns else replace(p, x_label="") for n, p in enumerate(panels)]
    return Chart(name, title, caption, panels, columns, 3.2 if len(panels) == 1 else 1.6)


def _charts_of(trend: Trend) -> Iterator[Chart]:
    """Describe one structure's figures, the most telling first."""
    time = _time_axis(trend)
    bars = " Bars are 95 % intervals." if len(trend.records) <= _MOST_ERROR_BARS else ""
    watched = [quantity for quantity in trend.quantities if quantity.watched]
    others = [q for q in trend.quantities if not q.watched and not q.name.endswith(".mac")]
    if trend.compared:
        regressed = any(comparison.regressed for _, comparison in trend.compared)
        where = ", at each record's own conditions" if regressed else ""
        caption = f"From what the baseline expects{where}. A record outside the shading is flagged."
        # Where there are too many to show, those that changed must be among them.
        ranked = sorted((quantity for quantity, _ in trend.compared), key=lambda q: q.flagged.sum() < 2)
        shown = ranked if len(ranked) > _MOST_PANELS else [quantity for quantity, _ in trend.compared]
        panels = [_change_panel(trend, time, quantity) for quantity in shown]
        yield _chart(trend, "changes", "Change from the baseline", caption, panels)
    if any(record.modes for record in trend.records):
        caption = "Every mode of every record. Each colour is one mode, matched by frequency and shape."
        yield _chart(trend, "modes", "Modes across the records", caption, [_overview_panel(trend, time)])
    panels = [_value_panel(trend, time, quantity) for quantity in (others if trend.compared else watched + others)]
    yield _chart(trend, "history", "Over time", f"Nothing is flagged by these.{bars}", panels)
    leading = (watched[: _MOST_PANELS // 3] + others[: _MOST_PANELS // 3]) or trend.quantities
    panels = [_value_panel(trend, _level_axis(trend), quantity) for quantity in leading]
    caption = f"Many structures are softer and more damped under stronger shaking, without any damage.{bars}"
    yield _chart(trend, "level", "Against the shaking level", caption, panels)
    table = trend.structure.temperatures
    if table and np.isfinite(trend.temperatures[:, 0]).any():
        panels = [_value_panel(trend, _Axis(trend.temperatures[:, 0], table.titles[0]), q) for q in watched or leading]
        yield _chart(trend, "temperature", "Against temperature", f"The values as they were measured.{bars}", panels)


def trend_charts(trends: Sequence[Trend]) -> Iterator[Chart]:
    """Describe all figures of one or two structures. Of more, describe the first figure of those with most flags."""
    shown = [trend for trend in trends if trend.analysed.any()]
    if len(shown) <= 2:
        yield from (chart for trend in shown for chart in _charts_of(trend))
        return
    for trend in sorted(shown, key=lambda trend: -trend.flagged.sum())[:_MOST_STRUCTURES]:
        yield next(_charts_of(trend))
