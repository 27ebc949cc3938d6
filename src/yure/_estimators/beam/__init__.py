"""What is particular to fitting a beam, around any estimator."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Literal

import numpy as np

from yure._estimators import starts
from yure._estimators.beam.basin import confined
from yure._estimators.beam.checks import check, is_explained, unexplained
from yure._estimators.beam.findings import add_findings
from yure._estimators.beam.search import search
from yure._estimators.beam.stepwise import one_at_a_time
from yure._estimators.pem.estimate import estimate as prediction_error
from yure._estimators.problem import Problem
from yure._estimators.settings import Settings
from yure._estimators.solution import EstimationError, Solution
from yure._estimators.starts.hints import named, stated_starts

Estimator = Callable[[Problem, np.random.Generator, Mapping[str, Any] | None], Solution]


class _Settings(Settings):
    add_modes: Literal["auto", "together", "one-at-a-time"] = "auto"
    profile: bool = True


def solve(
    problem: Problem, estimate: Estimator, rng: np.random.Generator, settings: Mapping[str, Any] | None
) -> Solution:
    """Run the estimator with those settings that are not the beam's own, and add the beam's checks and findings."""
    others = dict(settings or {})
    chosen = _Settings.given({key: others.pop(key) for key in _Settings.model_fields if key in others})

    def together(posed: Problem) -> Solution:
        return estimate(posed, rng, others)

    def stepwise(posed: Problem) -> Solution:
        return one_at_a_time(posed, together, named(posed.model, starts.rough_start(posed, rng)))

    way = stepwise if chosen.add_modes == "one-at-a-time" else together
    if estimate is prediction_error:
        solution = way(problem)
    elif not stated_starts(problem.model):
        solution = way(confined(problem, search(problem)[0].values))
    elif chosen.add_modes == "auto" and "published" not in others:
        solution = _from_hints(problem, together, stepwise)
    else:
        solution = way(problem)
    solution.settings |= chosen.model_dump()
    check(problem, solution)
    add_findings(problem, solution, chosen.profile)
    return solution


def _from_hints(
    problem: Problem, together: Callable[[Problem], Solution], stepwise: Callable[[Problem], Solution]
) -> Solution:
    """Try other ways for as long as the stated starts lead to a minimum that is plainly not the best."""
    best = cache(lambda: search(problem)[0])
    attempts = (
        (together, ""),
        (stepwise, "The stated starts needed the modes to be added one at a time."),
        (
            lambda posed: together(confined(posed, best().values)),
            "The stated starts led to a worse fit than starts found from the record, so these were used.",
        ),
    )
    found, failure = list[tuple[float, Solution]](), None
    for way, note in attempts:
        try:
            solution = way(problem)
            found.append((share := unexplained(problem, solution), solution))
        except EstimationError as error:
            failure = failure or error
            continue
        solution.notes += [note] if note else []
        if is_explained(problem, share) or share < 1.3 * best().misfit:
            break
    if failure and not found:
        raise failure
    return min(found, key=lambda pair: pair[0])[1]
