"""Every estimator on one record, side by side."""

import numpy as np

from yure._assessment.match import Match, free_response
from yure._core.doubts import Doubt
from yure._core.errors import InputError
from yure._core.progress import task
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.methods import FIT_METHODS, solve
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError, Solution
from yure._results.charts import Chart, Panel, Points, Rule
from yure._results.parts import Cell, Table

_DISAGREEING = 4.0


def _by_name(solution: Solution) -> dict[str, tuple[float, float]]:
    delta, rows = DeltaMethod.of(solution), solution.unknowns.rows
    pairs = zip(delta.values[rows, 0], delta.std(delta.values)[rows], strict=True)
    return dict(zip(solution.unknowns.names, pairs, strict=True))


def compare_with_others(problem: Problem, reference: Solution, seed: int) -> None:
    """Run every other estimator on its own, and add the comparison to the prediction-error solution."""
    found, outcomes = {}, list[dict[str, Cell]]()
    with task("Comparing the estimators", len(FIT_METHODS)) as advance:
        for method in FIT_METHODS:
            try:
                solution = reference if method == "pem" else solve(problem, method, seed, None)
                fit = Match.of(problem, free_response(problem, solution)[0]).percent
                found[method] = _by_name(solution)
                outcomes.append(
                    {"method": method, "fit": fit, "remark": " ".join(d.text for d in solution.doubts if d.warns)}
                )
            except (EstimationError, InputError) as error:
                outcomes.append({"method": method, "fit": None, "remark": f"No answer: {error}"})
            advance(1)
    rows, panels, apart = list[dict[str, Cell]](), [], dict[str, list[str]]()
    units = {parameter.name: parameter.unit for parameter in problem.model.parameters}
    for name, (value, std) in found["pem"].items():
        values, stds = np.array([estimates[name] for estimates in found.values()]).T
        distances = np.abs(values - value) / np.maximum(np.hypot(std, stds), 1e-3 * abs(value))
        for method, own, own_std, distance in zip(found, values, stds, distances, strict=True):
            agrees = bool(distance <= _DISAGREEING)
            rows.append({"parameter": name, "method": method, "value": own, "value_std": own_std})
            rows[-1] |= {"unit": units[name], "agrees": agrees}
            if not agrees:
                apart.setdefault(method, []).append(name)
        marks: list[Rule | Points] = [Rule(x=value), Points(values, np.arange(len(found)), x_error=2 * stds)]
        panels.append(Panel(marks, units[name].strip("1"), title=name, y_ticks=list(found)))
    reference.tables["methods"] = Table(title="The estimators", rows=outcomes, units={"fit": "%"})
    reference.tables["comparison"] = Table(title="Their estimates", rows=rows, caption="Agreement is with pem.")
    reference.notes.append("The parameters and figures are those of pem.")
    for method, names in apart.items():
        text = f"{method} and pem disagree beyond their standard deviations on {', '.join(names)}."
        reference.doubts.append(Doubt("methods-disagree", text, method))
    own_charts = reference.charts
    chart = Chart("comparison", "The estimators side by side", "Bars are 95 % intervals.", panels[:24], 3, 2.0)
    reference.charts = lambda: [chart, *own_charts()]
