"""Every figure of an estimate in time, or from pass to pass, is made of this panel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from yure._results.charts import Line, Mark, Panel, Rule
from yure._results.display_units import display_unit, pretty_unit

# A band may be all but endless. It is cut off at this many times the largest estimate.
_WIDEST = 3.0


def parameter_panel(
    name: str, unit: str, lines: Sequence[Line], x_label: str, rules: Sequence[Rule] = (), least_span: float = 1e-3
) -> Panel:
    """Draw one parameter's `lines`, each with its band, in a unit that suits it. The lines and `rules` are in SI.

    The axis spans at least the share `least_span` of the estimate either way. It covers three quarters of the band,
    since one that is wide for a moment, as a prior is, would flatten the lines.
    """
    curves = [np.array([line.y, line.low, line.high], dtype=float) for line in lines]
    size = float(np.median(np.abs(curves[-1][0])))
    factor, shown = display_unit(unit, size, name)
    marks: list[Mark] = [
        replace(line, y=factor * value, low=factor * low, high=factor * high)
        for line, (value, low, high) in zip(lines, curves, strict=True)
    ]
    marks += [rule if rule.y is None else replace(rule, y=factor * rule.y) for rule in rules]

    value, low, high = factor * np.hstack(curves)
    margin, widest = max(least_span * factor * size, 0.1 * np.ptp(value)), _WIDEST * np.abs(value).max()
    least = max(min(value.min() - margin, np.quantile(low, 0.25)), -widest)
    most = min(max(value.max() + margin, np.quantile(high, 0.75)), widest)
    return Panel(marks, x_label, pretty_unit(shown), name, y_limits=(least, most) if most > least else None)
