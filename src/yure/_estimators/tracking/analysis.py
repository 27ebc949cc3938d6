"""From a model and a record to the result of ``track``, by any of the trackers."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from yure._estimators.problem import Problem, pose
from yure._estimators.solution import EstimationError
from yure._estimators.tracking.findings import conclude_tracking
from yure._estimators.tracking.tracked import Tracked
from yure._models.files import ModelSource, load_model
from yure._models.model import Model
from yure._records.loading import Data, ReadOptions
from yure._results.result import Result, conclude
from yure._threads import single_threaded_algebra


def best_method(model: Model) -> str:
    """The tracker that errs least on simulated records of such a model; see benchmarks/accuracy_particles.py."""
    return "ekf"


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
    problem = pose(load_model(model), data, reading, band)
    method = best_method(problem.model) if method == "auto" else method
    common = {"method": method, "seed": seed, "model": problem.model.document}
    try:
        with single_threaded_algebra():
            tracked = _tracked(problem, method, np.random.default_rng(seed), settings)
    except EstimationError as error:
        stated = {**(settings or {}), "band": band}
        return conclude("track", problem.record, failed=True, summary=str(error), settings=stated, **common)
    return conclude_tracking(problem, tracked, common)
