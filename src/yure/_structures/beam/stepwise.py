"""Adding modes one at a time, as Maruyama, Saito and Hoshiya (1985) do, around any estimator.

Each new mode is first estimated with the earlier ones frozen, and then all are released together.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from yure._core.progress import task
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError, Solution
from yure._estimation.starts.hints import named
from yure._model.parameters import Parameter
from yure._results.parts import Cell, Table
from yure._structures.beam.checks import unexplained_variance
from yure._structures.beam.initial_guesses import beam_of
from yure._structures.beam.model import Beam

# While modes are missing, those present would take their place or their misfit. So until the last step they keep
# within a factor of their starts, and damping begins each step where it neither hides a mode nor narrows its basin.
_MOST_FACTOR_FROM_START = 1.8
_DAMPING_RANGE = 0.01, 0.1


class _Step(NamedTuple):
    description: str
    modes: int
    frozen: list[str]


def _steps(model: Beam) -> Iterator[_Step]:
    """Plan the steps: the weight alone, each further mode alone and then with those below it, and at last all."""
    seen = [n for n in range(1, model.mode_count + 1) if model.is_observed(n)]
    # The paper's filter is linear in the weight, and so corrects it at once. In logarithms that takes a step.
    yield _Step(
        "the weight alone", min(seen, default=1), [p.name for p in model.parameters if p.unit not in ("N", "kg/m")]
    )
    for n in seen:
        if n > seen[0]:
            yield _Step(f"mode {n}, with those below frozen", n, model.names[: 2 * n - 2])
        if n < seen[-1]:
            yield _Step(f"up to mode {n}", n, [])
    yield _Step("everything", model.mode_count, [])


def _for_next_step(parameter: Parameter, value: float, frozen: bool, anchor: float | None) -> Parameter:
    """Freeze an unknown at this value or start it there. A frequency or speed is bounded around any `anchor`."""
    if not parameter.unknown:
        return parameter
    if frozen:
        return replace(parameter, value=value)
    low, high = parameter.low, parameter.high
    if anchor and parameter.unit in ("Hz", "m/s"):
        low, high = max(low, anchor / _MOST_FACTOR_FROM_START), min(high, anchor * _MOST_FACTOR_FROM_START)
    start = np.clip(value, *_DAMPING_RANGE) if parameter.unit == "1" else value
    return replace(parameter, low=low, high=high, start=float(np.clip(start, low, high)))


def one_at_a_time(problem: Problem, estimate: Callable[[Problem], Solution], starts: Mapping[str, float]) -> Solution:
    """Run the estimator for each step in turn, and return the last step's solution with a table of all steps."""
    model, known, rows = beam_of(problem), dict(starts), list[dict[str, Cell]]()
    steps, unknown = list(_steps(model)), {p.name: p.unit for p in model.parameters if p.unknown}
    with task("Adding the modes one at a time", len(steps)) as advance:
        for step in steps:
            lower, anchors = model.with_modes(step.modes), {} if step is steps[-1] else starts
            carried = [
                _for_next_step(p, known[p.name], p.name in step.frozen, anchors.get(p.name)) for p in lower.parameters
            ]
            part = replace(problem, model=replace(lower, parameters=tuple(carried)))
            if any(parameter.unknown for parameter in carried):
                rows.append({"estimated": step.description, "unexplained": None, **dict.fromkeys(unknown)})
                try:
                    solution = estimate(part)
                    found = named(part.model, solution.values)
                    rows[-1] |= {name: found[name] for name in solution.unknowns.names}
                    rows[-1]["unexplained"] = unexplained_variance(part, solution)
                    known |= found
                except EstimationError:
                    # With modes missing the model is wrong, so a failure says nothing about the next step.
                    if step is steps[-1]:
                        raise
            advance(1)
    solution.tables["steps"] = Table(
        title="Modes added one at a time",
        rows=rows,
        units={name: unit for name, unit in unknown.items() if unit != "1"},
        caption="Unexplained is the share of the outputs' variance that a free simulation misses.",
    )
    return solution
