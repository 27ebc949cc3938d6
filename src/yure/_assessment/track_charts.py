"""These figures show tracked parameters, and the innovations by which to judge them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._estimation.tracking.tracked import Tracked
from yure._results.charts import Chart, Colour, Line, Panel, Rule
from yure._results.parameter_panel import parameter_panel

# A panel spans at least this share of its value either way, so that what is steady also looks it.
_LEAST_SPAN = 0.1
_CHANGE_COLOURS: dict[str, Colour] = {"reliable": "alert", "rough": "alert", "unreliable": "measured"}


class Band(NamedTuple):
    """A quantity has this `value` in time, and 95 % limits from `low` to `high`."""

    value: Array
    low: Array
    high: Array
    unit: str


def _panel(name: str, time: Array, band: Band, changes: list[dict[str, Any]]) -> Panel:
    rules = [
        Rule(x=change["time"], text=f"{100 * change['size']:+.0f} %", colour=_CHANGE_COLOURS[change["grade"]])
        for change in changes
        if change["parameter"] == name
    ]
    line = Line(time, band.value, low=band.low, high=band.high)
    return parameter_panel(name, band.unit, [line], "time [s]", rules, _LEAST_SPAN)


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
    """Describe the parameters, the derived quantities, any loops, and the standardised innovations."""
    parameters = tracked.unknowns.model.names
    # Within a storey, what sets the frequency comes first, and so on the left.
    names = sorted(bands, key=lambda name: (len(name.split(".")[0]), name.split(".")[0], "damping" in name))
    panels = {name: _panel(name, time, bands[name], changes) for name in names}
    caption = (
        "Shading is the 95 % band. A red line marks where a change is half done, and a grey one an unreliable change."
    )
    yield Chart("tracks", "Parameters in time", caption, [panels[n] for n in names if n in parameters], 2, 1.5)
    caption = "Each storey as if it carried its own floor alone. Shading is the 95 % band."
    derived = [panels[name] for name in names if name not in parameters]
    yield Chart("derived", "Storey frequency and damping ratio", caption, derived, 2, 1.5)
    if tracked.loops:
        yield _loops(tracked.loops)
    errors = [
        Panel([Line(problem.time, column), Rule(y=-3), Rule(y=3)], "time [s]", "error / std", name, y_limits=(-8, 8))
        for name, column in zip(problem.output_names, tracked.innovations.T, strict=True)
    ]
    caption = "Errors in predicting the next sample. If the model holds, they look like noise between the two lines."
    yield Chart("innovations", "Prediction errors", caption, errors, 2, 1.4)
