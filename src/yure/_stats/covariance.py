"""Covariances of estimates: from the information, from the scores' scatter, and through a function."""

import numpy as np

from yure._core.arrays import Array

NINETY_FIVE = 1.96
"""The half-width of a Gaussian's 95 % interval, in standard deviations."""
UNDETERMINED = 1e3
"""The standard deviation of a scaled variable on which the record is silent."""


def inverse_information(information: Array, least: float = 0.0) -> tuple[Array, Array]:
    """Invert an information matrix within the directions that it determines, and give the projector onto the others.

    The variables must be scaled alike. An eigenvalue of at most `least` counts as no information.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(information)
    # Below this, an eigenvalue is the rounding error of the finite differences.
    seen = eigenvalues > max(1e-12 * eigenvalues[-1], least)
    determined, others = eigenvectors[:, seen], eigenvectors[:, ~seen]
    return determined / eigenvalues[seen] @ determined.T, others @ others.T


def regularised_inverse(information: Array) -> Array:
    """Invert an information matrix of variables on any scales, with a ridge just above the rounding error."""
    sizes = np.sqrt(np.diag(information)) + np.finfo(float).tiny ** 0.25
    scale = np.outer(sizes, sizes)
    return np.linalg.inv(information / scale + 1e-11 * np.eye(len(scale))) / scale


def propagated_std(jacobian: Array, covariance: Array) -> Array:
    """Apply the delta method: the standard deviations (...) of quantities with derivatives (..., variables)."""
    return np.sqrt(np.abs(np.sum(jacobian @ covariance * jacobian, axis=-1)))


def covering_both(first: Array, second: Array) -> Array:
    """Find a covariance that is in every direction at least as large as both, by diagonalising them together."""
    sizes, axes = np.linalg.eigh(first + second)
    kept = sizes > 1e-14 * sizes[-1]
    root = axes[:, kept] * np.sqrt(sizes[kept])
    inverse = axes[:, kept] / np.sqrt(sizes[kept])
    shares, turn = np.linalg.eigh(inverse.T @ first @ inverse)
    return (root @ turn * np.maximum(shares, 1 - shares)) @ (root @ turn).T


def block_jackknife(hessian: Array, hessians: Array, scores: Array, blocks: int) -> Array:
    """Estimate a covariance from the Gauss-Newton steps that leave out one block of the record each.

    `hessians` and `scores` are those of short consecutive stretches, which are joined into `blocks` that hold about
    equal information.
    """
    information = np.cumsum(np.einsum("ij,sji->s", inverse_information(hessian)[0], hessians))
    edges = np.unique(np.searchsorted(information, np.linspace(0, information[-1], blocks + 1)[:-1]))
    parts = zip(np.add.reduceat(hessians, edges), np.add.reduceat(scores, edges), strict=True)
    # A little of each block stays in, since some parameters, the initial state above all, show in only one.
    shifts = np.array([inverse_information(hessian - 0.8 * part)[0] @ score for part, score in parts])
    return shifts.T @ shifts


def long_run_covariance(scores: Array, window: int) -> Array:
    """Estimate the covariance of the sum of correlated scores (samples, variables), after Newey and West."""
    totals = np.cumsum(np.pad(scores - scores.mean(axis=0), ((window, window - 1), (0, 0))), axis=0)
    sums = totals[window:] - totals[:-window]
    return sums.T @ sums / window
