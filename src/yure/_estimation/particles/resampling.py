"""Systematic resampling fills one block of offspring at a time."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from yure._compiled.jit import inlined
from yure._compiled.packs import load, store
from yure._compiled.vector_math import VECTOR, WIDTH
from yure._core.arrays import Array
from yure._estimation.particles import layout
from yure._estimation.particles.layout import BLOCK, Cloud, Scratch
from yure._estimation.particles.prefetching import prefetch

_THIRD = BLOCK // 3
_ROWS_AHEAD = 4


@intrinsic
def _copy_shuffled(typing: Any, target: Any, to: Any, source: Any, start: Any, order: Any, first: Any) -> Any:
    """``target.flat[to + i] = source.flat[start + order.flat[first + i] % WIDTH]`` for a pack, by one permutation."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def vector_at(argument: int, kind: Any) -> Any:
            data = context.make_array(signature.args[argument])(context, builder, values[argument]).data
            return builder.bitcast(builder.gep(data, [values[argument + 1]]), kind.as_pointer())

        whole = ir.VectorType(ir.IntType(64), WIDTH)
        given = builder.load(vector_at(2, VECTOR), align=8)
        lanes = builder.and_(builder.load(vector_at(4, whole), align=8), ir.Constant(whole, [WIDTH - 1] * WIDTH))
        shuffled = given
        for lane in map(ir.IntType(32), range(WIDTH)):
            picked = builder.extract_element(given, builder.extract_element(lanes, lane))
            shuffled = builder.insert_element(shuffled, picked, lane)
        builder.store(shuffled, vector_at(0, VECTOR), align=8)

    return types.void(target, types.intp, source, types.intp, order, types.intp), emit


copy_shuffled: Any = _copy_shuffled


@inlined
def draw_ancestors(cloud: Cloud, sample: int, first: float, step: float, ancestors: Array) -> None:
    """Pick the particles at `first`, `first + step` and so on along the cumulative weights at `sample`.

    Each particle marks the slot where its offspring would begin, which needs no branch that could be mispredicted.
    """
    weights, edges, slot, count = cloud.weights[sample % 2], cloud.edges, 0, len(ancestors)
    for later in range(count):
        ancestors[later] = 0
    index, above = 0, len(cloud.sums)
    while above - index > 1:
        middle = (index + above) // 2
        index, above = (middle, above) if edges[middle] <= first else (index, middle)
    while slot < count and index < len(cloud.sums):
        if edges[index + 1] > first + slot * step:
            reached, scale, lane = (edges[index] - first) / step + 1, cloud.scales[index] / step, 0
            while lane < BLOCK and slot < count:
                ancestors[slot] = index * BLOCK + lane
                reached += scale * weights[index, lane]
                slot, lane = max(int(reached), 0), lane + 1
        index += 1
    for later in range(1, count):
        ancestors[later] = max(ancestors[later], ancestors[later - 1])


@inlined
def _plan_copies(ancestors: Array, plan: Array, block_size: int) -> int:
    """Cut the offspring into runs whose ancestors lie within one pack's width, and count them.

    A row of `plan` holds each ancestor's place in that pack, then the run's first slot and the pack's position.
    """
    runs, slot = 0, 0
    while slot < BLOCK:
        first = ancestors[slot]
        reach, taken = min(WIDTH, BLOCK - first % BLOCK), 0
        for offset in range(WIDTH):
            plan[runs, offset] = ancestors[min(slot + offset, BLOCK - 1)] - first
            taken += plan[runs, offset] < reach
        plan[runs, WIDTH], plan[runs, WIDTH + 1] = slot, first // BLOCK * block_size + first % BLOCK
        runs, slot = runs + 1, slot + taken
    return runs


@inlined
def resample_block(block: Array, index: int, cloud: Cloud, sample: int, scratch: Scratch) -> None:
    """Fill the block from the cloud's other side, by the weights at `sample`."""
    count, plan = len(cloud.sums) * BLOCK, scratch.plan
    # Its thirds come from far apart in the cloud, so that they are no close relatives.
    for part in range(3):
        first = (index * _THIRD + cloud.scalars[layout.RESAMPLING_OFFSET]) / count + part / 3
        draw_ancestors(cloud, sample, first, 1 / count, scratch.ancestors[part * _THIRD : (part + 1) * _THIRD])
    runs, source = _plan_copies(scratch.ancestors, plan, block.size), cloud.particles[1 - cloud.counters[layout.SIDE]]
    # Whole packs are copied. What overshoots is overwritten by the next run, the next row, or the last: the weights.
    for row in range(0, cloud.rows.weight * BLOCK, BLOCK):
        for run in range(runs):
            prefetch(source, row + plan[run, WIDTH + 1] + _ROWS_AHEAD * BLOCK, 1)
            copy_shuffled(block, row + plan[run, WIDTH], source, row + plan[run, WIDTH + 1], plan, run * plan.shape[1])
    even = -math.log(count)
    for lane in range(0, BLOCK, WIDTH):
        store(block, cloud.rows.weight, lane, even)


@inlined
def stir(block: Array, first: int, end: int, angle: float) -> None:
    """Make copies differ: rotate each trio of lanes, a third of the block apart, about their mean in these rows.

    The trio's sum and its sums of products stay as they are, and so do the cloud's mean and covariance. Since the state
    turns with the variables, each response still belongs to its parameters.
    """
    own, across = (1 + 2 * math.cos(angle)) / 3, math.sin(angle) / math.sqrt(3)
    ahead, behind = (1 - own) / 2 + across, (1 - own) / 2 - across
    for row in range(first, end):
        for lane in range(0, _THIRD, WIDTH):
            a, b, c = load(block, row, lane), load(block, row, lane + _THIRD), load(block, row, lane + 2 * _THIRD)
            store(block, row, lane, own * a + ahead * b + behind * c)
            store(block, row, lane + _THIRD, own * b + ahead * c + behind * a)
            store(block, row, lane + 2 * _THIRD, own * c + ahead * a + behind * b)
