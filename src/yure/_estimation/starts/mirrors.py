"""Mirror solutions: values that differ from a minimum only in signs, and give the sensors the same response."""

from itertools import chain, combinations, islice

import numpy as np

from yure._core.arrays import Array
from yure._estimation.least_squares.objective import Objective
from yure._stats.covariance import UNDETERMINED, inverse_information

# Every group of up to eight signed unknowns, and every pair of up to 22.
_MOST_FLIPS = 255
# A mirror changes the cost by rounding alone. This share lets near mirrors through too, for refinement to judge.
_SAME_COST = 0.02
# In standard deviations. The sign of a value nearer to zero is open anyway, as its interval shows.
_CLEARLY_SIGNED = 2.0
# Each costs a refinement. Groups that flip independently multiply, but the smallest already name every parameter.
_MOST_MIRRORS = 7


def sign_flips(objective: Objective, point: Array) -> Array:
    """Flip the signs of a point's unknowns, singly and in groups, within their bounds; shape (flips, variables).

    The smallest groups come first, and the last holds all.
    """
    count, (low, high) = len(objective.unknowns), objective.bounds
    allowed = ((point != 0) & (low <= -point) & (-point <= high))[:count] & ~objective.unknowns.logarithmic
    signed = np.flatnonzero(allowed).tolist()
    partial = chain.from_iterable(combinations(signed, size) for size in range(1, len(signed)))
    groups = [*islice(partial, _MOST_FLIPS - 1), signed] if signed else []
    flips = np.repeat(point[None], len(groups), axis=0)
    for flip, group in zip(flips, groups, strict=True):
        flip[list(group)] *= -1
    return flips


def mirror_images(objective: Objective, point: Array) -> list[Array]:
    """Find the values (parameters,) with other signs that match as well as this minimum, in one batch of lanes."""
    count = len(objective.unknowns)
    # A mirror image has a mirrored initial state too, so the responses are compared from rest.
    at_rest = objective.extended(point[:count])
    if not len(flips := sign_flips(objective, at_rest)):
        return []
    costs = objective.costs(np.vstack([at_rest, flips]))
    if not len(flips := flips[costs[1:] < (1 + _SAME_COST) * costs[0]]):
        return []
    covariance, unseen = inverse_information(objective.normal_equations(point[None]).hessian[0])
    clear = np.abs(at_rest) > _CLEARLY_SIGNED * np.sqrt(np.abs(np.diag(covariance + UNDETERMINED**2 * unseen)))
    distinct: dict[bytes, Array] = {}
    for flip in flips:
        if (turned := clear & (flip != at_rest)).any():
            distinct.setdefault(turned.tobytes(), objective.values(flip))
    return list(distinct.values())[:_MOST_MIRRORS]
