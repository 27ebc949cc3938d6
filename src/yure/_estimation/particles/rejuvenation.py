"""Liu and West's kernel shrinkage resamples particles whose variables are constant, without losing their variety.

Copies of a particle would never part again. So each is drawn towards the mean and given a Gaussian step, in a balance
that keeps the cloud's mean and covariance. The state moves together with the variables, by their joint
covariance, so each particle's response still belongs to its parameters.
"""

import numpy as np

from yure._core.arrays import Array
from yure._estimation.solution import EstimationError

# The kernel's bandwidth h: the Gaussian step makes up the share h² of the cloud's covariance.
_RENEWED = 0.6
# The fewest effective particles that show a covariance: so many per row, but no more than this share of all.
_LEAST_PER_ROW, _LEAST_SHARE = 20, 0.1


def _weights(log_weights: Array, rows: int) -> Array:
    """Give weights that add up to one, tempered where one sample would leave too few effective particles."""
    alive = log_weights > -1e20
    if not alive.any():
        raise EstimationError(
            "The particles collapsed: none has a finite response. Check the units, or bound the unknowns."
        )
    below = np.where(alive, log_weights - log_weights.max(), 0.0)
    while True:
        weights = np.where(alive, np.exp(np.maximum(below, -200)), 0.0)
        weights /= weights.sum()
        if 1 / (weights @ weights) >= min(_LEAST_PER_ROW * rows, _LEAST_SHARE * alive.sum()):
            return np.where(weights > 1e-12, weights, 0.0)
        below *= 0.7


def moments(values: Array, weights: Array) -> tuple[Array, Array]:
    """Give the mean and covariance of `values` (rows, particles). A particle without weight need not be finite."""
    kept = weights > 0
    values, weights = values[:, kept], weights[kept] / weights[kept].sum()
    mean = values @ weights
    scaled = (values - mean[:, None]) * np.sqrt(weights)
    return mean, scaled @ scaled.T


def square_root(covariance: Array) -> Array:
    """Find S with SSᵀ = covariance, which may be singular and unevenly scaled. Rounding cannot flip its signs."""
    sizes = np.sqrt(np.diag(covariance))
    safe = np.where(sizes > 0, sizes, 1.0)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / safe / safe[:, None])
    return sizes[:, None] * (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))) @ eigenvectors.T


def rejuvenate(particles: Array, log_weights: Array, moved: int, rng: np.random.Generator) -> Array:
    """Turn weighted particles (rows, particles) into equally weighted ones, and vary the first `moved` rows."""
    weights, count = _weights(log_weights, moved), particles.shape[1]
    mean, covariance = moments(particles[:moved], weights)
    running = np.cumsum(weights)
    fresh = particles[:, np.searchsorted(running, running[-1] * (np.arange(count) + rng.random()) / count, "right")]
    steps = _RENEWED * square_root(covariance) @ rng.standard_normal((moved, count))
    varied = np.sqrt(1 - _RENEWED**2) * fresh[:moved] + steps
    fresh[:moved] = varied + (mean - varied.mean(axis=1))[:, None]
    return fresh
