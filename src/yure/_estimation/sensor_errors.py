"""Sensors' gains and delays. They belong to the observation, so they are written once, for every structure.

Known errors are taken out of the record. To estimate them, the record is corrected by their present values, and
small further changes enter least squares as linear regressors, until those changes vanish.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._model.model import Model
from yure._model.parameters import Parameter
from yure._model.schema import delay_of, gain_of
from yure._model.simulator import Simulator
from yure._signal.filters import differentiated
from yure._signal.resampling import delayed

# The standard deviation of an error where there is one. Accelerometers in buildings are calibrated to a few percent,
# and recorders without a common clock drift apart by hundredths of a second.
_GAIN_STD, _DELAY_STD = 0.05, 0.01
_PROBE = 1e-6  # of those, for a forward difference


class SensorError(NamedTuple):
    """The gain or the delay of the `sensor` with this index among a model's inputs and then its outputs.

    Its variable is the gain's logarithm or the delay, in units of its usual size, and so zero for a perfect sensor.
    """

    sensor: int
    is_gain: bool
    parameter: Parameter

    @property
    def name(self) -> str:
        return self.parameter.name

    def variable(self, value: float) -> float:
        return float(np.log(value) / _GAIN_STD if self.is_gain else value / _DELAY_STD)

    def value(self, variable: Array | float) -> Array:
        return np.asarray(np.exp(_GAIN_STD * variable) if self.is_gain else _DELAY_STD * variable)


def sensor_errors(model: Model) -> Iterator[SensorError]:
    """Yield each sensor's gain and delay. One that the model does not mention is known to be perfect."""
    for index, sensor in enumerate(model.inputs + model.outputs):
        yield SensorError(index, True, sensor.gain or replace(gain_of(sensor.channel), value=1.0))
        yield SensorError(index, False, sensor.delay or replace(delay_of(sensor.channel), value=0.0))


def corrected(problem: Problem, variables: Mapping[str, float]) -> Problem:
    """Take the errors with these variables, by name, out of a problem's signals."""
    errors = [error for error in sensor_errors(problem.model) if variables.get(error.name)]
    if not errors:
        return problem
    signals, count = np.hstack([problem.inputs, problem.outputs]), problem.inputs.shape[1]
    for error in errors:
        signal, value = signals[:, error.sensor], float(error.value(variables[error.name]))
        signal[:] = signal / value if error.is_gain else delayed(signal, -value / problem.dt)
    floor = problem.input_floor if count and problem.model.timed else None
    return replace(problem, inputs=signals[:, :count].copy(), outputs=signals[:, count:].copy(), recorded_floor=floor)


@dataclass(frozen=True)
class Regressors:
    """What a change of 1 in each error's variable adds to the outputs: `effects` (samples, n) on its n `outputs`."""

    errors: Sequence[SensorError]
    outputs: Sequence[slice]
    effects: Sequence[Array]

    @classmethod
    def of(
        cls,
        errors: Sequence[SensorError],
        simulator: Simulator,
        inputs: Array,
        run: tuple[Array, Array | None, Array | None],
    ) -> "Regressors":
        """Work them out for the `run`'s values, initial state and offsets. An input's error takes a simulation."""
        response, dt, count = simulator.response(*run), simulator.dt, inputs.shape[1]

        def change(error: SensorError, signal: Array) -> Array:
            return _GAIN_STD * signal if error.is_gain else -_DELAY_STD * differentiated(signal, dt)

        outputs, effects = [], []
        for error in errors:
            if (output := error.sensor - count) >= 0:
                outputs.append(slice(output, output + 1))
                effects.append(change(error, response[:, output])[:, None])
                continue
            true = inputs.copy()
            true[:, error.sensor] -= _PROBE * change(error, inputs[:, error.sensor])
            other = Simulator(simulator.model, true, dt, simulator.substeps, simulator.first_time)
            outputs.append(slice(None))
            effects.append((other.response(*run) - response) / _PROBE)
        return cls(errors, outputs, effects)

    def add_to(self, block: Array, first: int, changes: Array) -> None:
        """Add the effect of `changes` (errors, lanes) to outputs (samples, outputs, lanes) that begin at `first`."""
        for outputs, effect, change in zip(self.outputs, self.effects, changes, strict=True):
            # In a Jacobian, all lanes but one share a change.
            usual = change[0]
            own = effect[first : first + len(block)]
            if usual:
                block[:, outputs] += usual * own[:, :, None]
            for lane in np.flatnonzero(change != usual):
                block[:, outputs, lane] += (change[lane] - usual) * own
