"""Starting values for a building: a shear building in each direction first, and then bending and torsion."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from yure._core.arrays import Array
from yure._core.progress import task
from yure._estimation.least_squares.levenberg_marquardt import levenberg_marquardt
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._estimation.starts.excerpt import excerpt
from yure._estimation.starts.global_search import global_search
from yure._estimation.starts.hints import named, stated_starts, within_bounds
from yure._estimation.starts.multistart import MultistartPool, through_bands
from yure._estimation.terms import with_parameters
from yure._model.parameters import Parameter
from yure._structures.building import linear_starts, starts
from yure._structures.building.building import Building, building_of
from yure._structures.building.loops import storey_loops
from yure._structures.building.model import ShearBuilding
from yure._structures.building.motion import gyration_squared
from yure._structures.building.priors import usual_inertia
from yure._structures.building.terms import TALL, USUAL_INDICES, softening_guess, torsion_guesses

# Torsion over sway in frequency, in steps that a peak with 5 % damping cannot slip through.
_RATIOS = np.geomspace(0.6, 2.4, 16)
_USUAL_RATIO = 1.2
# Of the first mode's flexibility, where the term is in the model.
_BENDING, _ROCKING = 0.25, 0.05
_SCANNED = 3
_IN_SPACE = ("stiffness_x", "stiffness_y", "torsional_stiffness", "eccentricity_x", "eccentricity_y")
# In radii of gyration, in first frequencies, and in scaled variables.
_USUAL_ECCENTRICITY, _FIRST_MODES, _DISTINCT = 0.2, 3.0, 0.1


def in_one_plane(problem: Problem, axis: str) -> tuple[Problem, dict[str, str]] | None:
    """Pose the shear building that the sensors along an axis see, and give the names of its parameters in the whole.

    There is none unless that axis has one input, and an output above the foundation.
    """
    model = building_of(problem)
    drives = [n for n, station in enumerate(model.drives) if station.axis == axis]
    kept = [n for n, station in enumerate(model.observed) if station.axis == axis and station.floor]
    if len(drives) != 1 or not kept:
        return None
    first = model.axes.index(axis) * model.storeys
    springs, names = range(first, first + model.storeys), dict[str, str]()
    for storey, spring in enumerate(springs, 1):
        own = ["mass", "damping", *(parameter.name for parameter in model.springs[spring].parameters)]
        whole = [
            f"storey{storey}.mass",
            model.names[model.dashpot_rows[spring]],
            *model.names[model.spring_rows(spring)],
        ]
        names |= {theirs: f"storey{storey}.{key}" for key, theirs in zip(own, whole, strict=True)}

    def renamed(p: Parameter) -> Parameter:
        return replace(p, name=names[p.name], follows=names.get(p.follows or ""), exponent=names.get(p.exponent or ""))

    parameters = [renamed(model.parameters[model.row[name]]) for name in names]
    alpha, beta = (model.parameters[model.row[f"damping.{key}_coefficient"]] for key in ("mass", "stiffness"))
    # A shear building has no modal damping, and the nearest that it has must stand in.
    parameters += [alpha, replace(beta, value=None) if model.has("damping.ratio") else beta]
    shear = ShearBuilding(
        parameters=tuple(parameters),
        inputs=(model.inputs[drives[0]],),
        outputs=tuple(model.outputs[n] for n in kept),
        observed=tuple((model.observed[n].floor - 1, model.observed[n].quantity) for n in kept),
        hold=model.hold,
        document={"storey": [{"spring": model.springs[spring].name} for spring in springs]},
        source=model.source,
        springs=model.springs[springs.start : springs.stop],
        proportional=model.proportional[springs.start : springs.stop],
        loaded_floor=model.drives[drives[0]].floor - 1 if model.drives[drives[0]].quantity == "force" else None,
    )
    floor = None if problem.recorded_floor is None else problem.recorded_floor[drives]
    inputs, outputs = problem.inputs[:, drives], np.ascontiguousarray(problem.outputs[:, kept])
    plane = replace(problem, model=shear, inputs=inputs, outputs=outputs, recorded_floor=floor)
    return plane, {own: name for name, own in names.items()}


def planar_candidates(plane: Problem, rng: np.random.Generator) -> list[Array]:
    """Search a shear building. A tall one is only scanned, since its search needs the priors that it lacks."""
    if plane.model.time_invariant_linear and plane.model.states >= 2 * TALL:
        return linear_starts.scan(excerpt(plane), _SCANNED)
    return starts.candidates(plane, rng)


def _planar_guesses(plane: Problem, names: Mapping[str, str], rng: np.random.Generator) -> list[dict[str, float]]:
    found = (named(plane.model, values) for values in planar_candidates(plane, rng))
    return [{names.get(name, name): value for name, value in values.items()} for values in found]


def _completed(problem: Problem, planar: Mapping[str, float]) -> Array:
    """Add guesses for all that a shear building lacks, and stiffen the storeys by the flexibility that those add."""
    model = building_of(problem)
    layout, guesses = model.layout, dict.fromkeys(model.names, 0.0) | dict(planar)
    known = dict(zip(model.names, model.values(guesses), strict=True))
    by_axis = model.stiffnesses(model.values(guesses)).reshape(len(model.axes), -1)
    for storey in range(1, model.storeys + 1 if model.spatial else 0):
        stiffness = _USUAL_RATIO**2 * by_axis[:, storey - 1].mean() * gyration_squared(known, storey)
        guesses[f"storey{storey}.torsional_stiffness"] = stiffness
    sizes = named(model, model.magnitudes(model.values(guesses)))
    for index, axis in enumerate(model.axes):
        shares = {
            layout.name("bending.stiffness", axis): _BENDING,
            layout.name("foundation.rocking_stiffness", axis): _ROCKING,
        }
        in_shear = 1 - sum(share for name, share in shares.items() if model.has(name))
        guesses |= {name: 0.1 * sizes[name] / share for name, share in shares.items()}
        for spring in range(index * model.storeys, (index + 1) * model.storeys):
            guesses[model.names[model.spring_rows(spring).start]] /= in_shear
        guesses[layout.name("frame.joint_rotation_index", axis)] = USUAL_INDICES[1]
        inertia = usual_inertia(model, model.values(guesses), axis)
        guesses[layout.name("foundation.rocking_inertia", axis)] = float(inertia)
        guesses[layout.name("foundation.sway_stiffness", axis)] = 10 * by_axis[index, 0]
    guesses |= {name: 0.3 * size for name, size in sizes.items() if name.endswith("torsional_damping")}
    guesses |= {"foundation.mass": known["storey1.mass"], "damping.ratio": 0.03, **torsion_guesses()[0]}
    if layout.softening:
        elastic = with_parameters(
            model, [replace(p, value=0.0) for p in model.parameters if p.name[:10] == "softening."]
        )
        drifts = storey_loops(Simulation.from_rest(replace(problem, model=elastic), within_bounds(elastic, guesses)))[0]
        guesses |= softening_guess(float(np.median(np.abs(drifts).max(axis=0))))
    return within_bounds(model, guesses)


def _objective(problem: Problem, values: Array) -> Objective:
    objective = Objective.around(problem, values)
    return objective if problem.starts_quietly else objective.with_free_start(values)


def _descended(problem: Problem, model: Building, guesses: list[Array]) -> list[Array]:
    """Minimise through a growing band, and give all values at the distinct minima that are nearly the best."""
    if not any(parameter.unknown for parameter in model.parameters):
        return guesses[:1]
    objective = _objective(replace(problem, model=model), guesses[0])
    frequencies = np.abs(model.modes(guesses[0]).poles) / (2 * np.pi)
    points = objective.unknowns.encode(np.array(guesses).T).T
    pool = MultistartPool(objective)
    pool.add(through_bands(objective, points, frequencies if len(frequencies) else np.array([np.inf]), 3e-3))
    return pool.leaders(within=0.15)


def _frozen(model: Building, values: Array, names: set[str]) -> Building:
    """Make these parameters known, at these values."""
    pairs = zip(model.parameters, values, strict=True)
    return replace(
        model,
        parameters=tuple(replace(p, value=v, follows=None, factor=1.0) if p.name in names else p for p, v in pairs),
    )


def _tied_in_space(model: Building, values: Array) -> Building:
    """Leave one unknown for each kind of stiffness and eccentricity, which all storeys follow in proportion."""
    guesses, leaders, tied = named(model, values), dict[str, str](), []
    for p in (p for p in model.parameters if p.unknown and p.name.startswith("storey")):
        if (key := p.name.split(".")[1]) in _IN_SPACE:
            leader = leaders.setdefault(key, p.name)
            factor = 1.0 if "eccentricity" in key else guesses[p.name] / guesses[leader]
            tied.append(p if leader == p.name else replace(p, follows=leader, factor=factor))
    return with_parameters(_frozen(model, values, set(model.names) - {p.name for p in tied}), tied)


def _spatial_trials(model: Building, guesses: dict[str, float]) -> Iterator[dict[str, float]]:
    """Yield the guesses with each frequency of torsion, and in a low building with each side for the eccentricity."""
    offset = _USUAL_ECCENTRICITY * math.sqrt(gyration_squared(guesses, 1))
    sides = list(product((-offset, offset), repeat=2)) if model.storeys < TALL else [(0.0, 0.0)]
    for ratio, side in product(_RATIOS, sides):
        trial = {n: v * (ratio / _USUAL_RATIO) ** 2 for n, v in guesses.items() if n.endswith("torsional_stiffness")}
        for storey, (axis, own) in product(range(1, model.storeys + 1), zip("xy", side, strict=True)):
            trial[f"storey{storey}.eccentricity_{axis}"] = own
        yield guesses | trial


def _twisted(problem: Problem, values: Array) -> list[Array]:
    """Scan the frequency of torsion, with the eccentricity that suits each best, and give the distinct best."""
    model = building_of(problem)
    guesses = named(model, values)
    if model.layout.twisting:
        trials = [guesses | guess for guess in torsion_guesses()]
        lean = _frozen(model, values, {name for name in model.names if not name.startswith("torsion.")})
    else:
        trials, lean = list(_spatial_trials(model, guesses)), _tied_in_space(model, values)
    if not any(parameter.unknown for parameter in lean.parameters):
        return [values]
    objective = _objective(replace(problem, model=lean), values)
    points = objective.unknowns.encode(np.array([within_bounds(lean, trial) for trial in trials]).T).T
    # Sway and torsion have their first modes below this, and the higher ones would only add false minima.
    lowest = objective.below(_FIRST_MODES * abs(model.modes(values).poles[0]) / math.tau)
    kept = list[Array]()
    for point in levenberg_marquardt(lowest, points, iterations=5, tolerance=1e-2).points:
        if all(np.abs(point - other).max() > _DISTINCT for other in kept):
            kept.append(point)
    return [objective.values(point) for point in kept[: 2 if model.storeys >= TALL else 5]]


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    """Find values (parameters,) in the basins of the best minima, the best first."""
    model = building_of(problem)
    planes = [in_one_plane(problem, axis) for axis in model.axes]
    if not any(planes):
        return global_search(problem, rng)
    found = [_planar_guesses(*plane, rng) for plane in planes if plane]
    guesses = []
    for rank in range(max(map(len, found))):
        planar = {name: value for own in found for name, value in own[min(rank, len(own) - 1)].items()}
        # A direction that no sensor shows is taken to be like the other.
        mirrored = {
            name[:-1] + {"x": "y", "y": "x"}[name[-1]]: v for name, v in planar.items() if name[-2:] in ("_x", "_y")
        }
        guesses.append(_completed(problem, mirrored | planar))
    if hints := stated_starts(model):
        guesses.append(within_bounds(model, named(model, guesses[0]) | hints))
    layout = model.layout
    plain = not (model.spatial or layout.twisting or layout.flexible or layout.rocking or layout.swaying)
    if plain and not layout.modal_damping and model.storeys < TALL:
        return guesses
    problem = excerpt(problem)
    with task("Searching for starting values"):
        if not (model.spatial or layout.twisting):
            return _descended(problem, model, guesses)
        turning = {name for name in model.names if "torsion" in name or "eccentricity" in name}
        swaying = _descended(problem, _frozen(model, guesses[0], turning), guesses)[0]
        return _descended(problem, model, _twisted(problem, swaying))
