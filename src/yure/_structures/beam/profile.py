"""Recover the deck's profile from an axle's acceleration and the beam's deflection, by empirical Bayes.

The suspension is a linear filter from the wheel's path to the acceleration. Less its response to the beam, the
record is so a sum of filtered waves of the deck, a free vibration, an offset and white noise. The waves get the
prior of a road, whose power falls about as the square of the spatial frequency up to a cut-off. That spectrum,
the noise, and what is not known of the suspension, maximise the marginal likelihood. The posterior then gives the
profile with its standard deviation, and takes the place of a double integration, which would drift.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from yure._core.arrays import Array
from yure._signal.spectra import tapered_power
from yure._stats.modes import pole_at
from yure._structures.beam.roughness import RoughnessSpectrum

LONGEST_WAVE = 40.0
"""In m. Longer waves hardly accelerate a vehicle, and are taken out of the profile along with its slope."""

# These bound the spatial frequency in cycles per metre, and the size of the linear system.
_HIGHEST_CYCLES, _MOST_WAVES = 2.0, 250
_ROAD = RoughnessSpectrum(1.0, 0.03, (0.0, math.inf))
_LEAST_SAMPLES = 60
# No vehicle is a linear oscillator to better than this share of its acceleration.
_LEAST_NOISE = 0.005
# Real roads fall with a power of the spatial frequency that is 2, give or take this much.
_WAVINESS_STD = 0.4


class Profile(NamedTuple):
    """A profile has `heights` and their `height_std` in m, upward positive, at `positions` along the span.

    It holds waves of up to `highest` cycles per metre. `level` is that of the fitted `RoughnessSpectrum`. `suspension`
    is the frequency and the damping ratio, and `suspension_std` is zero for what was given. `unexplained` is the
    noise's share of the acceleration's size.
    """

    positions: Array
    heights: Array
    height_std: Array
    highest: float
    level: float
    suspension: Array
    suspension_std: Array
    unexplained: float


class _Posterior(NamedTuple):
    """The Gaussian posterior of the regression, for one choice of the hyperparameters.

    `weights` is its mean in units of the prior standard deviations `prior_std`, which are relative to the `noise`, and
    `cholesky_factor` is that of its precision. `deck_std` is the prior of each wave's height, and `response` the
    suspension's frequency response to that wave. `deviance` is −2 log of the marginal likelihood, with the penalty on
    the spectrum's slope.
    """

    deviance: float
    noise: float
    weights: Array
    cholesky_factor: Array
    prior_std: Array
    deck_std: Array
    response: Array


@dataclass
class _ProfileInversion:
    """A Bayesian linear regression of the axle's acceleration on the deck's waves, at `cycles` per metre.

    Its hyperparameters are the logarithms of the suspension's frequency and damping ratio, of the ratio of signal to
    noise and of the cut-off, and then by how much the spectrum is steeper than a square.
    """

    dt: float
    speed: float
    positions: Array
    acceleration: Array
    deflection: Array
    cycles: Array

    def __post_init__(self) -> None:
        self.waves = self.waves_at(self.positions)
        self.products = self.waves.T @ self.waves
        count = len(self.positions)
        # Mirrored and faded out, the deflection is periodic. What that alters is a free vibration.
        fade = np.sin(np.linspace(0, np.pi / 2, count // 2)) ** 2
        mirrored = np.pad(self.deflection, len(fade), mode="reflect", reflect_type="odd")
        self._mirrored = mirrored * np.concatenate([fade, np.ones(count), fade[::-1]])

    def waves_at(self, positions: Array) -> Array:
        angles = math.tau * np.outer(positions, self.cycles)
        return np.hstack([np.cos(angles), np.sin(angles)])

    def _from_beam(self, frequency: float, damping: float) -> Array:
        """Compute the part of the body's acceleration that the beam's deflection causes, shape (samples,)."""
        size, count = len(self._mirrored), len(self.positions)
        gains = _suspension_frf(np.fft.rfftfreq(size, self.dt), frequency, damping)
        return np.fft.irfft(np.fft.rfft(self._mirrored) * gains, size)[count // 2 :][:count]

    def posterior(self, hyperparameters: Array) -> _Posterior:
        """Solve the regression by a Cholesky factorisation, with the noise at its most likely level."""
        frequency, damping, ratio, cutoff = np.exp(hyperparameters[:4])
        # A wave's phase is random, so the filter's phase does not alter the prior, and is undone afterwards.
        response = -_suspension_frf(self.cycles * self.speed, frequency, damping)
        deck = np.sqrt(_ROAD.density(self.cycles) ** (1 + hyperparameters[4] / 2) / (1 + (self.cycles / cutoff) ** 40))
        deck *= ratio / np.linalg.norm(deck * response)
        pole = pole_at(frequency, damping)
        ringing = np.exp(pole * self.dt * np.arange(len(self.positions)))
        others = np.column_stack([ringing.real, ringing.imag, np.ones(len(ringing))])
        prior_std = np.concatenate([np.tile(deck * np.abs(response), 2), np.full(3, 3 * ratio + 30)])
        rest, crossed = self.acceleration - self._from_beam(frequency, damping), self.waves.T @ others
        precision = np.block([[self.products, crossed], [crossed.T, others.T @ others]]) * np.outer(
            prior_std, prior_std
        )
        precision.flat[:: len(prior_std) + 1] += 1
        cholesky_factor = cholesky(precision, lower=True, overwrite_a=True, check_finite=False)
        weights = cho_solve(
            (cholesky_factor, True), prior_std * np.append(rest @ self.waves, rest @ others), check_finite=False
        )
        errors = rest - self.waves @ (prior_std * weights)[:-3] - others @ (prior_std * weights)[-3:]
        variance = (errors @ errors + weights @ weights) / len(rest) + _LEAST_NOISE**2 * self.acceleration.var()
        deviance = (
            len(rest) * math.log(variance)
            + 2 * np.log(np.diag(cholesky_factor)).sum()
            + (hyperparameters[4] / _WAVINESS_STD) ** 2
        )
        return _Posterior(deviance, math.sqrt(variance), weights, cholesky_factor, prior_std, deck, response)

    def heights(self, found: _Posterior, positions: Array) -> Array:
        """Build the matrix that takes the posterior's weights to the heights at these positions."""
        waves = np.exp(1j * math.tau * np.outer(positions, self.cycles)) * found.deck_std
        waves *= np.abs(found.response) / found.response
        return without_long_waves(positions, np.hstack([waves.real, waves.imag, np.zeros((len(positions), 3))]))


