"""Arithmetic on eight lanes at once, as LLVM instructions.

The compiler's own vectoriser would spend its gain on checks and remainders in lane loops this short, and it
leaves `exp` and `pow` alone. These are always packed instructions, at whatever width the processor has.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

WIDTH = 8

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ("contract", "nsz")


def constant(value: float, kind: Any = VECTOR) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


def spread(builder: Any, number: Any) -> Any:
    """A double in every lane."""
    one = builder.insert_element(constant(0.0), number, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(one, one, constant(0, ir.VectorType(ir.IntType(32), WIDTH)))


def place(builder: Any, data: Any, lanes: Any, row: Any, lane: Any) -> Any:
    """Where the vector ``[row, lane : lane + WIDTH]`` lies, in an array that is `lanes` wide."""
    offset = builder.add(builder.mul(row, lanes), lane)
    return builder.bitcast(builder.gep(data, [offset], inbounds=True), VECTOR.as_pointer())


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(VECTOR, [VECTOR] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values)


def _least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


def _greatest(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """Estrin's scheme, whose chain of dependent operations is short."""
    terms = [constant(c) for c in coefficients]
    while len(terms) > 1:
        pairs = [_llvm(builder, "fmuladd", b, x, a) for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], builder.fmul(x, x)
    return terms[0]


def _exp(builder: Any, x: Any) -> Any:
    x = _least(builder, _greatest(builder, x, constant(-708.0)), constant(709.0))
    # Adding 1.5·2⁵² rounds to a whole number and leaves it in the low bits.
    shifter = constant(1.5 * 2**52 + 1023)
    shifted = _llvm(builder, "fmuladd", x, constant(1 / math.log(2)), shifter)
    rest = _llvm(builder, "fmuladd", builder.fsub(shifted, shifter), constant(-math.log(2)), x)
    power = builder.shl(builder.bitcast(shifted, _INTEGERS), constant(52, _INTEGERS))
    series = _polynomial(builder, rest, [1 / math.factorial(n) for n in range(12)])
    return builder.fmul(series, builder.bitcast(power, VECTOR))


def _log(builder: Any, x: Any) -> Any:
    """For positive x; zero gives −709, so that a power of zero is negligible and not NaN."""
    bits = builder.bitcast(x, _INTEGERS)
    above = builder.sub(bits, constant(int(np.float64(math.sqrt(0.5)).view(np.int64)), _INTEGERS))
    exponent = builder.ashr(above, constant(52, _INTEGERS))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, constant(52, _INTEGERS))), VECTOR)
    ratio = builder.fdiv(builder.fsub(mantissa, constant(1.0)), builder.fadd(mantissa, constant(1.0)))
    series = _polynomial(builder, builder.fmul(ratio, ratio), [2 / (2 * n + 1) for n in range(9)])
    whole = builder.sitofp(builder.trunc(exponent, ir.VectorType(ir.IntType(32), WIDTH)), VECTOR)
    value = _llvm(builder, "fmuladd", whole, constant(math.log(2)), builder.fmul(ratio, series))
    return builder.select(builder.fcmp_ordered(">=", x, constant(0.0)), value, constant(math.nan))


def _sin_of_half_turns(builder: Any, x: Any) -> Any:
    turns = _llvm(builder, "rint", builder.fmul(x, constant(0.5)))
    x = _llvm(builder, "fmuladd", turns, constant(-2.0), x)
    x = _greatest(builder, _least(builder, x, builder.fsub(constant(1.0), x)), builder.fsub(constant(-1.0), x))
    terms = [(-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(10)]
    return builder.fmul(x, _polynomial(builder, builder.fmul(x, x), terms))


def _tanh(builder: Any, x: Any) -> Any:
    growth = _exp(builder, builder.fadd(x, x))
    far = builder.fdiv(builder.fsub(growth, constant(1.0)), builder.fadd(growth, constant(1.0)))
    near = builder.fmul(x, _polynomial(builder, builder.fmul(x, x), [1.0, -1 / 3, 2 / 15, -17 / 315]))
    return builder.select(builder.fcmp_ordered("<", _llvm(builder, "fabs", x), constant(0.02)), near, far)


def _sign(builder: Any, x: Any) -> Any:
    unit = _llvm(builder, "copysign", constant(1.0), x)
    return builder.select(builder.fcmp_ordered("!=", x, constant(0.0)), unit, x)


def _wave(phase: float) -> Callable[..., Any]:
    scale, shift = constant(1 / math.pi), constant(phase)
    return lambda builder, x: _sin_of_half_turns(builder, _llvm(builder, "fmuladd", x, scale, shift))


# Keyed by the name of the NumPy function that each mirrors; each takes the builder and then vectors.
UNARY: dict[str, Callable[..., Any]] = {
    "negative": lambda b, x: b.fneg(x),
    "absolute": lambda b, x: _llvm(b, "fabs", x),
    "sqrt": lambda b, x: _llvm(b, "sqrt", x),
    "floor": lambda b, x: _llvm(b, "floor", x),
    "sign": _sign,
    "exp": _exp,
    "log": _log,
    "tanh": _tanh,
    "sin": _wave(0.0),
    "cos": _wave(0.5),
}
BINARY: dict[str, Callable[..., Any]] = {
    "add": lambda b, x, y: b.fadd(x, y, flags=_FLAGS),
    "subtract": lambda b, x, y: b.fsub(x, y, flags=_FLAGS),
    "multiply": lambda b, x, y: b.fmul(x, y, flags=_FLAGS),
    "divide": lambda b, x, y: b.fdiv(x, y, flags=_FLAGS),
    "power": lambda b, x, y: _exp(b, b.fmul(y, _log(b, x))),
    "minimum": _least,
    "maximum": _greatest,
}
COMPARISONS: dict[str, Callable[..., Any]] = {
    "less": lambda b, x, y: b.fcmp_ordered("<", x, y),
    "less_equal": lambda b, x, y: b.fcmp_ordered("<=", x, y),
    "greater": lambda b, x, y: b.fcmp_ordered(">", x, y),
    "greater_equal": lambda b, x, y: b.fcmp_ordered(">=", x, y),
    "equal": lambda b, x, y: b.fcmp_ordered("==", x, y),
    "not_equal": lambda b, x, y: b.fcmp_unordered("!=", x, y),
}
LOGIC: dict[str, Callable[..., Any]] = {
    "bitwise_and": lambda b, x, y: b.and_(x, y),
    "bitwise_or": lambda b, x, y: b.or_(x, y),
}
