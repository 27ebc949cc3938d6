"""Running a model over an input, in as many lanes as are asked for."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from yure._compiled import linear
from yure._compiled.kernel import Kernel, as_lanes, lane_array, padded, run
from yure._compiled.modal import ModalForm, discretised, run_modes
from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._model.model import MOST_SUBSTEPS, Model

_BLOCK_VALUES = 2**16  # half a megabyte, which stays in the processor's cache
_NO_MATRIX, _NO_DISTURBANCE = np.empty((0, 0)), np.empty((0, 0, 0))
# From here on a dense step costs three times a modal one, which pays for the eigenproblems.
_LEAST_MODAL_STATES = 18
# The lowest modes hold nearly all of the motion that a record can begin with.
_MOST_STARTING_STATES = 24


def is_exact(model: Model) -> bool:
    """Say whether the model is simulated by its exact discretisation, and not by Runge-Kutta."""
    return model.time_invariant_linear and (model.states <= linear.MOST_STATES or model.has_modal_form)


class _Stepper(Protocol):
    """All lanes of one simulation under way."""

    @property
    def state(self) -> Array:
        """The first lane's state (states,)."""

    def fill(self, first: int, outputs: Array, disturbance: Array) -> None:
        """Fill `outputs` (samples · outputs, lanes). A `disturbance` that is not empty replaces the offsets."""


class _KernelStepper:
    def __init__(
        self, owner: "Simulator", kernel: Kernel, rows: Array, initial: Array | None, correction: tuple[Array, Array]
    ) -> None:
        self._owner, self._kernel, self._rows, self._correction = owner, kernel, as_lanes(rows), correction
        self._state = lane_array(kernel.states, rows.shape[1]) if initial is None else as_lanes(initial)

    @property
    def state(self) -> Array:
        return self._state[:, 0]

    def fill(self, first: int, outputs: Array, disturbance: Array) -> None:
        inputs, time = self._owner.refined, self._owner.first_time
        run(self._kernel, self._state, self._rows, inputs, first, time, outputs, *self._correction, disturbance)


class _ModalStepper:
    def __init__(
        self, owner: "Simulator", form: ModalForm, lanes: Array, initial: Array | None, offsets: Array
    ) -> None:
        self._inputs, self._basis, self._offsets = owner.refined, form.basis[lanes[0]], as_lanes(offsets)
        self._tables, self._state = discretised(form, owner.dt, lanes), lane_array(len(self._basis), len(lanes))
        if initial is not None:
            self._state = as_lanes(
                np.column_stack([form.inverse[n] @ x for n, x in zip(lanes, initial.T, strict=True)])
            )

    @property
    def state(self) -> Array:
        return self._basis @ self._state[:, 0]

    def fill(self, first: int, outputs: Array, disturbance: Array) -> None:
        offsets = disturbance.reshape(-1, outputs.shape[1]) if disturbance.size else self._offsets
        run_modes(*self._tables, self._state, self._inputs, first, offsets, outputs)


