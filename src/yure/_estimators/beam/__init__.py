"""What is particular to fitting a beam, around any estimator."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from yure._estimators import starts
from yure._estimators.beam.checks import check
from yure._estimators.beam.findings import add_findings
from yure._estimators.beam.stepwise import one_at_a_time
from yure._estimators.problem import Problem
from yure._estimators.settings import Settings
from yure._estimators.solution import Solution
from yure._estimators.starts.hints import named

Estimator = Callable[[Problem, np.random.Generator, Mapping[str, Any] | None], Solution]


class _Settings(Settings):
    add_modes: Literal["together", "one-at-a-time"] = "together"
    profile: bool = True


def solve(
    problem: Problem, estimate: Estimator, rng: np.random.Generator, settings: Mapping[str, Any] | None
) -> Solution:
    """Run the estimator with those settings that are not the beam's own, and add the beam's checks and findings."""
    others = dict(settings or {})
    chosen = _Settings.given({key: others.pop(key) for key in _Settings.model_fields if key in others})
    if chosen.add_modes == "together":
        solution = estimate(problem, rng, others)
    else:
        start = named(problem.model, starts.rough_start(problem, rng))
        solution = one_at_a_time(problem, lambda step: estimate(step, rng, others), start)
    solution.settings |= chosen.model_dump()
    check(problem, solution)
    add_findings(problem, solution, chosen.profile)
    return solution
