"""Durbin and Koopman's (2002) simulation smoother for regression coefficients that walk at random.

    y[t] = Z[t] α[t] + ε[t],   α[t] = α[t−1] + u[t],   Z[t] = I ⊗ z[t]ᵀ,   ε ~ N(0, R),   u ~ N(0, Q)

With N channels and k regressors there are d = Nk states. The transition is the identity and Z touches each
entry of the covariance P once, so a sample costs about d²N/2 multiplications. Only P's lower tiles exist.
"""

from typing import Any, NamedTuple

import numpy as np

from yure._compiled.jit import compiled, inlined
from yure._compiled.kernel import lane_array, padded
from yure._compiled.packs import load, pack, store, total
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._tvvar.matrices import add_product
from yure._tvvar.tiles import (
    plus_combination,
    plus_flat_tile,
    plus_row_outer,
    plus_tile,
    store_flat_tile,
    transposed,
    zero_tile,
)

_TILE = WIDTH * WIDTH


class Regression(NamedTuple):
    """The data, laid out by `regression`."""

    observed: Array  # (samples, channels)
    present: Array  # (samples,), 1 or 0
    regressors: Array  # z[t] between margins of zeros, so that any pack of a row of Z can be read from it
    size: int  # k
    spans: Array  # for each pack of states, its first channel and the one after its last


class Workspace(NamedTuple):
    """`start`, `steps` and `errors` hold α[−1], u and ε: from the prior on entry, from the posterior on return."""

    start: Array
    steps: Array
    errors: Array
    covariance: Array  # a row for each lower tile: that of P, then that of Q
    mean: Array
    cross: Array  # ZP
    downdate: Array  # −L⁻¹ZP, where ZPZᵀ + R = LDLᵀ
    gains: Array  # D⁻¹L⁻¹ZP, N rows a sample
    factors: Array  # L, (samples, N, N)
    weights: Array  # D⁻¹L⁻¹v of the innovation v; after the backward pass, R⁻¹ times the correction of ε
    scores: Array  # Q⁻¹ times the correction of u


