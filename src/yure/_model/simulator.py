"""Running a model over an input, in as many lanes as are asked for."""

from collections.abc import Iterator

import numpy as np

from yure._compiled import linear
from yure._compiled.kernel import Kernel, as_lanes, lane_array, padded, run
from yure._core.arrays import Array
from yure._model.model import MOST_SUBSTEPS, Model

_BLOCK_VALUES = 2**16  # half a megabyte, which stays in the processor's cache
_NO_MATRIX, _NO_DISTURBANCE = np.empty((0, 0)), np.empty((0, 0, 0))


def is_exact(model: Model) -> bool:
    """Whether the model is simulated by its exact discretisation."""
    return model.time_invariant_linear and model.states <= linear.MOST_STATES


class Simulator:
    """A model, an input (samples, inputs) and a choice of substeps.

    `substeps` does not matter where the discretisation is exact. It runs one simulation at a time.
    """

    def __init__(self, model: Model, inputs: Array, dt: float, substeps: int, first_time: float = 0.0) -> None:
        self.model, self.samples, self.first_time = model, len(inputs), float(first_time)
        self.exact = is_exact(model)
        self.dt, self.substeps = dt, linear.SUBSTEPS if self.exact else substeps
        self.refined = model.refined(inputs, 2 * self.substeps)
        self._memory = self._state = np.empty(0)

    def _kernel(self, values: Array, offsets: Array | None) -> tuple[Kernel, Array]:
        if offsets is None:
            offsets = np.zeros((len(self.model.inputs), values.shape[1]))
        if self.exact:
            with np.errstate(all="ignore"):
                return linear.exact_kernel(self.model.state_space(values), self.dt), as_lanes(offsets)
        return self.model.kernel(self.dt, self.substeps), as_lanes(np.vstack([values, offsets]))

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
        `correction` is a gain and the measured outputs, which makes this a
        predictor. `noise` adds white noise of deviation `noise_size` (inputs, lanes) to the inputs.
        """
        kernel, parameters = self._kernel(values, offsets)
        lanes = padded(values.shape[1])
        samples = self.samples if samples is None else samples
        steady = parameters[len(parameters) - len(self.model.inputs) :].copy()
        state = lane_array(kernel.states, lanes) if initial is None else as_lanes(initial)
        length = min(samples, block or max(_BLOCK_VALUES // (kernel.outputs * lanes), 64))
        self._state, size = state, length * kernel.outputs * lanes
        if self._memory.size < size:
            self._memory = lane_array(1, size)[0]
        memory = self._memory[:size].reshape(length, kernel.outputs, lanes)
        for first in range(0, samples, length):
            outputs, disturbance = memory[: samples - first], _NO_DISTURBANCE
            if noise is not None and noise_size is not None:
                disturbance = steady + as_lanes(noise_size) * noise.standard_normal((len(outputs), *steady.shape))
            rows = outputs.reshape(-1, lanes)
            run(
                kernel,
                state,
                parameters,
                self.refined,
                first,
                self.first_time,
                rows,
                *correction,
                disturbance,
            )
            yield first, outputs

    def state_sizes(self, values: Array) -> Array:
        """Each state's root mean square in the response from rest; 1 for a state that never moves."""
        stretches = self.blocks(values[:, None], block=max(1, self.samples // 67))
        sizes = np.sqrt(np.mean([self._state[:, 0] ** 2 for _ in stretches], axis=0))
        return np.where(sizes > 0, sizes, 1.0)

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
