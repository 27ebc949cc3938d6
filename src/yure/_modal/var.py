"""The stationary vector autoregression (VAR) of Matsuoka and Kaito (2012, §2): y(t) = Σ Aⱼ y(t − j) + ε(t)."""

from typing import Literal, NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._modal.hankel import cholesky_factor, hankel_products

Criterion = Literal["aic", "bic"]


class Autoregression(NamedTuple):
    """`coefficients` (channels, order · channels) is [A₁ ... Aₚ], and `noise` the covariance of ε.

    The coefficients' covariance is `noise` ⊗ `inverse_products`.
    """

    coefficients: Array
    noise: Array
    inverse_products: Array

    @property
    def companion(self) -> Array:
        """The matrix (17), whose eigenvalues are the poles in discrete time."""
        channels, size = self.coefficients.shape
        return np.vstack([self.coefficients, np.eye(size - channels, size)])


class VarPoles(NamedTuple):
    """The poles have `values` in rad/s, `shapes` (poles, channels), and `stds` (2, poles) of frequency and damping.

    `powers` are the variances of the noise that drives each pole, for shapes of the size given.
    """

    values: Array
    shapes: Array
    stds: Array
    powers: Array


def _factor(values: Array, order: int) -> Array:
    """Compute the Cholesky factor of the products of y(t − 1) ... y(t − order), y(t). Lower orders are nested in it."""
    blocks = np.arange((order + 1) * values.shape[1]).reshape(order + 1, -1)
    arranged = np.concatenate([blocks[-2::-1].ravel(), blocks[-1]])
    return cholesky_factor(hankel_products(values, order + 1)[np.ix_(arranged, arranged)])


def fit_var(values: Array, order: int) -> Autoregression:
    """Fit a VAR by least squares to `values` (samples, channels), whose means have been removed."""
    samples, channels = values.shape
    size, factor = order * channels, _factor(values, order)
    inverse, rest = np.linalg.inv(factor[:size, :size]), factor[size:, size:]
    return Autoregression(factor[size:, :size] @ inverse, rest @ rest.T / (samples - order - size), inverse.T @ inverse)


def select_order(values: Array, highest: int, criterion: Criterion = "aic") -> int:
    """Choose the order from 0 to `highest` with the least AIC or BIC, all judged on the same samples."""
    channels, used = values.shape[1], len(values) - highest
    present = _factor(values, highest)[-channels:]
    price = (2 if criterion == "aic" else np.log(used)) * channels**2 / used
    unexplained = (present[:, order * channels :] for order in range(highest + 1))
    return int(np.argmin([np.linalg.slogdet(rest @ rest.T)[1] + price * p for p, rest in enumerate(unexplained)]))


def var_poles(model: Autoregression, dt: float) -> VarPoles:
    """Find the oscillating poles, with standard deviations to first order in the coefficients' errors."""
    channels = len(model.noise)
    roots, right = np.linalg.eig(model.companion)
    kept = roots.imag > 0
    roots, left, right = roots[kept], np.linalg.inv(right)[kept, :channels], right[:, kept].T
    poles = np.log(roots.astype(complex)) / dt
    powers = np.sum(left @ model.noise * left.conj(), axis=1).real
    # A pole's relative change is left · δA · right, which has a variance and, being complex, a pseudo-variance.
    left = left / (roots * dt * poles)[:, None]
    through_noise, through_past = left @ model.noise, right @ model.inverse_products
    variance = (np.sum(through_noise * left.conj(), axis=1) * np.sum(through_past * right.conj(), axis=1)).real
    pseudo = (np.sum(through_noise * left, axis=1) * np.sum(through_past * right, axis=1)).real
    radial, angular = np.sqrt(np.abs([variance + pseudo, variance - pseudo]) / 2)
    stds = np.array([radial * np.abs(poles) / (2 * np.pi), angular * poles.imag / np.abs(poles)])
    return VarPoles(poles, right[:, :channels], stds, powers)


def makes_peak(model: Autoregression, found: VarPoles, dt: float) -> Array:
    """Mark the poles that raise a peak of their own in the model's spectrum.

    Most poles of a long autoregression only level out the background. A lone mode supplies all the power in its shape
    at its frequency, and two half-widths away that power has fallen to a fifth.
    """
    channels, size = model.coefficients.shape
    exponents, shapes = found.values * dt, found.shapes
    angles = exponents.imag[:, None] + exponents.real[:, None] * np.array([0, -2, 2])
    delays = np.exp(-1j * angles[:, :, None] * np.arange(1, size // channels + 1))
    pasts = (delays[:, :, :, None] * shapes[:, None, None]).reshape(len(shapes), 3, size)
    whitening = np.linalg.inv(np.linalg.cholesky(model.noise))
    forces = np.sum(np.abs((shapes[:, None] - pasts @ model.coefficients.T) @ whitening.T) ** 2, axis=2)
    falls = forces[:, 1:] / forces[:, :1]
    shares = found.powers * forces[:, 0] / np.expm1(exponents.real) ** 2
    return (falls.min(axis=1) > 1.3) & (falls.prod(axis=1) > 2.5**2) & (shares > 0.4) & (shares < 4)
