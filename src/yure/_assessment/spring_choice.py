"""Choosing the law of each ``spring = "auto"``.

Laws are ranked by Schwarz's criterion. Correlated residuals carry less information than their number, and
would always favour the law with most parameters, so deviance and sample count are both divided by the
inflation of variance that the best-fitting law's residuals cause.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from yure._assessment.match import Match, free_response
from yure._core.errors import InputError
from yure._core.progress import task
from yure._estimation.least_squares.objective import PRECISION
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.structure import Document, Structure
from yure._model.springs import springs, with_spring
from yure._results.parts import Cell, Table

# Scores closer than this are a tie: a Bayes factor below twenty.
_TIE = 6.0

Laws = tuple[str, ...]


@dataclass(frozen=True)
class _Trial:
    problem: Problem
    solution: Solution
    deviance: float
    percent: float

    @property
    def size(self) -> int:
        return sum(parameter.unknown for parameter in self.problem.model.parameters)


def open_places(structure: Structure, document: Document) -> list[str]:
    """List the places where the model file leaves the law to be chosen."""
    tables = structure.spring_tables(document).items()
    return [place for place, table in tables if isinstance(table, dict) and table.get("spring") == "auto"]


def _with_laws(structure: Structure, document: Document, laws: Laws) -> dict[str, Any]:
    if not laws:
        return dict(document)
    tables = structure.spring_tables(document)
    for place, law in zip(open_places(structure, document), laws, strict=True):
        tables[place] = with_spring(tables[place], law)
    return structure.with_spring_tables(document, tables)


def with_linear_springs(structure: Structure, document: Document) -> dict[str, Any]:
    """Put a linear spring wherever the law is left to be chosen, so that the model can be built."""
    return _with_laws(structure, document, ("linear",) * len(open_places(structure, document)))


def _scores(trials: Mapping[Laws, _Trial]) -> dict[Laws, float]:
    closest = min(trials.values(), key=lambda trial: trial.deviance)
    assert closest.solution.residual_analysis
    inflation = max(1.0, closest.solution.residual_analysis.inflation)
    penalty = math.log(max(closest.problem.outputs.size / inflation, 8.0))
    return {laws: trial.deviance / inflation + penalty * trial.size for laws, trial in trials.items()}


def _simplest_of_the_best(trials: Mapping[Laws, _Trial]) -> Laws:
    scores = _scores(trials)
    tied = [laws for laws, score in scores.items() if score < min(scores.values()) + _TIE]
    # Of tied laws of one size, the one listed first: Bouc-Wen, say, and not the same law in raw coefficients.
    return min(tied, key=lambda laws: (trials[laws].size, [list(springs()).index(law) for law in laws]))


def choose_springs(
    structure: Structure, document: Document, pose: Callable[[Document], Problem], fit: Callable[[Problem], Solution]
) -> tuple[Problem, Solution, Table]:
    """The problem with the best laws, its prediction-error solution, and the ranking.

    Every law is first tried in all open places at once, and then each place in turn tries the others.
    """
    places, tried = open_places(structure, document), dict[Laws, _Trial | None]()

    def best_of(choices: list[Laws]) -> dict[Laws, _Trial]:
        for laws in choices:
            if laws not in tried:
                try:
                    tried[laws] = _trial(pose(_with_laws(structure, document, laws)), fit)
                except (EstimationError, InputError):
                    if set(laws) == {"linear"}:
                        raise
                    tried[laws] = None
            advance(1)
        return {laws: trial for laws in choices if (trial := tried[laws])}

    rows = list[dict[str, Cell]]()
    with task("Comparing spring laws", len(springs()) * (1 + len(places))) as advance:
        chosen = _simplest_of_the_best(best_of([(law,) * len(places) for law in springs()]))
        for index, place in enumerate(places):
            trials = best_of([(*chosen[:index], law, *chosen[index + 1 :]) for law in springs()])
            chosen, scores = _simplest_of_the_best(trials), _scores(trials)
            for laws in sorted(scores, key=scores.__getitem__):
                row: dict[str, Cell] = {"place": place, "spring": laws[index], "unknowns": trials[laws].size}
                score = round(scores[laws] - min(scores.values()), 1)
                rows.append(row | {"fit": trials[laws].percent, "score": score, "chosen": laws == chosen})
    caption = f"The lowest score is best. Within {_TIE:g} of it the record cannot tell, and the simpler law is chosen."
    table = Table(title="Ranking of the spring laws", rows=rows, units={"fit": "%"}, caption=caption)
    return trials[chosen].problem, trials[chosen].solution, table


def _trial(problem: Problem, fit: Callable[[Problem], Solution]) -> _Trial:
    solution = fit(problem)
    match = Match.of(problem, free_response(problem, solution)[0])
    variances = np.nanvar(match.measured - match.simulated, axis=0) + (10 * PRECISION * problem.output_sizes) ** 2
    return _Trial(problem, solution, len(problem.outputs) * float(np.log(variances).sum()), match.percent)
