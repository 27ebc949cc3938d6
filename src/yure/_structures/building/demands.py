"""What each storey went through: peak drift and force, ductility and dissipated energy."""

import numpy as np

from yure._core.arrays import Array
from yure._estimation.simulation import Simulation
from yure._estimation.structure import Demands
from yure._results.parts import Cell, Table
from yure._structures.building.storey_model import StoreyModel, storeys_of

_UNITS = {"peak_drift": "m", "peak_force": "N", "ductility": "1", "hysteretic_energy": "J", "viscous_energy": "J"}
_ELASTIC = 1e-4


def _unreached(model: StoreyModel, elastic: Array) -> list[str]:
    """Name the unknowns that describe yielding only in storeys that stayed elastic."""
    idle = {name for s in model.hysteretic if elastic[s] for name in model.names[model.spring_rows(s)][1:]}
    yielding = {p.follows for p in model.parameters if p.name not in idle}
    return [p.name for p in model.parameters if p.unknown and p.name in idle - yielding]


def storey_demands(simulation: Simulation) -> Demands:
    """Tabulate each storey's peaks and energies, with standard deviations by the delta method."""
    problem, delta = simulation.problem, simulation.delta
    model, lanes = storeys_of(problem), delta.values.shape[1]
    stiffnesses = model.stiffnesses(delta.values)
    peaks, work, squared_speed, departure = (
        np.zeros((2, len(model.springs), lanes)),
        0.0,
        0.0,
        np.zeros(len(model.springs)),
    )
    for block, (outputs, settled) in enumerate(simulation.stepped_blocks(model.observing_loops(speeds=True))):
        drift, force, speed = np.split(outputs, 3, axis=1)
        if block == 0:
            stored, slip = force[0] ** 2 / (2 * stiffnesses), (force[0] - stiffnesses * drift[0])[:, 0]
        peaks = np.maximum(peaks, [np.abs(each[settled]).max(axis=0, initial=0) for each in (drift, force)])
        work, squared_speed = work + (force * speed).sum(axis=0), squared_speed + (speed**2).sum(axis=0)
        departure = np.maximum(departure, np.abs((force - stiffnesses * drift)[:, :, 0] - slip).max(axis=0))
    elastic = departure <= _ELASTIC * peaks[1, :, 0]
    dissipated = work * problem.dt - force[-1] ** 2 / (2 * stiffnesses) + stored
    rows, viscous = [], model.dashpots(delta.values) * squared_speed * problem.dt
    for storey, (spring, place) in enumerate(zip(model.springs, model.spring_places, strict=True)):
        found = {"peak_drift": peaks[0, storey], "peak_force": peaks[1, storey]}
        if (name := place.name("yield_displacement")) in model.names:
            found["ductility"] = peaks[0, storey] / delta.values[model.names.index(name)]
        if spring.memory:
            found["hysteretic_energy"] = dissipated[storey] * (not elastic[storey])
        found["viscous_energy"] = viscous[storey]
        row: dict[str, Cell] = {"storey": place.storey}
        row |= ({"direction": place.direction} if place.direction else {}) | {"spring": spring.name}
        for key in _UNITS if model.hysteretic else found:
            row[key] = found[key][0] if key in found else None
            if lanes > 1:
                row[f"{key}_std"] = float(delta.std(found[key])) if key in found else None
        rows.append(row)
    units = {key + suffix: unit for key, unit in _UNITS.items() for suffix in ("", "_std")}
    caption = "From the model's response."
    if model.hysteretic:
        caption += " Ductility is the peak drift over the yield displacement."
    table = Table(title="Storeys during the record", rows=rows, units=units, caption=caption)
    return Demands({"storeys": table}, _unreached(model, elastic))
