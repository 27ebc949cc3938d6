"""A few modes under base motion, with no masses (Furukawa 1999, §7.2.2).

Each mode obeys q̈ + 2hωq̇ + ω²q = −ü, and a sensor moves by Σ p q relative to the base. The participation p is the
mode's participation factor times its shape at that sensor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from yure._compiled.runge_kutta import Lanes, Motion
from yure._core.arrays import Array
from yure._model.model import ComplexModes, Model, oscillating
from yure._stats.modes import pole_at

_USUAL_DAMPING = 0.05


@dataclass(frozen=True, kw_only=True)
class ModalModel(Model):
    """Each mode has the parameters `frequency` in Hz, `damping_ratio`, and a `participation` for each output.

    States: the modal displacements, then their velocities. `observed` holds each output's quantity.
    """

    kind: ClassVar[str] = "modal"

    observed: tuple[str, ...]

    @property
    def count(self) -> int:
        return len(self.parameters) // (2 + len(self.outputs))

    @property
    def states(self) -> int:
        return 2 * self.count

    @property
    def time_invariant_linear(self) -> bool:
        return True

    def by_mode(self, values: Array) -> Array:
        """Arrange the values (parameters,) as (modes, 2 + outputs)."""
        return values.reshape(self.count, -1)

    def equations(
        self,
        state: Sequence[Lanes],
        values: Sequence[Lanes],
        inputs: Sequence[Lanes],
        time: Lanes,
        constants: Sequence[Lanes],
    ) -> Motion:
        """Evaluate each mode's oscillator under the base acceleration, and superpose the modes at each sensor."""
        displacements, velocities, stride = state[: self.count], state[self.count :], 2 + len(self.outputs)
        accelerations = []
        for mode, (displacement, velocity) in enumerate(zip(displacements, velocities, strict=True)):
            natural, damping = math.tau * values[mode * stride], values[mode * stride + 1]
            accelerations.append(-inputs[0] - natural * (2 * damping * velocity + natural * displacement))
        modal = {"relative-displacement": displacements, "relative-velocity": velocities}
        outputs = []
        for place, quantity in enumerate(self.observed):
            pairs = zip(values[2 + place :: stride], modal.get(quantity, accelerations), strict=True)
            # Modes that are left out lie higher, and at lower frequencies they simply follow the base.
            base = inputs[0] if quantity == "acceleration" else 0.0
            outputs.append(sum((share * motion for share, motion in pairs), base))
        return Motion([*velocities, *accelerations], outputs, list(state))

    def keeping_outputs(self, kept: Sequence[int]) -> Self:
        rows = self.by_mode(np.arange(len(self.parameters)))[:, [0, 1, *(2 + index for index in kept)]]
        return replace(super().keeping_outputs(kept), parameters=tuple(self.parameters[row] for row in rows.flat))

    def modes(self, values: Array) -> ComplexModes:
        table = self.by_mode(values)
        poles = pole_at(table[:, 0], table[:, 1])
        return oscillating(poles, table[:, 2:].T.astype(complex), tuple(sensor.channel for sensor in self.outputs))

    def magnitudes(self, values: Array) -> Array:
        sizes = np.abs(self.by_mode(values))
        sizes[:, 1], sizes[:, 2:] = _USUAL_DAMPING, np.maximum(sizes[:, 2:].max(axis=1, keepdims=True), 1e-3)
        return sizes.ravel()

    def canonical(self, values: Array) -> Array:
        """Number the modes by rising frequency, if the file says nothing that tells them apart."""
        blank = self.by_mode(np.array([p.unknown and p.start is None for p in self.parameters]))
        bounds = np.array([(p.low, p.high) for p in self.parameters]).reshape(self.count, -1)
        table = self.by_mode(values)
        return table[np.argsort(table[:, 0])].ravel() if blank.all() and np.all(bounds == bounds[0]) else values
