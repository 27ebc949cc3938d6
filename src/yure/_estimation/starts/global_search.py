"""Starting values for any model, from its equations alone.

The error in time has a narrow basin, since a resonance that is a little off soon runs out of phase. The distance
between smoothed logarithmic spectra ignores phase and has a wide one. So the cross-entropy method first matches the
spectra, and its best draws then descend on the error in time, through a growing band.
"""

import numpy as np

from yure._core.arrays import Array
from yure._core.progress import task
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError
from yure._estimation.starts.excerpt import excerpt
from yure._estimation.starts.hints import named, stated_starts, within_bounds
from yure._estimation.starts.multistart import MultistartPool, through_bands
from yure._estimation.starts.ranges import search_ranges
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
_SUBSTEPS = 4


class _SpectralDistance:
    """The mean squared difference between the logarithmic spectra of a simulation and of the record."""

    def __init__(self, problem: Problem) -> None:
        samples = len(problem.outputs)
        self._problem, self._window = problem, taper(samples, 0.02, 0.1)
        self._simulator = Simulator(problem.model, problem.inputs, problem.dt, _SUBSTEPS, problem.first_time)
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
    """Give the elite's values (parameters, lanes), the nearest first.

    Each draw is made around a member of the elite, and not around its mean, so that several basins can survive.
    """
    shares, elite, scores = rng.random((2 * _DRAWS, len(ranges))), np.empty((0, len(ranges))), np.empty(0)
    for _ in range(_GENERATIONS):
        scores = np.append(scores, distance(_values(problem, ranges, shares)))
        best = np.argsort(scores, kind="stable")[:_ELITE]
        elite, scores = np.vstack([elite, shares])[best], scores[best]
        parent, first, second = elite[rng.integers(_ELITE, size=(3, _DRAWS))]
        shares = np.clip(parent + 0.5 * (first - second) + 0.01 * rng.standard_normal(parent.shape), 0, 1)
    if not np.isfinite(scores[0]):
        raise EstimationError(
            "The model's response diverges for every value that was tried. Check the signs in its equations and the "
            "units of its known values, or give the unknowns a start."
        )
    return _values(problem, ranges, elite[np.isfinite(scores)])


def global_search(problem: Problem, rng: np.random.Generator) -> list[Array]:
    """Find the values (parameters,) at the best minima, the best first."""
    problem = excerpt(problem)
    model, distance = problem.model, _SpectralDistance(problem)
    ranges = search_ranges(problem, distance.frequencies[1])
    with task("Searching for starting values"):
        elite = _cross_entropy(problem, ranges, distance, rng)
        stated = within_bounds(model, named(model, elite[:, 0]) | stated_starts(model))
        objective = Objective.around(problem, elite[:, 0], _SUBSTEPS)
        if not problem.starts_quietly:
            objective = objective.with_free_start(elite[:, 0])
        pool = MultistartPool(objective)
        while True:
            points = objective.extended(objective.unknowns.encode(elite).T)
            # Spectra cannot tell a sign, so half of the starts are those that match best in time.
            chosen = {
                *range(min(_DESCENDING // 2, len(points))),
                *np.argsort(objective.costs(points))[: _DESCENDING // 2],
            }
            starts = np.vstack([points[sorted(chosen)], objective.point(stated)])
            pool.add(through_bands(objective, starts, distance.frequencies, 3e-3))
            # Few sensors allow several exact solutions, so even a perfect match is followed by one more round.
            if not pool.wants_more(patience=1 if pool.explains_all() else 3):
                return pool.leaders(within=0.25)
            elite = _cross_entropy(problem, ranges, distance, rng)
