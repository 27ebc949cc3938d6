"""A simply supported beam under a vehicle that crosses it at a steady speed. Downward is positive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from yure._compiled.runge_kutta import Lanes, Motion
from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._core.units import GRAVITY
from yure._model.model import MOST_SUBSTEPS, ComplexModes, Model
from yure._stats.modes import pole_at

QUANTITIES = {"acceleration": "m/s^2", "velocity": "m/s", "displacement": "m"}
AXLE_QUANTITIES = {**QUANTITIES, "contact-force": "N", "deflection-below": "m", "deck-height": "m"}

Formulation = Literal["force", "sprung", "measured"]

# A modal force has a kink at either support. Inside a substep, that costs up to (ωh)²/24 of the free vibration.
_RADIANS_PER_SUBSTEP = 0.15
# A wheel meets the beam's end slope over this share of the span, so that the response is smooth in the speed.
_CONTACT_LENGTH = 1e-3
# No real mode follows the sine so closely that a smaller share of its amplitude means anything.
_NODE = 0.01


class Reading(NamedTuple):
    """An output measures a `quantity` on the beam at `position` (m from the entry), or on an `axle` (from 0)."""

    quantity: str
    position: float = 0.0
    axle: int | None = None


class Axle(NamedTuple):
    """An axle is known by the parameter names of its weight and, unless it is the first, its distance behind that."""

    weight: str
    distance: str | None = None


@dataclass(frozen=True, kw_only=True)
class Beam(Model):
    """A beam in modal coordinates: mode n has the shape sin(nπx / span), and its own frequency and damping ratio.

    Parameters: each mode's `frequency` and `damping_ratio` first; the others are found by name.
    States: the modal deflections and their velocities; then, of each sprung axle, its displacement from where
    it would rest on the undeflected deck, and its velocity.

    `waves` are the deck's height, Re Σ cₖ exp(iπkx / span). `suspension` is the frequency and the damping ratio
    of a vehicle whose acceleration is measured, where known: they do not act on the beam, and serve only to
    recover the deck. `at_rest` is false if the beam still vibrates from earlier traffic. `earliest_entry` is the
    earliest time of entry that the model file names.
    """

    kind: ClassVar[str] = "beam"

    span: float
    mode_count: int
    formulation: Formulation
    axles: tuple[Axle, ...]
    observed: tuple[Reading, ...]
    waves: tuple[complex, ...] = ()
    suspension: tuple[float | None, float | None] = (None, None)
    at_rest: bool = True
    earliest_entry: float = math.inf

    @property
    def states(self) -> int:
        return 2 * self.mode_count + (2 * len(self.axles) if self.formulation == "sprung" else 0)

    @cached_property
    def row(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    def shapes_at(self, positions: Sequence[float] | Array) -> Array:
        """Evaluate the mode shapes, as (positions, modes). They are exactly zero at a node."""
        shapes = np.sin(np.pi * np.outer(positions, np.arange(1, self.mode_count + 1)) / self.span)
        return np.where(np.abs(shapes) < 1e-12, 0.0, shapes)

    def is_observed(self, mode: int) -> bool:
        """Say whether any sensor is off the nodes of this mode, counted from 1.

        One on an axle passes every antinode.
        """
        if any(reading.axle is not None for reading in self.observed):
            return True
        return bool(np.abs(self.shapes_at([reading.position for reading in self.observed])[:, mode - 1]).max() > _NODE)

    @cached_property
    def constants(self) -> Sequence[float]:
        """List the span, the waves' real and imaginary parts in turn, and each output's mode shapes."""
        shapes = self.shapes_at([reading.position for reading in self.observed])
        return [self.span, *np.array(self.waves, dtype=complex).view(float), *shapes.ravel()]

    @property
    def probes(self) -> tuple[float, float]:
        """The equations are linear but for the load's weight, beside which a tiny step would be lost in rounding."""
        return 0.0, 1.0

    def axle_position(self, axle: int, values: Sequence[Lanes] | Array, time: Lanes) -> Lanes:
        """Compute how far the axle is beyond the first support, in m."""
        front = values[self.row["load.speed"]] * (time - values[self.row["load.entry_time"]])
        distance = self.axles[axle].distance
        return front - values[self.row[distance]] if distance else front

    def passage(self, values: Array) -> tuple[Lanes, Lanes]:
        """Compute when the first axle enters the span and when the last leaves it, for `values` (parameters, ...)."""
        entry = values[self.row["load.entry_time"]]
        return entry, entry + (self.span - self.axle_position(-1, values, entry)) / values[self.row["load.speed"]]

    def equations(
        self,
        state: Sequence[Lanes],
        values: Sequence[Lanes],
        inputs: Sequence[Lanes],
        time: Lanes,
        constants: Sequence[Lanes],
    ) -> Motion:
        """Evaluate the modal equations of motion under the axles' contact forces, and those of any sprung axles."""
        n, first_shape = self.mode_count, 1 + 2 * len(self.waves)
        deflections, velocities = state[:n], state[n : 2 * n]
        span, waves = constants[0], constants[1:first_shape]
        loads: list[Lanes] = [0.0] * n
        axle_rates: list[Lanes] = []
        on_axles = []
        for index, axle in enumerate(self.axles):
            place = self.axle_position(index, values, time) * (1 / span)
            sines, cosines = _harmonics(np.pi * np.clip(place, 0.0, 1.0), n)
            readings = {"acceleration": inputs[index] if self.formulation == "measured" else 0.0}
            if self.formulation == "sprung":
                sweep = values[self.row["load.speed"]] * (np.pi / span)
                on_span = np.clip(0.5 + np.minimum(place, 1 - place) * (1 / _CONTACT_LENGTH), 0.0, 1.0)
                slope = _dot([(mode + 1) * cosine for mode, cosine in enumerate(cosines)], deflections)
                height, rise = _fourier_series(waves, np.pi * place)
                drop, velocity = state[2 * (n + index)], state[2 * (n + index) + 1]
                axle_rates.append(velocity + sweep * rise)
                closing = axle_rates[-1] - _dot(sines, velocities) - on_span * sweep * slope
                spring = drop - _dot(sines, deflections)
                axle_rates.append(-_restoring(values, self.row["load.frequency"], spring, closing))
                readings = {"acceleration": axle_rates[-1], "velocity": velocity, "displacement": drop - height}
                readings["deck-height"] = height
            readings["contact-force"] = values[self.row[axle.weight]] * (1 - readings["acceleration"] * (1 / GRAVITY))
            readings["deflection-below"] = _dot(sines, deflections)
            loads = [load + readings["contact-force"] * sine for load, sine in zip(loads, sines, strict=True)]
            on_axles.append(readings)

        per_mass = 2 / (values[self.row["beam.mass_per_length"]] * span)
        accelerations = [
            per_mass * loads[m] - _restoring(values, 2 * m, deflections[m], velocities[m]) for m in range(n)
        ]
        modal = {"displacement": deflections, "velocity": velocities, "acceleration": accelerations}
        outputs = [
            _dot(constants[first_shape + n * index :][:n], modal[quantity])
            if axle is None
            else on_axles[axle][quantity]
            for index, (quantity, _, axle) in enumerate(self.observed)
        ]
        return Motion([*velocities, *accelerations, *axle_rates], outputs)

    def highest_frequency(self, values: Array) -> float:
        """Find the highest frequency in Hz among the modes, the suspension, and the waves that pass under a wheel."""
        bouncing = [values[row] for row, parameter in enumerate(self.parameters) if parameter.unit == "Hz"]
        passing = values[self.row["load.speed"]] * max(self.mode_count, len(self.waves) / 3) / (2 * self.span)
        return float(max(*bouncing, passing))

    def substeps(self, values: Array, dt: float) -> int:
        turn = math.tau * self.highest_frequency(values) * dt
        return min(math.ceil(max(min(turn, math.pi) / _RADIANS_PER_SUBSTEP, turn, 2)), MOST_SUBSTEPS)

    def require_excitation(self, start: float, end: float) -> None:
        """Refuse a load that cannot be on the span between these times, whatever its unknown parameters are."""
        earliest = np.array([p.low if p.value is None else p.value for p in self.parameters])
        latest = np.array([p.high if p.value is None else p.value for p in self.parameters])
        entry, speed = self.row["load.entry_time"], self.row["load.speed"]
        where = f"{self.source or 'The model'}: the record runs from {start:g} to {end:g} s, and the load"
        if earliest[entry] >= end:
            raise InputError(
                f"{where} does not reach the span before {earliest[entry]:g} s. Correct load.entry_time, which "
                "counts from the record's first sample, or leave it out."
            )
        if earliest[speed] > 0 and math.isfinite(latest[entry]):
            latest[speed] = earliest[speed]
            if (gone := self.passage(latest)[1]) <= start:
                raise InputError(
                    f"{where} has left the span by {gone:g} s. Correct load.entry_time, load.speed or the `window`. "
                    "For a free decay alone, use yure modes."
                )

    def starts_at_rest(self, start: float) -> bool:
        # A vehicle on a rough approach is in motion from the first sample on.
        return self.at_rest and self.earliest_entry >= start - 1e-9 and not (self.waves and start > 0)

    def modes(self, values: Array) -> ComplexModes:
        """Give the modes of the beam alone, with their assumed shapes at even steps along it."""
        frequencies, ratios = values[: 2 * self.mode_count].reshape(-1, 2).T
        poles = pole_at(frequencies, ratios)
        positions = np.linspace(0, self.span, max(12, 2 * self.mode_count) + 1)
        order = np.argsort(frequencies)
        places = tuple(f"{position:.4g} m" for position in positions)
        return ComplexModes(poles[order], self.shapes_at(positions)[:, order].astype(complex), places)

    def magnitudes(self, values: Array) -> Array:
        sizes = np.abs(values)
        sizes[[parameter.unit == "1" for parameter in self.parameters]] = 0.05
        # The time in which the highest mode turns by a radian.
        sizes[self.row["load.entry_time"]] = 1 / (math.tau * values[2 * self.mode_count - 2])
        return sizes

    def derived(self, values: Array) -> dict[str, tuple[Array, str]]:
        """Derive the bending stiffness that each frequency implies, the total weight and the time of exit."""
        mass, found = values[self.row["beam.mass_per_length"]], {}
        for n in range(1, self.mode_count + 1):
            stiffness = mass * (2 * values[2 * n - 2] * self.span**2 / (np.pi * n**2)) ** 2
            found[f"mode{n}.bending_stiffness"] = stiffness, "N*m^2"
        if "load.weight" not in self.row:
            found["load.weight"] = sum(values[self.row[axle.weight]] for axle in self.axles), "N"
        found["load.exit_time"] = self.passage(values)[1], "s"
        return found

    def with_modes(self, count: int) -> Self:
        """Copy the beam with only its lowest modes."""
        kept = self.parameters[: 2 * count] + self.parameters[2 * self.mode_count :]
        return replace(self, parameters=kept, mode_count=count)


