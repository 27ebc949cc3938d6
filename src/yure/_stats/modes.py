"""Poles and mode shapes: frequency and damping, the modal assurance criterion, and pairing."""

import numpy as np

from yure._core.arrays import Array


def normalised(shape: Array) -> Array:
    """The shape scaled so that its largest component is 1."""
    largest = shape[np.argmax(np.abs(shape))]
    return shape / largest if largest else shape


def complexity(shape: Array) -> float:
    """0 where all components move in phase or in opposition, 1 where their phases are evenly scattered."""
    power = np.vdot(shape, shape).real
    return float(max(0.0, 1 - (abs(np.sum(shape * shape)) / power) ** 2)) if power else 0.0


def mac(first: Array, second: Array) -> float:
    """The modal assurance criterion: 1 for the same shape, 0 for orthogonal ones."""
    return float(abs(np.vdot(first, second)) ** 2 / (np.vdot(first, first) * np.vdot(second, second)).real)
