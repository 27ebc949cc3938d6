"""A moving mean that stays exact in the tail of a free decay."""

import numpy as np
from scipy.ndimage import convolve1d

from yure._core.arrays import Array


def moving_mean(values: Array, reach: int) -> Array:
    """Average along the first axis over `reach` entries on either side of each, or over what there is near the ends.

    Each window is summed on its own. The power of a free decay spans more orders of magnitude than a float has digits,
    so differences of a cumulative sum would leave only rounding error of its tail.
    """
    box = np.ones(2 * reach + 1)
    counts = convolve1d(np.ones(len(values)), box, mode="constant")
    return (convolve1d(values, box, axis=0, mode="constant").T / counts).T
