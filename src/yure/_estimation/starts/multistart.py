"""The minima that a search has found so far."""

from collections.abc import Iterable

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.levenberg_marquardt import LocalMinima, levenberg_marquardt
from yure._estimation.least_squares.objective import PRECISION, Objective
from yure._estimation.least_squares.refinement import Criterion, Minimum, refine
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError
from yure._signal.spectra import band_means, periodogram
from yure._stats.residuals import coloured_variance

_MOST_ROUNDS, _MOST_LEADERS = 12, 5


class MultistartPool:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self.points, self.costs = np.empty((0, len(objective.prior))), np.empty(0)
        self._rounds = self._idle_rounds = 0

    def add(self, found: LocalMinima) -> None:
        # Differences below the simulation's own error mean nothing.
        costs = found.costs + (10 * PRECISION) ** 2 * self._objective.count
        improved = costs[0] < 0.97 * self.costs.min(initial=np.inf)
        self._rounds, self._idle_rounds = self._rounds + 1, 0 if improved else self._idle_rounds + 1
        points, costs = np.vstack([self.points, found.points]), np.append(self.costs, costs)
        order = np.argsort(costs, kind="stable")
        self.points, self.costs = points[order], costs[order]

    def wants_more(self, patience: int) -> bool:
        """Whether fewer than `patience` rounds in a row have brought nothing."""
        return self._idle_rounds < patience and self._rounds < _MOST_ROUNDS

    def explains_all(self) -> bool:
        """Whether the best leaves residuals so white, or so small, that no other minimum can be much lower."""
        residuals = self._objective.residuals(self.points[0])
        spectra = band_means(periodogram(residuals), max(1, len(residuals) // 24))
        return bool(np.all(coloured_variance(spectra, len(residuals)) < (10 * PRECISION) ** 2))

    def leaders(self, within: float) -> list[Array]:
        """The values at the distinct minima whose cost exceeds the least by less than this share."""
        unknowns, kept = self._objective.unknowns, list[Array]()
        for point in self.points[self.costs <= (1 + within) * self.costs[0]]:
            variables = unknowns.encode(unknowns.model.canonical(self._objective.values(point)))
            if all(np.abs(variables - other).max() > 0.04 for other in kept):
                kept.append(variables)
        return [unknowns.decode(variables) for variables in kept[:_MOST_LEADERS]]


def refine_all(
    problem: Problem, starts: Iterable[Array], criterion: Criterion, rounds: int = 12, iterations: int = 40
) -> list[Minimum]:
    """Minimise from each start (parameters,), and give the minima with the best first. Fails only if all starts do."""
    minima, failure = [], EstimationError("The search found no start. Check the model's known values and units.")
    for values in starts:
        try:
            minima.append(refine(problem, values, criterion, rounds, iterations))
        except EstimationError as error:
            failure = error
    if not minima:
        raise failure
    return sorted(minima, key=lambda minimum: minimum.deviance)


def through_bands(objective: Objective, starts: Array, frequencies: Array, tolerance: float) -> LocalMinima:
    """Minimise over a band that doubles until it holds all these rising `frequencies` in Hz (frequency continuation).

    The modes are so matched from the lowest up, and none is drawn to its neighbour's peak.
    """
    corner = 1.8 * frequencies[0]
    while corner < min(frequencies[-1], 0.3 / objective.problem.dt):
        below = objective.below(corner)
        starts = levenberg_marquardt(below, starts, iterations=6, tolerance=0.02, damping=1e-2).points
        corner *= 2
    return levenberg_marquardt(objective, starts, iterations=20, tolerance=tolerance)
