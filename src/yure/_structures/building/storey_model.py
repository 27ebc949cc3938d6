"""What the shear building and the full building share: storeys whose springs may yield."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, cast

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._model.model import Model, Sensor
from yure._model.springs import linear
from yure._model.springs.spring import Spring

LOOP_UNITS = {"drift": "m", "spring-force": "N", "drift-velocity": "m/s"}


class SpringPlace(NamedTuple):
    """A spring's storey, counted from 1, and its direction, which is empty in a planar model."""

    storey: int
    direction: str = ""

    def name(self, key: str) -> str:
        """Name one of its parameters."""
        return f"storey{self.storey}.{key}" + (f"_{self.direction}" if self.direction else "")

    def __str__(self) -> str:
        return f"storey{self.storey}" + (f"_{self.direction}" if self.direction else "")


@dataclass(frozen=True, kw_only=True)
class StoreyModel(Model):
    """`springs` holds a law for each storey in each direction, and `proportional` marks those whose damping follows
    their stiffness. Springs are known by their index there.
    """

    springs: tuple[Spring, ...]
    proportional: tuple[bool, ...]

    @property
    @abstractmethod
    def storeys(self) -> int: ...

    @property
    @abstractmethod
    def spring_places(self) -> Sequence[SpringPlace]: ...

    @abstractmethod
    def spring_rows(self, spring: int) -> slice:
        """Give the rows of a spring's parameters, of which its stiffness is the first."""

    @abstractmethod
    def dashpots(self, values: Array) -> Array:
        """Give the dashpot beside each spring with its stiffness-proportional part, shape (springs, ...)."""

    @abstractmethod
    def reduced(self, springs: Collection[int], law: str = "linear") -> Self:
        """Give these springs a simpler law, whose parameters are the first of their own."""

    @abstractmethod
    def observing_springs(self, quantities: Sequence[tuple[int, str]], outputs: Sequence[Sensor]) -> Self:
        """Make the same building with these outputs, each of which is one of `LOOP_UNITS` of a spring."""

    @abstractmethod
    def floor_accelerometers(self, values: Array) -> Array:
        """Give the weights (axes, 1 + floors, inputs + outputs) that make each floor's acceleration of the channels.

        The base comes first. They are NaN where the sensors do not give it, and everywhere under a force.
        """

    def with_spring_forces(self, elastic: Self, values: Array, state: Array) -> Array:
        """Extend a state of the `elastic` building by this one's memory, which is each spring's force."""
        loops = elastic.observing_loops()
        inputs = [0.0] * len(self.inputs)
        return np.append(
            state, loops.equations(list(state), list(values), inputs, 0.0, loops.constants).outputs[len(self.springs) :]
        )

    @property
    def hysteretic(self) -> list[int]:
        """The springs that are not linear."""
        return [index for index, spring in enumerate(self.springs) if spring is not linear.SPRING]

    @property
    def nonlinear(self) -> bool:
        return bool(self.hysteretic)

    @property
    def time_invariant_linear(self) -> bool:
        return not self.nonlinear

    @property
    def has_modal_form(self) -> bool:
        return not self.nonlinear

    def stiffnesses(self, values: Array) -> Array:
        """Give each spring's slope at rest, shape (springs, ...)."""
        return np.array([s.elastic_stiffness(values[self.spring_rows(i)]) for i, s in enumerate(self.springs)])

    def pivots(self, values: Array) -> Array:
        forces = np.ones(len(values))
        for index in self.hysteretic:
            forces[self.spring_rows(index)] = self.springs[index].pivots(values[self.spring_rows(index)])
        return forces

    def canonical(self, values: Array) -> Array:
        ordered = values.copy()
        for index in self.hysteretic:
            rows = self.spring_rows(index)
            if all(parameter.unknown for parameter in self.parameters[rows][1:]):
                ordered[rows] = self.springs[index].canonical(values[rows])
        return ordered

    def observing_loops(self, speeds: bool = False) -> Self:
        """Make the same building with the springs' drifts as outputs, then their forces, and if asked their rates."""
        wanted = [
            (index, quantity) for quantity in list(LOOP_UNITS)[: 2 + speeds] for index in range(len(self.springs))
        ]
        outputs = [Sensor(str(self.spring_places[index]), LOOP_UNITS[quantity]) for index, quantity in wanted]
        return self.observing_springs(wanted, outputs)


def storeys_of(problem: Problem) -> StoreyModel:
    """Give the model of a problem that one of this package's structures has posed."""
    return cast(StoreyModel, problem.model)
