"""Tiles: the rows of an 8 × 8 block of a matrix, held in registers as eight packs (SIMD vectors).

Every function that takes ``array, row, column`` reads a contiguous matrix from that place on, unchecked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from yure._compiled.packs import _PACK
from yure._compiled.vector_math import BINARY, VECTOR, WIDTH, constant, place, spread

_TILE = types.UniTuple(_PACK, WIDTH)
_add, _multiply = BINARY["add"], BINARY["multiply"]


def _places(context: Any, builder: Any, kind: Any, values: Any, stride: int | None) -> list[Any]:
    """Give the addresses of eight entries, `stride` apart along a row, or for None down a column."""
    array, row, column = values
    view = context.make_array(kind)(context, builder, array)
    width = builder.extract_value(view.shape, 1)
    first = builder.bitcast(place(builder, view.data, width, row, column), view.data.type)
    step = width if stride is None else width.type(stride)
    return [builder.gep(first, [builder.mul(step, step.type(i))], inbounds=True) for i in range(WIDTH)]


def _as_pack(builder: Any, address: Any) -> Any:
    return builder.bitcast(address, VECTOR.as_pointer())


def _rows(builder: Any, tile: Any) -> list[Any]:
    return cgutils.unpack_tuple(builder, tile, WIDTH)


@intrinsic
def _zero_tile(typing: Any) -> Any:
    return _TILE(), lambda context, builder, *_: context.make_tuple(builder, _TILE, [constant(0.0)] * WIDTH)


def _adding(stride: int | None) -> Callable[..., Any]:
    @intrinsic
    def plus(typing: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(_places(context, builder, array, values[:3], stride), _rows(builder, values[3]), strict=True)
            sums = [_add(builder, builder.load(_as_pack(builder, address), align=8), old) for address, old in pairs]
            return context.make_tuple(builder, _TILE, sums)

        return _TILE(array, types.intp, types.intp, _TILE), emit

    return plus


def _storing(stride: int | None) -> Callable[..., Any]:
    @intrinsic
    def store(typing: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            addresses = _places(context, builder, array, values[:3], stride)
            for address, value in zip(addresses, _rows(builder, values[3]), strict=True):
                builder.store(value, _as_pack(builder, address), align=8)

        return types.void(array, types.intp, types.intp, _TILE), emit

    return store


def _outer_product(stride: int | None) -> Callable[..., Any]:
    @intrinsic
    def plus_outer(typing: Any, array: Any, row: Any, column: Any, pack: Any, tile: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            factors = [spread(builder, builder.load(a)) for a in _places(context, builder, array, values[:3], stride)]
            pairs = zip(factors, _rows(builder, values[4]), strict=True)
            sums = [_add(builder, _multiply(builder, factor, values[3]), old) for factor, old in pairs]
            return context.make_tuple(builder, _TILE, sums)

        return _TILE(array, types.intp, types.intp, _PACK, _TILE), emit

    return plus_outer


@intrinsic
def _plus_combination(typing: Any, array: Any, row: Any, column: Any, tile: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _places(context, builder, array, values[:3], 1)
        sums = [constant(0.0), values[4]]  # two chains, which overlap in the processor
        for i, (address, value) in enumerate(zip(addresses, _rows(builder, values[3]), strict=True)):
            sums[i % 2] = _add(builder, _multiply(builder, spread(builder, builder.load(address)), value), sums[i % 2])
        return _add(builder, *sums)

    return _PACK(array, types.intp, types.intp, _TILE, _PACK), emit


@intrinsic
def _transposed(typing: Any, tile: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, mask = _rows(builder, values[0]), ir.VectorType(ir.IntType(32), WIDTH)
        for size in (1, 2, 4):  # swap the off-diagonal blocks of this size
            upper = mask([WIDTH + j - size if j & size else j for j in range(WIDTH)])
            lower = mask([WIDTH + j if j & size else j + size for j in range(WIDTH)])
            rows = [
                builder.shuffle_vector(rows[i & ~size], rows[i | size], lower if i & size else upper)
                for i in range(WIDTH)
            ]
        return context.make_tuple(builder, _TILE, rows)

    return _TILE(_TILE), emit


zero_tile: Any = _zero_tile
plus_tile: Any = _adding(None)
"""``plus_tile(array, row, column, tile)``: the tile plus the array's block."""
store_tile: Any = _storing(None)
"""``store_tile(array, row, column, tile)``"""
plus_flat_tile: Any = _adding(WIDTH)
store_flat_tile: Any = _storing(WIDTH)
"""The same two for a tile that lies in 64 places along one row, whose addresses take no registers."""
plus_row_outer: Any = _outer_product(1)
"""``plus_row_outer(array, row, column, pack, tile)``: row i is ``tile[i] + array[row, column + i] * pack``."""
plus_column_outer: Any = _outer_product(None)
"""``plus_column_outer(array, row, column, pack, tile)``: row i is ``tile[i] + array[row + i, column] * pack``."""
plus_combination: Any = _plus_combination
"""``plus_combination(array, row, column, tile, pack)``: the pack plus all ``array[row, column + i] * tile[i]``."""
transposed: Any = _transposed
