"""Poles and mode shapes: frequency and damping, the modal assurance criterion, and pairing."""

import math
from typing import Any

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


def mac_matrix(first: Array, second: Array) -> Array:
    """Compute the modal assurance criterion between shapes (..., m, places) and (..., n, places), as (..., m, n).

    It is 1 for the same shape, whatever its scale and phase, and 0 for orthogonal ones or a shape of zeros. Places
    that are NaN in either shape of a pair are left out, and if that leaves fewer than two it is NaN.
    """
    has, also = np.isfinite(first), np.isfinite(second)
    if complete := has.all() and also.all():
        sizes = (np.abs(first) ** 2).sum(axis=-1)[..., :, None] * (np.abs(second) ** 2).sum(axis=-1)[..., None, :]
    else:
        first, second = np.where(has, first, 0), np.where(also, second, 0)
        sizes = (np.abs(first) ** 2 @ also.mT) * (has @ np.abs(second.mT) ** 2)
    likeness = np.abs(first.conj() @ second.mT) ** 2 / np.maximum(sizes, np.finfo(float).tiny)
    return likeness if complete else np.where(has.astype(int) @ also.mT > 1, likeness, np.nan)


def mac(first: Array, second: Array) -> float:
    """Compute the modal assurance criterion of two shapes (places,)."""
    return float(mac_matrix(first[None], second[None])[0, 0])


def frequency_and_damping(poles: Any) -> tuple[Any, Any]:
    """Give the undamped natural frequency in Hz and the damping ratio of a pole in rad/s, or of an array of them."""
    size = abs(poles) + 1e-300
    return size / math.tau, -poles.real / size


def pole_at(frequency: Any, damping: Any) -> Any:
    """Give the pole in rad/s with this natural frequency in Hz and damping ratio; the slower one if overdamped."""
    return math.tau * frequency * (np.sqrt(damping**2 - 1 + 0j) - damping)


def paired(costs: Array, limit: float = math.inf) -> tuple[Array, Array]:
    """Pair the rows of `costs` with its columns, each at most once, at the least total cost (the Hungarian method).

    No pair costs `limit` or more, and leaving a row without a partner costs that much. Returns the pairs' rows, in
    rising order, and their columns.
    """
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(np.minimum(costs, limit))
    worthwhile = costs[rows, columns] < limit
    return rows[worthwhile], columns[worthwhile]
