"""The storey shears of a cantilever that bends and rocks as well as shears (a Timoshenko beam with lumped masses).

Its sections' rotations carry no mass, and are condensed by Clapeyron's three-moment equation. That is tridiagonal
in the overturning moments, so it costs in proportion to the number of storeys, and it is written in flexibilities,
so it holds for a building that is rigid in bending too.
"""

from collections.abc import Sequence

from yure._compiled.runge_kutta import Lanes


class Cantilever:
    """Storeys from the base up, with a flexibility in `bending`, 1/EI, and one of the base in `rocking`."""

    def __init__(self, stiffnesses: Sequence[Lanes], heights: Sequence[Lanes], bending: Lanes, rocking: Lanes) -> None:
        self._per_height = [1 / height for height in heights]
        shear = [per * per / stiffness for per, stiffness in zip(self._per_height, stiffnesses, strict=True)]
        ends = [own + bending * height * (1 / 3) for own, height in zip(shear, heights, strict=True)]
        self._coupling = [bending * height * (1 / 6) - own for own, height in zip(shear, heights, strict=True)]
        # Thomas's algorithm: the inverse pivots, from the base up.
        self._pivots = [1 / (ends[0] + rocking)]
        for storey in range(1, len(ends)):
            coupling = self._coupling[storey - 1]
            self._pivots.append(1 / (ends[storey] + ends[storey - 1] - coupling * coupling * self._pivots[-1]))

    def shears(self, drifts: Sequence[Lanes]) -> list[Lanes]:
        """Give the storey shears that go with these whole drifts."""
        slopes = [drift * per for drift, per in zip(drifts, self._per_height, strict=True)]
        swept = [slopes[0] * self._pivots[0]]
        for storey in range(1, len(slopes)):
            kink = slopes[storey] - slopes[storey - 1] - self._coupling[storey - 1] * swept[-1]
            swept.append(kink * self._pivots[storey])
        shears: list[Lanes] = []
        above: Lanes = 0.0
        for storey in reversed(range(len(slopes))):
            moment = swept[storey] - self._coupling[storey] * self._pivots[storey] * above
            shears.append((moment - above) * self._per_height[storey])
            above = moment
        return shears[::-1]
