"""Which physical parameters?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from yure._api.events import EventsData, freed_names, pose_events
from yure._api.model_files import ModelFile, ModelSource, open_model
from yure._assessment.answer import Request, find_answer, opened
from yure._assessment.comparison import compare_with_others
from yure._assessment.events import Event, leading_first
from yure._assessment.fit_result import fit_result
from yure._assessment.spring_choice import choose_springs, open_places
from yure._core.doubts import Doubt
from yure._core.errors import InputError, require_choice
from yure._core.settings import Settings
from yure._core.threads import single_threaded_algebra
from yure._estimation.filter_settings import SHARED_IN_FIT
from yure._estimation.methods import FIT_METHODS, solve
from yure._estimation.pem import first_guess
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError, Solution
from yure._records.loading import Data, ReadOptions
from yure._results.result import Result, conclude


class _Settings(Settings):
    further_terms: bool = True


def fit(
    model: ModelSource,
    data: Data = None,
    *,
    events: EventsData | None = None,
    per_event: str | Sequence[str] = (),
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
        The record, unless there are several `events`.
    events : list of data, or mapping of data by name, optional
        Several records with the same channels, in the order in which they happened. One model is fitted to them all.
    per_event : str or list of str
        The unknowns that each event has apart, such as ``"storey*.stiffness"``, to compare before with after.
    method : str
        "pem" (prediction error), "ekf", "ek-wgi", "adaptive-ekf", "af-awp", "ukf", "mcf", "hybrid", or "all"
        to compare them.
    band : (float, float), optional
        Match the record between these frequencies only, in Hz.
    seed : int
        Of the random starts and particles.
    settings : mapping, optional
        The method's own settings, such as ``{"criterion": "determinant"}``. With any method,
        ``{"further_terms": False}`` takes a building's model at its word, and tests no further term.
    **reading
        The options of `yure.read`. `channels` narrows the model's outputs.

    Returns
    -------
    Result
        With `parameters` and `modes` in SI, each with a standard deviation and a grade, and `fit_percent`.
    """
    require_choice("method", method, [*FIT_METHODS, "all"])
    file = open_model(model)
    posed = pose_events(file, data, events, reading, band)
    if method == "all" and len(posed) > 1:
        raise InputError("`method='all'` compares the estimators on one record. Choose one method for several events.")
    order = leading_first([problem for _, problem in posed])
    problems = [posed[place][1] for place in order]
    freed = freed_names(problems[0].model, per_event, len(posed))
    fields: dict[str, Any] = {"method": method, "seed": seed, **file.provenance}
    own = dict(settings or {})
    general = {key: own.pop(key) for key in _Settings.model_fields if key in own}
    shared = {key: own.pop(key) for key in SHARED_IN_FIT if key in own and method == "all"}
    given = {**general, **shared, "band": band, **reading, **({"per_event": freed} if freed else {})}
    further_terms = _Settings.given(general).further_terms
    first_fit = partial(_first_fit, file, seed, further_terms)
    request = Request(first_fit, "pem" if method == "all" else method, seed, own or None, further_terms, freed)
    try:
        with single_threaded_algebra():
            answer = find_answer(problems, request)
            if method == "all":
                compare_with_others(answer.started(), answer.solutions[0], seed, shared)
            fitted = [
                Event.of((place + 1) * (len(posed) > 1), name, index, answer.problems[index], answer.solutions[index])
                for place, (name, _) in enumerate(posed)
                for index in [order.index(place)]
            ]
            return fit_result(answer, fitted, freed, settings=given, **fields)
    except EstimationError as error:
        return conclude(
            "fit",
            problems[0].record,
            failed=True,
            summary=f"{method} found no answer.",
            doubts=[Doubt("no-answer", str(error))],
            parameters={},
            modes=[],
            fit_percent=None,
            settings=own | given,
            model=file.document,
            **fields,
        )


def _first_fit(
    file: ModelFile, seed: int, further_terms: bool, problem: Problem, method: str, settings: Mapping[str, Any] | None
) -> tuple[Problem, Solution]:
    """Fit one record, and choose the law of each spring that the file leaves open."""
    structure, sensors = file.structure, {sensor.channel: sensor for sensor in problem.model.outputs}

    def posed(document: Mapping[str, Any]) -> Problem:
        other = file.build(document)
        other = other.keeping_outputs([n for n, sensor in enumerate(other.outputs) if sensor.channel in sensors])
        other = replace(other, inputs=problem.model.inputs, outputs=problem.model.outputs)
        return opened(replace(problem, model=other), further_terms)

    if not open_places(structure, file.document):
        problem = opened(problem, further_terms)
        if structure.adopts_terms and problem.model.time_invariant_linear:
            # It has no idle yielding to drop, and is refined together with its terms.
            return problem, first_guess(problem, np.random.default_rng(seed), settings)
        return problem, solve(problem, method, seed, settings)
    own = settings if method == "pem" else None
    chosen, solution, ranking = choose_springs(structure, file.document, posed, lambda p: solve(p, "pem", seed, own))
    solution = solution if method == "pem" else solve(chosen, method, seed, settings)
    solution.tables["springs"] = ranking
    return chosen, solution
