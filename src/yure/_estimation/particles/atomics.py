"""Threads share these atomic counters within compiled code."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic

from yure._compiled.jit import compiled


def compiled_for_threads(function: Callable[..., Any]) -> Any:
    """Compile without counting references, for which threads would contend. The function cannot make arrays."""
    dispatcher = compiled(function)
    dispatcher.targetoptions["_nrt"] = False
    return dispatcher


def _counter(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


@intrinsic
def _peek(typing: Any, counters: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, signature, values), "seq_cst", 8)

    return types.int64(counters, types.intp), emit


@intrinsic
def _add(typing: Any, counters: Any, index: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        before = builder.atomic_rmw("add", _counter(context, builder, signature, values), values[2], "seq_cst")
        return builder.add(before, values[2])

    return types.int64(counters, types.intp, types.int64), emit


@intrinsic
def _claim(typing: Any, counters: Any, index: Any, seen: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        following = builder.add(values[2], values[2].type(1))
        outcome = builder.cmpxchg(_counter(context, builder, signature, values), values[2], following, "seq_cst")
        return builder.extract_value(outcome, 1)

    return types.boolean(counters, types.intp, types.int64), emit


peek: Any = _peek
"""``peek(counters, index)``: its value, with all that was written before it was set."""
add: Any = _add
"""``add(counters, index, amount)``: its new value."""
claim: Any = _claim
"""``claim(counters, index, seen)``: add one if it is still `seen`, and say whether it was."""
