"""The minima that a search has found so far."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.levenberg_marquardt import LocalMinima, levenberg_marquardt
from yure._estimation.least_squares.objective import PRECISION, Objective
from yure._estimation.least_squares.refinement import Criterion, Minimum, refine
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError
from yure._estimation.starts.mirrors import mirror_images
from yure._signal.spectra import band_means, periodogram
from yure._stats.residuals import coloured_variance

_MOST_ROUNDS, _MOST_LEADERS = 12, 5
# The shaking has set in once this share of its energy has arrived. Over so few cycles more, a frequency that is
# a tenth off has not yet run half a cycle out of phase.
_ONSET, _FIRST_CYCLES = 0.01, 4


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

    @property
    def unexplained(self) -> float:
        """The best minimum's root mean square error, relative to the outputs' sizes."""
        return float(np.sqrt(self.costs[0] / self._objective.count))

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
    """Minimise from each start (parameters,), and give the minima with the best first. Fails only if all starts do.

    The best one's mirror images are among them.
    """
    minima, failure = [], EstimationError("The search found no start. Check the model's known values and units.")
    for values in starts:
        try:
            minima.append(refine(problem, values, criterion, rounds, iterations))
        except EstimationError as error:
            failure = error
    if not minima:
        raise failure
    if problem.structure.may_have_equivalent_minima(problem.model):
        best = min(minima, key=lambda minimum: minimum.deviance)
        for values in mirror_images(best.objective, best.point):
            with suppress(EstimationError):
                minima.append(refine(problem, values, criterion, rounds, iterations))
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


def through_stretches(objective: Objective, starts: Array, frequency: float, tolerance: float) -> LocalMinima:
    """Minimise over a stretch that doubles until it is the whole record, for a response near this `frequency` in Hz.

    A nonlinear response can be so sensitive that only a short stretch of it has a basin wide enough to be hit.
    """
    problem = objective.problem
    energy = np.cumsum((problem.standardised_outputs**2).sum(axis=1))
    onset, length = int(np.searchsorted(energy, _ONSET * energy[-1])), round(_FIRST_CYCLES / (frequency * problem.dt))
    while onset + length < len(energy):
        opening = replace(objective, samples=onset + length)
        starts = levenberg_marquardt(opening, starts, iterations=6, tolerance=0.02, damping=1e-2).points
        length *= 2
    return levenberg_marquardt(objective, starts, iterations=20, tolerance=tolerance)
