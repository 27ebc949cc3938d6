"""The fixed-lag smoother traces the present particles back to their ancestors of a fixed time ago.

Only a ring of snapshots is kept, so the memory depends neither on the lag nor on the record's length.
"""

from yure._compiled.jit import inlined
from yure._compiled.packs import load, store
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._estimation.particles import layout
from yure._estimation.particles.layout import BLOCK, Cloud, History, Rows
from yure._estimation.particles.resampling import draw_ancestors


@inlined
def take_snapshot(block: Array, index: int, rows: Rows, history: History, sample: int) -> None:
    """Store the block's variables and origins in the ring, and make each particle its own origin from here on."""
    snapshot = history.snapshots[sample // history.stride % len(history.snapshots), index]
    unknowns = len(snapshot) - 1
    for row in range(unknowns + 1):
        for lane in range(0, BLOCK, WIDTH):
            store(snapshot, row, lane, load(block, rows.variables + row if row < unknowns else rows.origin, lane))
    for lane in range(BLOCK):
        block[rows.origin, lane] = index * BLOCK + lane


@inlined
def _record_lineages(snapshot: Array, lineages: Array, mean: Array, variance: Array) -> None:
    for row in range(len(mean)):
        first, second = 0.0, 0.0
        for particle in lineages:
            value = snapshot[particle // BLOCK, row, particle % BLOCK]
            first, second = first + value, second + value * value
        mean[row] = first / BLOCK
        variance[row] = max(second / BLOCK - mean[row] ** 2, 0.0)


@inlined
def trace_ancestors(cloud: Cloud, history: History, sample: int, lineages: Array) -> None:
    """Follow a draw of particles back to the oldest snapshot; at the record's end, record all on the way."""
    newest, ring = sample // history.stride, len(history.snapshots)
    ending = newest == len(history.smoothed_mean) - 1
    step = 1 / BLOCK
    draw_ancestors(cloud, sample, step * cloud.scalars[layout.RESAMPLING_OFFSET], step, lineages)
    for number in range(newest, max(newest - ring, -1), -1):
        snapshot = history.snapshots[number % ring]
        if ending or number == newest - ring + 1:
            _record_lineages(snapshot, lineages, history.smoothed_mean[number], history.smoothed_variance[number])
        for slot, particle in enumerate(lineages):
            lineages[slot] = int(snapshot[particle // BLOCK, -1, particle % BLOCK])
