"""What are the parameters now, as the samples arrive?"""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from yure._api.model_files import ModelSource, open_model
from yure._api.problem import measured, pose
from yure._core.arrays import Array
from yure._core.errors import InputError, require_choice
from yure._core.units import require_unit
from yure._estimation.kalman.filter import Divergence
from yure._estimation.kalman.multistart import diverged
from yure._estimation.kalman.options import RandomWalkOptions
from yure._estimation.kalman.streaming import RunningFilter
from yure._estimation.solution import EstimationError
from yure._estimation.starts.hints import stated_starts
from yure._records.loading import Data, ReadOptions
from yure._results.parts import Estimate
from yure._results.result import Result, conclude

_SURPRISING = 1.5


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
        unknown in the model, and the setting ``output_noise``.
    method : str
        "ekf" or "ukf".
    seed : int
        Of the random starts on the opening.
    settings : mapping, optional
        For example ``{"drift": 0.01}``, which lets each parameter change by about 1 % in a second.
    **reading
        The options of `yure.read`, for the opening. `unit` also holds for all that is fed.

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
        options, structure, fitted = RandomWalkOptions.given(settings), file.build(), file.fitted
        sigma_distance = options.sigma_point_distance if method == "ukf" else 0.0
        self._fields: dict[str, Any] = {"method": method, "seed": seed, "model": file.document}
        self._fields["settings"], self._failure = options.recorded(), ""
        if opening is None:
            estimates = fitted.parameters.items() if fitted else ()
            starts = stated_starts(structure) | {name: e.value for name, e in estimates if e.value is not None}
            _require_starts([p.name for p in structure.parameters if p.unknown], starts)
            self._running = RunningFilter.as_stated(
                structure, structure.values(starts), _step(reading), options, sigma_distance
            )
            self._baselines = np.zeros(len(structure.inputs))
        else:
            problem = pose(file, opening, reading)
            try:
                self._running = RunningFilter.learnt_from(problem, np.random.default_rng(seed), options, sigma_distance)
            except EstimationError as error:
                raise InputError(f"The opening record gives the stream no start. {error}") from None
            structure, channels = problem.model, problem.record.channels[: len(structure.inputs)]
            raw = measured(structure.inputs, channels, len(problem.inputs))
            self._baselines = np.nanmedian(raw - problem.inputs, axis=0) if raw.size else np.empty(0)
            self._take(raw, problem.outputs)
        sensors, unit = structure.inputs + structure.outputs, reading.get("unit")
        self.channels = tuple(sensor.channel for sensor in sensors)
        self._scales = np.array([sensor.scale for sensor in sensors]) * (require_unit(unit)[0] if unit else 1.0)

    def feed(self, samples: Any) -> None:
        """Take the next samples, however few or many.

        Parameters
        ----------
        samples : mapping, data frame or array (samples, channels)
            Columns by the names in `channels`, or an array with its columns in that order; in SI, unless the
            stream was given a `unit`. Single numbers are one sample, and NaN marks a missing one.
        """
        values = self._columns(samples) * self._scales
        values[np.isinf(values)] = np.nan
        self._take(values[:, : len(self._baselines)], values[:, len(self._baselines) :])

    def result(self) -> Result:
        """The parameters after the last sample. The stream goes on unchanged.

        Returns
        -------
        Result
            With `parameters` in SI and the filter's own standard deviations. It is "doubtful" while the
            predictions err more than the noise explains, and "failed" once the filter has diverged.
        """
        running, fields = self._running, self._fields
        try:
            if not self._failure:
                variables, covariance, innovation_ratios = running.caught_up()
                return conclude("stream", **self._findings(variables, covariance, innovation_ratios), **fields)
        except Divergence:
            pass
        why = str(diverged(self._failure or "its state overflowed in the last samples"))
        return conclude("stream", failed=True, summary="The stream has no answer.", warnings=[why], **fields)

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

    def _findings(self, variables: Array, covariance: Array, innovation_ratios: Array) -> dict[str, Any]:
        running, unknowns = self._running, self._running.unknowns
        values, slopes = unknowns.decode(variables), unknowns.slopes(variables)
        stds = np.sqrt(np.einsum("pv,vw,pw->p", slopes, covariance, slopes))
        parameters = {
            name: Estimate(value=values[row], std=stds[row], unit=unknowns.model.parameters[row].unit)
            for name, row in zip(unknowns.names, unknowns.rows, strict=True)
        }
        warnings = [
            f"Of late the prediction of {sensor.channel} errs {ratio:.1f} times as much as its noise explains, so "
            "the deviations are too small. The structure may have changed (allow a drift), or the noise is set too low."
            for sensor, ratio in zip(unknowns.model.outputs, innovation_ratios, strict=True)
            if ratio > _SURPRISING
        ]
        if not running.samples:
            return {"parameters": parameters, "warnings": ["Nothing has been fed yet, so these are the starts."]}
        summary = f"The estimate after {running.samples} samples, at {running.time:g} s."
        return {"parameters": parameters, "warnings": warnings, "summary": summary}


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
        raise InputError(f"A stream without an opening record takes rate, dt and unit, and not '{others[0]}'.")
    rate, dt = reading.get("rate"), reading.get("dt")
    if (rate is None) == (dt is None) or not 0 < (rate or dt or 0) < np.inf:
        raise InputError(
            "A stream without an opening record needs either rate (Hz) or dt (s), and it must be positive."
        )
    return 1 / rate if rate else float(dt or 0)
