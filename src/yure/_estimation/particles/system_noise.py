"""The system noise moves a block's variables and its own levels, as in Kitagawa's self-organising state.

Every particle takes a small step in packed arithmetic. Larger events are rare, so they are dealt to single lanes.
"""

import math

import numpy as np

from yure._compiled.jit import inlined
from yure._compiled.packs import load, store
from yure._compiled.random_packs import uniform
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._estimation.particles.layout import BLOCK, Rows, SystemNoise

# Jumps are tried far more often than they are believed, and weighted down by as much.
_TRIED, _TRIED_IF_SURPRISED = 0.01, 0.7
# A jump raises the logarithm of its particle's driving noise by up to this much.
_NOISE_RISE_AT_JUMP = 3.0


@inlined
def _pick(stream: Array, count: int) -> int:
    return int(uniform(stream) * count)


@inlined
def _events(stream: Array, rate: float) -> int:
    return int(rate * BLOCK + uniform(stream))


@inlined
def _scale_driving_noise(block: Array, rows: Rows, noise: SystemNoise, lane: int, step: float) -> None:
    block[rows.noise, lane] = min(
        max(block[rows.noise, lane] + step, noise.noise_limits[0, 0]), noise.noise_limits[0, 1]
    )


@inlined
def take_steps(block: Array, rows: Rows, noise: SystemNoise, normals: Array) -> None:
    """Move each variable by its trend and by a Gaussian step of its level, within its bounds."""
    for index in range(rows.slopes - rows.levels):
        row, low, high = rows.variables + index, noise.low[index], noise.high[index]
        for lane in range(0, BLOCK, WIDTH):
            moved = load(block, row, lane) + load(block, rows.slopes + index, lane)
            moved += load(block, rows.levels + index, lane) * load(normals, index, lane)
            store(block, row, lane, np.minimum(np.maximum(moved, low), high))


@inlined
def change_levels(block: Array, rows: Rows, noise: SystemNoise, stream: Array) -> None:
    """Give a few random particles a new level and trend for one variable, or a new driving noise."""
    level_grid = noise.level_grid
    for _ in range(_events(stream, noise.level_rate)):
        index, lane = noise.event_targets[_pick(stream, len(noise.event_targets))], _pick(stream, BLOCK)
        if noise.jump_rate > 0:
            level = level_grid[index, _pick(stream, level_grid.shape[1])]
            # Half of the time a trend ends. Otherwise it changes, and mostly by little.
            draw, slope = 4 * uniform(stream) - 1, block[rows.slopes + index, lane]
            block[rows.slopes + index, lane] = (draw < 1) * (slope + noise.steepest[index] * draw**7)
        else:
            level = block[rows.levels + index, lane] * math.exp(uniform(stream) - 0.5)
        block[rows.levels + index, lane] = min(max(level, level_grid[index, 0]), level_grid[index, -1])
    for _ in range(_events(stream, noise.noise_rate)):
        # Mostly small, and more often down than up, so that noise is not blamed for long without cause.
        _scale_driving_noise(block, rows, noise, _pick(stream, BLOCK), (2.5 * uniform(stream) - 1.3) ** 3)


@inlined
def next_noise_factor(log_factor: float, innovations: Array, noise: SystemNoise) -> float:
    """Move the common noise factor towards the value at which the standardised errors have unit size.

    Were it each particle's own, chance would select by it so strongly that the variables had little say.
    """
    for error in innovations:
        if not np.isnan(error):
            log_factor += noise.noise_gain * (min(error * error, 9.0) - 1) / (2 * len(innovations))
    return min(max(log_factor, noise.noise_limits[1, 0]), noise.noise_limits[1, 1])


@inlined
def try_jumps(block: Array, rows: Rows, noise: SystemNoise, stream: Array, surprised: bool, late: Array) -> None:
    """Propose jumps by importance sampling.

    Where a jump is likely, its instant between two samples is drawn too, as a share of it to come `late`.
    """
    tried = max(_TRIED_IF_SURPRISED if surprised else _TRIED, noise.jump_rate)
    log_odds = math.log(noise.jump_rate / (1 - noise.jump_rate) * (1 - tried) / tried)
    count = _events(stream, tried)
    first = _pick(stream, BLOCK)
    for event in range(count):
        index, lane = (
            noise.event_targets[_pick(stream, len(noise.event_targets))],
            (first + event * BLOCK // count) % BLOCK,
        )
        size = noise.largest_jump[index] * (2 * uniform(stream) - 1) ** 3
        if surprised:
            late[index, lane] = size * min(max(1.5 * uniform(stream) - 0.25, 0.0), 1.0)
        block[rows.variables + index, lane] += size - late[index, lane]
        block[rows.weight, lane] += log_odds
        # A jump may come late or miss, which leaves the state in doubt too.
        _scale_driving_noise(block, rows, noise, lane, _NOISE_RISE_AT_JUMP * uniform(stream))
        for other in range(len(noise.group)):
            if noise.group[other] == noise.group[index]:
                block[rows.levels + other, lane] = noise.level_grid[other, -1]


@inlined
def finish_jumps(block: Array, rows: Rows, noise: SystemNoise, late: Array) -> None:
    """Add the part of each jump that comes after the step to the sample."""
    for index in range(len(late)):
        for lane in range(0, BLOCK, WIDTH):
            moved = load(block, rows.variables + index, lane) + load(late, index, lane)
            store(
                block, rows.variables + index, lane, np.minimum(np.maximum(moved, noise.low[index]), noise.high[index])
            )
            store(late, index, lane, 0.0)
