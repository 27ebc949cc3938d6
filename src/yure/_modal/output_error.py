"""Frequency-domain output-error fit of a sum of modes, to a record with measured inputs or to a free decay.

    Y(f) = Σ over poles λ [ R U(f) / (2πif − λ) + T / (1 − exp((λ − 2πif) dt)) + conjugates ] + D U(f) + trend

The terms in T are the free vibration from the record's first and last state, so no window is needed and a few cycles
suffice. All but the poles enter linearly and are eliminated by variable projection. Lines and channels are weighted by
the residuals' own spectrum and covariance, which makes the cost a chi-square and the fit one of maximum likelihood.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from yure._core.arrays import Array
from yure._modal.signals import Signals
from yure._signal.smoothing import moving_mean
from yure._stats.covariance import regularised_inverse

# It bounds the work of a fit, however long the record.
_MOST_LINES = 8000
# No line is trusted to better than this share of the motion around it, so noise-free records grow no false poles.
_FINEST = 1e-3


@dataclass(frozen=True, eq=False)
class SpectralLines:
    """These are the Fourier transforms (lines, channels) at the lines `numbers`, as the fit weights them.

    Each line has one of the `weights`, and the matrix `whitening` decorrelates the channels. `out_of_band` adds the
    upper and lower residual terms, which stand for modes outside the band and for the sensors' filters.
    """

    numbers: Array
    outputs: Array
    inputs: Array
    duration: float
    dt: float
    weights: Array
    whitening: Array
    out_of_band: bool = False

    @cached_property
    def s(self) -> Array:
        return 1j * math.tau * self.numbers / self.duration

    @cached_property
    def delay(self) -> Array:
        return np.exp(-self.s * self.dt)

    @cached_property
    def target(self) -> Array:
        """The weighted outputs, shape (channels, lines)."""
        return np.ascontiguousarray((self.outputs @ self.whitening).T * self.weights)

    @cached_property
    def background(self) -> Array:
        """The weighted terms that have no pole, shape (terms, lines)."""
        drives = np.vstack([self.inputs.T, np.ones(len(self.s))])
        terms = [drives, 1 / (1 - self.delay[None])]
        if self.out_of_band:
            relative = self.s / abs(self.s[-1])
            terms += [drives * relative, drives * relative**2, drives[:-1] / relative**2]
        return np.vstack(terms) * self.weights

    def terms(self, poles: Array, derivatives: bool = False) -> Array:
        """Compute each pole's weighted terms or their derivatives, shape (poles, inputs + 1, 2, lines).

        The two along the third axis multiply the real and the imaginary part of a residue.
        """
        both = np.stack([poles, poles.conj()], axis=1)[:, :, None]
        free = 1 / (1 - np.exp(both * self.dt) * self.delay)
        terms = np.empty((len(poles), self.inputs.shape[1] + 1, 2, len(self.s)), complex)
        np.multiply(self.dt * free * (free - 1) if derivatives else free, self.weights, out=terms[:, -1])
        if self.inputs.shape[1]:
            forced = 1 / (self.s - both)
            terms[:, :-1] = (forced * forced if derivatives else forced)[:, None] * (self.inputs.T * self.weights)[
                :, None
            ]
        upper, lower = terms[:, :, 0], terms[:, :, 1]
        terms[:, :, 0], terms[:, :, 1] = upper + lower, 1j * (upper - lower)
        return terms


def lines_for(signals: Signals, poles: Sequence[complex]) -> SpectralLines:
    """Choose the lines that bear on these poles; of a long record, a sample that is densest across the peaks."""
    top = max(abs(pole) + 4 * abs(pole.real) for pole in poles) / math.tau
    high = min(1.5 * top * signals.duration + 40, 1.2 * signals.band[1] * signals.duration, len(signals.spectrum) - 1)
    numbers = np.arange(max(int(0.7 * signals.band[0] * signals.duration), 1), int(high))
    if len(numbers) > _MOST_LINES:
        worth = np.full(len(numbers), len(poles) / (3 * len(numbers)))
        for pole in np.array(poles) * signals.duration / math.tau:
            width = 2 * abs(pole.real) + 10
            worth += width / math.pi / ((numbers - pole.imag) ** 2 + width**2)
        density = np.minimum(worth * _MOST_LINES / worth.sum(), 1)
        numbers = numbers[np.diff(np.floor(np.cumsum(density)), prepend=0) > 0]
    outputs, inputs = signals.spectrum[numbers], signals.input_spectrum[numbers]
    # Until there are residuals, a compromise between errors of one size and errors in proportion to the motion.
    weights = _local_power(outputs, 4 * _reach(numbers)) ** -0.25
    return SpectralLines(numbers, outputs, inputs, signals.duration, signals.dt, weights, np.eye(outputs.shape[1]))


def _reach(numbers: Array) -> Array:
    return np.clip(np.arange(len(numbers)) // 20, 12, 100)


def _local_power(values: Array, reach: Array) -> Array:
    """Smooth the power of values (lines, channels) over the channels and over `reach` lines to either side."""
    power = np.mean(np.abs(values) ** 2, axis=1)
    return moving_mean(power, reach) + 1e-13 * power.sum() + np.finfo(float).tiny


def real_rows(terms: Array) -> Array:
    """View complex terms (..., lines) as real rows, whose products are the real parts of the complex ones."""
    return np.ascontiguousarray(terms).reshape(-1, terms.shape[-1]).view(float)


class OutputErrorFit:
    """A fit holds the least-squares residues for `poles` in rad/s. `cost` is twice the weighted sum of squares."""

    def __init__(self, lines: SpectralLines, poles: Array) -> None:
        self.lines, self.poles = lines, poles
        self.basis = np.vstack([real_rows(lines.terms(poles)), real_rows(lines.background)])
        self.inverse = regularised_inverse(self.basis @ self.basis.T)
        self.coefficients = self.inverse @ (self.basis @ real_rows(lines.target).T)
        self.residuals = real_rows(lines.target) - self.coefficients.T @ self.basis
        self.cost = 2 * float(np.vdot(self.residuals, self.residuals))
        self.group = 2 * (lines.inputs.shape[1] + 1)

    @cached_property
    def missed(self) -> Array:
        """The residuals (channels, lines) without their weights."""
        return np.linalg.solve(self.lines.whitening.T, self.residuals.view(complex)) / self.lines.weights

    def rows(self, index: int) -> slice:
        """Locate one pole's rows in the basis and in the coefficients."""
        return slice(index * self.group, (index + 1) * self.group)

    @cached_property
    def derivatives(self) -> Array:
        """The derivatives of the poles' terms, as rows like those of the basis."""
        return real_rows(self.lines.terms(self.poles, derivatives=True))

    @cached_property
    def _absorbed(self) -> Array:
        """The combination of the basis that comes nearest to each of the `derivatives`."""
        return self.derivatives @ self.basis.T @ self.inverse

    @cached_property
    def directions(self) -> Array:
        """The share of each of a pole's `derivatives` in a channel's change with its real and imaginary part.

        The shape is (poles, 2, group, channels).
        """
        count, channels = len(self.poles), self.coefficients.shape[1]
        residues = self.coefficients[: count * self.group].reshape(count, -1, 2, channels)
        turned = np.stack([-residues[:, :, 1], residues[:, :, 0]], axis=2)
        return np.stack([residues, turned], axis=1).reshape(count, 2, self.group, channels)

    @cached_property
    def projected(self) -> Array:
        """The part of the `derivatives` that the residues cannot absorb (Kaufman's Jacobian)."""
        return self.derivatives - self._absorbed @ self.basis

    @cached_property
    def hessian(self) -> Array:
        """The Gauss-Newton Hessian JᵀJ for the real and imaginary parts of all poles."""
        count = len(self.poles)
        flat = self.directions.reshape(-1, self.directions.shape[-1])
        pairs = (flat @ flat.T).reshape(count, 2, self.group, count, 2, self.group)
        products = (self.projected @ self.projected.T).reshape(count, self.group, count, self.group)
        return np.einsum("kpglqh,kglh->kplq", pairs, products).reshape(2 * count, 2 * count)

    def step(self, damping: float) -> tuple[Array, float]:
        """Compute the Levenberg-Marquardt step at this damping λ, and the fall in cost that it promises."""
        along = (self.derivatives @ self.residuals.T).reshape(len(self.poles), self.group, -1)
        gradient = np.einsum("kpgc,kgc->kp", self.directions, along).ravel()
        change = regularised_inverse(self.hessian + damping * np.diag(np.diag(self.hessian))) @ gradient
        return change.view(complex), 2 * float(change @ gradient)

    def reweighted(self) -> "OutputErrorFit":
        """Fit again, weighted by these residuals' covariance between channels and their smoothed spectrum."""
        lines, reach = self.lines, _reach(self.lines.numbers)
        residuals = (self.missed * lines.weights).T
        floor = _FINEST**2 * np.mean(np.abs(lines.outputs.T * lines.weights) ** 2, axis=1)
        covariance = (residuals.T @ residuals.conj()).real / len(residuals)
        covariance += np.diag(1e-3 * (floor + np.diag(covariance)))
        whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
        noise = _local_power(residuals @ whitening / lines.weights[:, None], reach)
        noise /= max(1 - len(self.basis) / self.basis.shape[1], 0.1)
        noise += _FINEST**2 * _local_power(lines.outputs @ whitening, reach)
        return OutputErrorFit(replace(lines, weights=noise**-0.5, whitening=whitening), self.poles)


def _moved(poles: Array, change: Array, lines: SpectralLines) -> Array:
    """Step the poles. Each goes no farther than its peak is wide and stays an oscillation that does not grow."""
    spacing = math.tau / lines.duration
    moved = poles + change / np.maximum(np.abs(change) / (0.8 * np.abs(poles.real) + 0.5 * spacing), 1)
    imaginary = np.clip(moved.imag, 0.5 * spacing, 0.999 * math.pi / lines.dt)
    return np.clip(moved.real, -3 * imaginary, -1e-6 * spacing) + 1j * imaginary


def levenberg_marquardt(fit: OutputErrorFit, iterations: int, enough: float = 0.5) -> OutputErrorFit:
    """Move the poles by Levenberg-Marquardt steps until less than `enough` of chi-square is left to gain."""
    damping = 1e-3
    for _ in range(iterations if len(fit.poles) else 0):
        change, promised = fit.step(damping)
        if promised < enough:
            break
        trial = OutputErrorFit(fit.lines, _moved(fit.poles, change, fit.lines))
        gained = fit.cost - trial.cost
        fit, damping = (trial, damping / 5) if gained > 0 else (fit, max(20 * damping, 0.02))
        if 0 < gained < enough:
            break
    return fit
