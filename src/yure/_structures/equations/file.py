"""Checking the content of ``kind = "equations"``, which `definition` writes and a saved result holds.

Each node is an operation with the numbers of earlier nodes, a number, or a source with its position. Nothing but
arithmetic can be stated so, and opening a result never runs anyone's code.
"""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from yure._compiled.tracing import ARITY, Graph, Node
from yure._compiled.vector_math import COMPARISONS, LOGIC
from yure._core.errors import InputError
from yure._core.settings import Section
from yure._model.model import Sensor
from yure._model.parameters import Parameter
from yure._signal.interpolation import Hold
from yure._structures.equations.model import TracedModel


class _File(Section):
    kind: str
    name: str
    hold: Hold
    parameter: list[dict[str, Any]]
    input: list[dict[str, Any]]
    output: list[dict[str, Any]]
    rates: list[int] = Field(min_length=1)
    nodes: list[str]


class _Input(Section):
    channel: str
    unit: str


class _Output(_Input):
    node: int


class _Parameter(Section):
    name: str
    unit: str
    value: float | None = None
    start: float | None = None
    min: float | None = None
    max: float | None = None


def build(document: Mapping[str, Any]) -> TracedModel:
    file = _File.check("", document)
    inputs = [_Input.check("inputs", table) for table in file.input]
    outputs = [_Output.check("outputs", table) for table in file.output]
    parameters = [_parameter(_Parameter.check(str(table.get("name")), table)) for table in file.parameter]
    if not outputs or not parameters:
        raise InputError("needs at least one of outputs = {'roof': 'm/s^2'}, and one attribute that is a Parameter.")
    graph = _graph(
        file.nodes, {"state": len(file.rates), "parameter": len(parameters), "input": len(inputs), "time": 1}
    )
    wanted = [*file.rates, *(output.node for output in outputs)]
    if not all(0 <= node < len(graph.nodes) and not _is_condition(graph.nodes[node]) for node in wanted):
        raise InputError("a rate or an output is no number. Turn a comparison into one with np.where.")
    used = {graph.nodes[node] for node in graph.needed(wanted)}
    if idle := [p.name for row, p in enumerate(parameters) if p.unknown and ("parameter", row) not in used]:
        raise InputError(f"the equations do not use {', '.join(idle)}. Use it as self.{idle[0]}, or leave it out.")
    if not any(node[0] in ("input", "time") for node in used):
        raise InputError("nothing drives the equations. Use an input in them. For a free decay alone, use modes.")
    return TracedModel(
        parameters=tuple(parameters),
        inputs=tuple(Sensor(each.channel, each.unit) for each in inputs),
        outputs=tuple(Sensor(each.channel, each.unit) for each in outputs),
        observed=tuple(output.node for output in outputs),
        hold=file.hold,
        document=document,
        name=file.name,
        graph=graph,
        rates=tuple(file.rates),
    )


def _parameter(table: _Parameter) -> Parameter:
    if table.value is not None:
        return Parameter(table.name, table.unit, low=-math.inf, value=table.value)
    low, high = table.min or 0.0, math.inf if table.max is None else table.max
    positive = table.min is None or table.min > 0
    if low >= high or (low < 0 and math.isinf(high)):
        raise InputError(f"{table.name}: needs a min below its max. One that may be negative needs both.")
    if table.start is not None and not (low <= table.start <= high and (table.start > 0 or not positive)):
        raise InputError(f"{table.name}: start must lie between min and max, and be positive unless min allows less.")
    return Parameter(table.name, table.unit, low, high, positive, start=table.start)


def _is_condition(node: Node) -> bool:
    return node[0] in COMPARISONS or node[0] in LOGIC


def _graph(lines: list[str], sources: Mapping[str, int]) -> Graph:
    graph = Graph()
    for number, line in enumerate(lines):
        name, *words = line.split() or [""]
        try:
            details = [float(word) if name == "number" else int(word) for word in words]
        except ValueError:
            details = []
        limit = number if name in ARITY else sources.get(name, 0)
        if len(details) != ARITY.get(name, 1) or not (name == "number" or all(0 <= each < limit for each in details)):
            raise InputError(f"node {number}, '{line}', is not one that yure wrote. Use the model's class again.")
        if name in ARITY:
            conditions = [_is_condition(graph.nodes[int(operand)]) for operand in details]
            if conditions != [name in LOGIC or (name == "where" and not place) for place in range(len(details))]:
                raise InputError(
                    f"the equations mix comparisons and numbers in NumPy's {name}. Write np.where(x > 0, a, b), and "
                    "join comparisons with & and |."
                )
        graph.nodes.append((name, *details))
    return graph
