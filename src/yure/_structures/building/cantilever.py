"""The storey shears of a cantilever that bends and rocks as well as shears (a Timoshenko beam with lumped masses).

Its sections' rotations carry no mass, and are condensed by Clapeyron's three-moment equation. That is banded in the
overturning moments, and in a frame's joint rotations, so it costs in proportion to the number of storeys. It is
written in flexibilities, so it holds for a building that is rigid in bending too.
"""

from collections.abc import Sequence

from yure._compiled.runge_kutta import Lanes
from yure._structures.building.elimination import Elimination
from yure._structures.building.frame import joint_equations


class Cantilever:
    """Storeys from the base up, with a flexibility in `bending`, 1/EI, and one of the base in `rocking`.

    In a frame, `beams` is the beams' flexibility, and `stiffnesses` are the columns' with the joints held.
    """

    def __init__(
        self,
        stiffnesses: Sequence[Lanes],
        heights: Sequence[Lanes],
        bending: Lanes,
        rocking: Lanes,
        beams: Lanes | None = None,
    ) -> None:
        self._per_height = [1 / height for height in heights]
        shear = [per * per / stiffness for per, stiffness in zip(self._per_height, stiffnesses, strict=True)]
        ends = [own + bending * height * (1 / 3) for own, height in zip(shear, heights, strict=True)]
        # Each storey has the moment at its foot as an unknown, and in a frame then the rotation at its head.
        self._stride = stride = 1 if beams is None else 2
        rows = {
            stride * n: {stride * n: end + below}
            for n, (end, below) in enumerate(zip(ends, [rocking, *ends], strict=False))
        }
        for n in range(len(ends) - 1):
            coupling = bending * heights[n] * (1 / 6) - shear[n]
            rows[stride * n][stride * (n + 1)] = rows[stride * (n + 1)][stride * n] = coupling
        if beams is not None:
            for n, joint in enumerate(joint_equations(stiffnesses, heights, beams)):
                rows[2 * n + 1] = {2 * floor + 1: value for floor, value in joint.items()}
                for foot, half in ((n, 0.5), (n + 2, -0.5)):
                    if foot < len(ends):
                        rows[2 * foot][2 * n + 1], rows[2 * n + 1][2 * foot] = half, -half * beams
        self._elimination = Elimination([rows[row] for row in sorted(rows)])

    def shears(self, drifts: Sequence[Lanes]) -> list[Lanes]:
        """Give the storey shears that go with these whole drifts."""
        slopes = [drift * per for drift, per in zip(drifts, self._per_height, strict=True)]
        kinks: list[Lanes] = [0.0] * (self._stride * len(slopes))
        kinks[:: self._stride] = [slope - below for slope, below in zip(slopes, [0.0, *slopes], strict=False)]
        moments = [*self._elimination.solve(kinks)[:: self._stride], 0.0]
        return [(moments[n] - moments[n + 1]) * per for n, per in enumerate(self._per_height)]
