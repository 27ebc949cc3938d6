"""A stream estimates a model's parameters online, as the samples arrive."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Unpack

import numpy as np

from yure._api.model_files import ModelSource, open_model
from yure._api.problem import measured, pose
from yure._assessment.grades import imprecise
from yure._assessment.parameters import covariance_of, estimates, parameter_doubts
from yure._assessment.track_result import weakest
from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._core.errors import InputError, require_choice
from yure._core.units import UNCALIBRATED
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.kalman.filter import Divergence
from yure._estimation.kalman.multistart import diverged
from yure._estimation.kalman.options import RandomWalkOptions
from yure._estimation.kalman.streaming import RunningFilter
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.starts.hints import stated_starts
from yure._estimation.tracking.scales import leading_names
from yure._model.model import Sensor
from yure._records.loading import Data, ReadOptions, read
from yure._records.record import Channel, Record
from yure._results.result import Result, conclude

# Recent innovations this many times their expected size are far beyond chance over some hundreds of samples.
_SURPRISING = 1.5
# A rate that was read from rounded times may differ by this share.
_SAME_RATE = 1e-3


class _Recording(NamedTuple):
    """The last record came from the inputs with these `hashes`, whose first sample is the stream's sample `origin`."""

    hashes: tuple[tuple[str, str], ...]
    origin: int


