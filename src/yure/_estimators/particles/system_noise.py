"""Moving a block's variables, and the noise levels that organise themselves (Kitagawa's self-organising state).

Every particle takes a small step in packed arithmetic. Larger events are rare, so they are dealt to single lanes.
"""

import math

import numpy as np

from yure._arrays import Array
from yure._compiled.jit import inlined
from yure._compiled.packs import load, store
from yure._compiled.random_packs import uniform
from yure._compiled.vector_math import WIDTH
from yure._estimators.particles.layout import BLOCK, Rows, SystemNoise

# Jumps are tried far more often than they are believed, and weighted down by as much.
_TRIED, _TRIED_IF_SURPRISED = 0.02, 0.4


@inlined
def _pick(stream: Array, count: int) -> int:
    return int(uniform(stream) * count)


@inlined
def _events(stream: Array, rate: float) -> int:
    return int(rate * BLOCK + uniform(stream))


@inlined
def take_steps(block: Array, rows: Rows, noise: SystemNoise, normals: Array) -> None:
    for index in range(rows.origin - rows.levels):
        row, low, high = rows.variables + index, noise.low[index], noise.high[index]
        for lane in range(0, BLOCK, WIDTH):
            moved = load(block, row, lane) + load(block, rows.levels + index, lane) * load(normals, index, lane)
            store(block, row, lane, np.minimum(np.maximum(moved, low), high))


@inlined
def change_levels(block: Array, rows: Rows, noise: SystemNoise, stream: Array) -> None:
    ladder = noise.ladder
    for _ in range(_events(stream, noise.level_rate)):
        index, lane = _pick(stream, len(ladder)), _pick(stream, BLOCK)
        if noise.jump_rate > 0:
            level = ladder[index, _pick(stream, ladder.shape[1])]
        else:
            level = block[rows.levels + index, lane] * math.exp(uniform(stream) - 0.5)
        block[rows.levels + index, lane] = min(max(level, ladder[index, 0]), ladder[index, -1])
    for _ in range(_events(stream, noise.noise_rate)):
        index, lane = _pick(stream, 2), _pick(stream, BLOCK)
        # Mostly small, and more often down than up, so that noise is not blamed for long without cause.
        moved = block[rows.noise + index, lane] + (2 * uniform(stream) - 1.05) ** 3
        block[rows.noise + index, lane] = min(max(moved, noise.noise_limits[index, 0]), noise.noise_limits[index, 1])


@inlined
def try_jumps(block: Array, rows: Rows, noise: SystemNoise, stream: Array, surprised: bool) -> None:
    tried = max(_TRIED_IF_SURPRISED if surprised else _TRIED, noise.jump_rate)
    log_odds = math.log(noise.jump_rate / (1 - noise.jump_rate) * (1 - tried) / tried)
    count = _events(stream, tried)
    first = _pick(stream, BLOCK)
    for event in range(count):
        index, lane = _pick(stream, len(noise.reach)), (first + event * BLOCK // count) % BLOCK
        block[rows.variables + index, lane] += noise.reach[index] * (2 * uniform(stream) - 1) ** 3
        block[rows.weight, lane] += log_odds
        for other in range(len(noise.group)):
            if noise.group[other] == noise.group[index]:
                block[rows.levels + other, lane] = noise.ladder[other, -1]
