"""Recording the arithmetic of plain Python code, so that it can be compiled as one straight run.

A model's equations are written once, for NumPy arrays. Called with `Traced` values instead, their loops over
storeys and calls of spring laws unfold, and what remains fits the processor's registers.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from yure._compiled.vector_math import BINARY, COMPARISONS, LOGIC, UNARY, constant
from yure._core.errors import InputError

OPERATIONS: dict[str, Callable[..., Any]] = {
    **UNARY,
    **BINARY,
    **COMPARISONS,
    **LOGIC,
    "where": lambda builder, mask, a, b: builder.select(mask, a, b),
}
ARITY = {**dict.fromkeys(OPERATIONS, 2), **dict.fromkeys(UNARY, 1), "where": 3}
_ADVICE = f"Use arithmetic, comparisons and NumPy's where, clip, minimum, maximum, {', '.join(UNARY)}."

Node = tuple[Any, ...]
"""An operation and the numbers of its operands, ("number", value), or the name of a source and a position."""


class Graph:
    """Operations in the order in which they were recorded, each only once."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}

    def value(self, *node: Any) -> "Traced":
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return Traced(self, self._numbers[node])

    def sources(self, name: str, count: int) -> list["Traced"]:
        return [self.value(name, position) for position in range(count)]

    def number_of(self, value: Any) -> int:
        return value.number if isinstance(value, Traced) else self.value("number", float(value)).number

    def apply(self, operation: str, *operands: Any) -> Any:
        if operation not in OPERATIONS:
            raise InputError(f"NumPy's {operation} cannot be compiled. {_ADVICE}")
        return self.value(operation, *map(self.number_of, operands))

    def needed(self, wanted: list[int]) -> list[int]:
        """The `wanted` nodes and all that they depend on, in order."""
        needed = set(wanted)
        for number in reversed(range(len(self.nodes))):
            if number in needed and self.nodes[number][0] in OPERATIONS:
                needed.update(self.nodes[number][1:])
        return sorted(needed)

    def evaluate(self, wanted: Sequence[int], sources: Mapping[str, Sequence[Any]]) -> list[Any]:
        """Replay the operations behind the `wanted` nodes on arrays, or on the traced values of another graph."""
        values: dict[int, Any] = {}
        for number in self.needed(list(wanted)):
            name, *details = self.nodes[number]
            if name in OPERATIONS:
                values[number] = getattr(np, name)(*(values[operand] for operand in details))
            else:
                values[number] = details[0] if name == "number" else sources[name][details[0]]
        return [values[number] for number in wanted]

    def is_linear(self, wanted: Sequence[int], variables: Collection[str]) -> bool:
        """Say whether the `wanted` nodes are sums of these sources, times factors that are constant in time."""
        fixed, linear = set[int](), set[int]()
        for number in self.needed(list(wanted)):
            name, *operands = self.nodes[number]
            if name not in OPERATIONS:
                (linear if name in variables else set() if name == "time" else fixed).add(number)
            elif fixed.issuperset(operands):
                fixed.add(number)
            else:
                # Zero is as linear as it is fixed.
                zeros = {operand for operand in operands if self.nodes[operand] == ("number", 0.0)}
                summed = name in ("add", "subtract", "negative") and linear.issuperset(set(operands) - zeros)
                scaled = name in ("multiply", "divide") and operands[0] in linear and operands[1] in fixed
                if summed or scaled or (name == "multiply" and operands[0] in fixed and operands[1] in linear):
                    linear.add(number)
        return all(number in linear or self.nodes[number] == ("number", 0.0) for number in wanted)

    def emit(self, builder: Any, wanted: list[int], source: Callable[[str, int], Any]) -> list[Any]:
        """LLVM values of the `wanted` nodes."""
        values: dict[int, Any] = {}

        def operand(number: int) -> Any:
            # Sources are loaded at first use, which keeps them out of registers until then.
            if number not in values:
                name, detail = self.nodes[number]
                values[number] = constant(detail) if name == "number" else source(name, detail)
            return values[number]

        for number in self.needed(wanted):
            name, *operands = self.nodes[number]
            if name in OPERATIONS:
                values[number] = OPERATIONS[name](builder, *map(operand, operands))
        return [operand(number) for number in wanted]


def _is(value: Any, number: float) -> bool:
    return not isinstance(value, Traced) and value == number


class Traced(NDArrayOperatorsMixin):
    """A value that stands for all lanes."""

    def __init__(self, graph: Graph, number: int) -> None:
        self.graph, self.number = graph, number

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, out: Any = None) -> Any:
        if any(np.ndim(operand) for operand in operands if isinstance(operand, np.ndarray)):
            # Beside an array, such as a matrix of a user's model, this is one object for NumPy to spread.
            return getattr(ufunc, method)(*(np.asarray(operand, dtype=object) for operand in operands))
        name, first, last = ufunc.__name__, operands[0], operands[-1]
        if name == "multiply" and (_is(first, 0) or _is(last, 0)):
            return 0.0
        if name in ("add", "multiply") and _is(first, ufunc.identity):
            return last
        neutral = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "power": 1}
        if name == "positive" or (name in neutral and _is(last, neutral[name])):
            return first
        if name == "square" or (name == "power" and _is(last, 2)):
            return first * first
        if name == "power" and isinstance(last, int | float) and last in range(3, 17):
            return first * first ** (last - 1)  # which also holds for a negative base
        return self.graph.apply(name, *operands)

    def __array_function__(self, function: Any, kinds: Any, operands: Any, keywords: Any) -> Any:
        if function is np.clip:
            return np.minimum(np.maximum(operands[0], operands[1]), operands[2])
        if function is np.where and not isinstance(operands[0], Traced):
            return operands[1] if operands[0] else operands[2]
        return self.graph.apply(function.__name__, *operands)

    def __getattr__(self, name: str) -> Callable[[], Any]:
        """NumPy applies a function to an array of objects by calling each one's method of that name."""
        if name not in UNARY:
            raise AttributeError(name)
        return lambda: self.graph.apply(name, self)

    def __bool__(self) -> bool:
        raise InputError(f"'if', min and max cannot be compiled, as all lanes run together. {_ADVICE}")

    def __float__(self) -> float:
        raise InputError(f"Functions of the math module cannot be compiled. {_ADVICE}")
