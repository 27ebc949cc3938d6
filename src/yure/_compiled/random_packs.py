"""Random numbers for compiled code, from streams that each belong to one block of lanes.

A stream is eight xoshiro256++ generators side by side (Blackman and Vigna) for normal numbers, and one
SplitMix64 for single uniform ones. Normal numbers are made in single precision by the Box-Muller transform, 32
at a time: noise needs no more digits, and they reach 6.6 standard deviations.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from yure._compiled.jit import inlined
from yure._core.arrays import Array

BATCH = 32
"""Normal numbers are made in multiples of this."""

_LONGS, _WORDS = ir.VectorType(ir.IntType(64), 8), ir.VectorType(ir.IntType(32), 16)
_SINGLES, _DOUBLES = ir.VectorType(ir.FloatType(), 16), ir.VectorType(ir.DoubleType(), 16)
_SINGLE_STATE = 32


def new_streams(rng: np.random.Generator, count: int) -> Array:
    """Independent streams, one a row. A row is whole cache lines, so threads seldom touch each other's."""
    return rng.integers(1, 2**64, (count, 48), dtype=np.uint64)


def _all(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_SINGLES, [_SINGLES] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v16f32"), values)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    total = _all(_SINGLES, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = _llvm(builder, "fmuladd", total, x, _all(_SINGLES, coefficient))
    return total


def _next_words(builder: Any, state: list[Any]) -> Any:
    """Sixteen random 32-bit words. `state` is replaced by the next."""

    def rotated(x: Any, bits: int) -> Any:
        return builder.or_(builder.shl(x, _all(_LONGS, bits)), builder.lshr(x, _all(_LONGS, 64 - bits)))

    a, b, c, d = state
    drawn = builder.add(rotated(builder.add(a, d), 23), a)
    c, d = builder.xor(c, a), builder.xor(d, b)
    state[:] = builder.xor(a, d), builder.xor(b, c), builder.xor(c, builder.shl(b, _all(_LONGS, 17))), rotated(d, 45)
    return builder.bitcast(drawn, _WORDS)


def _radius(builder: Any, words: Any) -> Any:
    """√(−2 ln u) from the upper 31 bits, with the lowest as its sign."""
    whole = builder.sitofp(builder.lshr(words, _all(_WORDS, 1)), _SINGLES)
    bits = builder.bitcast(_llvm(builder, "fmuladd", whole, _all(_SINGLES, 2.0**-31), _all(_SINGLES, 2.0**-32)), _WORDS)
    above = builder.sub(bits, _all(_WORDS, int(np.float32(math.sqrt(0.5)).view(np.int32))))
    exponent = builder.ashr(above, _all(_WORDS, 23))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, _all(_WORDS, 23))), _SINGLES)
    ratio = builder.fdiv(builder.fsub(mantissa, _all(_SINGLES, 1.0)), builder.fadd(mantissa, _all(_SINGLES, 1.0)))
    series = builder.fmul(ratio, _polynomial(builder, builder.fmul(ratio, ratio), [-4 / n for n in (1, 3, 5, 7)]))
    square = _llvm(builder, "fmuladd", builder.sitofp(exponent, _SINGLES), _all(_SINGLES, -2 * math.log(2)), series)
    radius = builder.bitcast(_llvm(builder, "sqrt", _llvm(builder, "fabs", square)), _WORDS)
    return builder.bitcast(builder.xor(radius, builder.shl(words, _all(_WORDS, 31))), _SINGLES)


def _direction(builder: Any, words: Any) -> tuple[Any, Any]:
    """The cosine and sine of an angle within a quarter turn of zero. The radius's sign gives the other half."""
    angle = builder.fmul(builder.sitofp(words, _SINGLES), _all(_SINGLES, math.pi / 2**32))
    square = builder.fmul(angle, angle)
    cosine = _polynomial(builder, square, [(-1) ** n / math.factorial(2 * n) for n in range(6)])
    sine = _polynomial(builder, square, [(-1) ** n / math.factorial(2 * n + 1) for n in range(6)])
    return cosine, builder.fmul(angle, sine)


@intrinsic
def _fill_normal(typing: Any, stream: Any, target: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def vector_at(argument: int, index: Any, kind: Any) -> Any:
            data = context.make_array(signature.args[argument])(context, builder, values[argument]).data
            return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())

        number = cgutils.intp_t
        homes = [vector_at(0, number(8 * row), _LONGS) for row in range(4)]
        slots = [cgutils.alloca_once_value(builder, builder.load(home, align=8)) for home in homes]
        with cgutils.for_range_slice(builder, number(0), values[2], number(BATCH)) as (index, _):
            state = [builder.load(slot) for slot in slots]
            radius = _radius(builder, _next_words(builder, state))
            for half, side in enumerate(_direction(builder, _next_words(builder, state))):
                place = vector_at(1, builder.add(index, number(16 * half)), _DOUBLES)
                builder.store(builder.fpext(builder.fmul(radius, side), _DOUBLES), place, align=8)
            for value, slot in zip(state, slots, strict=True):
                builder.store(value, slot)
        for slot, home in zip(slots, homes, strict=True):
            builder.store(builder.load(slot), home, align=8)

    if (stream.dtype, target.dtype, target.layout) == (types.uint64, types.float64, "C"):
        return types.void(stream, target, types.intp), emit
    return None


fill_normal: Any = _fill_normal
"""``fill_normal(stream, array, count)``: standard normal numbers in the first `count` places, rounded up to `BATCH`."""


@inlined
def uniform(stream: Array) -> float:
    """One number from 0 up to, but not including, 1."""
    stream[_SINGLE_STATE] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[_SINGLE_STATE]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