def _suspension_frf(hertz: Array, frequency: float, damping: float) -> Array:
    """Evaluate the frequency response function from the wheel's displacement to the body's acceleration."""
    s = 1j * hertz / frequency
    return -((math.tau * hertz) ** 2) * (1 + 2 * damping * s) / (1 + 2 * damping * s + s * s)


def without_long_waves(positions: Array, heights: Array, longest: float = LONGEST_WAVE) -> Array:
    """Project the slope, and the waves of at least this length, out of the heights (positions, ...)."""
    length = positions[-1] - positions[0]
    share = (positions - positions[0]) / length
    slow = np.column_stack([share, np.cos(np.pi * np.outer(share, np.arange(int(2 * length / longest + 1e-6) + 1)))])
    basis = np.linalg.qr(slow)[0]
    return heights - basis @ (basis.T @ heights)


def _maximum_marginal_likelihood(
    inversion: _ProfileInversion, suspension: tuple[float | None, float | None]
) -> tuple[Array, Array]:
    """Choose the hyperparameters by the Nelder-Mead method, and give the standard deviations of the first two."""
    from scipy.optimize import minimize

    top, nyquist = inversion.cycles[-1], 0.5 / inversion.dt
    power = tapered_power(inversion.acceleration, padding=4)
    hertz = np.fft.rfftfreq(4 * len(inversion.acceleration), inversion.dt)
    # Above resonance a damper passes the road's slope on, and that would hide the peak.
    peak = max(hertz[np.argmax(power / (1 + (hertz / 5) ** 2))], 0.5)
    damping = 0.1 if suspension[1] is None else float(np.clip(suspension[1], 1e-4, 0.99))
    hyperparameters = np.log([suspension[0] or peak, damping, 30, 0.7 * top, 1])
    bounds = np.log([(0.3, nyquist), (0.005, 0.9), (0.01, 1e3), (0.2 * top, 1.5 * top), (0.2, 5)])
    free = np.array([*(given is None for given in suspension), True, True, True])
    steps = np.array([0.08, -0.8, 1.0, -0.4, 0.3])[free]

    def deviance(varied: Array) -> float:
        trial = hyperparameters.copy()
        trial[free] = varied
        return inversion.posterior(trial).deviance

    start = np.clip(hyperparameters[free], *bounds[free].T)
    options = {"initial_simplex": np.vstack([start, start + np.diag(steps)]), "fatol": 0.3, "xatol": 0.2}
    hyperparameters[free] = minimize(deviance, start, method="Nelder-Mead", bounds=bounds[free], options=options).x
    stds = np.zeros(len(hyperparameters))
    if free[:2].any():
        stds[free] = _stds_from_curvature(
            deviance, hyperparameters[free], np.diag(steps * np.array([0.4, 0.15, 0.2, 0.03, 0.5])[free])
        )
    return hyperparameters, stds[:2]


