"""From a model and a record to the result of ``track``, by any of the trackers."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from yure._errors import InputError
from yure._estimators.problem import Problem, pose
from yure._estimators.solution import EstimationError
from yure._estimators.spring_choice import open_places
from yure._estimators.tracking.findings import conclude_tracking
from yure._estimators.tracking.tracked import Tracked
from yure._models.files import ModelSource, build_model, model_inputs, read_document
from yure._models.model import Model
from yure._records.loading import Data, ReadOptions
from yure._results.result import Result, conclude
from yure._threads import single_threaded_algebra


def _ranking(model: Model) -> tuple[str, ...]:
    """The trackers for such a model, in the order that benchmarks/accuracy_particles.py supports.

    On a yielding structure the unscented filter errs least by far. On a linear one all err about alike, and the
    extended filter is the quickest and has the truest bands. The hybrid is the fallback.
    """
    return "ekf" if model.time_invariant_linear else "ukf", "hybrid"


def _tracked(problem: Problem, method: str, rng: np.random.Generator, settings: Mapping[str, Any] | None) -> Tracked:
    if method in ("ekf", "ukf"):
        return import_module("yure._estimators.kalman.tracker").track(problem, rng, settings, method == "ukf")
    return import_module(f"yure._estimators.particles.{method}").track(problem, rng, settings)


def track_model(
    model: ModelSource,
    data: Data,
    *,
    method: str,
    band: tuple[float, float] | None,
    seed: int,
    settings: Mapping[str, Any] | None,
    reading: ReadOptions,
) -> Result:
    document, _, path = read_document(model)
    if open_places(document):
        raise InputError(
            f'{path or "The model"}: track needs each spring named. Let fit choose for spring = "auto" first.'
        )
    structure = build_model(document, path)
    if not structure.timed:
        raise InputError(f"{path or 'The model'}: a test without a time axis has nothing to track. Use fit.")
    problem = pose(structure, data, reading, band)
    # Settings belong to one method, so with any there is no second try.
    methods = _ranking(problem.model)[: 1 if settings else None] if method == "auto" else (method,)
    common: dict[str, Any] = {"seed": seed, "model": document, "inputs": model_inputs(path)}
    given, failures = {"band": band, **reading}, list[str]()
    for tried in methods:
        try:
            with single_threaded_algebra():
                tracked = _tracked(problem, tried, np.random.default_rng(seed), settings)
        except EstimationError as error:
            failures.append(f"{tried}: {error}")
            continue
        tracked.settings |= given
        tracked.notes += [f"This is the second choice of method. {failure}" for failure in failures]
        return conclude_tracking(problem, tracked, common | {"method": tried})
    return conclude(
        "track",
        problem.record,
        method=method,
        failed=True,
        summary=f"{method} could not follow the parameters.",
        warnings=[*failures, *problem.warnings],
        time=[],
        tracks={},
        settings={**(settings or {}), **given},
        **common,
    )
