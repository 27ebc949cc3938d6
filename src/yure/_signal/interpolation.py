"""Values between the samples of a signal."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._core.arrays import Array

Hold = Literal["band-limited", "linear"]

REACH = 32
"""Samples on either side that a band-limited value depends on: exact to 1e-4 up to 90 % of Nyquist."""


KAISER_SHAPE = 9.0
"""The Kaiser window's β, for side lobes below 1e-4."""


def interpolation_weights(points: int, hold: Hold) -> Array:
    """Compute the weights (2 REACH, points) of samples k − REACH + 1 ... k + REACH at the times k + j / points.

    The band-limited hold is a Kaiser-windowed sinc.
    """
    return interpolation_weights_at(np.arange(points) / points, hold)


def interpolation_weights_at(phases: Array, hold: Hold = "band-limited") -> Array:
    """Give the same weights for the times k + `phases`: a sinc under a Kaiser window, or a straight line."""
    distance = np.arange(1 - REACH, REACH + 1)[:, None] - phases
    if hold == "linear":
        return np.maximum(1 - np.abs(distance), 0)
    weights = np.sinc(distance) * np.i0(KAISER_SHAPE * np.sqrt(1 - (distance / REACH) ** 2))
    return weights / weights.sum(axis=0)


def refine(values: Array, points: int, hold: Hold) -> Array:
    """Interpolate (samples, channels) to (samples · points + 1, channels), up to one step past the end."""
    samples, channels = values.shape
    weights = interpolation_weights(points, hold)
    fine = np.empty(((samples + 1) * points, channels))
    for column in range(channels):
        # Mirroring through the end points keeps value and slope continuous.
        padded = np.pad(values[:, column], (REACH - 1, REACH + 1), mode="reflect", reflect_type="odd")
        windows = sliding_window_view(padded, 2 * REACH)
        for first in range(0, samples + 1, 4096):
            block = np.ascontiguousarray(windows[first : first + 4096]) @ weights
            fine[first * points : first * points + block.size, column] = block.ravel()
    return fine[: samples * points + 1]
