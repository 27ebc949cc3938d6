"""Starting values for a shear building: linear first, and then springs that yield around that building's drifts."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from yure._arrays import Array
from yure._estimators.loops import storey_loops
from yure._estimators.pem.descent import descend
from yure._estimators.pem.objective import Objective
from yure._estimators.problem import Problem
from yure._estimators.starts import shear_linear
from yure._estimators.starts.excerpt import excerpt
from yure._estimators.starts.hints import named, stated_starts, within_bounds
from yure._estimators.starts.pool import Pool
from yure._models.shear import ShearBuilding
from yure._models.springs.spring import between
from yure._progress import task

_SCREENED = 16
"""Guesses that are simulated for each one that descends."""


class Guesser:
    """Hysteretic buildings whose storeys would behave much like those of a given building, linear or not."""

    def __init__(self, model: ShearBuilding, given: Problem, values: Array) -> None:
        assert isinstance(given.model, ShearBuilding)
        drifts, forces = storey_loops(given, values)
        self._model, self.base = model, shear_linear.tamed(given.model, values, given.dt)
        self._peaks = np.maximum(np.abs(drifts).max(axis=0), np.finfo(float).tiny ** 0.1)
        stiffest = [self.base[f"storey{storey + 1}.stiffness"] for storey in range(model.storeys)]
        with np.errstate(all="ignore"):
            self._secants = np.fmin(forces.std(axis=0) / drifts.std(axis=0), stiffest)
        self._dashpots = given.model.magnitudes(values)[given.model.mass_rows + 1]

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
    model = problem.model
    assert isinstance(model, ShearBuilding)
    draws = model.storeys, 1 + max(len(spring.parameters) for spring in model.springs)
    return problem, model, replace(problem, model=shear_linear.linear_twin(model)), draws


def rough_start(problem: Problem, rng: np.random.Generator) -> Array:
    hints = stated_starts(problem.model)
    if len(hints) == sum(parameter.unknown for parameter in problem.model.parameters):
        return problem.model.values(hints)
    problem, model, twin, draws = _setup(problem)
    values = shear_linear.scan(twin, 1)[0]
    if model.hysteretic:
        guesser = Guesser(model, twin, values)
        values = guesser.guess(guesser.base, model.hysteretic, np.full(draws, 0.4))
    return within_bounds(model, named(model, values) | hints)


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    problem, model, twin, draws = _setup(problem)
    with task("Searching for starting values"):
        linear = shear_linear.search(twin, rng, model.hysteretic)
        if not model.hysteretic:
            return linear
        guessers = [Guesser(model, twin, values) for values in linear]
        return _yielding(problem, model, guessers, draws, rng)


def _yielding(
    problem: Problem, model: ShearBuilding, guessers: list[Guesser], draws: tuple[int, int], rng: np.random.Generator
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

    def drawn(guesser: Guesser, base: dict[str, float], storeys: list[int], count: int) -> list[Array]:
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
    pool = Pool(objective)
    pool.add(descend(objective, np.array(starts), iterations=30, tolerance=3e-3))
    sparse = len(objective.unknowns) > 4 * len(model.outputs)
    while pool.wants_more(patience=3 if not pool.explains_all() else 1 if sparse else 0):
        guesser = Guesser(model, problem, objective.values(pool.points[0]))
        # One storey is drawn anew while the others stay, which also wakes a spring that has stopped yielding.
        storeys = rng.permutation(model.hysteretic)[:8].tolist()
        starts = [point for s in storeys for point in drawn(guesser, guesser.base, [s], -(-3 // len(storeys)))]
        starts += drawn(guesser, guesser.base, model.hysteretic, 1)
        starts += [objective.point(within_bounds(model, guesser.evened(guesser.base, f, rng))) for f in factors[:3]]
        pool.add(descend(objective, np.array(starts), iterations=30, tolerance=3e-3))
    return pool.leaders(within=0.15)
