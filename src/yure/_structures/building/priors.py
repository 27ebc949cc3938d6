"""What is known of any building before its record is seen. It decides only what the sensors leave open."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from yure._core.arrays import Array
from yure._structures.building.layout import TWIST
from yure._structures.building.motion import gyration_squared

if TYPE_CHECKING:
    from yure._structures.building.building import Building

# From one storey to the next. Seismic codes call a storey soft if it has under 70 % of its neighbour's stiffness.
_STIFFNESS_STEP, _ECCENTRICITY_STEP = 0.2, 0.08
# Where the sensors resolve the step, the prior only keeps a storey that seems rigid, such as a basement, finite.
_ANY_STEP = 1.5
# Torsion is between half and twice as fast as sway, and codes call an eccentricity of a third of the radius large.
_TORSION, _ECCENTRICITY = 0.8, 0.4
# Logarithms. A foundation is known only by its order of magnitude.
_FOUNDATION = 1.5
_MASS = 0.1
# Student's degrees of freedom. So few let a real jump, such as that above a basement, stay sharp.
_FREEDOM = 4.0


def _heavy_tailed(scores: Array) -> Array:
    """Bend standard scores so that their squares are Student's deviance."""
    return np.sign(scores) * np.sqrt(_FREEDOM * np.log1p(scores**2 / _FREEDOM))


def usual_inertia(model: "Building", values: Array, axis: str) -> Array:
    """Guess the floors' and the foundation's moment of inertia in rocking: from the plan, or else from the height."""
    floors = model.of_storeys("mass", values)
    if model.spatial:
        return 1.25 * (floors * model.of_storeys(f"plan_{axis}", values) ** 2).sum(axis=0) / 12
    # Few buildings are under 10 m or over 40 m wide.
    return 1.25 * floors.sum(axis=0) * np.clip(model.of_storeys("height", values).sum(axis=0), 10, 40) ** 2 / 12


def _unresolved_links(model: "Building", names: list[str], seen: set[int]) -> list[int]:
    """Find the storeys, from 0, that are tied to the one below: both are unknown, and one lacks a sensor at an end."""
    free = [model.parameters[model.row[name]].unknown for name in names]
    return [n for n in range(1, len(names)) if free[n] and free[n - 1] and not {n - 1, n, n + 1} <= seen]


def _smoothness(model: "Building", values: Array) -> Iterator[Array]:
    n, heights = model.storeys, model.of_storeys("height", values)
    profiles = {}
    for index, axis in enumerate(model.axes):
        names = [place.name("stiffness") for place in model.spring_places[index * n : (index + 1) * n]]
        # A spring that may yield, such as an isolator, is unlike its neighbours by design.
        special = {spring - index * n + step for spring in model.hysteretic if spring // n == index for step in (0, 1)}
        profiles[axis] = names, special
    if model.spatial:
        special = {spring % n + step for spring in model.hysteretic for step in (0, 1)}
        profiles[TWIST] = [f"storey{storey}.torsional_stiffness" for storey in range(1, n + 1)], special
    for axis, (names, special) in profiles.items():
        links = np.array([k for k in _unresolved_links(model, names, set()) if k not in special], int)
        unresolved = np.isin(links, _unresolved_links(model, names, model.floors_seen(axis)))
        rigidity = np.log(values[[model.row[name] for name in names]] * heights)
        yield (rigidity[links] - rigidity[links - 1]) / np.where(unresolved, _STIFFNESS_STEP, _ANY_STEP)[:, None]
    for axis in "xy" if model.spatial else ():
        names = [f"storey{storey}.eccentricity_{axis}" for storey in range(1, n + 1)]
        links = np.array(_unresolved_links(model, names, model.floors_seen(TWIST)), int)
        relative = model.of_storeys(f"eccentricity_{axis}", values) / _radii(model, values)
        yield (relative[links] - relative[links - 1]) / _ECCENTRICITY_STEP


def _radii(model: "Building", values: Array) -> Array:
    named = dict(zip(model.names, values, strict=True))
    return np.sqrt([gyration_squared(named, storey) for storey in range(1, model.storeys + 1)])


def _sizes(model: "Building", values: Array) -> Iterator[tuple[str, Array]]:
    """Yield the parameters that have a usual size, with their standard scores."""
    layout, named = model.layout, dict(zip(model.names, values, strict=True))
    for index, axis in enumerate(model.axes):
        if axis in layout.rocking:
            name = layout.name("foundation.rocking_inertia", axis)
            yield name, np.log(named[name] / usual_inertia(model, values, axis)) / _FOUNDATION
        if axis in layout.swaying:
            name, lowest = layout.name("foundation.sway_stiffness", axis), model.spring_rows(index * model.storeys)
            yield name, np.log(named[name] / (10 * values[lowest.start])) / _FOUNDATION
    if layout.swaying:
        yield "foundation.mass", np.log(named["foundation.mass"] / named["storey1.mass"]) / _TORSION
    if layout.twisting:
        yield "torsion.frequency_ratio", 2 * np.log(named["torsion.frequency_ratio"] / 1.2) / _TORSION
        yield "torsion.eccentricity", named["torsion.eccentricity"] / _ECCENTRICITY
        # No point of a floor is further than √3 radii of gyration from its centre.
        yield "torsion.sensor_offset", named["torsion.sensor_offset"]
    if model.spatial:
        # Each storey says the same, and together they must say it only once.
        radii, share = _radii(model, values), model.storeys**-0.5
        sway = model.stiffnesses(values).reshape(len(model.axes), model.storeys, -1).mean(axis=0)
        for storey, (radius, stiffness) in enumerate(zip(radii, sway, strict=True), 1):
            name = f"storey{storey}.torsional_stiffness"
            yield name, share * np.log(named[name] / (1.4 * stiffness * radius**2)) / _TORSION
            for name in (f"storey{storey}.eccentricity_{axis}" for axis in "xy"):
                yield name, share * named[name] / radius / _ECCENTRICITY
    for parameter in model.parameters if model.switches.get("masses") else ():
        if parameter.name.endswith(".mass") and parameter.start:
            yield parameter.name, np.log(named[parameter.name] / parameter.start) / _MASS


def prior_scores(model: "Building", values: Array) -> Array:
    """Give the standard scores (priors, lanes) of `values` (parameters, lanes)."""
    scores = [score[None] for name, score in _sizes(model, values) if model.parameters[model.row[name]].unknown]
    if model.switches.get("smooth", True):
        scores += _smoothness(model, values)
    return _heavy_tailed(np.concatenate([np.empty((0, values.shape[1])), *scores]))
