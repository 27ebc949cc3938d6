"""Starting values for any model, from its equations alone.

The error in time has a narrow basin, since a resonance that is a little off soon runs out of phase. The distance
between smoothed logarithmic spectra ignores phase and has a wide one. So the cross-entropy method first matches the
spectra, and its best draws then descend on the error in time, through a growing band or a growing stretch of the
record. Basin hopping perturbs the best minimum, and the rounds go on for longer the more suspect that minimum is.
"""

import numpy as np

from yure._core.arrays import Array
from yure._core.progress import task
from yure._estimation.least_squares.levenberg_marquardt import LocalMinima
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError
from yure._estimation.starts.excerpt import excerpt
from yure._estimation.starts.hints import named, stated_starts, within_bounds
from yure._estimation.starts.multistart import MultistartPool, through_bands, through_stretches
from yure._estimation.starts.ranges import search_ranges
from yure._estimation.step_size import substeps_in_motion
from yure._model.simulator import Simulator
from yure._signal.spectra import taper, tapered_power

# Each generation keeps its best eighth, which halves the range of three unknowns.
_DRAWS, _ELITE, _GENERATIONS = 192, 24, 5
_LANES_AT_ONCE = 64
_DESCENDING = 6
# Bands of a sixth of an octave still part neighbouring modes, and are wider than a lightly damped peak.
_BANDS_PER_OCTAVE = 6
# Of the strongest band's power. What lies 30 dB below the response is mostly noise.
_FLOOR = 1e-3
# Runge-Kutta is then stable up to three times the Nyquist frequency. A stiffer draw diverges, and is dropped.
# The finer steps are for a model that stiffens in motion, and are tried only where the coarser one fails.
_SUBSTEPS = (4, 16, 64)
# A descent ends when it has this share of its cost left to gain, and costs within this ratio count as one minimum's.
_TOLERANCE, _SAME_COST = 3e-3, 0.97
# The chance that basin hopping replaces an unknown, so that each start keeps more than half of the best point.
_REPLACED = 0.4
# Few sensors allow several exact solutions, so even a perfect match is followed by one more round. The longest
# patience would miss a basin that one round in three reaches about once in 25 searches.
_LEAST_PATIENCE, _USUAL_PATIENCE, _MOST_PATIENCE = 1, 3, 8
# This bounds the time of a search that keeps gaining a little.
_MOST_ROUNDS = 16
# While fewer rounds than this have reached the best minimum on their own, a still rarer one may well exist.
_CONFIRMATIONS = 3
# Of the outputs' size. A fit that leaves this much is called a poor match.
_POOR_MATCH = 0.3


