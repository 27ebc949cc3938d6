"""The estimators and the trackers, by name. Each is imported when it is wanted, as it brings the compiler with it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from yure._core.errors import unknown_choice

if TYPE_CHECKING:
    from numpy.random import Generator

    from yure._estimation.problem import Problem
    from yure._estimation.solution import Solution
    from yure._estimation.tracking.tracked import Tracked

Estimator: TypeAlias = Callable[["Problem", "Generator", Mapping[str, Any] | None], "Solution"]
Tracker: TypeAlias = Callable[["Problem", "Generator", Mapping[str, Any] | None], "Tracked"]

FIT_METHODS = ("pem", "ekf", "ek-wgi", "adaptive-ekf", "af-awp", "ukf", "mcf", "hybrid")
TRACK_METHODS = ("ekf", "ukf", "mcf", "hybrid")


def estimator(method: str) -> Estimator:
    """Load one of `FIT_METHODS`, which estimate constant parameters."""
    match method:
        case "pem":
            from yure._estimation.pem import estimate
        case "ekf":
            from yure._estimation.kalman.ekf import estimate
        case "ek-wgi":
            from yure._estimation.kalman.ek_wgi import estimate
        case "adaptive-ekf":
            from yure._estimation.kalman.adaptive_ekf import estimate
        case "af-awp":
            from yure._estimation.kalman.af_awp import estimate
        case "ukf":
            from yure._estimation.kalman.ukf import estimate
        case "mcf" | "hybrid":
            from yure._estimation.particles.iteration import iterate

            return partial(iterate, hybrid=method == "hybrid")
        case _:
            raise unknown_choice("method", method, FIT_METHODS)
    return estimate


def tracker(method: str) -> Tracker:
    """Load one of `TRACK_METHODS`, which follow parameters that change."""
    match method:
        case "ekf" | "ukf":
            from yure._estimation.kalman import tracker as kalman

            return partial(kalman.track, unscented=method == "ukf")
        case "mcf" | "hybrid":
            from yure._estimation.particles import tracker as particles

            return partial(particles.track, hybrid=method == "hybrid")
    raise unknown_choice("method", method, TRACK_METHODS)


def solve(problem: "Problem", method: str, seed: int, settings: Mapping[str, Any] | None) -> "Solution":
    """Estimate a problem's parameters by one of `FIT_METHODS`."""
    from numpy.random import default_rng

    return problem.structure.solve(problem, estimator(method), default_rng(seed), settings)
