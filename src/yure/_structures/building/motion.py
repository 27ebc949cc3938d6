"""A building's equations of motion, in plain arithmetic for tracing and for arrays alike.

The degrees of freedom are displacements relative to the ground, so the mass matrix is diagonal. Rotation is
anticlockwise from above, and a foundation's rocking is positive where it moves the floors along their axis.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from yure._compiled.runge_kutta import Lanes
from yure._model.springs import linear
from yure._model.springs.spring import Spring
from yure._structures.building.cantilever import Cantilever
from yure._structures.building.frame import column_stiffnesses
from yure._structures.building.layout import TWIST, Layout, Station, across

# Times √(stiffness / mass). The lag is then negligible, and calls for no shorter step than the building's modes do.
_RELAXATION = 6.0


class StoreySpring(NamedTuple):
    """A spring's law with its values, its dashpot, and whether its damping follows its stiffness."""

    law: Spring
    values: tuple[Lanes, ...]
    dashpot: Lanes
    proportional: bool


def _softening(drift: Lanes, velocity: Lanes, memory: Any, parameters: Any) -> Any:
    """A spring that loses one share of its stiffness elastically, along a hyperbola, and another by Dahl's friction."""
    stiffness, elastic, hysteretic, scale = parameters
    stretch = np.clip(memory[0], -scale, scale)
    force = (1 - elastic) * (drift + hysteretic * (stretch - drift)) + elastic * drift * scale / (scale + abs(drift))
    return stiffness * force, (velocity - abs(velocity) * stretch * (1 / scale),), (stretch,)


def hidden_states(layout: Layout, law: Spring, axis: str) -> int:
    """Count a spring's own states: its memory, and in a flexible building its deformation, unless it is linear."""
    if law is linear.SPRING:
        return layout.softening * (1 + (axis in layout.flexible))
    return law.memory + (axis in layout.flexible)


def _slope_at_rest(spring: StoreySpring) -> Lanes:
    if spring.law is linear.SPRING:
        return spring.values[0]
    tiny, rest = 1e-100, (0.0,) * spring.law.memory
    rates = spring.law.law(0.0, 1.0, rest, spring.values)[1]
    return spring.law.law(tiny, 0.0, tuple(tiny * rate for rate in rates), spring.values)[0] * (1 / tiny)


