"""These functions do arithmetic on the rows of lane arrays, for compiled callers."""

import numpy as np

from yure._compiled.jit import inlined
from yure._compiled.packs import load, pack, store, total
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array


@inlined
def dot(first: Array, row: int, second: Array, other: int, start: int, stop: int) -> float:
    """Give the inner product of two rows, over the packs (SIMD vectors) from lane `start` to lane `stop`."""
    sums = pack(0.0)
    for lane in range(start, stop, WIDTH):
        sums += load(first, row, lane) * load(second, other, lane)
    return total(sums)


@inlined
def add_multiple(target: Array, row: int, times: float, source: Array, other: int, start: int, stop: int) -> None:
    """Add `times` a row of `source` to a row of `target`."""
    for lane in range(start, stop, WIDTH):
        store(target, row, lane, load(target, row, lane) + times * load(source, other, lane))


@inlined
def copy_row(target: Array, row: int, source: Array, other: int) -> None:
    for lane in range(0, target.shape[1], WIDTH):
        store(target, row, lane, load(source, other, lane))


@inlined
def finite(value: float) -> bool:
    """Numba's `isfinite` subtracts a value from itself, which reordered arithmetic turns into a plain zero."""
    return abs(value) < np.inf