class Stream:
    """A Kalman filter that takes a record piece by piece, in constant memory.

    However the samples are cut up, the answer is that of one forward pass over all of them.

    Parameters
    ----------
    model : path, dict or Result
        A model file, a dictionary of the same form, or the result of a fit, whose estimates become the start.
    opening : path, list of paths, mapping, data frame or Record, optional
        The first stretch of the record, with some shaking in it. The filter finds its start and its noise levels
        there, and then takes it as its first samples. Without one, give `rate` or `dt`, a `start` for every
        unknown in the model, and the setting ``output_noise_std``.
    method : str
        "ekf" or "ukf".
    seed : int
        Of the random starts on the opening.
    settings : mapping, optional
        For example ``{"drift_per_root_second": 0.01}``, which lets each parameter change by about 1 % in a second.
    **reading
        The options of `yure.read`, for the opening. `unit` also holds for all that is fed and states none.

    Attributes
    ----------
    channels : tuple of str
        The model's inputs and then its outputs, as `feed` expects them.
    """

    def __init__(
        self,
        model: ModelSource,
        opening: Data = None,
        *,
        method: str = "ekf",
        seed: int = 0,
        settings: Mapping[str, Any] | None = None,
        **reading: Unpack[ReadOptions],
    ) -> None:
        require_choice("method", method, ("ekf", "ukf"))
        file = open_model(model)
        options, structure = RandomWalkOptions.given(settings), file.calibrated(file.build())
        if late := [s.channel for s in structure.inputs + structure.outputs if s.delay and s.delay.value]:
            raise InputError(
                f"{file.name}: gives {late[0]} a delay, which a stream cannot take out of samples as they arrive. "
                "Shift that channel before feeding it, and remove its delay from the model."
            )
        sigma_distance = options.sigma_point_distance if method == "ukf" else 0.0
        self._fields: dict[str, Any] = {"method": method, "seed": seed, "model": file.document}
        self._fields["settings"], self._failure = options.recorded(), ""
        self._record_doubts: dict[tuple[str, str | None], Doubt] = {}
        self._recording: _Recording | None = None
        opening_channels: tuple[Channel, ...] = ()
        if opening is None:
            starts = stated_starts(structure) | {name: v for name, v in file.estimates.items() if v is not None}
            _require_starts([p.name for p in structure.parameters if p.unknown], starts)
            self._running = RunningFilter.as_stated(
                structure, structure.values(starts), _step(reading), options, sigma_distance
            )
            self._baselines = np.zeros(len(structure.inputs))
        else:
            problem = pose(file, opening, reading, calibrated=True)
            try:
                self._running = RunningFilter.learnt_from(problem, np.random.default_rng(seed), options, sigma_distance)
            except EstimationError as error:
                raise InputError(f"The opening record gives the stream no start. {error}") from None
            structure, opening_channels = problem.model, problem.record.channels
            raw = measured(structure.inputs, opening_channels[: len(structure.inputs)], len(problem.inputs))
            raw /= _gains(structure.inputs)
            self._baselines = np.nanmedian(raw - problem.inputs, axis=0) if raw.size else np.empty(0)
            self._admit(problem.record)
            self._take(raw, problem.outputs)
        self._sensors, unit = structure.inputs + structure.outputs, reading.get("unit")
        self.channels = tuple(sensor.channel for sensor in self._sensors)
        ones = read({name: np.ones(2) for name in self.channels}, dt=1.0, unit=unit)
        self._unit_factor = ones.values[0]
        self._opening_units = {name: c.unit for name, c in zip(self.channels, opening_channels, strict=False)}

    def feed(self, samples: Any) -> None:
        """Take the next samples, however few or many.

        Parameters
        ----------
        samples : Record, mapping, data frame or array (samples, channels)
            Columns by the names in `channels`, or an array with its columns in that order. What states no unit is
            in SI, or in the stream's `unit`. Single numbers are one sample, and NaN marks a missing one.
            Windows of one recording are joined by their times: a sample that two of them share counts once, and
            those that they leave out count as missing.
        """
        if isinstance(samples, Record):
            values = self._from_record(samples)
        else:
            values = self._unit_factor * self._columns(samples)
        values *= [sensor.scale for sensor in self._sensors] / _gains(self._sensors)
        values[np.isinf(values)] = np.nan
        self._take(values[:, : len(self._baselines)], values[:, len(self._baselines) :])

    def result(self) -> Result:
        """Give the parameters after the last sample. The stream goes on unchanged.

        Returns
        -------
        Result
            With graded `parameters` in SI, the filter's own standard deviations, and their `covariance`. It is
            "doubtful" while the predictions err more than the noise explains, and "failed" once the filter has
            diverged.
        """
        if not self._failure:
            with suppress(Divergence):
                return conclude("stream", **self._estimate(*self._running.caught_up()), **self._fields)
        why = Doubt("no-answer", str(diverged(self._failure or "its state overflowed in the last samples")))
        return conclude("stream", failed=True, summary="The stream has no answer.", doubts=[why], **self._fields)

    def _take(self, inputs: Array, outputs: Array) -> None:
        try:
            if not self._failure:
                self._running.feed(inputs - self._baselines, outputs)
        except Divergence:
            self._failure = f"its state overflowed before {self._running.time:g} s"

    def _columns(self, samples: Any) -> Array:
        listed = ", ".join(self.channels)
        try:
            if isinstance(samples, Mapping) or hasattr(samples, "columns"):
                names = samples if isinstance(samples, Mapping) else samples.columns
                if absent := [name for name in self.channels if name not in names]:
                    raise InputError(f"The samples lack the channel '{absent[0]}'. Feed all of: {listed}.")
                values = np.column_stack([np.atleast_1d(np.asarray(samples[n], dtype=float)) for n in self.channels])
            else:
                values = np.asarray(samples, dtype=float)
                values = values.reshape(-1, 1) if len(self.channels) == 1 and values.ndim < 2 else np.atleast_2d(values)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"The samples must be numbers, and equally many for each of: {listed}.") from None
        if values.size and (values.ndim != 2 or values.shape[1] != len(self.channels)):
            raise InputError(f"The samples have the shape {values.shape}. Give one column for each of: {listed}.")
        return values.reshape(-1, len(self.channels))

    def _from_record(self, record: Record) -> Array:
        """Give a record's samples (samples, channels) in SI, from where the stream stands. Nothing is prepared."""
        record, dt = record.select(self.channels), self._running.dt
        for sensor, channel in zip(self._sensors, record.channels, strict=True):
            if channel.dt and abs(channel.dt / dt - 1) > _SAME_RATE:
                raise InputError(
                    f"{channel.place}: is sampled at {1 / channel.dt:.6g} Hz, and the stream at {1 / dt:.6g} Hz. "
                    "Resample the record, or start another stream."
                )
            calibrated = channel.unit in UNCALIBRATED and abs(sensor.scale) != 1
            if not calibrated and channel.unit not in (None, sensor.unit, self._opening_units.get(sensor.channel)):
                raise InputError(
                    f"{channel.place}: is in {channel.unit}, and the model expects {sensor.unit}. Convert or "
                    "calibrate the record, or correct the model."
                )
        starts = [channel.start for channel in record.channels if channel.start]
        if starts and (max(starts) - min(starts)).total_seconds() > dt / 2:
            raise InputError("The channels begin at different times. Use record.align() first.")
        values = record.values * np.where([bool(channel.unit) for channel in record.channels], 1.0, self._unit_factor)
        ahead = self._admit(record)
        return np.vstack([np.full((max(ahead, 0), len(self.channels)), np.nan), values[max(-ahead, 0) :]])

    def _admit(self, record: Record) -> int:
        """Note a record's doubts and its recording, and count the samples by which it begins ahead of the stream."""
        # One doubt of each kind for each channel keeps the memory constant.
        for doubt in record.doubts:
            self._record_doubts.setdefault((doubt.code, doubt.subject), doubt)
        first, now = round(record.first_time / (record.channels[0].dt or self._running.dt)), self._running.samples
        # Only a later window knows its place. Two whole records can be equal, as when nothing moves.
        if not (first and self._recording and self._recording.hashes == record.hashes):
            self._recording = _Recording(record.hashes, now - first)
        return self._recording.origin + first - now

    def _doubts(self, solution: Solution, innovation_ratios: Array) -> Iterator[Doubt]:
        running, unknowns = self._running, solution.unknowns
        if not running.samples:
            yield Doubt("no-samples", "Nothing has been fed yet, so these are the starts.", affects=EVERYTHING)
            return
        yield from (*self._record_doubts.values(), *running.doubts)
        for sensor, ratio in zip(unknowns.model.outputs, innovation_ratios, strict=True):
            if ratio > _SURPRISING:
                text = (
                    f"Of late the prediction of {sensor.channel} errs {ratio:.1f} times as much as its noise explains, "
                    "so the standard deviations are too small. The structure may have changed (allow for that by "
                    "`settings['drift_per_root_second']`), or the noise is set too low."
                )
                yield Doubt("noise-exceeded", text, sensor.channel, EVERYTHING)
        if idle := np.array(unknowns.names)[running.idle(solution.covariance)].tolist():
            text = f"The samples so far hardly show {', '.join(idle)}. Feed stronger shaking, or add a sensor."
            yield Doubt.about("not-determined", text, idle, "not determined")

    def _estimate(self, variables: Array, covariance: Array, innovation_ratios: Array) -> dict[str, Any]:
        """Check and grade the present estimate as a fit's is, and give the fields of its result."""
        running, unknowns = self._running, self._running.unknowns
        solution = Solution(unknowns, variables, covariance)
        solution.doubts += self._doubts(solution, innovation_ratios)
        doubts = [*solution.doubts, *parameter_doubts(solution, ())]
        delta = DeltaMethod.of(solution)
        graded = estimates(unknowns.model, solution, delta, doubts)
        parameters = {name: graded[name] for name in unknowns.names}
        name = weakest({name: estimate.grade for name, estimate in parameters.items()}, leading_names(unknowns))
        summary = f"The estimate after {running.samples} samples, at {running.time:g} s."
        return {
            "summary": summary if running.samples else "",
            "doubts": [*doubts, *imprecise(name, name, parameters[name].grade, doubts)],
            "parameters": parameters,
            "covariance": covariance_of(unknowns.model, delta, parameters),
        }


def _gains(sensors: tuple[Sensor, ...]) -> Array:
    return np.array([(sensor.gain and sensor.gain.value) or 1.0 for sensor in sensors])


def _require_starts(unknown: list[str], starts: Mapping[str, float]) -> None:
    if not unknown:
        raise InputError("Every parameter of the model is known, so there is nothing to estimate. Leave some out.")
    if missing := [name for name in unknown if name not in starts]:
        raise InputError(
            f"A stream without an opening record needs a start for {', '.join(missing)}. Give an opening record, "
            "a start for each in the model, or the result of a fit as the model."
        )


def _step(reading: ReadOptions) -> float:
    if others := sorted(reading.keys() - {"rate", "dt", "unit"}):
        raise InputError(f"A stream without an opening record takes `rate`, `dt` and `unit`, and not `{others[0]}`.")
    rate, dt = reading.get("rate"), reading.get("dt")
    if (rate is None) == (dt is None) or not 0 < (rate or dt or 0) < np.inf:
        raise InputError(
            "A stream without an opening record needs either `rate` (Hz) or `dt` (s), and it must be positive."
        )
    return 1 / rate if rate else float(dt or 0)
