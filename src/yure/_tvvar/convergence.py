"""Convergence diagnostics for Markov chain Monte Carlo: R-hat, the effective sample size and Geweke's test."""

from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._stats.covariance import NINETY_FIVE

# Within these limits, the Monte Carlo error of a mean is at most a tenth of the posterior standard deviation.
MOST_R_HAT = 1.05
LEAST_EFFECTIVE = 100.0
_GEWEKE_LAGS = 20  # the most lags of autocorrelation that the variance of a mean allows for


@dataclass(frozen=True)
class Convergence:
    """The worst R-hat and effective sample size of a group of numbers, and the share that pass Geweke's test."""

    quantity: str
    r_hat: float
    effective_draws: float
    geweke_passed: float

    @property
    def poor(self) -> bool:
        return not (self.r_hat <= MOST_R_HAT and self.effective_draws >= LEAST_EFFECTIVE)


def geweke(traces: Array) -> Array:
    """Compute Geweke's z of each trace (..., draws): its first tenth against its last half, with Bartlett's window."""

    def moments(part: Array) -> tuple[Array, Array]:
        count, mean = part.shape[-1], part.mean(axis=-1)
        centred = part - mean[..., None]
        lags = min(_GEWEKE_LAGS, count // 4)
        density = (centred**2).sum(axis=-1)
        for lag in range(1, lags + 1):
            density += 2 * (1 - lag / (lags + 1)) * (centred[..., lag:] * centred[..., :-lag]).sum(axis=-1)
        return mean, density / count**2

    draws = traces.shape[-1]
    early, early_variance = moments(traces[..., : max(draws // 10, 2)])
    late, late_variance = moments(traces[..., draws // 2 :])
    return (early - late) / np.sqrt(early_variance + late_variance + 1e-300)


def convergence(quantity: str, traces: Array) -> Convergence:
    """Judge traces of shape (numbers, chains, draws). R-hat is the rank-normalised one of Vehtari et al. (2021)."""
    from arviz_stats.base import array_stats

    traces = traces[np.isfinite(traces).all(axis=(1, 2)) & (np.ptp(traces, axis=2).min(axis=1) > 0)].astype(float)
    if not len(traces):
        return Convergence(quantity, np.nan, np.nan, np.nan)
    passed = float(np.mean(np.abs(geweke(traces)) <= NINETY_FIVE))
    if traces.shape[1] == 1:  # a single chain is compared with itself
        traces = traces[:, 0, traces.shape[2] % 2 :].reshape(len(traces), 2, -1)
    return Convergence(quantity, float(array_stats.rhat(traces).max()), float(array_stats.ess(traces).min()), passed)


def spread_evenly(count: int, most: int) -> Array:
    """Choose at most `most` indices, spread evenly over all `count` from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))
