"""The storey stiffnesses of a two-storey shear building, from its masses and frequencies (Furukawa 1999, §5.2.1)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._modal.poles import Pole

STIFFNESSES = ("storey1.stiffness", "storey2.stiffness")
# The share by which the measured shape of the first mode may differ from the one that the masses predict.
_MOST_MISMATCH = 0.2


class TwoStoreys(NamedTuple):
    """The building has `stiffnesses` and their `stds` in N/m from the base up, and `shapes` (floors, modes)."""

    stiffnesses: Array
    stds: Array
    shapes: Array
    doubts: list[Doubt]


def _discriminant(masses: tuple[float, float], frequencies: Array) -> float:
    """Give the discriminant of (5.10) over its first term. It is negative if no such building has these frequencies."""
    squares = frequencies**2
    return float(1 - 4 * sum(masses) / masses[0] * squares.prod() / squares.sum() ** 2)


def _stiffnesses(masses: tuple[float, float], frequencies: Array, sign: int) -> Array:
    """Solve (5.10) for both stiffnesses in N/m, with the root of this `sign`."""
    squares, product = (math.tau * frequencies) ** 2, masses[0] * masses[1]
    root = math.sqrt(max(_discriminant(masses, frequencies), 0))
    upper = product * squares.sum() * (1 + sign * root) / (2 * sum(masses))
    return np.array([product * squares.prod() / upper, upper])


def _shapes(masses: tuple[float, float], frequencies: Array, sign: int) -> Array:
    upper = _stiffnesses(masses, frequencies, sign)[1]
    return np.array([1 - masses[1] * (math.tau * frequencies) ** 2 / upper, [1.0, 1.0]])


def two_storeys(masses: tuple[float, float], modes: Sequence[Pole], sizes: Array) -> TwoStoreys:
    """Solve the inverse eigenproblem. Of its two solutions, take the one nearer to the first mode's measured shape."""
    frequencies = np.array([mode.frequency for mode in modes])
    steps = 2 * np.diag(np.nan_to_num([mode.frequency_std for mode in modes]))
    lower, upper = modes[0].shape * sizes
    measured = (lower / upper).real
    sign = min((1, -1), key=lambda sign: abs(_shapes(masses, frequencies, sign)[0, 0] - measured))
    shapes = _shapes(masses, frequencies, sign)
    # Chords, since the slope is infinite where the two solutions meet.
    chords = [_stiffnesses(masses, frequencies + s, sign) - _stiffnesses(masses, frequencies - s, sign) for s in steps]
    widest = frequencies + 1.5 * (steps[1] - steps[0])
    stds = np.linalg.norm(chords, axis=0) / 4
    if _discriminant(masses, frequencies + (steps[0] - steps[1]) / 2) < 0:
        stds = np.abs(_stiffnesses(masses, widest, 1) - _stiffnesses(masses, widest, -1)) / 4
    doubts = []
    if _discriminant(masses, widest) < 0:
        text = "No two-storey building with these masses has frequencies so close together. Check the masses."
        doubts.append(Doubt.about("mass", text, STIFFNESSES))
    elif abs(measured - shapes[0, 0]) > _MOST_MISMATCH * shapes[0, 0]:
        text = (
            f"In the first mode the lower floor moves {measured:.2f} times as much as the upper, and these masses "
            f"predict {shapes[0, 0]:.2f}. Check the masses, the gains, and that the lower floor's channel comes first."
        )
        doubts.append(Doubt.about("shape-mismatch", text, STIFFNESSES))
    return TwoStoreys(_stiffnesses(masses, frequencies, sign), stds, shapes, doubts)
