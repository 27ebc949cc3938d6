"""Missing samples: where they are, and straight lines across them."""

import numpy as np

from yure._core.arrays import Array


def gaps(values: Array) -> tuple[Array, Array]:
    """Find the first index and the length of each run of missing samples."""
    return runs(np.isnan(values))


def runs(marked: Array) -> tuple[Array, Array]:
    """Find the first index and the length of each run of True."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def longest_run(marked: Array) -> slice:
    """Find the longest run of True."""
    firsts, lengths = runs(marked)
    if not len(firsts):
        return slice(0, 0)
    return slice(int(firsts[lengths.argmax()]), int(firsts[lengths.argmax()] + lengths.max()))


def bridged(values: Array) -> Array:
    """Draw straight lines across whatever is not finite in values (samples,) or (samples, channels)."""
    missing = ~np.isfinite(values)
    if not missing.any() or missing.all():
        return values
    if values.ndim == 2:
        return np.column_stack([bridged(channel) for channel in values.T])
    joined = values.copy()
    joined[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing])
    return joined


def centred(values: Array) -> Array:
    """Subtract the mean along the first axis, and put zeros in the gaps."""
    return np.nan_to_num(values - np.nanmean(values, axis=0))
