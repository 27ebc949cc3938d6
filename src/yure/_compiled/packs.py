"""Packs: eight lanes that Numba code treats as one number, always in packed instructions.

Packs take ``+ - * /``, ``**`` of a base that is not negative, `abs`, comparisons, ``& |`` and NumPy's
`minimum`, `maximum`, `where`, `sign`, `sqrt`, `floor`, `exp`, `log`, `tanh`, `sin` and `cos`, mixed with plain
numbers. They take no ``if``.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from yure._compiled.vector_math import BINARY, COMPARISONS, LOGIC, UNARY, VECTOR, WIDTH, place, spread

_OPERATORS: dict[str, tuple[Any, ...]] = {
    "negative": (operator.neg,),
    "absolute": (abs, np.abs),
    "add": (operator.add, operator.iadd),
    "subtract": (operator.sub, operator.isub),
    "multiply": (operator.mul, operator.imul),
    "divide": (operator.truediv, operator.itruediv),
    "power": (operator.pow,),
    "less": (operator.lt,),
    "less_equal": (operator.le,),
    "greater": (operator.gt,),
    "greater_equal": (operator.ge,),
    "equal": (operator.eq,),
    "not_equal": (operator.ne,),
    "bitwise_and": (operator.and_,),
    "bitwise_or": (operator.or_,),
}


class _PackType(types.Type):
    """Eight doubles."""


class _MaskType(types.Type):
    """The outcome of comparing packs."""


_PACK, _MASK = _PackType("Pack"), _MaskType("Mask")


@register_model(_PackType)
@register_model(_MaskType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR if kind == _PACK else ir.VectorType(ir.IntType(1), WIDTH))


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    return [
        value if kind in (_PACK, _MASK) else spread(builder, context.cast(builder, value, kind, types.float64))
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(function: Any, emit: Callable[..., Any], arity: int, kind: Any, result: Any) -> None:
    """Teach Numba `function` for packs, and for their mixtures with plain numbers."""

    def outcome(*kinds: Any) -> Any:
        return result if kind in kinds and all(k == kind or isinstance(k, types.Number) for k in kinds) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_vectors(context, builder, signature.args, values))

    typer = (lambda a: outcome(a)) if arity == 1 else (lambda a, b: outcome(a, b))
    type_callable(function)(lambda context: typer)
    own = type(kind)
    for kinds in [(own,)] if arity == 1 else [(own, own), (own, types.Number), (types.Number, own)]:
        lower_builtin(function, *kinds)(lower)


for _table, _arity, _kind, _result in (
    (UNARY, 1, _PACK, _PACK),
    (BINARY, 2, _PACK, _PACK),
    (COMPARISONS, 2, _PACK, _MASK),
    (LOGIC, 2, _MASK, _MASK),
):
    for _name, _emit in _table.items():
        for _function in _OPERATORS.get(_name, (getattr(np, _name),)):
            _define(_function, _emit, _arity, _kind, _result)


@type_callable(np.where)
def _type_where(context: Any) -> Any:
    return lambda mask, a, b: _PACK if mask == _MASK else None


@lower_builtin(np.where, _MaskType, types.Any, types.Any)
def _lower_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(*_vectors(context, builder, signature.args, values))


def _place(context: Any, builder: Any, kind: Any, array: Any, row: Any, lane: Any) -> Any:
    view = context.make_array(kind)(context, builder, array)
    return place(builder, view.data, builder.extract_value(view.shape, 1), row, lane)


def _holds_lanes(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.ndim, kind.layout, kind.dtype) == (2, "C", types.float64)


@intrinsic
def _load(typing: Any, array: Any, row: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_place(context, builder, array, *values), align=8)

    return (_PACK(array, types.intp, types.intp), emit) if _holds_lanes(array) else None


@intrinsic
def _store(typing: Any, array: Any, row: Any, lane: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (vector,) = _vectors(context, builder, [value], values[3:])
        builder.store(vector, _place(context, builder, array, *values[:3]), align=8)

    return (types.void(array, types.intp, types.intp, value), emit) if _holds_lanes(array) else None


@intrinsic
def _pack(typing: Any, value: Any) -> Any:
    return _PACK(value), lambda context, builder, signature, values: _vectors(context, builder, [value], values)[0]


@intrinsic
def _total(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), VECTOR])
        reduce = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f64")
        return builder.call(reduce, [ir.Constant(ir.DoubleType(), -0.0), values[0]], fastmath=("reassoc",))

    return types.float64(_PACK), emit


load: Any = _load
"""``load(array, row, lane)``: the pack ``array[row, lane : lane + WIDTH]`` of a contiguous array."""
store: Any = _store
"""``store(array, row, lane, value)``: the reverse of `load`."""
pack: Any = _pack
"""``pack(number)``: a pack with that number in every lane."""
total: Any = _total
"""``total(pack)``: the sum of its lanes."""
