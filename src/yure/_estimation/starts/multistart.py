"""The minima that a search has found so far."""

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.levenberg_marquardt import LocalMinima
from yure._estimation.least_squares.objective import Objective
from yure._estimation.least_squares.residual_analysis import PRECISION
from yure._signal.spectra import band_means, periodogram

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
        excess = spectra.mean(axis=0) - np.median(spectra, axis=0) * (1 + 5 / np.sqrt(len(residuals)))
        return bool(np.all(excess < (10 * PRECISION) ** 2))

    def leaders(self, within: float) -> list[Array]:
        """The values at the distinct minima whose cost exceeds the least by less than this share."""
        unknowns, kept = self._objective.unknowns, list[Array]()
        for point in self.points[self.costs <= (1 + within) * self.costs[0]]:
            variables = unknowns.encode(unknowns.model.canonical(self._objective.values(point)))
            if all(np.abs(variables - other).max() > 0.04 for other in kept):
                kept.append(variables)
        return [unknowns.decode(variables) for variables in kept[:_MOST_LEADERS]]
