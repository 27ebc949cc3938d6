"""What response does this model give to this input?"""

from typing import Any, Unpack

import numpy as np

from yure._api.model_files import ModelSource, open_model
from yure._api.prepare import driving_inputs, measured, sensor_record
from yure._assessment.fit_charts import response_chart
from yure._assessment.fit_result import model_charts
from yure._assessment.match import Match, as_record
from yure._assessment.model_modes import model_modes
from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._model.model import Model
from yure._model.simulator import converged_response, is_exact
from yure._records.checks import require_band, require_signal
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
    model : path, dict or Result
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
    structure, fitted = file.build_with_estimates(), file.fitted
    values = _known_values(structure)
    record, present = sensor_record(structure, data, reading, outputs_optional=True)
    if present:
        require_signal(record.select(channel.label for channel in record.channels[-len(present) :]), 2)
    if band:
        require_band(band, record.dt)
    inputs, record, warnings = driving_inputs(structure, record)
    if not is_exact(structure):
        structure.require_integrable(values, record.dt)
    response, substeps = converged_response(structure, values, inputs, record.dt, record.first_time)
    fields: dict[str, Any] = {"inputs": file.sources, "model": file.document, "settings": {"band": band, **reading}}
    fields |= {"parameters": fitted.parameters if fitted else {}, "fit_percent": None}
    if not np.all(np.abs(response) < 1e100):
        cause = "The response grows without limit. Check for negative damping, and the units of the parameters."
        return conclude("simulate", record, failed=True, summary="The model is unstable.", warnings=[cause], **fields)

    recorded = structure.keeping_outputs(present)
    outputs, more = measured(recorded.outputs, record.channels[len(inputs.T) :][: len(present)], len(inputs))
    problem = Problem(file.structure, recorded, record, inputs, outputs, record.dt, record.first_time, band)
    match, summary = Match.of(problem, response[:, present]) if present else None, "No output was recorded to compare."
    warnings += more
    if match:
        summary = f"The simulation matches the record to {match.percent:.1f} %."
        warnings += match.warnings
        fields |= match.fields
        if not problem.starts_quietly:
            fields["notes"] = ["The record does not begin at rest, and the simulation does, which lowers the match."]
    if fitted and fitted.status == "doubtful":
        warnings.append("The fit that gave this model is doubtful. Read its warnings.")
    delta, tables = DeltaMethod.exact(values), {"peaks": _peaks(structure, problem.time, response)}
    simulation = Simulation(problem, delta, substeps)
    tables |= file.structure.demands(simulation).tables
    modes = fitted.modes if fitted else model_modes(structure, delta, record.dt)

    def charts() -> list[Chart]:
        whole = [response_chart(structure.outputs, problem.time, response)] if len(present) < len(response.T) else []
        return [*whole, *model_charts(simulation, match, modes)]

    return conclude(
        "simulate",
        record,
        summary=summary,
        warnings=warnings,
        modes=modes,
        tables=tables,
        charts=charts,
        response=as_record(structure.outputs, response, record.dt, record.first_time),
        **fields,
    )


def _known_values(model: Model) -> Array:
    if unknown := [parameter.name for parameter in model.parameters if parameter.unknown]:
        raise InputError(
            f"{model.source or 'The model'}: has no value for {', '.join(unknown)}. Give the values, or fit the "
            "model first and simulate its result.json."
        )
    return model.values({})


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
