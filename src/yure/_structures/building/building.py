"""The full building: storeys that shear, bend and twist, on a foundation that may rock and sway."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self, cast

import numpy as np

from yure._compiled.linear import StateSpace
from yure._compiled.modal import ModalForm, classical_form, complex_form
from yure._compiled.runge_kutta import Lanes, Motion
from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._model.model import ComplexModes, Sensor, oscillating
from yure._model.springs import springs as spring_laws
from yure._structures.building.documents import with_law
from yure._structures.building.layout import TWIST, Layout, Station, spring_places
from yure._structures.building.motion import Dynamics, StoreySpring, gyration_squared, hidden_states, masses
from yure._structures.building.priors import prior_scores
from yure._structures.building.storey_model import SpringPlace, StoreyModel


@dataclass(frozen=True, kw_only=True)
class Building(StoreyModel):
    """It has the parameters of every term, found by name. A term is absent where they are known to be zero or rigid.

    States: the `layout`'s displacements relative to the ground, their velocities, and the springs' hidden states.
    `drives` and `observed` are the stations of the inputs and the outputs. `switches` holds what the file says
    under [terms], and `has_heights` whether the storeys' heights are stated or nominal.
    """

    kind: ClassVar[str] = "building"
    axes: tuple[str, ...]
    spatial: bool
    drives: tuple[Station, ...]
    observed: tuple[Station, ...]
    switches: Mapping[str, bool]
    has_heights: bool

    @cached_property
    def row(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    def has(self, name: str) -> bool:
        """Say whether a parameter may be other than zero or rigid."""
        return name in self.row and self.parameters[self.row[name]].value not in (0, math.inf)

    @property
    def storeys(self) -> int:
        return len(self.springs) // len(self.axes)

    @cached_property
    def layout(self) -> Layout:
        def having(name: str) -> tuple[str, ...]:
            return tuple(axis for axis in self.axes if self.has(f"{name}_{axis}" if self.spatial else name))

        tilting = having("foundation.rocking_stiffness")
        rocking = tuple(axis for axis in having("foundation.rocking_inertia") if axis in tilting)
        framed = having("frame.joint_rotation_index")
        bent = {*having("bending.stiffness"), *framed, *(set(tilting) - set(rocking))}
        return Layout(
            self.storeys,
            self.axes,
            self.spatial,
            self.has("torsion.eccentricity"),
            tuple(axis for axis in self.axes if axis in bent),
            framed,
            having("foundation.sway_stiffness"),
            rocking,
            self.has("softening.elastic_share") or self.has("softening.hysteretic_share"),
            self.has("damping.ratio"),
        )

    @cached_property
    def spring_places(self) -> Sequence[SpringPlace]:
        return spring_places(self.storeys, self.axes, self.spatial)

    def spring_rows(self, spring: int) -> slice:
        first = self.row[self.spring_places[spring].name("stiffness")]
        return slice(first, first + len(self.springs[spring].parameters))

    @cached_property
    def dashpot_rows(self) -> list[int]:
        """A dashpot that adds to stiffness-proportional damping has a name of its own."""
        pairs = zip(self.spring_places, self.proportional, strict=True)
        return [self.row[place.name("added_damping" if tied else "damping")] for place, tied in pairs]

    @cached_property
    def states(self) -> int:
        pairs = zip(self.springs, np.repeat(self.axes, self.storeys), strict=True)
        return 2 * len(self.layout.freedoms) + sum(hidden_states(self.layout, law, axis) for law, axis in pairs)

    @property
    def nonlinear(self) -> bool:
        return bool(self.hysteretic) or self.layout.softening

    @cached_property
    def _absent(self) -> dict[str, float]:
        """Parameters that are known to be zero are left out of the machine code."""
        return {parameter.name: 0.0 for parameter in self.parameters if parameter.value == 0}

    @property
    def equations_key(self) -> Hashable:
        return self.layout, self.springs, self.proportional, self.drives, self.observed, *self.names, *self._absent

    def _dynamics(
        self, state: Sequence[Lanes], values: Sequence[Lanes], inputs: Sequence[Lanes], elastic: bool = False
    ) -> Dynamics:
        named = dict(zip(self.names, values, strict=True)) | self._absent
        springs = [
            StoreySpring(law, tuple(values[self.spring_rows(n)]), named[self.parameters[row].name], tied)
            for n, (law, row, tied) in enumerate(zip(self.springs, self.dashpot_rows, self.proportional, strict=True))
        ]
        return Dynamics(self.layout, named, springs, state, list(zip(self.drives, inputs, strict=True)), elastic)

    def equations(
        self,
        state: Sequence[Lanes],
        values: Sequence[Lanes],
        inputs: Sequence[Lanes],
        time: Lanes,
        constants: Sequence[Lanes],
    ) -> Motion:
        """The `constants` are the matrix that gives every mode critical damping, per mass; or none at all."""
        now, count = self._dynamics(state, values, inputs), len(self.layout.freedoms)
        for row in range(count if len(constants) else 0):
            damping = sum(c * v for c, v in zip(constants[row * count :], now.velocities, strict=False))
            now.accelerations[row] = now.accelerations[row] - values[self.row["damping.ratio"]] * damping
        return Motion(
            now.rates(), [now.observe(station) for station in self.observed], [*state[: 2 * count], *now.settled]
        )

    @property
    def constants(self) -> Sequence[float]:
        return [0.0] * len(self.layout.freedoms) ** 2 if self.layout.modal_damping else ()

    def constants_near(self, values: Array) -> Sequence[float]:
        return self._critical_damping(self._undamped(values[:, None]))[0].ravel().tolist() if self.constants else ()

    def _undamped(self, values: Array) -> tuple[Array, Array, Array]:
        """Solve the elastic eigenproblem: ω² (lanes, modes), the shapes (lanes, freedoms, modes) and their inverse."""
        count, lanes = len(self.layout.freedoms), values.shape[1]
        state = [*np.eye(count), *[0.0] * count]
        now = self._dynamics(state, list(values[:, :, None]), [0.0] * len(self.inputs), elastic=True)
        named = dict(zip(self.names, values, strict=True))
        roots = np.sqrt(np.array(masses(self.layout, named)).T)[:, :, None]
        stiffness = -np.stack([np.broadcast_to(row, (lanes, count)) for row in now.accelerations], axis=1)
        squares, shapes = np.linalg.eigh(np.nan_to_num(roots * stiffness / roots.mT))
        return np.maximum(squares, 0), shapes / roots, (shapes * roots).mT

    @staticmethod
    def _critical_damping(undamped: tuple[Array, Array, Array]) -> Array:
        squares, shapes, inverse = undamped
        return 2 * (shapes * np.sqrt(squares)[:, None]) @ inverse

    def _system(self, values: Array, undamped: tuple[Array, Array, Array] | None) -> StateSpace:
        """Linearise the equations, and add the modal damping that belongs to each lane's own modes."""
        system, count = self.linearised(values, 0.0, ()), len(self.layout.freedoms)
        if self.layout.modal_damping:
            ratios = values[self.row["damping.ratio"], :, None, None]
            damping = ratios * self._critical_damping(undamped or self._undamped(values))
            now = self._dynamics([0.0] * 2 * count, list(values[:, :, None]), [0.0] * len(self.inputs), elastic=True)
            seen = np.zeros((values.shape[1], len(self.observed), count))
            for output, station in enumerate(self.observed):
                seen[:, output] = now.observe(station, list(np.eye(count)))
            system.a[:, count : 2 * count, count : 2 * count] -= damping
            system.c[:, :, count : 2 * count] -= seen @ damping
        return system

    def state_space(self, values: Array, time: float = 0.0) -> StateSpace:
        return self._system(values, None)

    @cached_property
    def _classically_damped(self) -> bool:
        """Whether the undamped modes decouple the damping too."""
        uneven = not all(self.proportional) and self.has("damping.stiffness_coefficient")
        return not (uneven or any(self.has(name) for name in self.names if name[:6] == "storey" and "damping" in name))

    def modal_form(self, values: Array) -> ModalForm:
        if not self._classically_damped:
            return complex_form(StateSpace(*map(np.nan_to_num, self.state_space(values))))
        undamped = self._undamped(values)
        return classical_form(self._system(values, undamped), *undamped[1:])

    def modes(self, values: Array) -> ComplexModes:
        return self.modes_in_lanes(values[:, None])[0]

    def modes_in_lanes(self, values: Array) -> list[ComplexModes]:
        """A floor's rotation appears in a shape as the motion that it gives at the radius of gyration."""
        freedoms = self.layout.freedoms
        if self._classically_damped and not self.nonlinear:
            form = self.modal_form(values)
            half = form.a[:, :, 1, 1] / 2
            poles, shapes = half + np.sqrt(half**2 + form.a[:, :, 1, 0] + 0j), form.basis[:, :, ::2].astype(complex)
        else:
            poles, shapes = np.linalg.eig(self.state_space(values).a)
        shown = [key for key in freedoms if key[1] != "rocking" and (self.spatial or key[0] != TWIST)]
        named = dict(zip(self.names, values[:, 0], strict=True))
        radii = np.array([math.sqrt(gyration_squared(named, int(n))) if a == TWIST else 1.0 for a, n in shown])
        places = tuple(f"floor{floor}" + (f" {axis}" if self.spatial else "") for axis, floor in shown)
        shapes = radii[:, None] * shapes[:, [freedoms[key] for key in shown]]
        return [oscillating(*lane, places) for lane in zip(poles, shapes, strict=True)]

    def dashpots(self, values: Array) -> Array:
        beta = values[self.row["damping.stiffness_coefficient"]]
        return values[self.dashpot_rows] + ((beta * self.stiffnesses(values)).T * self.proportional).T

    def of_storeys(self, key: str, values: Array) -> Array:
        """Give a parameter that each storey has once, shape (storeys, ...)."""
        return values[[self.row[f"storey{storey}.{key}"] for storey in range(1, self.storeys + 1)]]

    def magnitudes(self, values: Array) -> Array:
        """Damping has the size that gives the first mode 5 %, and a stiffness that adds a tenth to its flexibility."""
        sizes, row, n = np.where((values == 0) | np.isinf(values), 1.0, np.abs(values)), self.row, self.storeys
        floors, heights = self.of_storeys("mass", values), self.of_storeys("height", values)
        shears = np.cumsum((floors * np.cumsum(heights))[::-1])[::-1]
        moments = np.append(np.cumsum((shears * heights)[::-1])[::-1], 0)
        bent = heights @ (moments[:-1] ** 2 + moments[:-1] * moments[1:] + moments[1:] ** 2) / 3
        by_axis = self.stiffnesses(values).reshape(len(self.axes), n)
        slowest = (np.cumsum(floors[::-1])[::-1] / by_axis).sum(axis=1) ** -0.5
        for index, (axis, stiffnesses) in enumerate(zip(self.axes, by_axis, strict=True)):
            tenth = 0.1 * np.sum(shears**2 / stiffnesses)
            sizes[row[self.layout.name("bending.stiffness", axis)]] = bent / tenth
            sizes[row[self.layout.name("foundation.rocking_stiffness", axis)]] = moments[0] ** 2 / tenth
            sizes[self.dashpot_rows[index * n : (index + 1) * n]] = 0.1 * stiffnesses / slowest[index]
        for name, size in (("mass_coefficient", slowest.mean()), ("stiffness_coefficient", 1 / slowest.mean())):
            sizes[row[f"damping.{name}"]] = 0.1 * size
        usual = {"damping.ratio": 0.05, "softening.elastic_share": 0.2, "softening.hysteretic_share": 0.2}
        usual |= {self.layout.name("frame.joint_rotation_index", axis): 1.0 for axis in self.axes}
        usual |= {"torsion.eccentricity": 0.2, "torsion.sensor_offset": 1.0}
        named = dict(zip(self.names, values, strict=True))
        for storey in range(1, n + 1 if self.spatial else 0):
            radius = math.sqrt(gyration_squared(named, storey))
            usual |= {f"storey{storey}.eccentricity_{axis}": radius for axis in "xy"}
            usual[f"storey{storey}.torsional_damping"] = 0.1 * named[f"storey{storey}.torsional_stiffness"] / slowest[0]
            usual |= {name: radius for station in self.observed + self.drives for name in station.at or ()}
        for name in usual.keys() & row.keys():
            sizes[row[name]] = usual[name]
        for index in self.hysteretic:
            sizes[self.spring_rows(index)] = self.springs[index].magnitudes(values[self.spring_rows(index)])
        return sizes

    def priors(self, values: Array) -> Array:
        return prior_scores(self, values)

    def derived(self, values: Array) -> dict[str, tuple[Array, str]]:
        """Each storey's frequency in shear, as if it carried its own floor alone."""
        floors = np.concatenate([self.of_storeys("mass", values)] * len(self.axes))
        hertz = np.sqrt(self.stiffnesses(values) / floors) / math.tau
        return {place.name("frequency"): (own, "Hz") for place, own in zip(self.spring_places, hertz, strict=True)}

    def keeping_outputs(self, kept: Sequence[int]) -> Self:
        lost = {name for n, station in enumerate(self.observed) if n not in kept for name in station.at or ()}
        return replace(
            super().keeping_outputs(kept), parameters=tuple(p for p in self.parameters if p.name not in lost)
        )

    def observing(self, stations: Sequence[Station], outputs: Sequence[Sensor]) -> Self:
        return replace(self, observed=tuple(stations), outputs=tuple(outputs))

    def observing_springs(self, quantities: Sequence[tuple[int, str]], outputs: Sequence[Sensor]) -> Self:
        return self.observing([Station(quantity, index) for index, quantity in quantities], outputs)

    def with_spring_forces(self, elastic: Self, values: Array, state: Array) -> Array:
        count = 2 * len(self.layout.freedoms)
        now = elastic._dynamics(list(state[:count]), list(values), [0.0] * len(self.inputs), elastic=True)
        hidden = [
            now.observe(Station(quantity, index))
            for index, axis in enumerate(np.repeat(self.axes, self.storeys))
            for quantity in (("drift", "spring-force") if axis in self.layout.flexible else ("spring-force",))
        ]
        return np.append(state[:count], hidden)

    def reduced(self, springs: Collection[int], law: str = "linear") -> Self:
        simpler, document = spring_laws()[law], self.document
        dropped = {name for s in springs for name in self.names[self.spring_rows(s)][len(simpler.parameters) :]}
        for index in springs:
            document = with_law(document, self.spring_places[index], law, self.axes, not self.proportional[index])
        return replace(
            self,
            springs=tuple(simpler if index in springs else own for index, own in enumerate(self.springs)),
            parameters=tuple(p for p in self.parameters if p.name not in dropped),
            document=document,
        )

    def floor_accelerometers(self, values: Array) -> Array:
        """A floor's motion at its centre of mass follows from its sensors by least squares, where they determine it."""
        stations, named = self.drives + self.observed, dict(zip(self.names, values, strict=True))
        weights = np.full((len(self.axes), 1 + self.storeys, len(stations)), np.nan)
        if self.layout.twisting or any(station.quantity == "force" for station in self.drives):
            return weights
        for floor in range(1 + self.storeys):
            readings = np.zeros((len(stations), 3))
            for row, (quantity, level, axis, at) in enumerate(stations):
                # A foundation that sways has a sensor of its own, or none. One that does not cannot twist.
                counts = level == floor and (floor or (row < len(self.drives)) != (axis in self.layout.swaying))
                if counts and quantity == "acceleration" and axis != "z":
                    x, y = (named[name] for name in at) if at and floor else (0.0, 0.0)
                    readings[row] = (1, 0, -y) if axis == "x" else (0, 1, x)
            inverse = np.linalg.pinv(readings)
            for index, axis in enumerate(self.axes):
                if np.isclose((inverse @ readings)["xy".index(axis), "xy".index(axis)], 1):
                    weights[index, floor] = inverse["xy".index(axis)]
        return weights

    def floors_seen(self, axis: str) -> set[int]:
        """Find the floors whose motion along an axis the sensors give, or whose `TWIST` they do. The base is one."""
        if axis != TWIST:
            return {0, *(station.floor for station in self.observed if station.axis == axis)}
        seen = [(station.floor, station.axis) for station in self.observed if station.axis != "z"]
        return {0, *(floor for floor, axis in seen if seen.count((floor, axis)) > 1)}


def building_of(problem: Problem) -> Building:
    """Give the model of a problem that `BuildingStructure` has posed."""
    return cast(Building, problem.model)