def _dot(first: Sequence[Lanes], second: Sequence[Lanes]) -> Lanes:
    return sum(a * b for a, b in zip(first, second, strict=True))


def _restoring(values: Sequence[Lanes], row: int, stretch: Lanes, rate: Lanes) -> Lanes:
    """Compute the restoring force per mass of the oscillator whose frequency is in `row`, and damping in the next."""
    omega = math.tau * values[row]
    return omega * omega * stretch + 2 * values[row + 1] * omega * rate


def _harmonics(angle: Lanes, count: int) -> tuple[list[Lanes], list[Lanes]]:
    """Compute the sines and the cosines of 1 to `count` times the angle, by Chebyshev's recurrence."""
    sines, cosines = [0.0, np.sin(angle)], [1.0, np.cos(angle)]
    for series in (sines, cosines):
        for _ in range(count - 1):
            series.append(2 * cosines[1] * series[-1] - series[-2])
    return sines[1:], cosines[1:]


def _fourier_series(parts: Sequence[Lanes], angle: Lanes) -> tuple[Lanes, Lanes]:
    """Evaluate Re Σ cₖ exp(ik·angle) and its derivative by Horner's rule, from the parts of each cₖ in turn."""
    sine, cosine = np.sin(angle), np.cos(angle)
    real = imaginary = slope_real = slope_imaginary = 0.0
    for k in reversed(range(len(parts) // 2)):
        a, b = parts[2 * k], parts[2 * k + 1]
        real, imaginary = real * cosine - imaginary * sine + a, real * sine + imaginary * cosine + b
        slope_real, slope_imaginary = (
            slope_real * cosine - slope_imaginary * sine - k * b,
            slope_real * sine + slope_imaginary * cosine + k * a,
        )
    return real, slope_real
