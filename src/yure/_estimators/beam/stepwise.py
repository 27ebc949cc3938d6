"""Adding modes one at a time, as Maruyama, Saito and Hoshiya (1985) do, around any estimator.

Each new mode is first estimated with the earlier ones frozen, and then all are released together.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from yure._estimators.beam.clues import beam_of
from yure._estimators.beam.search import misfit
from yure._estimators.problem import Problem
from yure._estimators.solution import EstimationError, Solution
from yure._estimators.starts.hints import named
from yure._models.beam import Beam
from yure._models.parameters import Parameter
from yure._progress import task
from yure._results.parts import Cell, Table

# Damping takes up what the missing modes leave, and a start at either extreme would hide its own mode.
_DAMPING_RANGE = 0.003, 0.1


def _carried(parameter: Parameter, known: Mapping[str, float], frozen: bool) -> Parameter:
    if not parameter.unknown or parameter.name not in known:
        return parameter
    if frozen:
        return replace(parameter, value=known[parameter.name])
    start = np.clip(known[parameter.name], *_DAMPING_RANGE) if parameter.unit == "1" else known[parameter.name]
    return replace(parameter, start=float(np.clip(start, parameter.low, parameter.high)))


def _step_model(model: Beam, modes: int, frozen: int, known: Mapping[str, float]) -> Beam:
    lower = model.with_modes(modes)
    parameters = (_carried(parameter, known, row < 2 * frozen) for row, parameter in enumerate(lower.parameters))
    return replace(lower, parameters=tuple(parameters))


def one_at_a_time(problem: Problem, estimate: Callable[[Problem], Solution], known: Mapping[str, float]) -> Solution:
    """The last step's solution, with a table of all steps. `known` are the starting values by name."""
    model, known, rows = beam_of(problem), dict(known), []
    seen = [n for n in range(1, model.mode_count + 1) if model.is_observed(n)]
    steps = [(n, frozen) for n in seen for frozen in ((n - 1, 0) if n > seen[0] else (0,))]
    if steps[-1:] != [(model.mode_count, 0)]:
        steps.append((model.mode_count, 0))
    with task("Adding the modes one at a time", len(steps)) as advance:
        for number, (modes, frozen) in enumerate(steps, 1):
            step = replace(problem, model=_step_model(model, modes, frozen, known))
            row: dict[str, Cell] = {"step": number, "modes": modes, "frozen": frozen, "unexplained": None}
            try:
                if any(parameter.unknown for parameter in step.model.parameters):
                    solution = estimate(step)
                    found = named(step.model, solution.values)
                    row |= {"unexplained": misfit(step, solution.values)} | found
                    known |= found
            except EstimationError:
                # With modes missing, the model is wrong, and a failure says nothing about the next step.
                if number == len(steps):
                    raise
            rows.append(row)
            advance(1)
    unknown = {parameter.name: parameter.unit for parameter in model.parameters if parameter.unknown}
    solution.tables["steps"] = Table(
        title="Modes added one at a time",
        rows=[{key: row.get(key) for key in ("step", "modes", "frozen", "unexplained", *unknown)} for row in rows],
        units={name: unit for name, unit in unknown.items() if unit != "1"},
        caption="The lowest modes, as many as are frozen, keep their values. Unexplained is the share of the outputs' "
        "variance that a free simulation misses.",
    )
    return solution
