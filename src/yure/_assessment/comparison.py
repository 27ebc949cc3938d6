"""The comparison runs every estimator on one record, and judges what their disagreements mean for the answer."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from yure._assessment.match import Match, free_response
from yure._core.doubts import EVERYTHING, Doubt
from yure._core.errors import InputError
from yure._core.progress import task
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.filter_settings import SHARED_IN_FIT, shared_settings
from yure._estimation.methods import FIT_METHODS, solve
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError, Solution
from yure._results.charts import Chart, Panel, Points, Rule
from yure._results.display_units import pretty_unit
from yure._results.parts import Cell, Table
from yure._stats.covariance import NINETY_FIVE

# In standard deviations of the difference. Chance hardly reaches this, even among a hundred comparisons.
_DISAGREEING = 4.0
# A relative difference below this is one of the integration's steps, and of no use to an engineer.
_NEGLIGIBLE = 1e-3
# Two simulations match alike unless the residuals of one are this many times the other's. Estimates in one basin
# differ far less, even several standard deviations apart.
_CLEARLY_WORSE = 1.05
_MOST_PANELS = 24


class Answer(NamedTuple):
    """A method gave these `estimates` (value, standard deviation) by name, a `fit` in percent, and its `doubts`."""

    estimates: dict[str, tuple[float, float]]
    fit: float
    doubts: Sequence[Doubt] = ()

    @classmethod
    def of(cls, problem: Problem, solution: Solution) -> "Answer":
        delta, rows = DeltaMethod.of(solution), solution.unknowns.rows
        pairs = zip(delta.values[rows, 0], delta.std(delta.values)[rows], strict=True)
        fit = Match.of(problem, free_response(problem, solution)[0]).percent
        return cls(dict(zip(solution.unknowns.names, pairs, strict=True)), fit, tuple(solution.doubts))

    def agrees(self, reference: "Answer", name: str) -> bool:
        (own, own_std), (value, std) = self.estimates[name], reference.estimates[name]
        return bool(abs(own - value) <= _DISAGREEING * max(np.hypot(std, own_std), _NEGLIGIBLE * abs(value)))


def disagreements(method: str, answer: Answer, pem: Answer) -> Iterator[Doubt]:
    """Judge another method's answer as evidence against that of prediction error.

    One that matches the record clearly better shows that pem has missed the minimum. One that matches clearly worse,
    or that distrusts its own values, shows only its own failure. Otherwise nothing tells which of the two is right.
    """
    names = [name for name in pem.estimates if not answer.agrees(pem, name)]
    if not names:
        return
    seen = f"{method} and pem disagree beyond their standard deviations on {', '.join(names)}."
    contested = tuple(name for name in names if not any(doubt.touches(name) for doubt in answer.doubts))
    if _CLEARLY_WORSE * (100 - answer.fit) < 100 - pem.fit:
        text = f"{seen} Its values match the record better, so those of pem are not the best. Use `method='{method}'`."
        yield Doubt("better-minimum", text, method, EVERYTHING)
    elif not 100 - answer.fit <= _CLEARLY_WORSE * (100 - pem.fit):
        text = f"{seen} Its values match the record worse, so those of pem stand."
        yield Doubt("methods-disagree", text, method, warns=False)
    elif not contested:
        text = f"{seen} It does not trust its own values there, so those of pem stand."
        yield Doubt("methods-disagree", text, method, warns=False)
    else:
        text = f"{seen} Both match the record alike, so either may be right. Check the model and any stated noise."
        yield Doubt("methods-disagree", text, method, contested, "methods disagree")


def compare_with_others(problem: Problem, reference: Solution, seed: int, shared: Mapping[str, Any]) -> None:
    """Run every other estimator with the `shared` settings that it takes, and add the comparison to pem's solution."""
    answers, outcomes = dict[str, Answer](), list[dict[str, Cell]]()
    with task("Comparing the estimators", len(FIT_METHODS)) as advance:
        for method in FIT_METHODS:
            settings = shared_settings(shared, SHARED_IN_FIT, method)
            try:
                answer = Answer.of(problem, reference if method == "pem" else solve(problem, method, seed, settings))
            except (EstimationError, InputError) as error:
                # A mistake in a setting must not pass for the failure of every filter.
                if settings and isinstance(error, InputError):
                    raise
                outcomes.append({"method": method, "fit": None, "remark": f"No answer: {error}"})
            else:
                answers[method], remark = answer, " ".join(doubt.text for doubt in answer.doubts if doubt.warns)
                outcomes.append({"method": method, "fit": answer.fit, "remark": remark})
            advance(1)

    pem, rows, panels = answers["pem"], list[dict[str, Cell]](), []
    units = {parameter.name: parameter.unit for parameter in problem.model.parameters}
    for name in pem.estimates:
        values, stds = np.array([answer.estimates[name] for answer in answers.values()]).T
        for (method, answer), value, std in zip(answers.items(), values, stds, strict=True):
            rows.append({"parameter": name, "method": method, "value": value, "value_std": std})
            rows[-1] |= {"unit": units[name], "agrees": answer.agrees(pem, name)}
        points = Points(values, np.arange(len(answers)), x_error=NINETY_FIVE * stds)
        marks: list[Rule | Points] = [Rule(x=pem.estimates[name][0]), points]
        panels.append(Panel(marks, pretty_unit(units[name]), title=name, y_ticks=list(answers)))
    reference.tables["methods"] = Table(title="The estimators", rows=outcomes, units={"fit": "%"})
    reference.tables["comparison"] = Table(title="Their estimates", rows=rows, caption="Agreement is with pem.")
    reference.notes.append("The parameters and figures are those of pem.")
    for method, answer in answers.items():
        reference.doubts += disagreements(method, answer, pem)
    own_charts, caption = reference.charts, "Bars are 95 % intervals."
    chart = Chart("comparison", "The estimators side by side", caption, panels[:_MOST_PANELS], 3, 2.0)
    reference.charts = lambda: [chart, *own_charts()]
