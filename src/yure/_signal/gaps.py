"""Missing samples: where they are, and straight lines across them."""

import numpy as np

from yure._core.arrays import Array


def gaps(values: Array) -> tuple[Array, Array]:
    """The first index and the length of each run of missing samples."""
    return runs(np.isnan(values))


def runs(marked: Array) -> tuple[Array, Array]:
    """The first index and the length of each run of True."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def bridged(values: Array) -> Array:
    """The values with straight lines across their gaps."""
    missing = np.isnan(values)
    if not missing.any() or missing.all():
        return values
    joined = values.copy()
    joined[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing])
    return joined
