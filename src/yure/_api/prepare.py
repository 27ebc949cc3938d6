"""From the user's data to the arrays that an estimator is given."""

from dataclasses import replace

import numpy as np

from yure._api.model_files import ModelFile
from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._estimation.problem import Problem, baseline
from yure._model.model import Model, Sensor
from yure._records.checks import require_band, require_signal
from yure._records.loading import Data, ReadOptions, channel_names, read_aligned
from yure._records.record import Channel, Record

_LEAST_SAMPLES = 50


def _channel_for(sensor: Sensor, record: Record) -> Channel:
    channel = record[sensor.channel]
    if channel.unit not in (None, sensor.unit, "V", "count"):
        raise InputError(
            f"{channel.label}: is in {channel.unit}, and the model expects {sensor.unit}. Correct the quantity in "
            "the model file, or the unit in the record."
        )
    return channel


def sensor_record(
    model: Model, data: Data, options: ReadOptions, outputs_optional: bool = False
) -> tuple[Record, list[int]]:
    """The model's inputs and then outputs on one time axis, and which of the outputs these are.

    The `channels` option narrows the outputs.
    """
    present: list[int] = []

    def choose(record: Record) -> Record:
        channels = [_channel_for(sensor, record) for sensor in model.inputs]
        wanted = [record[name] for name in channel_names(options.get("channels") or ())]
        for index, sensor in enumerate(model.outputs):
            if outputs_optional and not any(sensor.channel.casefold() in c.label.casefold() for c in record.channels):
                continue
            channel = _channel_for(sensor, record)
            if channel in channels:
                raise InputError(f"{channel.label}: the model uses this channel twice. Give each sensor its own.")
            if not wanted or channel in wanted:
                channels.append(channel)
                present.append(index)
        if not present and not outputs_optional:
            raise InputError("--channels leaves none of the model's outputs. Name at least one of them.")
        if not model.timed:
            channels = [replace(channel, dt=1.0, start=None) for channel in channels]
        # A model without inputs needs only a time axis, which any channel gives.
        return replace(record, channels=tuple(channels) or record.channels[:1])

    return read_aligned(data, options, choose), present


def measured(sensors: tuple[Sensor, ...], channels: tuple[Channel, ...], samples: int) -> tuple[Array, list[str]]:
    """The sensors' values (samples, sensors), and warnings about gains that are missing."""
    values, warnings = np.empty((samples, len(sensors))), []
    for column, (sensor, channel) in enumerate(zip(sensors, channels, strict=True)):
        values[:, column] = sensor.scale * channel.values
        if channel.unit in ("V", "count") and abs(sensor.scale) == 1:
            warnings.append(f"{channel.name} is in {channel.unit} and has no gain. Give it a scale in the model file.")
    return values, warnings


def driving_inputs(model: Model, record: Record) -> tuple[Array, Record, list[str]]:
    """The inputs without gaps or offsets, the record with these steps in its history, and warnings."""
    channels = record.channels[: len(model.inputs)]
    inputs, warnings = measured(model.inputs, channels, len(record.channels[0].values))
    model.require_excitation(record.first_time, record.first_time + record.dt * (len(inputs) - 1))
    steps = []
    for signal, sensor, channel in zip(inputs.T, model.inputs, channels, strict=True):
        if (missing := ~np.isfinite(signal)).any():
            signal[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), signal[~missing])
            warnings.append(
                f"The input {channel.name} lacks {missing.sum()} samples, which were bridged by straight lines. "
                "Choose a --window without the gap if it falls in strong shaking."
            )
        # A steady force is real; a steady acceleration is the sensor's.
        if sensor.unit == "m/s^2" and (offset := baseline(signal)):
            signal -= offset
            steps.append(f"removed an offset of {offset:.3g} from {channel.name}")
    if unitless := [channel.name for channel in record.channels if channel.unit is None]:
        steps.append(f"took {', '.join(unitless)} to be in SI units, as none were stated")
    return inputs, replace(record, history=(*record.history, *steps)), warnings


def pose(file: ModelFile, data: Data, options: ReadOptions, band: tuple[float, float] | None = None) -> Problem:
    """Read the model's channels and check that they can identify it."""
    model = file.outline()
    record, present = sensor_record(model, data, options)
    model = model.keeping_outputs(present)
    unknowns = sum(parameter.unknown for parameter in model.parameters)
    if not unknowns:
        raise InputError(
            f"{model.source or 'The model'}: every parameter is known, so there is nothing to estimate. "
            "Leave some out, or use simulate."
        )
    require_signal(record, max(_LEAST_SAMPLES, 10 * (unknowns + model.states) // len(present)))
    if band:
        require_band(band, record.dt)
    inputs, record, warnings = driving_inputs(model, record)
    outputs, more = measured(model.outputs, record.channels[len(model.inputs) :], len(inputs))
    return Problem(
        file.structure, model, record, inputs, outputs, record.dt, record.first_time, band, (*warnings, *more)
    )
