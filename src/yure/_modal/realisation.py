"""The poles of a state-space realisation at every order, from one factorisation."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._modal.poles import pole_stds
from yure._stats.modes import frequency_and_damping


class Pencil(NamedTuple):
    """The leading n × n blocks of this matrix pencil are the model of order n: `later` ψ = z `now` ψ.

    `now` and `later` are (..., order, order). `output` is (..., channels, order), and the mode shape is `output` ψ.
    """

    now: Array
    later: Array
    output: Array


class StabilisationDiagram(NamedTuple):
    """The diagram holds the poles of several model `orders`, with their `values` in rad/s.

    `shapes` is (poles, channels), and `stds` (2, poles) is of frequency in Hz and damping ratio. `signal_participation`
    is near 1 for a pole that lives in the statistically significant states, and near 0 for the others.
    """

    orders: Array
    values: Array
    shapes: Array
    stds: Array
    signal_participation: Array


@dataclass(frozen=True, eq=False)
class Realisation:
    """A realisation holds the record's pencil, `total`, and if known independent `parts` of its sampling error.

    `orders` are those worth comparing, `usable_band` the frequencies in Hz to keep, and `significant` the number of
    leading states that chance does not explain, if that is known.
    """

    total: Pencil
    parts: Pencil | None
    dt: float
    usable_band: tuple[float, float]
    orders: range
    significant: int | None = None

    def _eigensolution(self, order: int) -> tuple[Array, Array, Array]:
        """Solve for the discrete poles z, the right vectors ψ as columns, and the left ones as rows: χ `now` ψ = I."""
        now, later = self.total.now[:order, :order], self.total.later[:order, :order]
        roots, right = np.linalg.eig(np.linalg.solve(now, later))
        left = np.linalg.inv(now @ right) if self.parts else right
        return roots.astype(complex), right.astype(complex), left

    def _pencil_residuals(self, roots: Array, right: Array) -> Array:
        """Compute (later − z now) ψ for each part, shape (parts, order, poles)."""
        assert self.parts is not None
        order, pairs = len(right), np.ascontiguousarray(right).view(float)
        now, later = ((moment[:, :order, :order] @ pairs).view(complex) for moment in self.parts[:2])
        return later - roots * now

    def _at(self, order: int) -> StabilisationDiagram:
        """Find the oscillating poles of one order, with standard deviations by first-order perturbation."""
        roots, right, left = self._eigensolution(order)
        values = np.log(np.where(roots.imag > 0, roots, 1)) / self.dt
        frequencies = frequency_and_damping(values)[0]
        kept = (
            (frequencies > self.usable_band[0])
            & (frequencies < self.usable_band[1])
            & (np.abs(values.real) < values.imag)
        )
        roots, values, right = roots[kept], values[kept], right[:, kept]
        stds, signal_participation = np.full((2, len(values)), np.nan), np.ones(len(values))
        if self.parts and len(values):
            errors = np.einsum("kn,bnk->bk", left[kept], self._pencil_residuals(roots, right))
            stds = pole_stds(values, errors / (roots * self.dt))
            # Each state's participation factor in the pole; they sum to 1.
            signal_participation = (
                (left[kept] @ self.total.now[:order, :order] * right.T)[:, : self.significant].sum(axis=1).real
            )
        return StabilisationDiagram(
            np.full(len(values), order), values, (self.total.output[:, :order] @ right).T, stds, signal_participation
        )

    def diagram(self, orders: Iterable[int]) -> StabilisationDiagram:
        found, values, shapes, stds, signal_participation = zip(*map(self._at, orders), strict=True)
        return StabilisationDiagram(
            np.hstack(found), np.hstack(values), np.vstack(shapes), np.hstack(stds), np.hstack(signal_participation)
        )

    def shape_errors(self, order: int, value: complex) -> tuple[Array, Array]:
        """Give the shape of the pole nearest to `value` at this order, and each part's error (parts, channels)."""
        assert self.parts is not None
        roots, right, left = self._eigensolution(order)
        own = int(np.argmin(np.abs(roots - np.exp(value * self.dt))))
        gaps = roots[own] - roots
        gaps[own] = np.inf
        shapes = self.total.output[:, :order] @ right
        admixture = self._pencil_residuals(roots[[own]], right[:, [own]])[:, :, 0] @ left.T / gaps
        return shapes[:, own], self.parts.output[:, :, :order] @ right[:, own] + admixture @ shapes.T


def upper_orders(highest: int) -> range:
    """List the even orders in the upper half of the range."""
    return range(2 * max(highest // 4, 1), highest + 1, 2)
