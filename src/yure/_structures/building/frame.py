"""Frame action: joints that rotate because the beams are not rigid (the fishbone model of a moment frame).

Each floor's beams are as stiff as the columns below them times Blume's (1968) joint rotation index. The model
takes its inverse, the beams' `flexibility`, which is zero for a shear building.
"""

from collections.abc import Sequence
from itertools import accumulate

from yure._compiled.runge_kutta import Lanes
from yure._structures.building.elimination import Elimination

# With beams an eighth as stiff as the columns, so many leave under half a percent.
_ROUNDS = 8


def joint_equations(columns: Sequence[Lanes], heights: Sequence[Lanes], flexibility: Lanes) -> list[dict[int, Lanes]]:
    """Give, for each floor from the first up, the coefficients of the joints' rotations in its balance of moments.

    The right side is `flexibility` times the mean of shear times height in the storeys below and above.
    """
    rigidities = [column * height * height for column, height in zip(columns, heights, strict=True)]
    ties = [flexibility * rigidity * (1 / 12) for rigidity in rigidities]
    rows = [{floor: rigidity + tie} for floor, (rigidity, tie) in enumerate(zip(rigidities, ties, strict=True))]
    for floor, tie in enumerate(ties[1:]):
        rows[floor][floor] = rows[floor][floor] + tie
        rows[floor][floor + 1] = rows[floor + 1][floor] = -tie
    return rows


def column_stiffnesses(
    storeys: Sequence[Lanes], masses: Sequence[Lanes], heights: Sequence[Lanes], flexibility: Lanes
) -> list[Lanes]:
    """Find the columns' stiffnesses with the joints held, for which shear over drift in the first mode is `storeys`.

    That is what engineers call a frame's storey stiffness. Stodola's iteration finds the mode meanwhile.
    """
    columns, drifts = list(storeys), list(heights)
    for _ in range(_ROUNDS):
        forces = [mass * sway for mass, sway in zip(masses, accumulate(drifts), strict=True)]
        shears = list(accumulate(forces[::-1]))[::-1]
        moments = [0.5 * flexibility * shear * height for shear, height in zip(shears, heights, strict=True)]
        loads = [below + above for below, above in zip(moments, [*moments[1:], 0.0], strict=True)]
        turns = [0.0, *Elimination(joint_equations(columns, heights, flexibility)).solve(loads)]
        drifts = [shear / storey for shear, storey in zip(shears, storeys, strict=True)]
        columns = [
            (shears[n] + columns[n] * heights[n] * 0.5 * (turns[n] + turns[n + 1])) / drifts[n]
            for n in range(len(columns))
        ]
    return columns
