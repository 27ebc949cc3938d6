"""Prefetching asks for memory early. A large cloud fits no cache, and its rows lie too far apart to foresee."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from yure._compiled.vector_math import WIDTH

_READING, _SECOND_CACHE, _DATA = 0, 2, 1


@intrinsic
def _prefetch(typing: Any, array: Any, first: Any, lines: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        with cgutils.for_range(builder, values[2]) as loop:
            place = builder.gep(data, [builder.add(values[1], builder.mul(loop.index, cgutils.intp_t(WIDTH)))])
            options = map(cgutils.int32_t, (_READING, _SECOND_CACHE, _DATA))
            builder.call(hint, [builder.bitcast(place, cgutils.voidptr_t), *options])

    return types.void(array, types.intp, types.intp), emit


prefetch: Any = _prefetch
"""``prefetch(array, first, lines)``: cache lines from ``array.flat[first]`` on. Past its end is harmless."""
