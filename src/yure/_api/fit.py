"""Which physical parameters?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from yure._api.model_files import ModelSource, open_model
from yure._api.problem import pose
from yure._assessment.comparison import compare_with_others
from yure._assessment.fit_result import fit_result
from yure._assessment.spring_choice import choose_springs, open_places
from yure._core.doubts import Doubt
from yure._core.errors import require_choice
from yure._core.threads import single_threaded_algebra
from yure._estimation.filter_settings import SHARED_IN_FIT
from yure._estimation.methods import FIT_METHODS, solve
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError
from yure._records.loading import Data, ReadOptions
from yure._results.result import Result, conclude


def fit(
    model: ModelSource,
    data: Data,
    *,
    method: str = "pem",
    band: tuple[float, float] | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    **reading: Unpack[ReadOptions],
) -> Result:
    """Estimate a model's unknown parameters from a record, without starting values.

    Parameters
    ----------
    model : path, dict or Model
        A model file, a dictionary of the same form, or a model of your own.
    data : path, list of paths, array (samples, channels), mapping, data frame or Record
    method : str
        "pem" (prediction error), "ekf", "ek-wgi", "adaptive-ekf", "af-awp", "ukf", "mcf", "hybrid", or "all"
        to compare them.
    band : (float, float), optional
        Match the record between these frequencies only, in Hz.
    seed : int
        Of the random starts and particles.
    settings : mapping, optional
        The method's own settings, such as ``{"criterion": "determinant"}``.
    **reading
        The options of `yure.read`. `channels` narrows the model's outputs.

    Returns
    -------
    Result
        With `parameters` and `modes` in SI, each with a standard deviation, and `fit_percent`.
    """
    require_choice("method", method, [*FIT_METHODS, "all"])
    file = open_model(model)
    structure, document = file.structure, file.document
    places, first = open_places(structure, document), "pem" if method == "all" else method
    problem = pose(file, data, reading, band)
    fields: dict[str, Any] = {"method": method, "seed": seed, **file.provenance}
    given = {"band": band, **reading}
    shared: dict[str, Any] = {}
    if method == "all" and settings:
        shared = {key: value for key, value in settings.items() if key in SHARED_IN_FIT}
        settings, given = {key: value for key, value in settings.items() if key not in shared}, shared | given

    def posed(changed: Mapping[str, Any]) -> Problem:
        other = file.build(changed)
        kept = [index for index, sensor in enumerate(other.outputs) if sensor in problem.model.outputs]
        return replace(problem, model=other.keeping_outputs(kept))

    try:
        with single_threaded_algebra():
            ranking = {}
            if places:
                own = settings if first == "pem" else None
                problem, solution, ranking["springs"] = choose_springs(
                    structure, document, posed, lambda p: solve(p, "pem", seed, own)
                )
            if not places or first != "pem":
                solution = solve(problem, first, seed, settings)
            solution.tables |= ranking
            if method == "all":
                compare_with_others(problem, solution, seed, shared)
            return fit_result(problem, solution, np.random.default_rng(seed), settings=given, **fields)
    except EstimationError as error:
        return conclude(
            "fit",
            problem.record,
            failed=True,
            summary=f"{method} found no answer.",
            doubts=[Doubt("no-answer", str(error))],
            parameters={},
            modes=[],
            fit_percent=None,
            settings={**(settings or {}), **given},
            model=document,
            **fields,
        )