class Simulator:
    """A model, an input (samples, inputs) and a choice of substeps.

    `substeps` does not matter where the discretisation is exact. It runs one simulation at a time.
    """

    def __init__(self, model: Model, inputs: Array, dt: float, substeps: int, first_time: float = 0.0) -> None:
        self.model, self.samples, self.first_time = model, len(inputs), float(first_time)
        self.exact = is_exact(model)
        self.dt, self.substeps = dt, linear.SUBSTEPS if self.exact else substeps
        self.refined = model.refined(inputs, 2 * self.substeps)
        self._memory = np.empty(0)
        self._stepper: _Stepper

    def _started(
        self, values: Array, initial: Array | None, offsets: Array, correction: tuple[Array, Array]
    ) -> _Stepper:
        model = self.model
        if not self.exact:
            kernel = model.kernel(self.dt, self.substeps, values[:, 0])
            return _KernelStepper(self, kernel, np.vstack([values, offsets]), initial, correction)
        if correction[0].size and model.states > linear.MOST_STATES:
            raise InputError(f"The innovation form takes up to {linear.MOST_STATES} states. Use another criterion.")
        # Lanes that differ only in their start, their offsets or their noise share their matrices.
        places: dict[bytes, int] = {}
        lanes = np.array([places.setdefault(lane.tobytes(), len(places)) for lane in values.T])
        distinct = values[:, np.unique(lanes, return_index=True)[1]]
        with np.errstate(all="ignore"):
            if model.has_modal_form and model.states >= _LEAST_MODAL_STATES and not correction[0].size:
                return _ModalStepper(self, model.modal_form(distinct), lanes, initial, offsets)
            kernel = linear.exact_kernel(model.state_space(distinct), self.dt, lanes)
        return _KernelStepper(self, kernel, offsets, initial, correction)

    def blocks(
        self,
        values: Array,
        initial: Array | None = None,
        offsets: Array | None = None,
        *,
        samples: int | None = None,
        block: int | None = None,
        correction: tuple[Array, Array] = (_NO_MATRIX, _NO_MATRIX),
        noise: np.random.Generator | None = None,
        noise_size: Array | None = None,
    ) -> Iterator[tuple[int, Array]]:
        """Yield each stretch's first sample and its outputs (samples, outputs, padded lanes), in reused memory.

        `values` is (parameters, lanes), `initial` (states, lanes) and `offsets` (inputs, lanes).
        `correction` is a gain and the measured outputs, which makes this a predictor. `noise` adds white noise of
        the standard deviation `noise_size` (inputs, lanes) to the inputs.
        """
        offsets = np.zeros((len(self.model.inputs), values.shape[1])) if offsets is None else offsets
        stepper = self._stepper = self._started(values, initial, offsets, correction)
        lanes, channels, steady = padded(values.shape[1]), len(self.model.outputs), as_lanes(offsets)
        samples = self.samples if samples is None else samples
        length = min(samples, block or max(_BLOCK_VALUES // (channels * lanes), 64))
        if self._memory.size < (size := length * channels * lanes):
            self._memory = lane_array(1, size)[0]
        memory = self._memory[:size].reshape(length, channels, lanes)
        for first in range(0, samples, length):
            outputs, disturbance = memory[: samples - first], _NO_DISTURBANCE
            if noise is not None and noise_size is not None:
                disturbance = steady + as_lanes(noise_size) * noise.standard_normal((len(outputs), *steady.shape))
            stepper.fill(first, outputs.reshape(-1, lanes), disturbance)
            yield first, outputs

    def _states(self, values: Array) -> Array:
        """Sample the state (instants, states) in the response from rest, at a pace that suits no period."""
        return np.array(
            [self._stepper.state.copy() for _ in self.blocks(values[:, None], block=max(1, self.samples // 67))]
        )

    def state_sizes(self, values: Array) -> Array:
        """Give each state's root mean square in the response from rest; 1 for a state that never moves."""
        sizes = np.sqrt(np.mean(self._states(values) ** 2, axis=0))
        return np.where(sizes > 0, sizes, 1.0)

    def state_basis(self, values: Array) -> Array:
        """Give states (states, count) whose sum, with weights of about 1, can be any that the response reaches.

        Few states stand each for itself. Of many, the response's principal components are taken.
        """
        sizes = self.state_sizes(values)
        if len(sizes) <= _MOST_STARTING_STATES:
            return np.diag(sizes)
        components = np.linalg.svd(np.nan_to_num(self._states(values) / sizes), full_matrices=False)[2]
        return sizes[:, None] * components[:_MOST_STARTING_STATES].T

    def response(self, values: Array, initial: Array | None = None, offsets: Array | None = None) -> Array:
        """The outputs (samples, outputs) for one set of values, one initial state and one set of offsets."""
        response = np.empty((self.samples, len(self.model.outputs)))
        columns = [None if vector is None else vector[:, None] for vector in (initial, offsets)]
        for first, outputs in self.blocks(values[:, None], *columns):
            response[first : first + len(outputs)] = outputs[:, :, 0]
        return response


def converged_response(
    model: Model,
    values: Array,
    inputs: Array,
    dt: float,
    first_time: float = 0.0,
    initial: Array | None = None,
    offsets: Array | None = None,
    tolerance: float = 2e-4,
) -> tuple[Array, int]:
    """The response, with the step halved until that changes it by less than `tolerance`, and the substeps."""
    substeps = model.substeps(values, dt)
    response = Simulator(model, inputs, dt, substeps, first_time).response(values, initial, offsets)
    finest = 0 if is_exact(model) else min(32 * substeps, 4 * MOST_SUBSTEPS)
    while 2 * substeps <= finest:
        substeps *= 2
        coarse, response = (
            response,
            Simulator(model, inputs, dt, substeps, first_time).response(values, initial, offsets),
        )
        with np.errstate(all="ignore"):
            if np.all(np.std(response - coarse, axis=0) <= tolerance * np.std(response, axis=0)):
                break
    return response, substeps
