"""What each storey went through: peak drift and force, ductility and dissipated energy."""

from dataclasses import dataclass

import numpy as np

from yure._arrays import Array
from yure._estimators.assessment.propagation import Spread
from yure._estimators.problem import Problem
from yure._models.shear import ShearBuilding
from yure._models.simulator import Simulator
from yure._results.parts import Cell, Table

_UNITS = {"peak_drift": "m", "peak_force": "N", "ductility": "1", "hysteretic_energy": "J", "viscous_energy": "J"}
_ELASTIC = 1e-4


@dataclass(frozen=True)
class Demands:
    """The table, and the storeys (from 0) whose hysteretic springs stayed elastic."""

    table: Table
    elastic: list[int]


def storey_demands(
    problem: Problem, spread: Spread, substeps: int, initial: Array | None = None, offsets: Array | None = None
) -> Demands:
    model, lanes = problem.model, spread.values.shape[1]
    assert isinstance(model, ShearBuilding)
    stiffnesses = model.stiffnesses(spread.values)
    simulator = Simulator(model.observing_loops(speeds=True), problem.inputs, problem.dt, substeps, problem.first_time)
    starts = (None if vector is None else np.repeat(vector[:, None], lanes, 1) for vector in (initial, offsets))
    peaks, work, squared_speed, departure = np.zeros((2, model.storeys, lanes)), 0.0, 0.0, np.zeros(model.storeys)
    for first, outputs in simulator.blocks(spread.values, *starts):
        drift, force, speed = np.split(outputs[:, :, :lanes], 3, axis=1)
        if first == 0:
            stored, slip = force[0] ** 2 / (2 * stiffnesses), (force[0] - stiffnesses * drift[0])[:, 0]
        peaks = np.maximum(peaks, [np.abs(drift).max(axis=0), np.abs(force).max(axis=0)])
        work, squared_speed = work + (force * speed).sum(axis=0), squared_speed + (speed**2).sum(axis=0)
        departure = np.maximum(departure, np.abs((force - stiffnesses * drift)[:, :, 0] - slip).max(axis=0))
    elastic = departure <= _ELASTIC * peaks[1, :, 0]
    dissipated = work * problem.dt - force[-1] ** 2 / (2 * stiffnesses) + stored
    rows = []
    for storey, spring in enumerate(model.springs):
        found = {"peak_drift": peaks[0, storey], "peak_force": peaks[1, storey]}
        if (name := f"storey{storey + 1}.yield_displacement") in model.names:
            found["ductility"] = peaks[0, storey] / spread.values[model.names.index(name)]
        if spring.memory:
            found["hysteretic_energy"] = dissipated[storey] * (not elastic[storey])
        found["viscous_energy"] = (model.dashpots(spread.values) * squared_speed)[storey] * problem.dt
        row: dict[str, Cell] = {"storey": storey + 1, "spring": spring.name}
        for key in _UNITS if model.hysteretic else found:
            row[key] = found[key][0] if key in found else None
            if lanes > 1:
                row[f"{key}_std"] = float(spread.deviation(found[key])) if key in found else None
        rows.append(row)
    units = {key + suffix: unit for key, unit in _UNITS.items() for suffix in ("", "_std")}
    caption = "From the model's response."
    if model.hysteretic:
        caption += " Ductility is the peak drift over the yield displacement."
    table = Table(title="Storeys during the record", rows=rows, units=units, caption=caption)
    return Demands(table, [storey for storey in model.hysteretic if elastic[storey]])
