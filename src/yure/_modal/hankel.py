"""Block Hankel matrices of a signal and their products, which all subspace and autoregressive methods start from."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._core.arrays import Array

# As a share of each channel's power: it keeps noise-free and duplicated channels solvable.
_RIDGE = 1e-10
# Half a megabyte, which stays in the processor's cache.
_CACHED_VALUES = 2**16


def block_hankel(values: Array, rows: int) -> Array:
    """Form the transposed block Hankel matrix (samples − rows + 1, rows · channels), oldest sample first."""
    channels = values.shape[1]
    return np.ascontiguousarray(sliding_window_view(values.ravel(), rows * channels)[::channels])


def _lag_sums(values: Array, lags: int) -> Array:
    """Sum y(t + k) y(t)ᵀ for k below `lags`, a stretch at a time so that it stays in the cache."""
    samples, channels = values.shape
    sums, stretch = np.zeros((lags, channels, channels)), _CACHED_VALUES // channels
    for first in range(0, samples, stretch):
        for lag in range(lags):
            later = values[first + lag : first + lag + stretch]
            sums[lag] += later.T @ values[first : first + len(later)]
    return sums


def hankel_products(values: Array, rows: int) -> Array:
    """Compute WᵀW for W = `block_hankel(values, rows)`, without forming W.

    It is the block Toeplitz matrix of the lag sums, less the windows that overhang either end. Leaving those in, as is
    usual, adds damping and buries weak modes under the leakage of strong ones.
    """
    values = np.ascontiguousarray(values)
    channels = values.shape[1]
    sums = _lag_sums(values, rows)
    both_ways = np.concatenate([sums[:0:-1].transpose(0, 2, 1), sums])
    blocks = both_ways[rows - 1 + np.subtract.outer(np.arange(rows), np.arange(rows))]
    products = blocks.transpose(0, 2, 1, 3).reshape(rows * channels, -1)
    if rows > 1:
        blank = np.zeros((rows - 1, channels))
        for overhang in ([blank, values[: rows - 1]], [values[1 - rows :], blank]):
            partial = block_hankel(np.concatenate(overhang), rows)
            products -= partial.T @ partial
    return products


def cholesky_factor(products: Array) -> Array:
    """Compute the lower Cholesky factor of a matrix of products that may be singular."""
    return np.linalg.cholesky(products + _RIDGE * np.diag(np.diag(products)))
