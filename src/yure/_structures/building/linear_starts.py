"""The linear building that best matches a record, found without starting values.

A scan over the first frequency, with heavy damping to widen every resonance, gives the starts. Each descends
through a growing band, so that the modes are matched from the lowest up. Then the best is shaken at random
until that stops helping.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.levenberg_marquardt import levenberg_marquardt
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._estimation.starts.hints import named, stated_starts, within_bounds
from yure._estimation.starts.multistart import MultistartPool, through_bands
from yure._estimation.transform import ParameterTransform
from yure._structures.building.model import ShearBuilding, shear_of

_SCAN_RATIO = 1.14
# The heavier damping is for a building that yields much, which no lightly damped one resembles.
_LIGHT, _HEAVY = 0.1, 0.45


def linear_twin(model: ShearBuilding) -> ShearBuilding:
    """The building with an equivalent spring and dashpot, both unknown, in place of each hysteretic storey's."""
    freed = {model.names[model.mass_rows[storey] + offset] for storey in model.hysteretic for offset in (1, 2)}
    twin = model.reduced(model.hysteretic)
    parameters = (
        replace(p, value=None, start=None, low=0.0, high=math.inf) if p.name in freed else p for p in twin.parameters
    )
    proportional = tuple(tied and storey not in model.hysteretic for storey, tied in enumerate(model.proportional))
    return replace(twin, parameters=tuple(parameters), proportional=proportional)


def _with_one_damping(twin: ShearBuilding, apart: Collection[int]) -> ShearBuilding:
    """Unknown dashpots, but for those `apart`, as one stiffness-proportional coefficient: far fewer minima."""
    tied = [twin.parameters[row + 1].value is None and s not in apart for s, row in enumerate(twin.mass_rows)]
    if sum(tied) < 2 or twin.parameters[-1].value:
        return twin
    dashpots = {twin.names[row + 1] for row, own in zip(twin.mass_rows, tied, strict=True) if own}
    parameters = [replace(p, value=0.0, follows=None) if p.name in dashpots else p for p in twin.parameters]
    parameters[-1] = replace(parameters[-1], value=None)
    proportional = tuple(own or other for own, other in zip(tied, twin.proportional, strict=True))
    return replace(twin, parameters=tuple(parameters), proportional=proportional)


def _buildings(model: ShearBuilding, masses: Array, profile: Array, frequencies: Array, damping: float) -> Array:
    """Guesses (parameters, frequencies) with storeys stiff in these proportions, and about each first frequency."""
    omega = math.tau * frequencies
    sway = np.cumsum(np.cumsum(masses[::-1])[::-1] / profile)
    stiffnesses = np.outer(profile, omega**2) * (masses @ sway**2) / (masses @ sway)
    guesses = np.empty((len(model.parameters), len(omega)))
    guesses[-2:] = 0.1 * damping * omega, 2 * damping / omega
    for offset, values in enumerate((masses[:, None], guesses[-1] * stiffnesses, stiffnesses)):
        guesses[model.mass_rows + offset] = values
    return guesses


def _mass_guesses(problem: Problem, model: ShearBuilding) -> list[Array]:
    stated = model.values(stated_starts(model))
    masses, stiffnesses = stated[model.mass_rows], stated[model.mass_rows + 2]
    if np.isfinite(masses).any():
        return [np.where(np.isfinite(masses), masses, np.nanmean(masses))]
    spectrum = np.abs(np.fft.rfft(np.nan_to_num(problem.outputs[:, 0] - np.nanmean(problem.outputs[:, 0]))))
    omega = math.tau * max(1, int(np.argmax(spectrum))) / (len(problem.outputs) * problem.dt)
    if np.isfinite(stiffnesses).any():
        typical = np.nanmean(stiffnesses) / (omega * model.storeys) ** 2
    else:
        power = {"m": 2, "m/s": 1, "m/s^2": 0}[model.outputs[0].unit]
        typical = problem.inputs.std() / (problem.output_sizes[0] * omega**power * model.storeys)
    return [np.full(model.storeys, typical * factor) for factor in 2.5 ** np.arange(-3, 5)]


