"""Compiled matrix products and inverse-Wishart draws. Matrices are padded with zeros to whole tiles."""

import math

from yure._compiled.jit import compiled
from yure._compiled.packs import load, pack, store
from yure._compiled.random_packs import fill_normal
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._tvvar.tiles import plus_column_outer, plus_row_outer, plus_tile, store_tile, zero_tile


@compiled
def times_upper(left: Array, upper: Array) -> None:
    """Multiply in place by an upper triangular matrix, left ← left · upper, working from the last column."""
    for row in range(0, left.shape[0], WIDTH):
        for column in range(left.shape[1] - WIDTH, -1, -WIDTH):
            tile = zero_tile()
            for inner in range(column + WIDTH):
                tile = plus_column_outer(left, row, inner, load(upper, inner, column), tile)
            store_tile(left, row, column, tile)


@compiled
def add_product(left: Array, right: Array, sums: Array) -> None:
    """Accumulate a product, sums ← sums + left · right."""
    for row in range(0, left.shape[0], WIDTH):
        for column in range(0, right.shape[1], WIDTH):
            tile = plus_tile(sums, row, column, zero_tile())
            for inner in range(left.shape[1]):
                tile = plus_column_outer(left, row, inner, load(right, inner, column), tile)
            store_tile(sums, row, column, tile)


@compiled
def copy(source: Array, target: Array, factor: float) -> None:
    """Copy with a factor, target ← factor · source."""
    for row in range(source.shape[0]):
        for column in range(0, source.shape[1], WIDTH):
            store(target, row, column, factor * load(source, row, column))


@compiled
def add_gram(rows: Array, sums: Array) -> None:
    """Accumulate a Gram matrix, sums ← sums + rowsᵀ · rows, where `sums` is symmetric."""
    size, stretch = rows.shape[1], 32  # so many rows stay in the nearest cache
    for first in range(0, rows.shape[0], stretch):
        for row in range(0, size, WIDTH):
            for column in range(row, size, WIDTH):
                tile = plus_tile(sums, row, column, zero_tile())
                for inner in range(first, min(first + stretch, rows.shape[0])):
                    tile = plus_row_outer(rows, inner, row, load(rows, inner, column), tile)
                store_tile(sums, row, column, tile)
    for row in range(WIDTH, size):
        for column in range(row - row % WIDTH):
            sums[row, column] = sums[column, row]


@compiled
def factorise(matrix: Array, size: int) -> None:
    """Replace a matrix S by its Cholesky factor C, with S = CᵀC. If S is not positive definite, NaN appears."""
    for row in range(size):
        first, scale = row - row % WIDTH, 0.0
        for column in range(first, matrix.shape[1], WIDTH):
            rest = load(matrix, row, column)
            for above in range(row):
                rest -= matrix[above, row] * load(matrix, above, column)
            store(matrix, row, column, rest)
            if column == first:
                scale = 1 / math.sqrt(matrix[row, row])
            store(matrix, row, column, scale * rest)
        for column in range(row):
            matrix[row, column] = 0.0


@compiled
def draw_inverse_wishart(scale: Array, chi_squares: Array, stream: Array, root: Array, drawn: Array) -> None:
    """Draw Σ = UᵀU into `drawn`, and U into `root`. The scale matrix is overwritten.

    With scale = CᵀC and Bartlett's upper triangle A, U = A⁻¹C. For ν degrees of freedom and size d,
    ``chi_squares[i]`` must have ν − d + 1 + i.
    """
    size = len(chi_squares)
    factorise(scale, size)
    fill_normal(stream, drawn, drawn.size)
    for row in range(size - 1, -1, -1):
        inverse = 1 / math.sqrt(chi_squares[row])
        for column in range(row - row % WIDTH, root.shape[1], WIDTH):
            rest = pack(0.0)
            for below in range(row + 1, min(size, column + WIDTH)):
                rest += drawn[row, below] * load(root, below, column)
            store(root, row, column, inverse * (load(scale, row, column) - rest))
    copy(root, drawn, 0.0)
    add_gram(root, drawn)
