"""What response does this model give to this input?"""

from typing import Any, Unpack

import numpy as np

from yure._api.model_files import ModelSource, known_values, open_model
from yure._api.problem import problem_of, sensor_record
from yure._assessment.fit_charts import response_chart
from yure._assessment.fit_result import model_charts
from yure._assessment.match import Match, as_record
from yure._assessment.model_modes import model_modes
from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.simulation import Simulation
from yure._model.model import Model
from yure._model.simulator import converged_response, is_exact
from yure._records.checks import require_signal
from yure._records.loading import Data, ReadOptions
from yure._results.charts import Chart
from yure._results.parts import Table
from yure._results.result import Result, conclude


def simulate(
    model: ModelSource, data: Data, *, band: tuple[float, float] | None = None, **reading: Unpack[ReadOptions]
) -> Result:
    """Run a model from rest under a record's input, and compare it with whichever outputs the record holds.

    Parameters
    ----------
    model : path, dict, Model or Result
        A model with every parameter known, or the result of `fit` or its JSON file.
    data : path, list of paths, array (samples, channels), mapping, data frame or Record
    band : (float, float), optional
        Compare between these frequencies only, in Hz.
    **reading
        The options of `yure.read`.

    Returns
    -------
    Result
        With the model's `modes`, its outputs as the record `response`, and `fit_percent` if outputs were recorded.
    """
    file = open_model(model)
    whole, fitted = file.build_with_estimates(), file.fitted
    values = known_values(whole)
    record, present = sensor_record(whole, data, reading, outputs_optional=True)
    if present:
        require_signal(record.select(channel.label for channel in record.channels[-len(present) :]), 2)
    problem = problem_of(file.structure, whole.keeping_outputs(present), record, band)
    record, dt = problem.record, problem.dt
    if not is_exact(whole):
        whole.require_integrable(values, dt)
    response, substeps = converged_response(whole, values, problem.inputs, dt, problem.first_time)
    fields: dict[str, Any] = {**file.provenance, "model": file.document, "settings": {"band": band, **reading}}
    fields |= {"parameters": fitted.parameters if fitted else {}, "fit_percent": None}
    if not np.all(np.abs(response) < 1e100):
        cause = "The response grows without limit. Check for negative damping, and the units of the parameters."
        doubts = [Doubt("unstable", cause)]
        return conclude("simulate", record, failed=True, summary="The model is unstable.", doubts=doubts, **fields)

    match = Match.of(problem, response[:, present]) if present else None
    summary, doubts = "No output was recorded to compare.", []
    if match:
        summary, doubts = f"The simulation matches the record to {match.percent:.1f} %.", match.doubts
        fields |= match.fields
        if not problem.starts_quietly:
            text = "The record does not begin at rest, and the simulation does, which lowers the match."
            doubts.append(Doubt("not-at-rest", text, warns=False))
    if fitted and fitted.status == "doubtful":
        doubts.append(Doubt("doubtful-model", "The fit that gave this model is doubtful. Read its warnings."))
    # Some models have parameters for each output, which go where the output was not recorded.
    own = problem.model.values({})
    simulation = Simulation(problem, DeltaMethod.exact(own), substeps)
    modes = fitted.modes if fitted else model_modes(whole, DeltaMethod.exact(values), dt, doubts)

    demands = file.structure.demands(simulation).tables

    def charts() -> list[Chart]:
        unrecorded = [response_chart(whole.outputs, problem.time, response)] if len(present) < len(response.T) else []
        return [*unrecorded, *model_charts(simulation, match, modes, demands)]

    return conclude(
        "simulate",
        record,
        summary=summary,
        doubts=doubts,
        modes=modes,
        tables={"peaks": _peaks(whole, problem.time, response), **demands, **file.structure.tables(problem)},
        charts=charts,
        response=as_record(whole.outputs, response, dt, problem.first_time),
        **fields,
    )


def _peaks(model: Model, time: Array, response: Array) -> Table:
    rows: list[dict[str, Any]] = [
        {
            "channel": sensor.channel,
            "peak": np.abs(column).max(),
            "unit": sensor.unit,
            "time": time[np.abs(column).argmax()],
        }
        for sensor, column in zip(model.outputs, response.T, strict=True)
    ]
    return Table(title="Simulated peaks", rows=rows, units={"time": "s"})
