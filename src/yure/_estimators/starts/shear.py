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

_SCREENED, _DESCENDED = 96, 5


class _Guesser:
    """Hysteretic buildings that would behave much like a given linear one."""

    def __init__(self, model: ShearBuilding, twin: Problem, values: Array) -> None:
        assert isinstance(twin.model, ShearBuilding)
        self._model, self.linear = model, shear_linear.tamed(twin.model, values, twin.dt)
        drifts, _ = storey_loops(twin, values)
        self._peaks = np.maximum(np.abs(drifts).max(axis=0), np.finfo(float).tiny ** 0.1)

    def guess(self, base: dict[str, float], storeys: Iterable[int], draws: Array) -> Array:
        """Values as in `base`, but with these storeys drawn anew. `draws` is (storeys, 1 + spring parameters)."""
        guesses = dict(base)
        for storey in storeys:
            spring, prefix = self._model.springs[storey], f"storey{storey + 1}."
            own = spring.guess(self.linear[prefix + "stiffness"], self._peaks[storey], draws[storey, 1:])
            guesses |= {prefix + p.name: value for p, value in zip(spring.parameters, own, strict=True)}
            # The equivalent dashpot stood for the hysteresis too.
            guesses[prefix + "damping"] = self.linear[prefix + "damping"] * between(0.08, 1, draws[storey, 0])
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
        guesser = _Guesser(model, twin, values)
        values = guesser.guess(guesser.linear, model.hysteretic, np.full(draws, 0.4))
    return within_bounds(model, named(model, values) | hints)


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    problem, model, twin, draws = _setup(problem)
    with task("Searching for starting values"):
        linear = shear_linear.search(twin, rng, model.hysteretic)
        if not model.hysteretic:
            return linear
        return _yielding(problem, model, _Guesser(model, twin, linear[0]), draws, rng)


def _yielding(
    problem: Problem, model: ShearBuilding, guesser: _Guesser, draws: tuple[int, int], rng: np.random.Generator
) -> list[Array]:
    middle = guesser.guess(guesser.linear, model.hysteretic, np.full(draws, 0.4))
    # The search needs only the basin, so a step that is merely stable will do.
    objective = Objective.around(problem, middle, max(1, round(0.7 * model.substeps(middle, problem.dt))))
    if not problem.starts_quietly:
        objective = objective.with_free_start(middle)
    pool = Pool(objective)

    def best_of(trials: list[Array], count: int) -> Array:
        points = objective.extended(objective.unknowns.encode(np.array(trials).T).T)
        return points[np.argsort(objective.costs(points), kind="stable")[:count]]

    def drawn(base: dict[str, float], storeys: list[int], count: int) -> list[Array]:
        return [guesser.guess(base, storeys, rng.random(draws)) for _ in range(count)]

    starts = [objective.point(middle), *best_of(drawn(guesser.linear, model.hysteretic, _SCREENED), _DESCENDED)]
    elastic = any(
        model.parameters[row + 2].unknown for s, row in enumerate(model.mass_rows) if s not in model.hysteretic
    )
    factors = (0.5, 1, 2, 4) if elastic else ()
    for factor in factors:
        starts += list(best_of(drawn(guesser.evened(guesser.linear, factor, rng), model.hysteretic, 16), 1))
    if hints := stated_starts(model):
        starts.append(objective.point(within_bounds(model, named(model, middle) | hints)))
    pool.add(descend(objective, np.array(starts), iterations=30, tolerance=3e-3))
    while pool.wants_more(patience=2 if len(objective.unknowns) > 4 * len(model.outputs) else 1):
        # One storey is drawn anew while the others stay, which also wakes a spring that has stopped yielding.
        best = named(model, objective.values(pool.points[0]))
        storeys = rng.permutation(model.hysteretic)[:8].tolist()
        count = -(-4 // len(storeys))
        redrawn = [best_of(drawn(best, [storey], 8 * count), count) for storey in storeys]
        redrawn += [objective.point(within_bounds(model, guesser.evened(best, f, rng))) for f in factors[:3]]
        pool.add(descend(objective, np.vstack(redrawn), iterations=30, tolerance=3e-3))
    return pool.leaders(within=0.15)
