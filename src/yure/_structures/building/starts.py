"""Starting values for a shear building: linear first, and then springs that yield around that building's drifts."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._core.progress import task
from yure._estimation.least_squares.levenberg_marquardt import levenberg_marquardt
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._estimation.solution import EstimationError
from yure._estimation.starts.excerpt import excerpt
from yure._estimation.starts.hints import complete_starts, named, stated_starts, within_bounds
from yure._estimation.starts.multistart import MultistartPool
from yure._model.springs.spring import between
from yure._structures.building import linear_starts
from yure._structures.building.loops import storey_loops
from yure._structures.building.model import ShearBuilding, shear_of

_RESTART_DRAWS = 256
_SCREENED = 16
"""Guesses that are simulated for each one that descends."""


class SpringGuesser:
    """Hysteretic buildings whose storeys would behave much like those of a given building, linear or not."""

    def __init__(self, model: ShearBuilding, given: Problem, values: Array) -> None:
        drifts, forces = storey_loops(Simulation.from_rest(given, values))
        self._model, self.base = model, linear_starts.tamed(shear_of(given), values, given.dt)
        self._peaks = np.maximum(np.abs(drifts).max(axis=0), np.finfo(float).tiny ** 0.1)
        stiffest = [self.base[f"storey{storey + 1}.stiffness"] for storey in range(model.storeys)]
        with np.errstate(all="ignore"):
            self._secants = np.fmin(forces.std(axis=0) / drifts.std(axis=0), stiffest)
        self._dashpots = given.model.magnitudes(values)[shear_of(given).mass_rows + 1]

    def guess(self, base: dict[str, float], storeys: Iterable[int], draws: Array) -> Array:
        """Values as in `base`, but with these storeys drawn anew. `draws` is (storeys, 1 + spring parameters)."""
        guesses = dict(base)
        for storey in storeys:
            spring, prefix = self._model.springs[storey], f"storey{storey + 1}."
            own = spring.guess(self._secants[storey], self._peaks[storey], draws[storey, 1:])
            guesses |= {prefix + p.name: value for p, value in zip(spring.parameters, own, strict=True)}
            guesses[prefix + "damping"] = self._dashpots[storey] * between(0.2, 2, draws[storey, 0])
        return within_bounds(self._model, guesses)

    def evened(self, base: dict[str, float], factor: float, rng: np.random.Generator) -> dict[str, float]:
        """`base` with its elastic storeys about equally stiff, `factor` times as stiff as a whole, and lightly damped.

        A fit that is wrong about the yielding makes some of them rigid, and from there they never come back.
        """
        model, guesses = self._model, dict(base)
        elastic = [f"storey{s + 1}." for s in range(model.storeys) if s not in model.hysteretic]
        mean = factor / np.mean([1 / base[prefix + "stiffness"] for prefix in elastic]) if elastic else 0.0
        for prefix in elastic:
            stiffness, mass = mean * rng.lognormal(0, 0.25), base[prefix + "mass"]
            guesses |= {prefix + "stiffness": stiffness, prefix + "damping": 0.25 * np.sqrt(stiffness * mass)}
        return guesses


def _setup(problem: Problem) -> tuple[Problem, ShearBuilding, Problem, tuple[int, int]]:
    problem = excerpt(problem)
    model = shear_of(problem)
    draws = model.storeys, 1 + max(len(spring.parameters) for spring in model.springs)
    return problem, model, replace(problem, model=linear_starts.linear_twin(model)), draws


def rough_start(problem: Problem, rng: np.random.Generator) -> Array:
    if (stated := complete_starts(problem.model)) is not None:
        return stated
    problem, model, twin, draws = _setup(problem)
    values = linear_starts.scan(twin, 1)[0]
    if model.hysteretic:
        guesser = SpringGuesser(model, twin, values)
        values = guesser.guess(guesser.base, model.hysteretic, np.full(draws, 0.4))
    return within_bounds(model, named(model, values) | stated_starts(model))


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    problem, model, twin, draws = _setup(problem)
    with task("Searching for starting values"):
        linear = linear_starts.search(twin, rng, model.hysteretic)
        if not model.hysteretic:
            return linear
        guessers = [SpringGuesser(model, twin, values) for values in linear]
        return _yielding(problem, model, guessers, draws, rng)


def _yielding(
    problem: Problem,
    model: ShearBuilding,
    guessers: list[SpringGuesser],
    draws: tuple[int, int],
    rng: np.random.Generator,
) -> list[Array]:
    middles = [guesser.guess(guesser.base, model.hysteretic, np.full(draws, 0.4)) for guesser in guessers]
    model.require_integrable(middles[-1], problem.dt)
    # The search needs only the basin, so a step that is merely stable will do.
    substeps = max(1, round(0.7 * max(model.substeps(values, problem.dt) for values in middles)))
    objective = Objective.around(problem, middles[-1], substeps)
    if not problem.starts_quietly:
        objective = objective.with_free_start(middles[-1])
    elastic = [row for storey, row in enumerate(model.mass_rows) if storey not in model.hysteretic]
    factors = (0.5, 1, 2, 4) if any(model.parameters[row + 2].unknown for row in elastic) else ()

    def drawn(guesser: SpringGuesser, base: dict[str, float], storeys: list[int], count: int) -> list[Array]:
        trials = np.array([guesser.guess(base, storeys, rng.random(draws)) for _ in range(_SCREENED * count)])
        points = objective.extended(objective.unknowns.encode(trials.T).T)
        return list(points[np.argsort(objective.costs(points), kind="stable")[:count]])

    starts = [objective.point(middles[0])]
    for guesser in guessers:
        starts += drawn(guesser, guesser.base, model.hysteretic, 2)
    for factor in factors:
        starts += drawn(guessers[0], guessers[0].evened(guessers[0].base, factor, rng), model.hysteretic, 1)
    if hints := stated_starts(model):
        starts.append(objective.point(within_bounds(model, named(model, middles[0]) | hints)))
    pool = MultistartPool(objective)
    pool.add(levenberg_marquardt(objective, np.array(starts), iterations=30, tolerance=3e-3))
    sparse = len(objective.unknowns) > 4 * len(model.outputs)
    while pool.wants_more(patience=3 if not pool.explains_all() else 1 if sparse else 0):
        guesser = SpringGuesser(model, problem, objective.values(pool.points[0]))
        # One storey is drawn anew while the others stay, which also wakes a spring that has stopped yielding.
        storeys = rng.permutation(model.hysteretic)[:8].tolist()
        starts = [point for s in storeys for point in drawn(guesser, guesser.base, [s], -(-3 // len(storeys)))]
        starts += drawn(guesser, guesser.base, model.hysteretic, 1)
        starts += [objective.point(within_bounds(model, guesser.evened(guesser.base, f, rng))) for f in factors[:3]]
        pool.add(levenberg_marquardt(objective, np.array(starts), iterations=30, tolerance=3e-3))
    return pool.leaders(within=0.15)


def restarts(problem: Problem, fit: Callable[[Problem, Array], Array], rng: np.random.Generator) -> Iterator[Array]:
    """Draw springs that yield around the drifts of the linear building which `fit` finds.

    Once a filter has moved a yield point out of reach, nothing brings it back, so these are drawn afresh.
    """
    model = shear_of(problem)
    if not model.hysteretic:
        return
    twin = replace(problem, model=linear_starts.linear_twin(model))
    try:
        guesser = SpringGuesser(model, twin, fit(twin, rough_start(twin, rng)))
    except EstimationError:
        return
    shape = _RESTART_DRAWS, model.storeys, 1 + max(len(spring.parameters) for spring in model.springs)
    while True:
        yield np.array([guesser.guess(guesser.base, model.hysteretic, draws) for draws in rng.random(shape)]).T
