"""Naming the nonlinearity that a fitted building lacks, by score tests in the frequency domain.

To first order, a nonlinear spring takes from its storey a force that follows from the linear drift. The residuals are
regressed on the building's response to that force, for three kinds: plastic slip in one storey, a stiffness that
stays lower after strong shaking, and gradual softening. No nonlinear model is run, so this serves the tallest building.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yure._assessment.match import Match
from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._estimation.simulation import Simulation
from yure._model.model import Sensor
from yure._signal.filters import band_response
from yure._signal.gaps import centred
from yure._structures.building.building import Building, building_of
from yure._structures.building.layout import Station
from yure._structures.building.loops import storey_loops

# Of the peak drift. Yielding that begins lower still leaves a poor match anyway, and softening begins at once.
_YIELD_DRIFTS, _SOFTENING_DRIFTS = np.array([0.92, 0.84, 0.75, 0.62, 0.5]), np.array([0.05, 0.15, 0.3, 0.5, 0.7])
# A slip lowers the drifts that follow, which the linear model does not know. So the first few get a size each.
_EXCURSIONS = 4
# Of the variance that the model misses, and at least of all the residuals'. Linear faults reach half as much by chance.
_EXPLAINED, _LEAST_EXPLAINED = 0.25, 0.15
# Of the stiffness. It goes with a fall of 2 % in frequency, the least that counts as damage.
_DAMAGE = 0.04
_TINY = np.finfo(float).tiny ** 0.25


def _slips(drifts: Array, limits: Array) -> Array:
    """Follow the plastic slips (samples, springs, limits) of elastic-plastic springs along their drifts."""
    slips, now = np.empty((len(drifts), *limits.shape)), np.zeros(limits.shape)
    for sample, drift in enumerate(drifts[:, :, None]):
        slips[sample] = now = np.minimum(np.maximum(now, drift - limits), drift + limits)
    return slips


def _by_excursion(slip: Array) -> Array:
    """Split a slip into those of its first excursions and the rest, shape (samples, excursions)."""
    steps = np.diff(slip, prepend=0.0)
    excursions = np.minimum(np.cumsum(np.diff((steps != 0).astype(int), prepend=0) > 0), _EXCURSIONS)
    return np.cumsum(steps[:, None] * (excursions[:, None] == 1 + np.arange(_EXCURSIONS)), axis=0)


def _storey_forcing(model: Building, values: Array) -> tuple[Array, Array, Array, Array]:
    """Give the poles, and in their coordinates B, C and D, for a unit of slip in each spring."""
    floors = [Station("force", floor, axis) for axis in model.axes for floor in range(1, model.storeys + 1)]
    loaded = replace(model, drives=(*model.drives, *floors), inputs=(*model.inputs, *[Sensor("", "N")] * len(floors)))
    a, b, c, d = (matrix[0] for matrix in loaded.state_space(values[:, None]))
    pairs = np.kron(np.eye(len(model.axes)), np.eye(model.storeys) - np.eye(model.storeys, k=1))
    (poles, shapes), forces, own = np.linalg.eig(a), pairs * model.stiffnesses(values), slice(len(model.inputs), None)
    return poles, np.linalg.pinv(shapes, rcond=1e-14) @ b[:, own] @ forces, c @ shapes, d[:, own] @ forces


def _regressed(gram: Array, moments: Array) -> tuple[float, Array]:
    """Solve normal equations, and give the energy that is explained with the coefficients."""
    scale = 1 / (np.sqrt(np.diag(gram)) + _TINY)
    found = scale * np.linalg.lstsq(gram * np.outer(scale, scale), moments * scale, rcond=1e-10)[0]
    return float(found @ moments), found


class _Regression:
    """The spectra (lines, outputs) of a fit's residuals, scaled to an energy of 1, and of the response to slips."""

    def __init__(self, fitted: Simulation) -> None:
        problem, self.model = fitted.problem, building_of(fitted.problem)
        match, self.drifts = Match.of(problem, fitted.response()), storey_loops(fitted)[0]
        errors = centred(match.measured - match.simulated)
        # Weighted by the response, the channels that miss most count most, as in a direction that yields.
        sizes = np.nanstd(match.measured, axis=0)
        sizes = sizes * np.linalg.norm(errors / sizes) * math.sqrt(len(errors)) + _TINY
        lines = np.fft.rfftfreq(2 * len(errors))[1:]
        self._residuals, self._weights = self._spectrum(errors / sizes), 1 / sizes
        if problem.band:
            self._weights = band_response(problem.band, problem.dt, lines)[:, None] / sizes
        poles, self._driven, self._seen, self._direct = _storey_forcing(self.model, fitted.values)
        self._resolvent = 1 / (1j * math.tau * lines[:, None] / problem.dt - poles)
        # The fit has bent its stiffness and damping towards whatever is missing, so they are free to move back.
        self._linear = [self.response(self.drifts), self.response(np.gradient(self.drifts, axis=0))]

    @staticmethod
    def _spectrum(signals: Array) -> Array:
        # Padding keeps the ringing at the record's end from wrapping round.
        return np.fft.rfft(signals, 2 * len(signals), axis=0)[1:]

    def response(self, slips: Array) -> Array:
        """Give the response to slips (samples, springs)."""
        lines = self._spectrum(slips)
        return self._weights * ((lines @ self._driven.T * self._resolvent) @ self._seen.T + lines @ self._direct.T)

    def in_all(self, *slips: Array) -> tuple[float, Array]:
        """Regress on slips (samples, springs) in all springs together."""
        columns = np.array([*map(self.response, slips), *self._linear]).reshape(len(slips) + 2, -1)
        return _regressed((columns.conj() @ columns.T).real, (columns.conj() @ self._residuals.ravel()).real)

    def in_one(self, spring: int, trials: Iterator[Array]) -> float:
        """Regress on each trial's slips (samples, count) in one spring, and give the most that is explained."""
        transfer = self._resolvent @ (self._seen * self._driven[:, spring]).T + self._direct[:, spring]
        transfer, best = transfer * self._weights, 0.0
        gains = (np.abs(transfer) ** 2).sum(axis=1)
        others = np.array([*self._linear, self._residuals])
        pulls, among = (transfer.conj() * others).sum(axis=2), np.tensordot(others.conj(), others, ((1, 2), (1, 2)))
        for slips in trials:
            own = self._spectrum(np.column_stack([slips, self.drifts[:, spring]])).T
            crossed = own.conj() @ pulls.T
            products = np.block([[own.conj() * gains @ own.T, crossed], [crossed.conj().T, among]]).real
            best = max(best, _regressed(products[:-1, :-1], products[:-1, -1])[0])
        return best


