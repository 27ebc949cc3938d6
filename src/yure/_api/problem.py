"""Joining a model with the user's data into the problem that every estimator is given."""

from dataclasses import replace

import numpy as np

from yure._api.model_files import ModelFile
from yure._api.prepare import Prepared, Wanted, prepare
from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._estimation.problem import Problem, baseline
from yure._estimation.sensor_errors import corrected, sensor_errors
from yure._estimation.structure import Structure
from yure._model.model import Model, Sensor
from yure._records.checks import require_band, require_signal
from yure._records.loading import Data, ReadOptions
from yure._records.record import Channel, Record
from yure._signal.gaps import bridged

_LEAST_SAMPLES = 50


def sensor_record(model: Model, data: Data, options: ReadOptions, outputs_optional: bool = False) -> Prepared:
    """Prepare the channels of a model's sensors."""
    inputs, outputs = ([Wanted(s.channel, s.unit) for s in sensors] for sensors in (model.inputs, model.outputs))
    return prepare(data, options, inputs, outputs, optional=outputs_optional, timed=model.timed)


def measured(sensors: tuple[Sensor, ...], channels: tuple[Channel, ...], samples: int) -> Array:
    """Give the sensors' values in SI, shape (samples, sensors)."""
    values = np.empty((samples, len(sensors)))
    for column, (sensor, channel) in enumerate(zip(sensors, channels, strict=True)):
        values[:, column] = sensor.scale * channel.values
    return values


def _with_sensor_doubts(model: Model, record: Record) -> Record:
    channels = list(record.channels)
    for index, (sensor, channel) in enumerate(zip(model.inputs + model.outputs, channels, strict=False)):
        if channel.unit in ("V", "count") and abs(sensor.scale) == 1:
            text = f"{channel.name} is in {channel.unit} and has no gain. Give it a scale in the model file."
            # A gain scales whatever has a mass or a length in its unit, and leaves the modes alone.
            scaled = tuple(p.name for p in model.parameters if p.unit not in ("Hz", "s", "1/s", "1"))
            channel = channel._doubted("uncalibrated", text, affects=scaled)
        if index < len(model.inputs) and (missing := np.isnan(channel.values).sum()):
            channel = channel._doubted(
                "gap",
                f"The input {channel.name} lacks {missing} samples, which were bridged by straight lines. "
                "Choose a `window` without the gap if it falls in strong shaking.",
            )
        channels[index] = channel
    return replace(record, channels=tuple(channels))


def problem_of(structure: Structure, model: Model, record: Record, band: tuple[float, float] | None) -> Problem:
    """Make the problem of a model and the record of just its sensors. The inputs lose their gaps and offsets."""
    if band:
        require_band(band, record.dt)
    count, samples, steps = len(model.inputs), len(record.channels[0].values), []
    model.require_excitation(record.first_time, record.first_time + record.dt * (samples - 1))
    inputs = bridged(measured(model.inputs, record.channels[:count], samples))
    for signal, sensor, channel in zip(inputs.T, model.inputs, record.channels, strict=False):
        # A steady force is real; a steady acceleration is the sensor's.
        if sensor.unit == "m/s^2" and (offset := baseline(signal)):
            signal -= offset
            steps.append(f"removed an offset of {offset:.3g} from {channel.name}")
    if unitless := [channel.name for channel in record.channels if channel.unit is None]:
        steps.append(f"took {', '.join(unitless)} to be in SI units, as none were stated")
    outputs = measured(model.outputs, record.channels[count:][: len(model.outputs)], samples)
    record = replace(_with_sensor_doubts(model, record), history=(*record.history, *steps))
    problem = Problem(structure, model, record, inputs, outputs, record.dt, record.first_time, band)
    known = (error for error in sensor_errors(model) if error.parameter.value is not None)
    return corrected(problem, {error.name: error.variable(error.parameter.value or 0.0) for error in known})


def pose(
    file: ModelFile, data: Data, options: ReadOptions, band: tuple[float, float] | None = None, calibrated: bool = False
) -> Problem:
    """Read the model's channels and check that they can identify it. If `calibrated`, sensors' errors must be known."""
    model = file.calibrated(file.outline()) if calibrated else file.outline()
    record, present = sensor_record(model, data, options)
    model = model.keeping_outputs(present)
    unknowns = sum(parameter.unknown for parameter in model.parameters)
    if not unknowns:
        raise InputError(
            f"{file.name}: every parameter is known, so there is nothing to estimate. Leave some out, or use simulate."
        )
    require_signal(record, max(_LEAST_SAMPLES, 10 * (unknowns + model.states) // len(present)))
    return problem_of(file.structure, model, record, band)