def scan(problem: Problem, count: int) -> list[Array]:
    """The best few of many damped buildings: uniform, tapered, and on a soft first storey."""
    model = shear_of(problem)
    lowest, highest = 1.5 / (len(problem.outputs) * problem.dt), 0.45 / problem.dt
    frequencies = np.geomspace(lowest, highest, math.ceil(math.log(highest / lowest, _SCAN_RATIO)))
    families = []
    for masses in _mass_guesses(problem, model):
        uniform, tapered = np.ones(model.storeys), np.cumsum(masses[::-1])[::-1] / masses.sum()
        soft = np.append(0.1 / model.storeys, uniform[1:])
        kinds = [(uniform, _LIGHT), (uniform, _HEAVY), (tapered, _LIGHT), (soft, _LIGHT)]
        for profile, damping in kinds if model.storeys > 1 else kinds[:2]:
            families.append(_buildings(model, masses, profile, frequencies, damping))
    objective = Objective.around(problem, within_bounds(model, named(model, families[0][:, 2 * len(frequencies) // 3])))
    points = objective.extended(objective.unknowns.encode(np.hstack(families)).T)
    costs = objective.costs(points).reshape(len(families), -1)
    # A building so soft that it hardly moves would beat any that moves out of step, so too little motion counts too.
    silence = replace(problem, outputs=np.where(np.isnan(problem.outputs), np.nan, 0.0))
    motion, measured = replace(objective, problem=silence).costs(points).reshape(costs.shape), objective.count
    costs += np.maximum(np.sqrt(measured) * 0.5 - np.sqrt(motion), 0) ** 2 * (problem.band is None)
    around = np.pad(costs, ((0, 0), (1, 1)), constant_values=np.inf)
    dips = np.where((costs <= around[:, :-2]) & (costs < around[:, 2:]), costs, np.inf)
    order = np.argsort(dips, axis=None, kind="stable")[: max(1, min(count, np.isfinite(dips).sum()))]
    return [objective.values(points[index]) for index in order]


def _frequencies(model: ShearBuilding, values: Array) -> Array:
    """The undamped natural frequencies in Hz."""
    difference = (np.eye(model.storeys) - np.eye(model.storeys, k=-1)) / np.sqrt(values[model.mass_rows])
    factor = np.sqrt(model.stiffnesses(values))[:, None] * difference
    return np.linalg.svd(factor, compute_uv=False)[::-1] / math.tau


def tamed(model: ShearBuilding, values: Array, dt: float) -> dict[str, float]:
    """The values by name, with no storey so stiff or so damped that the record could not tell it from rigid.

    A wrong model lets such storeys run away, and integrating them would take for ever.
    """
    guesses, masses = named(model, values), values[model.mass_rows]
    for storey, mass in enumerate(np.minimum(masses, np.append(np.inf, masses[:-1])), 1):
        stiffness, damping = f"storey{storey}.stiffness", f"storey{storey}.damping"
        guesses[stiffness] = min(guesses[stiffness], 2 * mass / dt**2)
        guesses[damping] = min(guesses[damping], mass / dt)
    guesses["damping.stiffness_coefficient"] = min(values[-1], (masses / values[model.mass_rows + 2]).min() / dt)
    return guesses


def _patience(pool: MultistartPool, sparse: bool) -> int:
    """Few sensors allow several exact solutions, and residuals that are not white may hide a better one."""
    return 3 if sparse else 0 if pool.explains_all() else 2


def search(problem: Problem, rng: np.random.Generator, yielding: Collection[int]) -> list[Array]:
    """The values of a linear building at its best minima, the best first.

    With `yielding` storeys it only stands in for a nonlinear one, and the others' dashpots stay proportional.
    It can then be absurd, so the result is the best minimum and the scan's even building.
    """
    model = shear_of(problem)
    simple, thorough = _with_one_damping(model, yielding), not yielding
    reduced = replace(problem, model=simple)
    starts = scan(reduced, 4)
    if hints := stated_starts(simple):
        starts.append(within_bounds(simple, named(simple, starts[0]) | hints))
    objective = Objective.around(reduced, starts[0])
    unknowns = objective.unknowns
    points = unknowns.encode(np.array(starts).T).T
    if not problem.starts_quietly:
        objective = objective.with_free_start(starts[0])
    pool, tolerance = MultistartPool(objective), 3e-3 if thorough else 2e-2
    pool.add(through_bands(objective, points, _frequencies(simple, starts[0]), tolerance))
    stiff, sparse = int(unknowns.logarithmic.sum()), simple.sparsely_observed
    while stiff > 1 and pool.wants_more(patience=_patience(pool, sparse) if thorough else int(sparse)):
        best = pool.points[0, : len(unknowns)]
        spread = np.linspace(0.3, 1.2, 6)[:, None] * rng.standard_normal((6, len(unknowns)))
        # Half begin again from even storeys, as one that has become rigid would never come back.
        centres = np.where(np.arange(6)[:, None] % 2, best, 0.0) + spread
        # All keep the overall flexibility, which the first frequency has settled.
        flexibility = np.exp(-np.vstack([best, centres])[:, unknowns.logarithmic]).mean(axis=1, keepdims=True)
        shaken = np.where(
            unknowns.logarithmic, centres + np.log(flexibility[1:] / flexibility[0]), np.clip(best, 0.5, 2)
        )
        pool.add(through_bands(objective, shaken, _frequencies(simple, unknowns.decode(best)), tolerance))
    found = []
    for values in (
        pool.leaders(within=1.0) if thorough else [unknowns.decode(pool.points[0, : len(unknowns)]), starts[0]]
    ):
        dashpots = {f"storey{storey}.damping": value for storey, value in enumerate(simple.dashpots(values), 1)}
        found.append(within_bounds(model, named(simple, values) | (dashpots if simple is not model else {})))
    if simple is model or not thorough:
        return found
    objective = replace(objective, problem=problem, unknowns=ParameterTransform(model, found[0]))
    objective = objective.with_substeps(model.substeps(found[0], problem.dt))
    pool = MultistartPool(objective)
    pool.add(levenberg_marquardt(objective, objective.unknowns.encode(np.array(found).T).T, iterations=25))
    while sparse and pool.wants_more(patience=1):
        # Uneven dashpots make minima of their own, near those of the proportional ones.
        spread = np.where(objective.unknowns.logarithmic, 0.15, 0.7) * rng.standard_normal((6, len(objective.unknowns)))
        centre = objective.unknowns.encode(found[0])
        shaken = np.where(objective.unknowns.logarithmic, centre + spread, centre * np.exp(spread))
        pool.add(levenberg_marquardt(objective, shaken, iterations=25))
    return pool.leaders(within=0.25)
