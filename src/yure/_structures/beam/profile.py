"""The deck's profile, from the acceleration of an axle and the beam's deflection below it.

The suspension is a linear filter from the wheel's path to the acceleration. Less its response to the beam, the
record is so a sum of filtered waves of the deck, a free vibration, an offset and white noise. The waves get the
prior of a road, whose power falls about as the square of the spatial frequency up to a cut-off. That spectrum,
the noise, and what is not known of the suspension, maximise the marginal likelihood. The posterior then gives the
profile with its deviation, and takes the place of a double integration, which would drift.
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
from yure._structures.beam.roughness import Spectrum

LONGEST_WAVE = 40.0
"""In m. Longer waves hardly accelerate a vehicle, and are taken out of the profile along with its slope."""

_HIGHEST_CYCLES, _MOST_WAVES = 2.0, 250
_ROAD = Spectrum(1.0, 0.03, (0.0, math.inf))
_LEAST_SAMPLES = 60
# No vehicle is a linear oscillator to better than this share of its acceleration.
_LEAST_NOISE = 0.005
# Real roads fall with a power of the spatial frequency that is 2, give or take this much.
_WAVINESS_SPREAD = 0.4


class Profile(NamedTuple):
    """Heights in m, upward positive, at `positions` along the span, in waves of up to `highest` cycles per metre.

    `level` is that of the fitted spectrum, as in `Spectrum`. `suspension` is the frequency and the damping ratio,
    and `suspension_std` is zero for what was given. `unexplained` is the noise's share of the acceleration's size.
    """

    positions: Array
    heights: Array
    deviations: Array
    highest: float
    level: float
    suspension: Array
    suspension_std: Array
    unexplained: float


class _Posterior(NamedTuple):
    """The weights of the columns, in units of their prior deviations `spread`, which are relative to the noise."""

    deviance: float
    noise: float
    weights: Array
    root: Array
    spread: Array
    deck_spread: Array
    response: Array


@dataclass
class _Inversion:
    """A setting holds the logarithms of four numbers, and then by how much the spectrum is steeper than a square.

    The four are the suspension's frequency and damping ratio, the ratio of signal to noise, and the cut-off.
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
        size, count = len(self._mirrored), len(self.positions)
        gains = _transfer(np.fft.rfftfreq(size, self.dt), frequency, damping)
        return np.fft.irfft(np.fft.rfft(self._mirrored) * gains, size)[count // 2 :][:count]

    def posterior(self, setting: Array) -> _Posterior:
        frequency, damping, ratio, cutoff = np.exp(setting[:4])
        # A wave's phase is random, so the filter's phase does not alter the prior, and is undone afterwards.
        response = -_transfer(self.cycles * self.speed, frequency, damping)
        deck = np.sqrt(_ROAD.density(self.cycles) ** (1 + setting[4] / 2) / (1 + (self.cycles / cutoff) ** 40))
        deck *= ratio / np.linalg.norm(deck * response)
        pole = pole_at(frequency, damping)
        ringing = np.exp(pole * self.dt * np.arange(len(self.positions)))
        others = np.column_stack([ringing.real, ringing.imag, np.ones(len(ringing))])
        spread = np.concatenate([np.tile(deck * np.abs(response), 2), np.full(3, 3 * ratio + 30)])
        rest, crossed = self.acceleration - self._from_beam(frequency, damping), self.waves.T @ others
        precision = np.block([[self.products, crossed], [crossed.T, others.T @ others]]) * np.outer(spread, spread)
        precision.flat[:: len(spread) + 1] += 1
        root = cholesky(precision, lower=True, overwrite_a=True, check_finite=False)
        weights = cho_solve((root, True), spread * np.append(rest @ self.waves, rest @ others), check_finite=False)
        errors = rest - self.waves @ (spread * weights)[:-3] - others @ (spread * weights)[-3:]
        variance = (errors @ errors + weights @ weights) / len(rest) + _LEAST_NOISE**2 * self.acceleration.var()
        deviance = (
            len(rest) * math.log(variance) + 2 * np.log(np.diag(root)).sum() + (setting[4] / _WAVINESS_SPREAD) ** 2
        )
        return _Posterior(deviance, math.sqrt(variance), weights, root, spread, deck, response)

    def heights(self, found: _Posterior, positions: Array) -> Array:
        """The matrix that takes the posterior's weights to the heights at these positions."""
        waves = np.exp(1j * math.tau * np.outer(positions, self.cycles)) * found.deck_spread
        waves *= np.abs(found.response) / found.response
        return without_long_waves(positions, np.hstack([waves.real, waves.imag, np.zeros((len(positions), 3))]))


def _transfer(hertz: Array, frequency: float, damping: float) -> Array:
    """From the wheel's displacement to the body's acceleration."""
    s = 1j * hertz / frequency
    return -((math.tau * hertz) ** 2) * (1 + 2 * damping * s) / (1 + 2 * damping * s + s * s)


def without_long_waves(positions: Array, heights: Array, longest: float = LONGEST_WAVE) -> Array:
    """The heights (positions, ...) less their slope and the waves of at least this length."""
    length = positions[-1] - positions[0]
    share = (positions - positions[0]) / length
    slow = np.column_stack([share, np.cos(np.pi * np.outer(share, np.arange(int(2 * length / longest + 1e-6) + 1)))])
    basis = np.linalg.qr(slow)[0]
    return heights - basis @ (basis.T @ heights)


def _most_likely(inversion: _Inversion, suspension: tuple[float | None, float | None]) -> tuple[Array, Array]:
    """The setting, and the deviations of its first two entries."""
    from scipy.optimize import minimize

    top, nyquist = inversion.cycles[-1], 0.5 / inversion.dt
    power = tapered_power(inversion.acceleration, padding=4)
    hertz = np.fft.rfftfreq(4 * len(inversion.acceleration), inversion.dt)
    # Above resonance a damper passes the road's slope on, and that would hide the peak.
    peak = max(hertz[np.argmax(power / (1 + (hertz / 5) ** 2))], 0.5)
    damping = 0.1 if suspension[1] is None else float(np.clip(suspension[1], 1e-4, 0.99))
    setting = np.log([suspension[0] or peak, damping, 30, 0.7 * top, 1])
    bounds = np.log([(0.3, nyquist), (0.005, 0.9), (0.01, 1e3), (0.2 * top, 1.5 * top), (0.2, 5)])
    free = np.array([*(given is None for given in suspension), True, True, True])
    steps = np.array([0.08, -0.8, 1.0, -0.4, 0.3])[free]

    def deviance(varied: Array) -> float:
        trial = setting.copy()
        trial[free] = varied
        return inversion.posterior(trial).deviance

    start = np.clip(setting[free], *bounds[free].T)
    options = {"initial_simplex": np.vstack([start, start + np.diag(steps)]), "fatol": 0.3, "xatol": 0.2}
    setting[free] = minimize(deviance, start, method="Nelder-Mead", bounds=bounds[free], options=options).x
    deviations = np.zeros(len(setting))
    if free[:2].any():
        deviations[free] = _deviations(
            deviance, setting[free], np.diag(steps * np.array([0.4, 0.15, 0.2, 0.03, 0.5])[free])
        )
    return setting, deviations[:2]


def _deviations(deviance: Callable[[Array], float], least: Array, steps: Array) -> Array:
    """From the curvature of a deviance at its minimum, by differences along the rows of `steps`; at most 1."""
    centre = deviance(least)

    def bend(step: Array) -> float:
        return deviance(least + step) + deviance(least - step) - 2 * centre

    curvature = np.diag([bend(step) for step in steps])
    for i, j in combinations(range(len(steps)), 2):
        curvature[i, j] = curvature[j, i] = (bend(steps[i] + steps[j]) - curvature[i, i] - curvature[j, j]) / 2
    eigenvalues, eigenvectors = np.linalg.eigh(curvature)
    return np.minimum(np.sqrt((steps @ eigenvectors) ** 2 @ (2 / np.maximum(eigenvalues, 0.02))), 1.0)


def recover(
    dt: float,
    span: float,
    positions: Array,
    acceleration: Array,
    deflection: Array,
    suspension: tuple[float | None, float | None],
) -> Profile | None:
    """From an axle's place, acceleration and the deflection below it at each sample; None if it crosses too little."""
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
    inversion = _Inversion(dt * stride, speed, signals[:, 0], signals[:, 1], signals[:, 2], cycles)
    setting, doubts = _most_likely(inversion, suspension)

    first, last = max(signals[0, 0], 0), min(signals[-1, 0], span)
    places = np.linspace(first, last, math.ceil(5 * highest * (last - first)) + 1)
    found = inversion.posterior(setting)
    matrix = inversion.heights(found, places)
    heights = matrix @ found.weights
    variances = (found.noise * solve_triangular(found.root, matrix.T, lower=True)) ** 2
    variances = variances.sum(axis=0)
    for index in np.flatnonzero(doubts):
        other = inversion.posterior(setting - np.eye(len(setting))[index] * doubts[index])
        variances += (inversion.heights(other, places) @ other.weights - heights) ** 2
    # As in ISO 8608: the level of the line of slope −2 that fits the spectrum best on logarithmic axes.
    fitted = cycles <= max(0.9 * np.exp(setting[3]), cycles[0])
    levels = (found.noise * found.deck_spread[fitted]) ** 2 * period / _ROAD.density(cycles[fitted])
    level = float(np.exp(np.average(np.log(levels), weights=cycles[fitted] ** -0.5)))
    values, unexplained = np.exp(setting[:2]), found.noise / signals[:, 1].std()
    highest = min(highest, float(np.exp(setting[3])) * 1.05)
    return Profile(places, heights, np.sqrt(variances), highest, level, values, values * doubts, unexplained)
