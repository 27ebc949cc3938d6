"""A single spring in a test that prescribes its displacement and measures its force."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from yure._compiled.runge_kutta import Lanes, Motion
from yure._core.arrays import Array
from yure._model.model import ComplexModes, Model
from yure._model.springs.spring import Spring


@dataclass(frozen=True, kw_only=True)
class CyclicTest(Model):
    """The parameters are the spring's. The states are its displacement since the first sample, and its memory."""

    kind: ClassVar[str] = "cyclic"
    timed: ClassVar[bool] = False

    spring: Spring

    @property
    def states(self) -> int:
        return 1 + self.spring.memory

    def refined(self, inputs: Array, points: int) -> Array:
        """Make a velocity that carries the spring from each sample to the next, and is zero at both.

        The laws do not depend on the rate, so any pace will do, and this one never overshoots.
        """
        progress = np.arange(points) / points
        increments = np.append(np.diff(inputs[:, 0]), 0.0)
        return np.append(np.outer(increments, 6 * progress * (1 - progress)), 0.0)[:, None]

    def equations(
        self,
        state: Sequence[Lanes],
        values: Sequence[Lanes],
        inputs: Sequence[Lanes],
        time: Lanes,
        constants: Sequence[Lanes],
    ) -> Motion:
        force, rates, limited = self.spring.law(state[0], inputs[0], tuple(state[1:]), tuple(values))
        return Motion([inputs[0], *rates], [force], [state[0], *limited])

    def starts_at_rest(self, start: float) -> bool:
        return math.isclose(start, 0)

    def substeps(self, values: Array, dt: float) -> int:
        return 4 if self.spring.memory else 1

    def modes(self, values: Array) -> ComplexModes:
        return ComplexModes(np.empty(0, complex), np.empty((0, 0)), ())

    def magnitudes(self, values: Array) -> Array:
        return self.spring.magnitudes(values)

    def pivots(self, values: Array) -> Array:
        return self.spring.pivots(values)

    def canonical(self, values: Array) -> Array:
        return self.spring.canonical(values) if all(p.unknown for p in self.parameters[1:]) else values
