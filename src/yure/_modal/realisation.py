"""The poles of a subspace model at every order, from one factorisation."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._modal.poles import deviations


class Moments(NamedTuple):
    """A pencil whose leading n × n blocks are the model of order n: `later` ψ = z `now` ψ, with shape `output` ψ.

    `now` and `later` are (..., order, order), and `output` is (..., channels, order).
    """

    now: Array
    later: Array
    output: Array


class Cloud(NamedTuple):
    """Poles of several model orders: `values` in rad/s, `shapes` (poles, channels), `deviations` (2, poles).

    `clarity` is near 1 for a pole that lives in the states that stand clear of chance, and near 0 for the others.
    """

    orders: Array
    values: Array
    shapes: Array
    deviations: Array
    clarity: Array


@dataclass(frozen=True, eq=False)
class Realisation:
    """`total` is the whole record's pencil, and `parts`, if known, independent shares of its sampling error.

    `orders` are those worth comparing, `reach` the frequencies in Hz to keep, and `clear` the number of leading
    states that chance does not explain, if that is known.
    """

    total: Moments
    parts: Moments | None
    dt: float
    reach: tuple[float, float]
    orders: range
    clear: int | None = None

    def _solved(self, order: int) -> tuple[Array, Array, Array]:
        """The discrete poles z, the right vectors as columns, and the left ones as rows with χ `now` ψ = I."""
        now, later = self.total.now[:order, :order], self.total.later[:order, :order]
        roots, right = np.linalg.eig(np.linalg.solve(now, later))
        left = np.linalg.inv(now @ right) if self.parts else right
        return roots.astype(complex), right.astype(complex), left

    def _misfits(self, roots: Array, right: Array) -> Array:
        """(later − z now) ψ for each part, shape (parts, order, poles)."""
        assert self.parts is not None
        order, pairs = len(right), np.ascontiguousarray(right).view(float)
        now, later = ((moment[:, :order, :order] @ pairs).view(complex) for moment in self.parts[:2])
        return later - roots * now

    def _at(self, order: int) -> Cloud:
        roots, right, left = self._solved(order)
        values = np.log(np.where(roots.imag > 0, roots, 1)) / self.dt
        frequencies = np.abs(values) / (2 * np.pi)
        kept = (frequencies > self.reach[0]) & (frequencies < self.reach[1]) & (np.abs(values.real) < values.imag)
        roots, values, right = roots[kept], values[kept], right[:, kept]
        spread, clarity = np.full((2, len(values)), np.nan), np.ones(len(values))
        if self.parts and len(values):
            errors = np.einsum("kn,bnk->bk", left[kept], self._misfits(roots, right))
            spread = deviations(values, errors / (roots * self.dt))
            # Each state's participation factor in the pole; they sum to 1.
            clarity = (left[kept] @ self.total.now[:order, :order] * right.T)[:, : self.clear].sum(axis=1).real
        return Cloud(np.full(len(values), order), values, (self.total.output[:, :order] @ right).T, spread, clarity)

    def cloud(self, orders: Iterable[int]) -> Cloud:
        found, values, shapes, spreads, clarity = zip(*map(self._at, orders), strict=True)
        return Cloud(np.hstack(found), np.hstack(values), np.vstack(shapes), np.hstack(spreads), np.hstack(clarity))

    def shape_errors(self, order: int, value: complex) -> tuple[Array, Array]:
        """The shape of the pole nearest to `value` at this order, and each part's error in it (parts, channels)."""
        assert self.parts is not None
        roots, right, left = self._solved(order)
        own = int(np.argmin(np.abs(roots - np.exp(value * self.dt))))
        gaps = roots[own] - roots
        gaps[own] = np.inf
        shapes = self.total.output[:, :order] @ right
        admixture = self._misfits(roots[[own]], right[:, [own]])[:, :, 0] @ left.T / gaps
        return shapes[:, own], self.parts.output[:, :, :order] @ right[:, own] + admixture @ shapes.T


def upper_orders(highest: int) -> range:
    """The even orders in the upper half of the range."""
    return range(2 * max(highest // 4, 1), highest + 1, 2)