class Dynamics:
    """The accelerations at one instant, and all that can be observed then.

    `named` holds the parameters, and `state` the displacements, the velocities and then the springs' hidden states.
    If `elastic`, every spring keeps its slope at rest and has no hidden state.
    """

    def __init__(
        self,
        layout: Layout,
        named: Mapping[str, Lanes],
        springs: Sequence[StoreySpring],
        state: Sequence[Lanes],
        inputs: Sequence[tuple[Station, Lanes]],
        elastic: bool = False,
    ) -> None:
        count, n = len(layout.freedoms), layout.storeys
        self._layout, self._named, self._elastic = layout, named, elastic
        self.displacements, self.velocities = state[:count], state[count : 2 * count]
        self._heights = [named[f"storey{storey}.height"] for storey in range(1, n + 1)]
        self._ground = {station.axis: (station, value) for station, value in inputs if station.quantity != "force"}
        self._forces: list[Lanes] = [0.0] * count
        self.hidden_rates: list[Lanes] = []
        self.settled: list[Lanes] = []
        self._of_springs: dict[str, list[Lanes]] = {"drift": [], "spring-force": [], "drift-velocity": []}
        hidden = iter(state[2 * count :])
        for index, axis in enumerate(layout.axes):
            self._add_storeys(axis, springs[index * n : (index + 1) * n], hidden)
        if (TWIST, 1) in layout.freedoms:
            self._add_torsion(springs)
        for station, value in inputs:
            if station.quantity == "force":
                self._push(self._point(station), -value)
        drag = named["damping.mass_coefficient"]
        parts = zip(self._forces, masses(layout, named), self.velocities, strict=True)
        # These are absolute: the ground's own acceleration has yet to be taken off.
        self.accelerations = [-force * (1 / mass) - drag * velocity for force, mass, velocity in parts]

    def _push(self, weights: Mapping[tuple[str, Any], Lanes], force: Lanes) -> None:
        """Add a force that resists the motion which these `weights` make of the degrees of freedom."""
        for freedom, weight in weights.items():
            if (index := self._layout.freedoms.get(freedom)) is not None:
                self._forces[index] = self._forces[index] + weight * force

    def _sum(self, weights: Mapping[tuple[str, Any], Lanes], motion: Sequence[Lanes]) -> Lanes:
        freedoms = self._layout.freedoms
        return sum((weight * motion[freedoms[key]] for key, weight in weights.items() if key in freedoms), 0.0)

    def _drift(self, axis: str, storey: int) -> dict[tuple[str, Any], Lanes]:
        """Give the weights of a storey's drift at its centre of stiffness, less what the foundation's rocking adds."""
        weights: dict[tuple[str, Any], Lanes] = {(axis, storey): 1.0, (axis, storey - 1): -1.0}
        weights[axis, "rocking"] = -self._heights[storey - 1]
        if (TWIST, 1) in self._layout.freedoms:
            name = f"storey{storey}.eccentricity_{across(axis)}" if self._layout.spatial else "torsion.eccentricity"
            lever = -self._named[name] if axis == "x" else self._named[name]
            weights |= {(TWIST, storey): lever, (TWIST, storey - 1): -lever}
        return weights

    def _point(self, station: Station) -> dict[tuple[str, Any], Lanes]:
        """Give the weights of a point's motion along its axis."""
        x, y = (self._named[name] for name in station.at) if station.at else (0.0, 0.0)
        if station.axis == TWIST:
            return {(TWIST, station.floor): 1.0}
        if station.axis == "z":
            return {("x", "rocking"): -x, ("y", "rocking"): -y}
        if self._layout.twisting:
            x = y = self._named["torsion.sensor_offset"] if station.quantity != "force" else 0.0
        return {(station.axis, station.floor): 1.0, (TWIST, station.floor): -y if station.axis == "x" else x}

    def _add_storeys(self, axis: str, springs: Sequence[StoreySpring], hidden: Iterator[Lanes]) -> None:
        layout, named = self._layout, self._named
        weights = [self._drift(axis, storey) for storey in range(1, layout.storeys + 1)]
        drifts, speeds = ([self._sum(w, motion) for w in weights] for motion in (self.displacements, self.velocities))
        stiffnesses, beta = [_slope_at_rest(spring) for spring in springs], named["damping.stiffness_coefficient"]
        rocking = named[layout.name("foundation.rocking_stiffness", axis)]
        cantilever = None
        if axis in layout.flexible:
            base = 0.0 if axis in layout.rocking else 1 / rocking
            bending, columns, beams = 1 / named[layout.name("bending.stiffness", axis)], stiffnesses, None
            if axis in layout.framed:
                beams = 1 / named[layout.name("frame.joint_rotation_index", axis)]
                floors = [named[f"storey{storey}.mass"] for storey in range(1, layout.storeys + 1)]
                columns = column_stiffnesses(stiffnesses, floors, self._heights, beams)
            cantilever = Cantilever(columns, self._heights, bending, base, beams)
        forces = self._spring_forces(axis, springs, stiffnesses, drifts, speeds, cantilever, hidden)
        damped = [speed * spring.proportional for speed, spring in zip(speeds, springs, strict=True)]
        rates = cantilever.shears(damped) if cantilever else [k * v for k, v in zip(stiffnesses, damped, strict=True)]
        for storey, spring in enumerate(springs):
            shear = forces[storey] + beta * spring.proportional * rates[storey] + spring.dashpot * speeds[storey]
            self._push(weights[storey], shear)
        for freedom, name in (((axis, 0), "sway_stiffness"), ((axis, "rocking"), "rocking_stiffness")):
            if (index := layout.freedoms.get(freedom)) is not None:
                stretch = self.displacements[index] + beta * self.velocities[index]
                self._push({freedom: 1.0}, named[layout.name(f"foundation.{name}", axis)] * stretch)

    def _spring_forces(
        self,
        axis: str,
        springs: Sequence[StoreySpring],
        stiffnesses: Sequence[Lanes],
        drifts: Sequence[Lanes],
        speeds: Sequence[Lanes],
        cantilever: Cantilever | None,
        hidden: Iterator[Lanes],
    ) -> list[Lanes]:
        """Give the springs' forces, and note their hidden states' rates.

        Where the building bends, a spring that is not linear has only part of the drift. That part is a state. It
        moves as it would in the elastic building, and relaxes to the value at which the spring's force is the
        storey's shear: Newton's iteration with the initial stiffness, made continuous.
        """
        layout, named, laws = self._layout, self._named, {}
        if cantilever:
            speeds = [shear * (1 / k) for shear, k in zip(cantilever.shears(speeds), stiffnesses, strict=True)]
        own, speeds, slips = list(drifts), list(speeds), [0.0] * len(springs)
        forces = [k * drift for k, drift in zip(stiffnesses, drifts, strict=True)]
        for n, spring in enumerate(springs):
            if self._elastic or (spring.law is linear.SPRING and not layout.softening):
                continue
            own[n] = next(hidden) if cantilever else drifts[n]
            law, values, memory = spring.law.law, spring.values, spring.law.memory
            if spring.law is linear.SPRING:
                shares = (named[f"softening.{key}"] for key in ("elastic_share", "hysteretic_share", "drift"))
                law, values, memory = _softening, (*values, *shares), 1
            laws[n] = law, tuple(islice(hidden, memory)), values
            forces[n] = law(own[n], speeds[n], *laws[n][1:])[0]
            slips[n] = own[n] - forces[n] * (1 / stiffnesses[n])
        if cantilever:
            shears = cantilever.shears([drift - slip for drift, slip in zip(drifts, slips, strict=True)])
            for n, (shear, k) in enumerate(zip(shears, stiffnesses, strict=True)):
                if n in laws:
                    pace = _RELAXATION * np.sqrt(k / named[f"storey{n + 1}.mass"])
                    speeds[n] = speeds[n] + pace / k * (shear - forces[n])
                else:
                    own[n], forces[n] = shear * (1 / k), shear
        for n, (law, stored, values) in laws.items():
            _, rates, limited = law(own[n], speeds[n], stored, values)
            self.hidden_rates += [speeds[n], *rates] if cantilever else rates
            self.settled += [own[n], *limited] if cantilever else limited
        for quantity, found in (("drift", own), ("spring-force", forces), ("drift-velocity", speeds)):
            self._of_springs[quantity] += found
        return shears if cantilever else forces

    def _add_torsion(self, springs: Sequence[StoreySpring]) -> None:
        named, beta = self._named, self._named["damping.stiffness_coefficient"]
        for storey in range(1, self._layout.storeys + 1):
            weights = {(TWIST, storey): 1.0, (TWIST, storey - 1): -1.0}
            twist, rate = (self._sum(weights, motion) for motion in (self.displacements, self.velocities))
            if self._layout.spatial:
                stiffness, dashpot = (named[f"storey{storey}.torsional_{key}"] for key in ("stiffness", "damping"))
            else:
                # In units of the radius of gyration, a planar building twists as it sways, but so much faster.
                spring, square = springs[storey - 1], named["torsion.frequency_ratio"] ** 2
                stiffness, dashpot = square * _slope_at_rest(spring), square * spring.dashpot
            self._push(weights, stiffness * (twist + beta * rate) + dashpot * rate)

    def ground(self, axis: str) -> Lanes:
        return self._ground[axis][1] if axis in self._ground else 0.0

    def rates(self) -> list[Lanes]:
        """Give the state's rates of change."""
        pairs = zip(self._layout.freedoms, self.accelerations, strict=True)
        relative = [value if place == "rocking" else value - self.ground(axis) for (axis, place), value in pairs]
        return [*self.velocities, *relative, *self.hidden_rates]

    def observe(self, station: Station, accelerations: Sequence[Lanes] | None = None) -> Lanes:
        """Give what a station reads. With other `accelerations`, give only what these add to it."""
        quantity, alone = station.quantity, accelerations is not None
        if alone and not quantity.endswith("acceleration"):
            return 0.0
        if quantity in self._of_springs:
            return self._of_springs[quantity][station.floor]
        weights = self._point(station)
        if quantity == "storey-drift":
            below = self._point(station._replace(floor=station.floor - 1))
            return self._sum(weights, self.displacements) - self._sum(below, self.displacements)
        if not quantity.endswith("acceleration"):
            return self._sum(weights, self.velocities if quantity == "relative-velocity" else self.displacements)
        motion = self.accelerations if accelerations is None else accelerations
        ground = 0.0 if alone else self.ground(station.axis)
        if station.axis == "z":
            # The vertical input is a point of the foundation too, and rocks with it.
            reference = self._sum(self._point(self._ground["z"][0]), motion)
            return self._sum(weights, motion) - reference + ground * (quantity == "acceleration")
        return self._sum(weights, motion) - ground * (quantity == "relative-acceleration")


def masses(layout: Layout, named: Mapping[str, Lanes]) -> list[Lanes]:
    """Give each degree of freedom's mass or moment of inertia. A floor is a uniform rectangle."""

    def mass(axis: str, place: int | str) -> Lanes:
        if place == "rocking":
            return named[layout.name("foundation.rocking_inertia", axis)]
        own = named[f"storey{place}.mass" if place else "foundation.mass"]
        return own * gyration_squared(named, int(place)) if axis == TWIST and layout.spatial else own

    return [mass(*freedom) for freedom in layout.freedoms]


def gyration_squared(named: Mapping[str, Lanes], storey: int) -> Lanes:
    """Give the square of a floor's radius of gyration."""
    return (named[f"storey{storey}.plan_x"] ** 2 + named[f"storey{storey}.plan_y"] ** 2) * (1 / 12)
