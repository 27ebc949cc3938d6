"""The figures of tracked parameters."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._estimation.tracking.tracked import Tracked
from yure._results.charts import Chart, Line, Mark, Panel, Rule

_SHOWN_UNITS = {"N/m": (1e-6, "MN/m"), "N*s/m": (1e-3, "kN·s/m"), "m": (1e3, "mm"), "kg": (1e-3, "t"), "1": (1, "")}
# A panel spans at least this share of its value either way, so that what is steady also looks it.
_LEAST_SPAN = 0.1


class Band(NamedTuple):
    """A quantity in time, with its 95 % limits."""

    value: Array
    low: Array
    high: Array
    unit: str


def _panel(name: str, time: Array, band: Band, changes: list[dict[str, Any]]) -> Panel:
    scale, unit = (100, "%") if name.endswith("damping_ratio") else _SHOWN_UNITS.get(band.unit, (1, band.unit))
    value, low, high = (scale * part for part in band[:3])
    marks: list[Mark] = [Line(time, value, low=low, high=high)]
    marks += [
        Rule(x=change["time"], text=f"{100 * change['size']:+.0f} %", colour="alert")
        for change in changes
        if change["parameter"] == name
    ]
    # A band that is wide for a moment, or all but endless, must not flatten the track.
    margin = _LEAST_SPAN * float(np.median(np.abs(value)))
    least, most = min(value.min() - margin, np.quantile(low, 0.1)), max(value.max() + margin, np.quantile(high, 0.9))
    most = min(most, 3 * np.abs(value).max())
    return Panel(marks, "time [s]", unit, name, y_limits=(least, most) if most > least else None)


def _loops(loops: dict[str, tuple[Array, Array]]) -> Chart:
    panels = [
        Panel([Line(1e3 * drift, 1e-3 * force)], "drift [mm]", "spring force [kN]", place)
        for place, (drift, force) in loops.items()
    ]
    caption = "As the filter saw them, without the dashpots' force. A loss of stiffness shows as a second slope."
    return Chart("loops", "Force against drift", caption, panels, min(3, max(2, len(panels))), panel_height=2.4)


def tracking_charts(
    problem: Problem, tracked: Tracked, time: Array, bands: dict[str, Band], changes: list[dict[str, Any]]
) -> Iterator[Chart]:
    parameters = tracked.unknowns.model.names
    # Within a storey, what sets the frequency comes first, and so on the left.
    names = sorted(bands, key=lambda name: (len(name.split(".")[0]), name.split(".")[0], "damping" in name))
    panels = {name: _panel(name, time, bands[name], changes) for name in names}
    caption = "Shading is the 95 % band. A red line marks where a listed change is half done."
    yield Chart("tracks", "Parameters in time", caption, [panels[n] for n in names if n in parameters], 2, 1.5)
    caption = "Each storey as if it carried its own floor alone. Shading is the 95 % band."
    derived = [panels[name] for name in names if name not in parameters]
    yield Chart("derived", "Storey frequency and damping ratio", caption, derived, 2, 1.5)
    if tracked.loops:
        yield _loops(tracked.loops)
    errors = [
        Panel([Line(problem.time, column), Rule(y=-3), Rule(y=3)], "time [s]", "deviations", name, y_limits=(-8, 8))
        for name, column in zip(problem.output_names, tracked.innovations.T, strict=True)
    ]
    caption = "Errors in predicting the next sample. If the model holds, they look like noise between the two lines."
    yield Chart("innovations", "Prediction errors", caption, errors, 2, 1.4)
