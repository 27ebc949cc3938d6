"""A model whose equations are a recorded graph of operations."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from yure._compiled.runge_kutta import Lanes, Motion
from yure._compiled.tracing import Graph
from yure._core.arrays import Array
from yure._model.model import ComplexModes, Model, oscillating

# In SI. A tenth of a micrometre is below any yield point, and still well above the rounding error of a weight.
_PROBE = 2.0**-24


@dataclass(frozen=True, kw_only=True)
class TracedModel(Model):
    """`rates` and `observed` are the nodes of `graph` that give the states' rates and the outputs."""

    kind: ClassVar[str] = "equations"
    name: str
    graph: Graph
    rates: tuple[int, ...]
    observed: tuple[int, ...]

    @property
    def states(self) -> int:
        return len(self.rates)

    @cached_property
    def time_invariant_linear(self) -> bool:
        return self.graph.is_linear([*self.rates, *self.observed], ("state", "input"))

    @property
    def nonlinear(self) -> bool:
        return not self.time_invariant_linear

    @property
    def equations_key(self) -> Hashable:
        return tuple(self.graph.nodes), self.rates, self.observed, len(self.parameters), len(self.inputs)

    @property
    def probes(self) -> tuple[float, float]:
        """Users' equations may have a force at rest, or a jump like dry friction, so the probes lie beside it."""
        return super().probes if self.time_invariant_linear else (_PROBE, 2 * _PROBE)

    def equations(
        self,
        state: Sequence[Lanes],
        values: Sequence[Lanes],
        inputs: Sequence[Lanes],
        time: Lanes,
        constants: Sequence[Lanes],
    ) -> Motion:
        sources = {"state": state, "parameter": values, "input": inputs, "time": [time]}
        found = self.graph.evaluate([*self.rates, *self.observed], sources)
        return Motion(found[: self.states], found[self.states :])

    def modes(self, values: Array) -> ComplexModes:
        """Find the modes of the equations linearised at rest, with their shapes as the outputs see them."""
        system = self.state_space(values[:, None])
        poles, vectors = np.linalg.eig(system.a[0])
        return oscillating(poles, system.c[0] @ vectors, tuple(sensor.channel for sensor in self.outputs))

    def magnitudes(self, values: Array) -> Array:
        """A parameter that may be zero takes its size from its start, or else from a tenth of its range."""
        stated = [
            0.0 if p.positive else abs(p.start or 0) or (0.1 * (p.high - p.low) if math.isfinite(p.high - p.low) else 0)
            for p in self.parameters
        ]
        sizes = np.maximum(np.abs(values), stated)
        return np.where(sizes > 0, sizes, 1.0)