def _stds_from_curvature(deviance: Callable[[Array], float], minimum: Array, steps: Array) -> Array:
    """Estimate standard deviations of at most 1 from a deviance's Hessian at its minimum (Laplace's approximation).

    The Hessian comes from central differences along the rows of `steps`.
    """
    centre = deviance(minimum)

    def second_difference(step: Array) -> float:
        return deviance(minimum + step) + deviance(minimum - step) - 2 * centre

    curvature = np.diag([second_difference(step) for step in steps])
    for i, j in combinations(range(len(steps)), 2):
        curvature[i, j] = curvature[j, i] = (
            second_difference(steps[i] + steps[j]) - curvature[i, i] - curvature[j, j]
        ) / 2
    eigenvalues, eigenvectors = np.linalg.eigh(curvature)
    return np.minimum(np.sqrt((steps @ eigenvectors) ** 2 @ (2 / np.maximum(eigenvalues, 0.02))), 1.0)


def recover_profile(
    dt: float,
    span: float,
    positions: Array,
    acceleration: Array,
    deflection: Array,
    suspension: tuple[float | None, float | None],
) -> Profile | None:
    """Recover the profile from an axle's position, its acceleration and the deflection below it, each (samples,).

    `suspension` holds the frequency in Hz and the damping ratio, where they are known. The result is None if the record
    covers too little of the span.
    """
    speed = float(positions[1] - positions[0]) / dt
    signals = np.column_stack([positions, acceleration, deflection])[np.abs(positions / span - 0.5) < 0.55]
    if (
        len(signals) < _LEAST_SAMPLES
        or np.ptp(np.clip(signals[:, 0], 0, span)) < 0.2 * span
        or not np.ptp(signals[:, 1])
    ):
        return None
    period = 1.3 * np.ptp(signals[:, 0])
    highest = min(_HIGHEST_CYCLES, 0.4 / (speed * dt), _MOST_WAVES / period)
    # Means of a few samples lose nothing of waves that are this much longer.
    stride = int(np.clip(0.05 / (highest * speed * dt), 1, max(1, len(signals) // 500)))
    signals = signals[: len(signals) // stride * stride].reshape(-1, stride, 3).mean(axis=1)
    cycles = np.arange(1, max(int(highest * period), 2) + 1) / period
    inversion = _ProfileInversion(dt * stride, speed, signals[:, 0], signals[:, 1], signals[:, 2], cycles)
    hyperparameters, suspension_log_std = _maximum_marginal_likelihood(inversion, suspension)

    first, last = max(signals[0, 0], 0), min(signals[-1, 0], span)
    places = np.linspace(first, last, math.ceil(5 * highest * (last - first)) + 1)
    found = inversion.posterior(hyperparameters)
    matrix = inversion.heights(found, places)
    heights = matrix @ found.weights
    variances = (found.noise * solve_triangular(found.cholesky_factor, matrix.T, lower=True)) ** 2
    variances = variances.sum(axis=0)
    for index in np.flatnonzero(suspension_log_std):
        other = inversion.posterior(hyperparameters - np.eye(len(hyperparameters))[index] * suspension_log_std[index])
        variances += (inversion.heights(other, places) @ other.weights - heights) ** 2
    # As in ISO 8608: the level of the line of slope −2 that fits the spectrum best on logarithmic axes.
    fitted = cycles <= max(0.9 * np.exp(hyperparameters[3]), cycles[0])
    levels = (found.noise * found.deck_std[fitted]) ** 2 * period / _ROAD.density(cycles[fitted])
    level = float(np.exp(np.average(np.log(levels), weights=cycles[fitted] ** -0.5)))
    values, unexplained = np.exp(hyperparameters[:2]), found.noise / signals[:, 1].std()
    highest = min(highest, float(np.exp(hyperparameters[3])) * 1.05)
    return Profile(
        places, heights, np.sqrt(variances), highest, level, values, values * suspension_log_std, unexplained
    )
