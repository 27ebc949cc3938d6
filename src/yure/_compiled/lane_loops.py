"""Machine code that runs a traced graph over all lanes, compiled by Numba and cached by the graph's hash."""

import hashlib
import threading
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from yure._compiled.jit import c_function
from yure._compiled.tracing import Graph
from yure._compiled.vector_math import VECTOR, WIDTH, place, spread

_DOUBLES, _INT, _FLOAT = types.CPointer(types.float64), types.int64, types.float64
# state, parameters, inputs, constants, target, time, substep length, substeps, lanes
_SIGNATURE = types.void(*[_DOUBLES] * 5, _FLOAT, _FLOAT, _INT, _INT)


@dataclass(frozen=True)
class Program:
    """A graph whose `results` go to the target's rows.

    Its sources are "state", "parameter", "input", "constant", "time" and "substep", or "entry" where the
    constants differ by lane and are shaped (packs, `entries`, WIDTH). If `input_stride` is
    given, the results are the next state: the graph is repeated for every substep, moving along the inputs.
    """

    graph: Graph
    results: list[int]
    input_stride: int | None = None
    entries: int = 0


_programs: dict[int, Program] = {}
_functions: dict[int, Any] = {}
_lock = threading.Lock()


def _integer(value: int) -> Any:
    return ir.Constant(ir.IntType(64), value)


def _emit_program(builder: Any, program: Program, arguments: list[Any]) -> None:
    state, parameters, inputs, constants, target, time, length, substeps, lanes = arguments
    with cgutils.for_range_slice(builder, _integer(0), lanes, _integer(WIDTH)) as (lane, _):

        def row(data: Any, index: int) -> Any:
            return place(builder, data, lanes, _integer(index), lane)

        def evaluate(current: list[Any] | None, substep: Any) -> list[Any]:
            def source(name: str, index: int) -> Any:
                if name == "state":
                    return builder.load(row(state, index) if current is None else current[index], align=8)
                if name == "parameter":
                    return builder.load(row(parameters, index), align=8)
                if name == "entry":
                    entry = place(builder, constants, _integer(program.entries), lane, _integer(WIDTH * index))
                    return builder.load(entry, align=8)
                if name == "time":
                    elapsed = builder.fmul(builder.sitofp(substep, ir.DoubleType()), length)
                    return spread(builder, builder.fadd(time, elapsed))
                if name == "substep":
                    return spread(builder, length)
                first = builder.mul(substep, _integer((program.input_stride or 0) if name == "input" else 0))
                data = inputs if name == "input" else constants
                return spread(builder, builder.load(builder.gep(data, [builder.add(first, _integer(index))])))

            return program.graph.emit(builder, program.results, source)

        if program.input_stride is None:
            results = evaluate(None, _integer(0))
        else:
            current = [cgutils.alloca_once(builder, VECTOR) for _ in program.results]
            for index, slot in enumerate(current):
                builder.store(builder.load(row(state, index), align=8), slot)
            with cgutils.for_range(builder, substeps) as loop:
                for value, slot in zip(evaluate(current, loop.index), current, strict=True):
                    builder.store(value, slot)
            results = [builder.load(slot) for slot in current]
        for index, value in enumerate(results):
            builder.store(value, row(target, index), align=8)


@intrinsic(prefer_literal=True)
def _run_program(typing: Any, key: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _emit_program(builder, _programs[key.literal_value], cgutils.unpack_tuple(builder, values[1]))

    return (types.void(key, arguments), emit) if isinstance(key, types.IntegerLiteral) else None


def address_of(program: Program) -> int:
    """Where the compiled program can be called, with the arguments of `_SIGNATURE`."""
    text = repr((program.graph.nodes, program.results, program.input_stride, program.entries))
    key = int(hashlib.sha256(text.encode()).hexdigest()[:15], 16)

    def lanes(a: Any, b: Any, c: Any, d: Any, e: Any, f: float, g: float, h: int, i: int) -> None:
        _run_program(key, (a, b, c, d, e, f, g, h, i))

    lanes.__qualname__ = f"lanes_{key:x}"
    with _lock:
        if key not in _functions:
            _programs[key] = program
            _functions[key] = c_function(lanes, _SIGNATURE)
    return int(_functions[key].address)


@intrinsic
def _call(typing: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        given = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

    return types.void(_INT, types.Tuple(_SIGNATURE.args)), emit


@intrinsic
def _pointer(typing: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view, offset = context.make_array(array)(context, builder, values[0]), values[1]
        for axis in range(1, array.ndim):
            offset = builder.mul(offset, builder.extract_value(view.shape, axis))
        return builder.gep(view.data, [offset])

    return (_DOUBLES(array, types.intp), emit) if (array.layout, array.dtype) == ("C", _FLOAT) else None


call: Any = _call
"""``call(address, (arguments))``: run a program. Its callers are so compiled once for all models."""
pointer: Any = _pointer
"""``pointer(array, row)``: where that row of a contiguous array begins."""
