"""This is the Rao-Blackwellised filter's step with pooled covariances, for a linear model.

Every particle keeps its own Kalman mean. But the covariance depends only weakly on parameters that differ by a few per
cent, and costs eight times as much as all else. So it is moved once for the whole cloud, at its mean, for a pack of
levels of the driving noise, and each particle takes the gain of the level nearest to its own.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from yure._compiled.jit import inlined
from yure._compiled.kernel import advance, observe
from yure._compiled.packs import load, pack, store
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._estimation.particles import layout
from yure._estimation.particles.atomics import compiled_for_threads
from yure._estimation.particles.kalman_step import keep_factor, move_covariance, robust_weight
from yure._estimation.particles.layout import BLOCK, Cloud, ObservationModel, Pool, Rows, Scratch
from yure._estimation.transform import CompiledTransform, decode_lanes

# Adding this rounds to a whole number, and leaves it in the lowest bits.
_ROUNDER = 2.0**52


@intrinsic
def _permuted(typing: Any, values: Any, places: Any) -> Any:
    """Give the pack whose lanes are those of `values` that the lowest bits of `places` name, by one permutation."""

    def emit(context: Any, builder: Any, signature: Any, packs: Any) -> Any:
        whole = ir.VectorType(ir.IntType(64), WIDTH)
        lanes, picked = (
            builder.and_(builder.bitcast(packs[1], whole), ir.Constant(whole, [WIDTH - 1] * WIDTH)),
            packs[0],
        )
        for lane in map(ir.IntType(32), range(WIDTH)):
            value = builder.extract_element(packs[0], builder.extract_element(lanes, lane))
            picked = builder.insert_element(picked, value, lane)
        return picked

    return values(values, places), emit


permuted: Any = _permuted


@compiled_for_threads
def prepare_pool(
    pool: Pool, cloud: Cloud, observation: ObservationModel, coding: CompiledTransform, sample: int
) -> None:
    """Move the pool's covariances to `sample`, about the cloud's latest mean."""
    filters, rows, own = pool.filters, pool.rows, pool.work
    for row in range(rows.initial):
        if row != rows.noise:
            store(filters, row, 0, cloud.mean[row])
    store(filters, rows.noise + 1, 0, cloud.scalars[layout.LOG_NOISE_FACTOR])
    decode_lanes(coding, filters, rows.variables, own.parameters)
    for row in range(len(own.parameters)):
        store(own.jumped, row, 0, load(own.parameters, row, 0))
    move_covariance(filters, 0, rows, observation, sample, own, pool.variances)
    keep_factor(filters, 0, rows, observation, own)


@inlined
def _choose_levels(block: Array, rows: Rows, pool: Pool, levels: Array) -> None:
    """Find for each particle the pool's lane whose driving noise is nearest to its own."""
    lowest, highest = pool.filters[rows.noise, 0], pool.filters[rows.noise, WIDTH - 1]
    per_level = (WIDTH - 1) / (highest - lowest) if highest > lowest else 0.0
    for lane in range(0, BLOCK, WIDTH):
        store(levels, 0, lane, (load(block, rows.noise, lane) - lowest) * per_level + _ROUNDER)


@inlined
def _add_multiple(target: Array, row: int, factors: Any, levels: Array, source: Array, column: int) -> None:
    for lane in range(0, BLOCK, WIDTH):
        change = permuted(factors, load(levels, 0, lane)) * load(source, column, lane)
        store(target, row, lane, load(target, row, lane) + change)


@inlined
def _whiten_errors(observation: ObservationModel, sample: int, scratch: Scratch, pool: Pool) -> None:
    """Turn the predictions in `scratch.errors` into errors e, and fill L⁻¹e and the misfit."""
    table, first, determinant = pool.work.table, pool.work.columns * WIDTH, pack(1.0)
    whitened, levels = scratch.whitened, scratch.levels
    for lane in range(0, BLOCK, WIDTH):
        store(scratch.misfit, 0, lane, 0.0)
    for row in range(observation.kernel.outputs):
        measured, scale = observation.outputs[sample, row], 1 / observation.output_noise[row]
        if not np.isfinite(measured):
            for lane in range(0, BLOCK, WIDTH):
                store(whitened, row, lane, 0.0)
            continue
        for lane in range(0, BLOCK, WIDTH):
            error = (measured - load(scratch.errors, row, lane)) * scale
            store(scratch.errors, row, lane, error)
            store(whitened, row, lane, error)
            store(scratch.variances, row, lane, permuted(load(pool.variances, row, 0), load(levels, 0, lane)))
        for column in range(row):
            _add_multiple(whitened, row, -load(table, row, first + column * WIDTH), levels, whitened, column)
        pivot = load(table, row, first + row * WIDTH)
        determinant, inverse = determinant * pivot, 1 / pivot
        for lane in range(0, BLOCK, WIDTH):
            error = load(whitened, row, lane) * permuted(inverse, load(levels, 0, lane))
            store(whitened, row, lane, error)
            store(scratch.misfit, 0, lane, load(scratch.misfit, 0, lane) + error * error)
    logarithm = np.log(determinant)
    for lane in range(0, BLOCK, WIDTH):
        store(scratch.misfit, 1, lane, permuted(logarithm, load(levels, 0, lane)))


@inlined
def pooled_step(
    block: Array, rows: Rows, observation: ObservationModel, sample: int, observed: Array, scratch: Scratch, pool: Pool
) -> None:
    """Step the block as `kalman_step` does, with the gains that `prepare_pool` left."""
    kernel, whitened = observation.kernel, scratch.whitened
    time = observation.first_time + sample * kernel.dt
    if sample:
        advance(kernel, block, scratch.parameters, observation.inputs, sample - 1, time - kernel.dt)
    observe(kernel, block, observed, observation.inputs, sample, time, scratch.errors)
    _choose_levels(block, rows, pool, scratch.levels)
    _whiten_errors(observation, sample, scratch, pool)
    for lane in range(0, BLOCK, WIDTH):
        trust = robust_weight(observation, load(scratch.misfit, 0, lane))
        for column in range(kernel.outputs):
            store(whitened, column, lane, trust * load(whitened, column, lane))
    for row in range(kernel.states):
        for column in range(kernel.outputs):
            gains = load(pool.work.table, kernel.outputs + row, (pool.work.columns + column) * WIDTH)
            _add_multiple(block, row, gains, scratch.levels, whitened, column)
