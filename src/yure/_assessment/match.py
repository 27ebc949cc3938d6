"""How well a free simulation matches the record."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError, Solution
from yure._model.model import Sensor
from yure._model.simulator import converged_response
from yure._records.record import Channel, Record
from yure._signal.filters import within_band

# A load cell has little noise, so more is asked of a cyclic test.
_POOR_RECORD, _POOR_CYCLIC_TEST, _POOR_CHANNEL = 70.0, 90.0, 40.0


@dataclass(frozen=True)
class Match:
    """`measured` and `simulated` are (samples, outputs); the simulation carries the sensors' offsets."""

    sensors: tuple[Sensor, ...]
    time: Array
    measured: Array
    simulated: Array
    poor_below: float
    dt: float

    @classmethod
    def of(cls, problem: Problem, response: Array) -> "Match":
        measured = problem.outputs
        simulated = response + np.nanmean(measured - response, axis=0)
        if problem.band:
            # The errors are filtered as a whole, so that the filter's guesses at the ends do not count as misfit.
            errors = within_band(measured - simulated, problem.dt, problem.band)
            simulated = within_band(simulated - simulated.mean(axis=0), problem.dt, problem.band)
            measured = simulated + errors
        poor_below = _POOR_RECORD if problem.model.timed else _POOR_CYCLIC_TEST
        return cls(problem.model.outputs, problem.time, measured, simulated, poor_below, problem.dt)

    def _percent(self, axis: int | None) -> Any:
        errors = np.nansum((self.measured - self.simulated) ** 2, axis=axis)
        spread = np.nansum((self.measured - np.nanmean(self.measured, axis=0)) ** 2, axis=axis)
        with np.errstate(all="ignore"):
            return 100 * (1 - np.sqrt(errors / spread))

    @property
    def percent(self) -> float:
        return float(self._percent(None))

    @property
    def by_channel(self) -> dict[str, float]:
        return {sensor.channel: float(fit) for sensor, fit in zip(self.sensors, self._percent(0), strict=True)}

    @property
    def fields(self) -> dict[str, Any]:
        """The fields of a result that describe the match."""
        residuals = as_record(
            self.sensors, self.measured - self.simulated, self.dt, self.time[0], "measured minus simulated"
        )
        return {"fit_percent": self.percent, "fit_percent_by_channel": self.by_channel, "residuals": residuals}

    @property
    def doubts(self) -> list[Doubt]:
        """The warning that a poor match needs."""
        if self.percent < self.poor_below:
            text = (
                f"The match is poor, {self.percent:.0f} %: the model lacks something that the structure did, or the "
                "record is mostly noise. Compare the curves in the report."
            )
            return [Doubt("poor-match", text, affects=EVERYTHING)]
        if poor := {name: fit for name, fit in self.by_channel.items() if fit < _POOR_CHANNEL}:
            listed = ", ".join(f"{name} ({fit:.0f} %)" for name, fit in poor.items())
            text = f"The match is poor at {listed}. Check the place, polarity and unit of that sensor."
            return [Doubt("poor-match", text, next(iter(poor)) if len(poor) == 1 else None)]
        return []


def free_response(problem: Problem, solution: Solution) -> tuple[Array, int]:
    """The solution's outputs from the input alone, and the substeps that they took."""
    arguments = problem.inputs, problem.dt, problem.first_time, solution.initial, solution.offsets
    response, substeps = converged_response(solution.unknowns.model, solution.values, *arguments)
    if not np.all(np.abs(response) < 1e6 * (problem.output_sizes + np.nanmax(np.abs(problem.outputs), axis=0))):
        raise EstimationError("The estimated model is unstable: its simulation grows without limit.")
    return response, substeps


def as_record(
    sensors: tuple[Sensor, ...], response: Array, dt: float, first_time: float, origin: str = "simulated by the model"
) -> Record:
    channels = (Channel(s.channel, column.copy(), dt, s.unit) for s, column in zip(sensors, response.T, strict=True))
    return Record(tuple(channels), history=(origin,), first_time=first_time)
