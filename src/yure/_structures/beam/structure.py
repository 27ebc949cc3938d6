"""What is particular to fitting a beam, around any estimator."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, Literal

import numpy as np

from yure._core.arrays import Array
from yure._core.settings import Settings
from yure._estimation.methods import Estimator
from yure._estimation.pem import estimate as prediction_error
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.starts.hints import named, stated_starts
from yure._estimation.structure import Document, Structure
from yure._model.model import Model
from yure._records.record import Record
from yure._structures.beam import draft, file, starts
from yure._structures.beam.checks import check, is_within_noise, unexplained_variance
from yure._structures.beam.crossing import add_deflection_and_profile
from yure._structures.beam.search import search
from yure._structures.beam.search_bounds import with_search_bounds
from yure._structures.beam.stepwise import one_at_a_time


class _Settings(Settings):
    add_modes: Literal["auto", "together", "one-at-a-time"] = "auto"
    profile: bool = True


class BeamStructure(Structure):
    """A beam has its own search for starts and its own checks, which wrap whichever estimator is chosen."""

    def build(self, document: Document) -> Model:
        return file.build(document)

    def draft(self, record: Record, input: str | None) -> Iterable[str]:
        return draft.draft(record, input)

    def candidates(self, problem: Problem, rng: np.random.Generator) -> list[Array]:
        return starts.candidates(problem, rng)

    def rough_start(self, problem: Problem, rng: np.random.Generator) -> Array:
        return starts.rough_start(problem, rng)

    def may_have_equivalent_minima(self, model: Model) -> bool:
        """The fit already keeps a filter within the basin that the search has found."""
        return False

    def solve(
        self, problem: Problem, estimator: Estimator, rng: np.random.Generator, settings: Mapping[str, Any] | None
    ) -> Solution:
        return _solve(problem, estimator, rng, settings)


def _solve(
    problem: Problem, estimate: Estimator, rng: np.random.Generator, settings: Mapping[str, Any] | None
) -> Solution:
    """Run the estimator with the settings that are not the beam's own, and add the beam's checks and tables."""
    others = dict(settings or {})
    chosen = _Settings.given({key: others.pop(key) for key in _Settings.model_fields if key in others})

    def together(posed: Problem) -> Solution:
        return estimate(posed, rng, others)

    def stepwise(posed: Problem) -> Solution:
        return one_at_a_time(posed, together, named(posed.model, posed.structure.rough_start(posed, rng)))

    strategy = stepwise if chosen.add_modes == "one-at-a-time" else together
    if estimate is prediction_error:
        solution = strategy(problem)
    elif not stated_starts(problem.model):
        solution = strategy(with_search_bounds(problem, search(problem)[0].values))
    elif chosen.add_modes == "auto" and "published" not in others:
        solution = _from_stated_starts(problem, together, stepwise)
    else:
        solution = strategy(problem)
    solution.settings |= chosen.model_dump()
    check(problem, solution)
    add_deflection_and_profile(problem, solution, chosen.profile)
    return solution


def _from_stated_starts(
    problem: Problem, together: Callable[[Problem], Solution], stepwise: Callable[[Problem], Solution]
) -> Solution:
    """Try all modes together, then one at a time, then the search's starts, until the fit is near the best known."""
    best = cache(lambda: search(problem)[0])
    attempts = (
        (together, ""),
        (stepwise, "The stated starts needed the modes to be added one at a time."),
        (
            lambda posed: together(with_search_bounds(posed, best().values)),
            "The stated starts led to a worse fit than starts found from the record, so these were used.",
        ),
    )
    found, failure = list[tuple[float, Solution]](), None
    for strategy, note in attempts:
        try:
            solution = strategy(problem)
            share = unexplained_variance(problem, solution)
        except EstimationError as error:
            failure = failure or error
            continue
        found.append((share, solution))
        if note:
            solution.notes.append(note)
        if is_within_noise(problem, share) or share < 1.3 * best().misfit:
            break
    if failure and not found:
        raise failure
    return min(found, key=lambda pair: pair[0])[1]
