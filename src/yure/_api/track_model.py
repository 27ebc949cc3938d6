"""This module leads from a model and a record to the result of ``track``, by any of the trackers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from yure._api.model_files import ModelSource, open_model
from yure._api.problem import pose
from yure._assessment.spring_choice import open_places
from yure._assessment.track_result import conclude_tracking
from yure._core.doubts import Doubt
from yure._core.errors import InputError
from yure._core.threads import single_threaded_algebra
from yure._estimation.filter_settings import SHARED_IN_TRACK, shared_settings
from yure._estimation.methods import tracker
from yure._estimation.solution import EstimationError
from yure._model.model import Model
from yure._records.loading import Data, ReadOptions
from yure._results.result import Result, conclude


def _ranking(model: Model) -> tuple[str, ...]:
    """List the trackers for such a model, in the order that benchmarks/accuracy_particles.py supports.

    On a yielding structure the unscented filter errs least by far. On a linear one all err about alike, and the
    extended filter is the quickest and has the truest bands. The hybrid is the fallback.
    """
    return "ekf" if model.time_invariant_linear else "ukf", "hybrid"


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
    """Track a model's unknowns by `method`, or with "auto" by the first suitable tracker that gives an answer."""
    file = open_model(model)
    if open_places(file.structure, file.document):
        raise InputError(f'{file.name}: track needs each spring named. Let fit choose for spring = "auto" first.')
    if not file.build().timed:
        raise InputError(f"{file.name}: a test without a time axis has nothing to track. Use fit.")
    problem = pose(file, data, reading, band, calibrated=True)
    methods = _ranking(problem.model) if method == "auto" else (method,)
    # Any other setting belongs to one method, or would ask the next a different question.
    if not SHARED_IN_TRACK.keys() >= set(settings or ()):
        methods = methods[:1]
    common: dict[str, Any] = {"seed": seed, "model": file.document, **file.provenance}
    given, failures = {"band": band, **reading}, list[str]()
    for tried in methods:
        own = shared_settings(settings, SHARED_IN_TRACK, tried) if failures else settings
        try:
            with single_threaded_algebra():
                tracked = tracker(tried)(problem, np.random.default_rng(seed), own)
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
        doubts=[Doubt("no-answer", failure) for failure in failures],
        time=[],
        tracks={},
        settings={**(settings or {}), **given},
        **common,
    )
