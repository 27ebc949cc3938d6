"""What every model offers to every estimator."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from yure._compiled.kernel import Kernel
from yure._compiled.linear import StateSpace
from yure._compiled.modal import ModalForm, complex_form
from yure._compiled.runge_kutta import Lanes, Motion, compile_equations
from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._model.parameters import Parameter
from yure._signal.interpolation import Hold, refine

# Runge-Kutta then errs by 2e-4 in the highest mode's frequency and by 7e-5 in its damping ratio.
_RADIANS_PER_SUBSTEP = 0.4

MOST_SUBSTEPS = 256
"""To a sample. Motion that needs more is so far beyond the sampling rate that a value or a unit is wrong."""

_traced: dict[Hashable, tuple[int, int]] = {}


@dataclass(frozen=True)
class Sensor:
    """A channel that the model reads. Its samples times `scale` are in the SI `unit`.

    `gain` is what it then reads over the true motion, and `delay` the seconds by which it is late. Both are None for
    a sensor that is taken to be perfect, and belong to no model's equations.
    """

    channel: str
    unit: str
    scale: float = 1.0
    gain: Parameter | None = None
    delay: Parameter | None = None


class ComplexModes(NamedTuple):
    """Poles in rad/s, one of each conjugate pair, by rising frequency; `shapes` is (places, modes)."""

    poles: Array
    shapes: Array
    places: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A structure with its sensors.

    Throughout, `values` holds all parameters in order, known ones too: shape (parameters,), or
    (parameters, lanes) where stated. `observed` says, in each kind's own terms, where and what each output
    measures. `document` is the model file as it was read, and `source` its path.
    """

    kind: ClassVar[str]
    timed: ClassVar[bool] = True
    """False where samples are steps along a prescribed path: they have no rate, and the input no noise."""

    parameters: tuple[Parameter, ...]
    inputs: tuple[Sensor, ...]
    outputs: tuple[Sensor, ...]
    observed: tuple[Any, ...]
    hold: Hold = "band-limited"
    document: Mapping[str, Any] = field(default_factory=dict)
    source: str = ""

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def values(self, given: Mapping[str, float], missing: float = np.nan) -> Array:
        """All values, from those `given` by name for the unknown parameters."""
        own = {p.name: given.get(p.name, missing) if p.value is None else p.value for p in self.parameters}
        return np.array([p.factor * own[p.follows or p.name] for p in self.parameters])

    @property
    @abstractmethod
    def states(self) -> int:
        """The number of states. All zero is the structure at rest."""

    @abstractmethod
    def equations(
        self,
        state: Sequence[Lanes],
        values: Sequence[Lanes],
        inputs: Sequence[Lanes],
        time: Lanes,
        constants: Sequence[Lanes],
    ) -> Motion:
        """The physics, in plain arithmetic and NumPy functions, with no ``if`` on an argument.

        It is traced and compiled for the lane kernel, and also called with arrays. Any number that it does not
        take from its arguments becomes part of the machine code, and another one means another compilation.
        """

    def keeping_outputs(self, kept: Sequence[int]) -> Self:
        """The same structure with only these outputs."""
        outputs, observed = (tuple(each[index] for index in kept) for each in (self.outputs, self.observed))
        return replace(self, outputs=outputs, observed=observed)

    @property
    def constants(self) -> Sequence[float]:
        """Numbers for `equations` that are never estimated, such as the sensors' positions."""
        return ()

    @property
    def equations_key(self) -> Hashable:
        """All that `equations` depends on besides its arguments, so that equal models are traced once; or None."""
        return None

    @cached_property
    def _addresses(self) -> tuple[int, int]:
        key = self.kind, self.equations_key
        sizes = self.states, len(self.parameters), len(self.inputs), len(self.constants)
        if self.equations_key is None:
            return compile_equations(self.equations, *sizes)
        if key not in _traced:
            _traced[key] = compile_equations(self.equations, *sizes)
        return _traced[key]

    def constants_near(self, values: Array) -> Sequence[float]:
        """Give the `constants`, with those that follow from the parameters but cannot be traced frozen at `values`."""
        return self.constants

    def kernel(self, dt: float, substeps: int, near: Array) -> Kernel:
        """Make the lane kernel for values `near` these. Its parameter rows are the values, then an offset per input."""
        constants = np.array(self.constants_near(near), dtype=float)
        return Kernel(*self._addresses, constants, float(dt), int(substeps), self.states, len(self.outputs))

    @property
    def probes(self) -> tuple[float, float]:
        """The two distances from rest between which `state_space` takes its slopes.

        With no force at rest nothing cancels, so the step can be too small for any nonlinear term to show.
        """
        return 0.0, 1e-100

    def state_space(self, values: Array, time: float = 0.0) -> StateSpace:
        """The slopes of `equations` at rest, for `values` (parameters, lanes)."""
        return self.linearised(values, time, self.constants)

    def linearised(self, values: Array, time: float, constants: Sequence[float]) -> StateSpace:
        """Take the slopes of `equations` with these `constants`, by probing each state and input in turn."""
        n, (near, far) = self.states, self.probes
        size = n + len(self.inputs)
        probes = np.hstack([far * np.eye(size), near * np.eye(size, size if near else 1)])
        with np.errstate(all="ignore"):
            motion = self.equations(list(probes[:n]), list(values[:, :, None]), list(probes[n:]), time, constants)
        found = np.empty((values.shape[1], n + len(self.outputs), probes.shape[1]))
        for row, value in enumerate([*motion.rates, *motion.outputs]):
            found[:, row] = value
        slopes = (found[:, :, :size] - found[:, :, size:]) / (far - near)
        return StateSpace(slopes[:, :n, :n], slopes[:, :n, n:], slopes[:, n:, :n], slopes[:, n:, n:])

    def substeps(self, values: Array, dt: float) -> int:
        """How many substeps to a sample integrate the model accurately near these values, up to a limit."""
        poles = np.linalg.eigvals(self.state_space(values[:, None]).a[0])
        # Motion above the Nyquist frequency is not excited, and needs only to be stable.
        accurate = min(np.abs(poles.imag).max() * dt, math.pi) / _RADIANS_PER_SUBSTEP
        stable = np.abs(poles).max() * dt / 1.2
        return min(math.ceil(max(accurate, stable, 1)), MOST_SUBSTEPS)

    def require_integrable(self, values: Array, dt: float) -> None:
        """Refuse values whose fastest motion no reasonable step can follow."""
        if self.substeps(values, dt) == MOST_SUBSTEPS:
            raise InputError(
                f"{self.source or 'The model'}: moves far too fast to be integrated at a sampling step of {dt:g} s. "
                "Check the rate, and the units of the known values. Write two floors that a rigid storey joins as one."
            )

    @abstractmethod
    def modes(self, values: Array) -> ComplexModes:
        """The modes at small amplitude."""

    def modes_in_lanes(self, values: Array) -> list[ComplexModes]:
        """Find the `modes` for each lane of `values` (parameters, lanes)."""
        return [self.modes(lane) for lane in values.T]

    @abstractmethod
    def magnitudes(self, values: Array) -> Array:
        """A natural size for each parameter, which scales those that may be zero or negative."""

    def starts_at_rest(self, start: float) -> bool:
        """Whether the state is known to be zero at `start` seconds, so that it must not be estimated."""
        return False

    def refined(self, inputs: Array, points: int) -> Array:
        """The kernel's input, at so many `points` to a sample."""
        return refine(inputs, points, self.hold)

    def require_excitation(self, start: float, end: float) -> None:  # noqa: B027
        """Refuse a record, from `start` to `end` seconds, during which nothing would load the model."""

    def pivots(self, values: Array) -> Array:
        """For each parameter with an `exponent`, the force whose power it balances; 1 for the others."""
        return np.ones(len(values))

    @property
    def time_invariant_linear(self) -> bool:
        """Whether `state_space` describes the model exactly."""
        return False

    @property
    def has_modal_form(self) -> bool:
        """Whether it is linear with a full set of modes, so that `modal_form` may stand for `state_space`."""
        return False

    def modal_form(self, values: Array) -> ModalForm:
        """Decouple `state_space` into its modes, for `values` (parameters, lanes)."""
        return complex_form(self.state_space(values))

    def priors(self, values: Array) -> Array:
        """Give the standard scores (priors, lanes) of `values` (parameters, lanes) under what is known beforehand."""
        return np.empty((0, values.shape[1]))

    @property
    def nonlinear(self) -> bool:
        """Whether its `modes` hold at small amplitude only."""
        return False

    def derived(self, values: Array) -> dict[str, tuple[Array, str]]:
        """Other quantities that engineers quote, each (lanes,) with its unit, for `values` (parameters, lanes)."""
        return {}

    def canonical(self, values: Array) -> Array:
        """Of the values that describe the very same structure, those that follow the naming convention."""
        return values


def oscillating(poles: Array, shapes: Array, places: tuple[str, ...]) -> ComplexModes:
    """The modes among a real system's eigenvalues. Overdamped motions have no frequency and are left out."""
    kept = np.flatnonzero(poles.imag > 1e-7 * np.abs(poles).max())
    kept = kept[np.argsort(np.abs(poles[kept]))]
    return ComplexModes(poles[kept], shapes[:, kept], places)
