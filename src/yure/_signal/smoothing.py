"""Moving means and medians."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._core.arrays import Array


def running_median(values: Array, reach: int) -> Array:
    """Take the median over `reach` samples either way, which keeps a step in place and drops shorter excursions."""
    return np.median(sliding_window_view(np.pad(values, reach, mode="reflect"), 2 * reach + 1), axis=1)


def moving_mean(values: Array, reach: Array | int) -> Array:
    """Average along the first axis over `reach` entries on either side of each, or over what there is near the ends.

    The reach may differ from entry to entry.
    """
    places = np.arange(len(values))
    first, last = np.maximum(places - reach, 0), np.minimum(places + reach + 1, len(values))
    if isinstance(reach, int | np.integer):
        return (_window_sums(values, int(reach)).T / (last - first)).T
    sums = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    return ((sums[last] - sums[first]).T / (last - first)).T


def _window_sums(values: Array, reach: int) -> Array:
    """Sum each window as the end of one block plus the beginning of the next (van Herk's method).

    Nothing is subtracted, so the tail of a free decay keeps its digits beside a far larger beginning.
    """
    width, others = 2 * reach + 1, values.shape[1:]
    padded = np.zeros((-(-len(values) // width) + 1, width, *others), dtype=np.result_type(values, float))
    padded.reshape(-1, *others)[reach : reach + len(values)] = values
    sums = np.cumsum(padded[:-1, ::-1], axis=1)[:, ::-1].copy()
    sums[:, 1:] += np.cumsum(padded[1:, :-1], axis=1)
    return sums.reshape(-1, *others)[: len(values)]
