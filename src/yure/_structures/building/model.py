"""The shear building: floors as masses, storeys as springs with dashpots."""

import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import ClassVar, Self, cast

import numpy as np

from yure._compiled.runge_kutta import Lanes, Motion
from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._model.model import ComplexModes, Sensor, oscillating
from yure._model.springs import springs, with_spring
from yure._structures.building.storey_model import SpringPlace, StoreyModel


@dataclass(frozen=True, kw_only=True)
class ShearBuilding(StoreyModel):
    """Parameters: per storey `mass`, `damping` and its spring's; then the two Rayleigh coefficients.

    States: each storey's drift, the drifts' velocities, and the springs' memory. Drifts, unlike floor
    displacements, keep their precision in a stiff storey above a soft one.

    Floors and storeys count from 0 here. `observed` holds each output's floor and quantity, and `loaded_floor` is
    None under base acceleration.
    """

    kind: ClassVar[str] = "shear"

    observed: tuple[tuple[int, str], ...]
    loaded_floor: int | None = None

    @property
    def storeys(self) -> int:
        return len(self.springs)

    @property
    def states(self) -> int:
        return 2 * self.storeys + sum(spring.memory for spring in self.springs)

    @cached_property
    def mass_rows(self) -> Array:
        """The row of each storey's mass. Its dashpot's is the next, and its stiffness's the one after."""
        return np.cumsum([0] + [2 + len(spring.parameters) for spring in self.springs[:-1]])

    @property
    def spring_places(self) -> Sequence[SpringPlace]:
        return [SpringPlace(storey) for storey in range(1, self.storeys + 1)]

    def observing_springs(self, quantities: Sequence[tuple[int, str]], outputs: Sequence[Sensor]) -> Self:
        return replace(self, observed=tuple(quantities), outputs=tuple(outputs))

    def floor_accelerometers(self, values: Array) -> Array:
        weights = np.zeros((1, 1 + self.storeys, 1 + len(self.outputs)))
        weights[0, 0, 0] = 1
        for output, (floor, quantity) in enumerate(self.observed, 1):
            weights[0, 1 + floor, output] = quantity == "acceleration" and self.loaded_floor is None
        with np.errstate(invalid="ignore"):
            return weights / weights.sum(axis=2, keepdims=True)

    def spring_rows(self, storey: int) -> slice:
        first = self.mass_rows[storey] + 2
        return slice(first, first + len(self.springs[storey].parameters))

    @property
    def equations_key(self) -> Hashable:
        return self.springs, self.proportional, self.observed, self.loaded_floor, self.parameters[-2].value == 0

    def equations(
        self,
        state: Sequence[Lanes],
        values: Sequence[Lanes],
        inputs: Sequence[Lanes],
        time: Lanes,
        constants: Sequence[Lanes],
    ) -> Motion:
        n = self.storeys
        drifts, speeds, memory = state[:n], state[n : 2 * n], iter(state[2 * n :])
        # A term that is known to be absent is left out of the machine code.
        drag = 0.0 if self.parameters[-2].value == 0 else values[-2]
        forces, shears, settled = [], [], [*drifts, *speeds]
        memory_rates: list[Lanes] = []
        for storey, (spring, row) in enumerate(zip(self.springs, self.mass_rows, strict=True)):
            own = tuple(next(memory) for _ in range(spring.memory))
            force, rates, limited = spring.law(
                drifts[storey], speeds[storey], own, tuple(values[self.spring_rows(storey)])
            )
            dashpot = values[row + 1] + values[-1] * values[row + 2] if self.proportional[storey] else values[row + 1]
            forces.append(force)
            shears.append(force + dashpot * speeds[storey])
            memory_rates += rates
            settled += limited

        ground = inputs[0] if self.loaded_floor is None else 0.0
        velocities, floors = list(accumulate(speeds)), []
        for floor, (shear, above) in enumerate(zip(shears, [*shears[1:], 0.0], strict=True)):
            net = above - shear + inputs[0] if floor == self.loaded_floor else above - shear
            floors.append(net * (1 / values[self.mass_rows[floor]]) - drag * velocities[floor])
        quantities = {
            "acceleration": floors,
            "relative-acceleration": [floor - ground for floor in floors],
            "relative-velocity": velocities,
            "relative-displacement": list(accumulate(drifts)),
            "drift": drifts,
            "drift-velocity": speeds,
            "spring-force": forces,
        }
        accelerations = [floor - below for floor, below in zip(floors, [ground, *floors], strict=False)]
        outputs = [quantities[quantity][floor] for floor, quantity in self.observed]
        return Motion([*speeds, *accelerations, *memory_rates], outputs, settled)

    def dashpots(self, values: Array) -> Array:
        """Each storey's dashpot with its stiffness-proportional part, shape (storeys, ...)."""
        proportional = (values[-1] * values[self.mass_rows + 2]).T * self.proportional
        return values[self.mass_rows + 1] + proportional.T

    def modes(self, values: Array) -> ComplexModes:
        poles, vectors = np.linalg.eig(self.state_space(values[:, None]).a[0])
        places = tuple(f"floor{floor + 1}" for floor in range(self.storeys))
        return oscillating(poles, np.cumsum(vectors[: self.storeys], axis=0), places)

    def magnitudes(self, values: Array) -> Array:
        sizes = np.where(values == 0, 1.0, np.abs(values))
        masses, stiffnesses = values[self.mass_rows], self.stiffnesses(values)
        slowest = 1 / math.sqrt(np.sum(np.cumsum(masses[::-1])[::-1] / stiffnesses))
        # What gives 5 % of critical damping in the first mode.
        sizes[self.mass_rows + 1] = 0.1 * stiffnesses / slowest
        sizes[-2:] = 0.1 * slowest, 0.1 / slowest
        for storey, spring in enumerate(self.springs):
            sizes[self.spring_rows(storey)] = spring.magnitudes(values[self.spring_rows(storey)])
        return sizes

    def derived(self, values: Array) -> dict[str, tuple[Array, str]]:
        """Each storey's frequency and damping ratio, as if it carried its own floor alone."""
        masses, stiffnesses, dashpots = (
            values[self.mass_rows],
            self.stiffnesses(values),
            self.dashpots(values),
        )
        found = {}
        for storey, (m, k, c) in enumerate(zip(masses, stiffnesses, dashpots, strict=True), 1):
            found[f"storey{storey}.frequency"] = np.sqrt(k / m) / math.tau, "Hz"
            found[f"storey{storey}.damping_ratio"] = c / (2 * np.sqrt(k * m)), "1"
        return found

    def reduced(self, storeys: Collection[int], law: str = "linear") -> Self:
        """The same building with a simpler law in these storeys, whose parameters are the first of their own."""
        spring = springs()[law]
        dropped = {name for s in storeys for name in self.names[self.spring_rows(s)][len(spring.parameters) :]}
        tables = [with_spring(t, law) if s in storeys else t for s, t in enumerate(self.document["storey"])]
        return replace(
            self,
            springs=tuple(spring if storey in storeys else own for storey, own in enumerate(self.springs)),
            parameters=tuple(p for p in self.parameters if p.name not in dropped),
            document={**self.document, "storey": tables},
        )

    @property
    def sparsely_observed(self) -> bool:
        """Whether fewer floors have a sensor than masses and stiffnesses are unknown, so that solutions may tie."""
        unknown = sum(self.parameters[row].unknown for row in (*self.mass_rows, *self.mass_rows + 2))
        return len({floor for floor, _ in self.observed}) < unknown


def shear_of(problem: Problem) -> ShearBuilding:
    """Give the model of a problem that `ShearStructure` has posed."""
    return cast(ShearBuilding, problem.model)