class _SpectralDistance:
    """The mean squared difference between the logarithmic spectra of a simulation and of the record."""

    def __init__(self, problem: Problem, substeps: int) -> None:
        samples = len(problem.outputs)
        self._problem, self._window = problem, taper(samples, 0.02, 0.1)
        self._simulator = Simulator(problem.model, problem.inputs, problem.dt, substeps, problem.first_time)
        low, high = np.clip(np.array(problem.band or (0, np.inf)) * samples * problem.dt, (1, 2), samples // 2)
        self._edges = np.unique(
            np.geomspace(low, high + 1, 2 + int(_BANDS_PER_OCTAVE * np.log2(high / low))).astype(int)
        )
        self._measured = self._banded(problem.standardised_outputs)
        self._floor = _FLOOR * self._measured.max(axis=0)

    def _banded(self, signals: Array) -> Array:
        return np.add.reduceat(tapered_power(signals, self._window)[: self._edges[-1]], self._edges[:-1])

    @property
    def frequencies(self) -> Array:
        """In Hz: below which a tenth, a half, and nearly all of the response lies."""
        energy = np.cumsum(self._measured.sum(axis=1))
        bands = np.searchsorted(energy, np.array([0.1, 0.5, 0.99]) * energy[-1])
        return self._edges[1:][bands] / (len(self._window) * self._problem.dt)

    def __call__(self, values: Array) -> Array:
        """Score values (parameters, lanes); infinite where the simulation diverges."""
        distances = []
        for batch in np.array_split(values, -(-values.shape[1] // _LANES_AT_ONCE), axis=1):
            response = np.concatenate(
                [block[:, :, : batch.shape[1]].copy() for _, block in self._simulator.blocks(batch)]
            )
            with np.errstate(all="ignore"):
                power = self._banded(response / self._problem.output_sizes[:, None]).transpose(2, 0, 1)
                distances.append(np.mean(np.log((power + self._floor) / (self._measured + self._floor)) ** 2, (1, 2)))
        return np.nan_to_num(np.concatenate(distances), nan=np.inf, posinf=np.inf)


def _values(problem: Problem, ranges: Array, shares: Array) -> Array:
    """Map shares (lanes, unknowns) of each range, logarithmic where that is positive, to values (parameters, lanes)."""
    model, (low, high) = problem.model, ranges.T
    with np.errstate(all="ignore"):
        drawn = np.where(low > 0, low * (high / low) ** shares, low + (high - low) * shares)
    names = [parameter.name for parameter in model.parameters if parameter.unknown]
    return np.column_stack([model.values(dict(zip(names, lane, strict=True))) for lane in drawn])


def _cross_entropy(problem: Problem, ranges: Array, distance: _SpectralDistance, rng: np.random.Generator) -> Array:
    """Give the elite's values (parameters, lanes), the nearest first, without any that diverge.

    Each draw is made around a member of the elite, and not around its mean, so that several basins can survive.
    """
    shares, elite, scores = rng.random((2 * _DRAWS, len(ranges))), np.empty((0, len(ranges))), np.empty(0)
    for _ in range(_GENERATIONS):
        scores = np.append(scores, distance(_values(problem, ranges, shares)))
        best = np.argsort(scores, kind="stable")[:_ELITE]
        elite, scores = np.vstack([elite, shares])[best], scores[best]
        parent, first, second = elite[rng.integers(_ELITE, size=(3, _DRAWS))]
        shares = np.clip(parent + 0.5 * (first - second) + 0.01 * rng.standard_normal(parent.shape), 0, 1)
    return _values(problem, ranges, elite)[:, np.isfinite(scores)]


def _fresh_starts(objective: Objective, elite: Array) -> Array:
    """Choose points (starts, variables) among the `elite`, and add its best with any stated starts."""
    model, points = objective.problem.model, objective.extended(objective.unknowns.encode(elite).T)
    # Spectra cannot tell a sign, so half of the starts are those that match best in time.
    chosen = {*range(min(_DESCENDING // 2, len(points))), *np.argsort(objective.costs(points))[: _DESCENDING // 2]}
    stated = within_bounds(model, named(model, elite[:, 0]) | stated_starts(model))
    return np.vstack([points[sorted(chosen)], objective.point(stated)])


def _escaped(objective: Objective, point: Array, ranges: Array) -> Array:
    """Mark the unknowns that have left their ranges, as one does that collapses to zero to switch a part off."""
    values = objective.values(point)[objective.unknowns.rows]
    return (values <= ranges[:, 0]) | (values >= ranges[:, 1])


def _perturbed_starts(
    objective: Objective, best: Array, escaped: Array, elite: Array, rng: np.random.Generator
) -> Array:
    """Make points (starts, variables) for basin hopping, by uniform crossover of the `best` point with the `elite`.

    A false minimum usually has some unknowns right. Those that have `escaped` are always replaced.
    """
    donors = objective.unknowns.encode(elite).T[rng.integers(elite.shape[1], size=_DESCENDING)]
    replaced = escaped | (rng.random(donors.shape) < _REPLACED)
    return objective.extended(np.where(replaced, donors, best[: len(escaped)]))


def _descend(objective: Objective, starts: Array, frequencies: Array, in_time: bool) -> LocalMinima:
    """Minimise through a growing stretch of the record if `in_time`, and otherwise through a growing band."""
    if in_time:
        return through_stretches(objective, starts, frequencies[1], _TOLERANCE)
    return through_bands(objective, starts, frequencies, _TOLERANCE)


def _patience(pool: MultistartPool, fresh_costs: list[float], escaped: bool) -> int:
    """Choose how many rounds in a row must bring nothing before the multistart stops.

    `fresh_costs` holds the least cost that each round reached from fresh starts, which are independent trials.
    """
    if pool.explains_all():
        return _USUAL_PATIENCE if escaped else _LEAST_PATIENCE
    confirmed = sum(_SAME_COST * cost < pool.costs[0] for cost in fresh_costs) >= _CONFIRMATIONS
    return _USUAL_PATIENCE if confirmed and not escaped and pool.unexplained < _POOR_MATCH else _MOST_PATIENCE


def _multistart(problem: Problem, substeps: int, rng: np.random.Generator) -> MultistartPool | None:
    """Descend from fresh and from perturbed starts, round after round. Give None if every draw diverges."""
    distance = _SpectralDistance(problem, substeps)
    ranges, frequencies = search_ranges(problem, distance.frequencies[1]), distance.frequencies
    elite = _cross_entropy(problem, ranges, distance, rng)
    if not elite.size:
        return None
    objective = Objective.around(problem, elite[:, 0], substeps)
    if not problem.starts_quietly:
        objective = objective.with_free_start(elite[:, 0])
    pool, fresh_costs, lowest, idle = MultistartPool(objective), list[float](), np.inf, 0
    for number in range(_MOST_ROUNDS):
        in_time = number % 2 == 1
        fresh = _descend(objective, _fresh_starts(objective, elite), frequencies, in_time)
        pool.add(fresh)
        fresh_costs.append(fresh.costs[0])
        if (escaped := _escaped(objective, pool.points[0], ranges)).any() or not pool.explains_all():
            starts = _perturbed_starts(objective, pool.points[0], escaped, elite, rng)
            pool.add(_descend(objective, starts, frequencies, not in_time))
        idle, lowest = 0 if pool.costs[0] < _SAME_COST * lowest else idle + 1, pool.costs[0]
        if idle >= _patience(pool, fresh_costs, bool(_escaped(objective, pool.points[0], ranges).any())):
            break
        if (drawn := _cross_entropy(problem, ranges, distance, rng)).size:
            elite = drawn
    return pool


def global_search(problem: Problem, rng: np.random.Generator) -> list[Array]:
    """Find the values (parameters,) at the best minima, the best first."""
    problem, leaders = excerpt(problem), list[Array]()
    model = problem.model
    with task("Searching for starting values"):
        for substeps in _SUBSTEPS if model.nonlinear else _SUBSTEPS[:1]:
            if (pool := _multistart(problem, substeps, rng)) is None:
                continue
            leaders = pool.leaders(within=0.25)
            if pool.explains_all():
                break
            # A best minimum that needs every substep may be held back by the values that diverge beyond it.
            needed = substeps_in_motion(problem, leaders[0])
            stiffens = needed > model.substeps(leaders[0], problem.dt)
            if needed < substeps or (pool.unexplained < _POOR_MATCH and not stiffens):
                break
    if not leaders:
        raise EstimationError(
            "The model's response diverges for every value that was tried. Check the signs in its equations and the "
            "units of its known values, or give the unknowns a start."
        )
    return leaders
