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

from yure._errors import InputError
from yure._estimators.assessment.match import Match, free_response
from yure._estimators.pem.uncertainty import PRECISION
from yure._estimators.problem import Problem
from yure._estimators.solution import EstimationError, Solution
from yure._models.springs import springs, with_spring
from yure._progress import task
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


def _spring_tables(document: Mapping[str, Any]) -> dict[str, Any]:
    storeys = document.get("storey")
    tables = {f"storey {n}": table for n, table in enumerate(storeys if isinstance(storeys, list) else (), 1)}
    return tables or {"specimen": document.get("specimen")}


def open_places(document: Mapping[str, Any]) -> list[str]:
    """Where the model file leaves the law to be chosen."""
    tables = _spring_tables(document).items()
    return [place for place, table in tables if isinstance(table, dict) and table.get("spring") == "auto"]


def with_laws(document: Mapping[str, Any], laws: Laws) -> dict[str, Any]:
    if not laws:
        return dict(document)
    tables = _spring_tables(document)
    for place, law in zip(open_places(document), laws, strict=True):
        tables[place] = with_spring(tables[place], law)
    return {**document, **(tables if "specimen" in tables else {"storey": list(tables.values())})}


def _scores(trials: Mapping[Laws, _Trial]) -> dict[Laws, float]:
    closest = min(trials.values(), key=lambda trial: trial.deviance)
    assert closest.solution.evidence
    inflation = max(1.0, closest.solution.evidence.inflation)
    penalty = math.log(max(closest.problem.outputs.size / inflation, 8.0))
    return {laws: trial.deviance / inflation + penalty * trial.size for laws, trial in trials.items()}


def _simplest_of_the_best(trials: Mapping[Laws, _Trial]) -> Laws:
    scores = _scores(trials)
    tied = [laws for laws, score in scores.items() if score < min(scores.values()) + _TIE]
    # Of tied laws of one size, the one listed first: Bouc-Wen, say, and not the same law in raw coefficients.
    return min(tied, key=lambda laws: (trials[laws].size, [list(springs()).index(law) for law in laws]))


def choose_springs(
    document: Mapping[str, Any], pose: Callable[[Mapping[str, Any]], Problem], fit: Callable[[Problem], Solution]
) -> tuple[Problem, Solution, Table]:
    """The problem with the best laws, its prediction-error solution, and the ranking.

    Every law is first tried in all open places at once, and then each place in turn tries the others.
    """
    places, tried = open_places(document), dict[Laws, _Trial | None]()

    def best_of(choices: list[Laws]) -> dict[Laws, _Trial]:
        for laws in choices:
            if laws not in tried:
                try:
                    tried[laws] = _trial(pose(with_laws(document, laws)), fit)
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