def _yielding(regression: _Regression) -> tuple[float, Doubt]:
    model, drifts = regression.model, regression.drifts
    slips = _slips(drifts, np.abs(drifts).max(axis=0)[:, None] * _YIELD_DRIFTS)
    shares = [
        0.0 if spring in model.hysteretic else regression.in_one(spring, map(_by_excursion, slips[:, spring].T))
        for spring in range(len(model.springs))
    ]
    text = (
        f"The building seems to have yielded: slips at the largest drifts explain {100 * max(shares):.0f} % of the "
        'residuals. A linear spring cannot describe that. Give the storeys spring = "auto".'
    )
    return max(shares), Doubt("yielding", text, affects=EVERYTHING)


def _lasting_loss(regression: _Regression) -> tuple[float, Doubt]:
    drifts = regression.drifts
    reached = np.maximum.accumulate(np.linalg.norm(drifts, axis=1))
    trials = (regression.in_all(drifts * (reached >= share * reached[-1])[:, None]) for share in (1, *_YIELD_DRIFTS))
    share, loss = max(((share, found[0]) for share, found in trials if found[0] > 0), default=(0.0, 0.0))
    text = (
        f"The building seems to have lost about {100 * loss:.0f} % of its stiffness in the strong shaking, which "
        f"explains {100 * share:.0f} % of the residuals. The fit gives a mean; use track to follow the change."
    )
    return share, Doubt("stiffness-loss", text, warns=bool(loss > _DAMAGE))


def _softening(regression: _Regression) -> tuple[float, Doubt]:
    drifts = regression.drifts
    peaks = np.abs(drifts).max(axis=0) + _TINY
    masing = _slips(drifts, peaks[:, None] * _SOFTENING_DRIFTS).mean(axis=2)
    share = regression.in_all(drifts * np.abs(drifts) / peaks, masing)[0]
    text = (
        f"The storeys soften with amplitude, which explains {100 * share:.0f} % of the residuals. The fit gives their "
        "stiffnesses in strong shaking, and the intervals allow for the difference."
    )
    return share * (not regression.model.layout.softening), Doubt("softening", text, warns=False)


def unmodelled_nonlinearity(fitted: Simulation, misfit_share: float) -> list[Doubt]:
    """Diagnose the kind that explains most, if that is much of the `misfit_share` of the residuals."""
    regression = _Regression(fitted)
    share, doubt = max((test(regression) for test in (_yielding, _lasting_loss, _softening)), key=lambda each: each[0])
    return [doubt] if share > max(_EXPLAINED * misfit_share, _LEAST_EXPLAINED) else []
