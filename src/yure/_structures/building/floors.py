"""The peak drift ratio and acceleration of every floor, whether it has a sensor or not."""

from collections.abc import Iterator, Mapping

import numpy as np

from yure._core.arrays import Array
from yure._estimation.simulation import Simulation
from yure._model.model import Sensor
from yure._results.charts import Chart, Line, Mark, Panel, Points
from yure._results.parts import Cell, Table
from yure._stats.covariance import NINETY_FIVE
from yure._structures.building.building import building_of
from yure._structures.building.layout import TWIST, Station, across

_UNITS = {"peak_drift": "m", "peak_drift_ratio": "1", "peak_edge_drift_ratio": "1", "peak_acceleration": "m/s^2"}


def _peaks(simulation: Simulation) -> dict[str, Array]:
    """Find the peaks (axes, floors, lanes) at the centre of mass, and in space the drift's at the worse edge."""
    model, values = building_of(simulation.problem), simulation.delta.values
    floors, shape = range(1, model.storeys + 1), (len(model.axes), model.storeys, values.shape[1])
    stations = [
        Station(q, floor, axis) for q in ("storey-drift", "acceleration") for axis in model.axes for floor in floors
    ]
    stations += [Station("storey-drift", floor, TWIST) for floor in floors if model.spatial]
    levers = np.array([model.of_storeys(f"plan_{across(axis)}", values) / 2 for axis in model.axes if model.spatial])
    centre, edge, count = np.zeros((2, *shape)), np.zeros(shape), 2 * len(model.springs)
    for whole, settled in simulation.stepped_blocks(model.observing(stations, [Sensor("", "1")] * len(stations))):
        if not len(block := whole[settled]):
            continue
        sizes = np.abs(block[:, :count]).reshape(-1, 2, *shape)
        centre = np.maximum(centre, sizes.max(axis=0))
        if model.spatial:
            edge = np.maximum(edge, (sizes[:, 0] + levers * np.abs(block[:, None, count:])).max(axis=0))
    heights, peaks = model.of_storeys("height", values), {"peak_drift": centre[0]}
    if model.has_heights:
        peaks["peak_drift_ratio"] = centre[0] / heights
    if model.has_heights and model.spatial:
        peaks["peak_edge_drift_ratio"] = edge / heights
    return peaks | {"peak_acceleration": centre[1]}


def floor_table(simulation: Simulation) -> Table:
    """Tabulate each floor's peaks, with standard deviations by the delta method."""
    model, delta, peaks = building_of(simulation.problem), simulation.delta, _peaks(simulation)
    rows = []
    for index, axis in enumerate(model.axes):
        for floor in range(1, model.storeys + 1):
            row: dict[str, Cell] = {"floor": floor, **({"direction": axis} if model.spatial else {})}
            row["has_sensor"] = floor in model.floors_seen(axis)
            for key, lanes in peaks.items():
                row[key] = lanes[index, floor - 1, 0]
                if len(delta.covariance):
                    row[f"{key}_std"] = float(delta.std(lanes[index, floor - 1]))
            rows.append(row)
    caption = "From the model's response. The drift is that of the storey below, with what bending and rocking add."
    if model.spatial:
        caption += " Peaks are at the centre of mass, except that of the edge."
    if simulation.unsettled:
        caption += (
            f" The first {simulation.unsettled * simulation.problem.dt:.2g} s, with the initial state, are left out."
        )
    if not model.has_heights:
        caption += " State the storeys' heights to get drift ratios."
    units = {key + suffix: _UNITS[key] for key in peaks for suffix in ("", "_std")}
    return Table(title="Floors during the record", rows=rows, units=units, caption=caption)


def _profile(rows: list[dict[str, Cell]], key: str, scale: float) -> Iterator[Mark]:
    for colour, direction in enumerate(dict.fromkeys(str(row.get("direction", "")) for row in rows)):
        own = [row for row in rows if row.get("direction", "") == direction]
        floors, peaks, stds = np.array([(r["floor"], r[key], r.get(f"{key}_std")) for r in own], dtype=float).T
        # The directions' bars would hide each other on one level.
        floors += 0.15 * colour
        yield Line(scale * peaks, floors, direction, colour)
        yield Points(scale * peaks, floors, colour=colour, size=3.0, x_error=NINETY_FIVE * scale * np.nan_to_num(stds))


def floor_charts(tables: Mapping[str, Table]) -> Iterator[Chart]:
    """Describe the profiles of drift and acceleration over the height."""
    rows = tables["floors"].rows
    drift = ("peak_drift_ratio", 100, "peak drift ratio [%]")
    drift = drift if drift[0] in rows[0] else ("peak_drift", 1000, "peak drift [mm]")
    panels = []
    for key, scale, label in (drift, ("peak_acceleration", 1, "peak acceleration [m/s²]")):
        reach = max(float(row[key] or 0) + NINETY_FIVE * float(row.get(f"{key}_std") or 0) for row in rows)
        top = max(int(row["floor"] or 0) for row in rows)
        limits = (0.0, 1.05 * scale * reach or 1.0), (0.0, top + 0.6)
        panels.append(
            Panel(
                list(_profile(rows, key, scale)), label, "floor", x_limits=limits[0], y_limits=limits[1], whole_y=True
            )
        )
    caption = "From the model's response, on floors without a sensor too. Any bars are 95 % intervals."
    yield Chart("floors", "Peak drift and acceleration over the height", caption, panels, 2, 3.4)