def regression(observed: Array, regressors: Array) -> Regression:
    """Lay out observations (samples, N) and regressors (samples, k). A sample with any NaN is left out."""
    (samples, channels), size = observed.shape, regressors.shape[1]
    present = np.isfinite(observed.sum(axis=1) + regressors.sum(axis=1))
    framed = lane_array(samples, size + 2 * WIDTH)
    framed[present, WIDTH : WIDTH + size] = regressors[present]
    firsts = np.arange(0, channels * size, WIDTH)
    spans = np.column_stack([firsts // size, np.minimum((firsts + WIDTH - 1) // size + 1, channels)])
    return Regression(np.where(present[:, None], observed, 0.0).copy(), present.astype(float), framed, size, spans)


def workspace(samples: int, channels: int, states: int) -> Workspace:
    """Allocate the arrays of one chain, padded to whole tiles."""
    rows, packs = padded(samples), padded(states) // WIDTH
    return Workspace(
        start=lane_array(WIDTH, states),
        steps=lane_array(rows, states),
        errors=lane_array(rows, channels),
        covariance=lane_array(packs * (packs + 1) // 2, 2 * _TILE),
        mean=lane_array(1, states),
        cross=lane_array(channels, states),
        downdate=lane_array(channels, states),
        gains=lane_array(samples * channels, states),
        factors=np.zeros((samples, channels, channels)),
        weights=lane_array(rows, channels),
        scores=lane_array(rows, states),
    )


@inlined
def _plus_drift(covariance: Array, index: int) -> Any:
    return plus_flat_tile(covariance, index, _TILE, plus_flat_tile(covariance, index, 0, zero_tile()))


@inlined
def _add_mirrored(tile: Any, row: int, along: int, t: int, z: Array, size: int, spans: Array, cross: Array) -> None:
    """Add to ZP the part of the tile's image above the diagonal."""
    tile = transposed(tile)
    for c in range(spans[along, 0], spans[along, 1]):
        store(cross, c, row, plus_combination(z, t, WIDTH * (along + 1) - c * size, tile, load(cross, c, row)))


@inlined
def _advance_covariance(
    t: int, z: Array, size: int, spans: Array, covariance: Array, gains: Array, down: Array, cross: Array
) -> None:
    """Take the last sample's update off P, add Q and form ZP, all in one visit to each tile."""
    channels, packs = cross.shape[0], spans.shape[0]
    last = max(t - 1, 0) * channels
    for index in range(packs):
        # Back and forth: P and Q overflow the nearest cache, which still holds the tiles visited last.
        across = index if t % 2 else packs - 1 - index
        row, first = across * WIDTH, across * (across + 1) // 2
        for along in range(0, across, 2):  # two tiles share each load, and loads are what limits the speed
            left, right = along * WIDTH, (along + 1) * WIDTH
            one, two = _plus_drift(covariance, first + along), _plus_drift(covariance, first + along + 1)
            for c in range(channels):
                one = plus_row_outer(gains, last + c, row, load(down, c, left), one)
                two = plus_row_outer(gains, last + c, row, load(down, c, right), two)
            store_flat_tile(covariance, first + along, 0, one)
            store_flat_tile(covariance, first + along + 1, 0, two)
            for c in range(spans[across, 0], spans[across, 1]):
                from_one = plus_combination(z, t, WIDTH + row - c * size, one, load(cross, c, left))
                from_two = plus_combination(z, t, WIDTH + row - c * size, two, load(cross, c, right))
                store(cross, c, left, from_one)
                store(cross, c, right, from_two)
            _add_mirrored(one, row, along, t, z, size, spans, cross)
            if along + 1 < across:
                _add_mirrored(two, row, along + 1, t, z, size, spans, cross)
        if across % 2 == 0:  # the diagonal tile is left over
            one = _plus_drift(covariance, first + across)
            for c in range(channels):
                one = plus_row_outer(gains, last + c, row, load(down, c, row), one)
            store_flat_tile(covariance, first + across, 0, one)
            for c in range(spans[across, 0], spans[across, 1]):
                store(cross, c, row, plus_combination(z, t, WIDTH + row - c * size, one, load(cross, c, row)))


@inlined
def _projected(vectors: Array, row: int, z: Array, t: int, size: int, channel: int) -> float:
    """Give one channel's entry of Z[t] times a row of `vectors`."""
    first, products = channel * size, pack(0.0)
    for column in range(first & -WIDTH, first + size, WIDTH):
        products += load(vectors, row, column) * load(z, t, WIDTH + column - first)
    return total(products)


@compiled
def _filter(data: Regression, noise: Array, work: Workspace) -> None:
    """Run the Kalman filter. `mean` is the simulated path plus the filtered mean of what that leaves unexplained."""
    observed, present, z, size, spans = data
    _, steps, errors, covariance, mean, cross, down, gains, factors, weights, _ = work
    channels, states = cross.shape
    pivots, inverses, innovations = np.empty(channels), np.empty(channels), np.empty(channels)
    for t in range(len(observed)):
        _advance_covariance(t, z, size, spans, covariance, gains, down, cross)
        for column in range(0, states, WIDTH):
            store(mean, 0, column, load(mean, 0, column) + load(steps, t, column))
        for c in range(channels):
            innovations[c] = observed[t, c] - errors[t, c] - _projected(mean, 0, z, t, size, c)
            for other in range(c + 1):
                factors[t, c, other] = noise[c, other] + _projected(cross, c, z, t, size, other)
        for c in range(channels):
            inverses[c] = present[t] / factors[t, c, c]
            weights[t, c] = innovations[c] * inverses[c]
            for below in range(c + 1, channels):
                pivots[below] = factors[t, below, c]
                factor = factors[t, below, c] = pivots[below] * inverses[c]
                innovations[below] -= factor * innovations[c]
                other = below
                while other > c:
                    factors[t, below, other] -= factor * pivots[other]
                    other -= 1
        for c in range(channels):
            for column in range(0, states, WIDTH):
                rest = -load(cross, c, column)
                for other in range(c):
                    rest -= factors[t, c, other] * load(down, other, column)
                store(cross, c, column, 0.0)
                store(down, c, column, rest)
                store(gains, t * channels + c, column, -inverses[c] * rest)
                store(mean, 0, column, load(mean, 0, column) - weights[t, c] * rest)


@compiled
def _backward(data: Regression, work: Workspace) -> None:
    """Run the disturbance smoother's backward recursion for r[t], the scores."""
    _, _, z, size, _ = data
    gains, factors, weights, scores, score = work.gains, work.factors, work.weights, work.scores, work.mean
    channels, states = work.cross.shape
    for column in range(0, states, WIDTH):
        store(score, 0, column, 0.0)
    for t in range(len(factors) - 1, -1, -1):
        for c in range(channels):
            products = pack(0.0)
            for column in range(0, states, WIDTH):
                products += load(gains, t * channels + c, column) * load(score, 0, column)
            weights[t, c] -= total(products)
        for c in range(channels - 1, -1, -1):
            weight, first = weights[t, c], c * size
            for other in range(c - 1, -1, -1):
                weights[t, other] -= factors[t, c, other] * weight
            for column in range(first & -WIDTH, first + size, WIDTH):
                store(score, 0, column, load(score, 0, column) + weight * load(z, t, WIDTH + column - first))
        for column in range(0, states, WIDTH):
            store(scores, t, column, load(score, 0, column))


@compiled
def condition(data: Regression, start_covariance: Array, drift: Array, noise: Array, work: Workspace) -> None:
    """Turn the workspace's draw from the prior into one from the posterior, or the prior's mean into its mean."""
    start, mean = work.start, work.mean
    index = 0
    for row in range(0, len(drift), WIDTH):
        for column in range(0, row + WIDTH, WIDTH):
            store_flat_tile(work.covariance, index, 0, plus_tile(start_covariance, row, column, zero_tile()))
            store_flat_tile(work.covariance, index, _TILE, plus_tile(drift, row, column, zero_tile()))
            index += 1
    for column in range(0, start.shape[1], WIDTH):
        store(mean, 0, column, load(start, 0, column))
        for c in range(len(work.downdate)):
            store(work.downdate, c, column, 0.0)
    _filter(data, noise, work)
    _backward(data, work)
    add_product(work.scores, drift, work.steps)
    add_product(work.weights, noise, work.errors)
    for row in range(start.shape[1]):
        for column in range(0, start.shape[1], WIDTH):
            store(start, 0, column, load(start, 0, column) + mean[0, row] * load(start_covariance, row, column))
