"""From equations of motion to a lane kernel's functions, by the classical Runge-Kutta method."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from yure._compiled.lane_loops import Program, address_of
from yure._compiled.tracing import Graph

Lanes = Any
"""One quantity in all lanes: a NumPy array, or a value that is being traced."""


class Motion(NamedTuple):
    """The state's rates of change and the outputs. `settled` is the state brought back within its limits."""

    rates: Sequence[Lanes]
    outputs: Sequence[Lanes]
    settled: Sequence[Lanes] | None = None


Equations = Callable[[Sequence[Lanes], Sequence[Lanes], Sequence[Lanes], Lanes, Sequence[Lanes]], Motion]
"""Takes the state, the parameters, the inputs, the time and the constants."""


def compile_equations(
    equations: Equations, states: int, parameters: int, inputs: int, constants: int
) -> tuple[int, int]:
    """The addresses of the step and of the observation."""

    def at(graph: Graph, state: Sequence[Lanes], point: int) -> Motion:
        rows = graph.sources("parameter", parameters + inputs)
        drive = [graph.value("input", point * inputs + i) + rows[parameters + i] for i in range(inputs)]
        time = graph.value("time", 0) + graph.value("substep", 0) * (point / 2)
        return equations(state, rows[:parameters], drive, time, graph.sources("constant", constants))

    def moved(state: Sequence[Lanes], length: Lanes, rates: Sequence[Lanes]) -> list[Lanes]:
        return [value + length * rate for value, rate in zip(state, rates, strict=True)]

    step = Graph()
    start, h = step.sources("state", states), step.value("substep", 0)
    trial = end = start
    for point, weight, reach in ((0, 1 / 6, 0.5), (1, 1 / 3, 0.5), (1, 1 / 3, 1.0), (2, 1 / 6, 0.0)):
        rates = at(step, trial, point).rates
        trial, end = moved(start, h * reach, rates), moved(end, h * weight, rates)
    settled = [step.number_of(value) for value in at(step, end, 2).settled or end]

    reading = Graph()
    outputs = [reading.number_of(value) for value in at(reading, reading.sources("state", states), 0).outputs]
    return address_of(Program(step, settled, input_stride=2 * inputs)), address_of(Program(reading, outputs))
