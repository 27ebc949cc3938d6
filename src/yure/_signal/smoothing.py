"""Moving means and medians."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._core.arrays import Array


def running_median(values: Array, reach: int) -> Array:
    """It keeps a step where it is, and drops an excursion shorter than `reach`."""
    return np.median(sliding_window_view(np.pad(values, reach, mode="reflect"), 2 * reach + 1), axis=1)
