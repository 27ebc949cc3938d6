"""Any number of threads can join this compiled pass of sequential importance resampling over the samples.

Threads take numbered shares of a sample's blocks. Whoever finishes the last one combines the blocks and offers the next
sample. So threads meet without Python, and one that is held up by other programs delays only its own share.
"""

from yure._compiled.jit import inlined
from yure._compiled.packs import load, store
from yure._compiled.random_packs import fill_normal
from yure._compiled.vector_math import WIDTH
from yure._estimation.particles import layout
from yure._estimation.particles.atomics import add, claim, compiled_for_threads, peek
from yure._estimation.particles.bootstrap_step import bootstrap_step, roughen
from yure._estimation.particles.kalman_step import kalman_step
from yure._estimation.particles.layout import (
    BLOCK,
    Cloud,
    History,
    KalmanScratch,
    ObservationModel,
    Pool,
    Scratch,
    SystemNoise,
)
from yure._estimation.particles.pooled_step import pooled_step, prepare_pool
from yure._estimation.particles.resampling import resample_block, stir
from yure._estimation.particles.smoother import take_snapshot, trace_ancestors
from yure._estimation.particles.system_noise import (
    change_levels,
    finish_jumps,
    next_noise_factor,
    take_steps,
    try_jumps,
)
from yure._estimation.particles.weights import combine_blocks, weigh_block
from yure._estimation.transform import CompiledTransform, decode_lanes

_STRAINED = 0.3
"""The logarithm of the common noise factor above which the filter is taken to have lost the response."""
_PATIENCE = 1_000_000
"""Looks at the counters, some tenths of a millisecond, after which a waiting thread gives way."""


@inlined
def _inherit(cloud: Cloud, index: int, sample: int, scratch: Scratch) -> None:
    """Take over the block from the sample before: resampled, or with its weights normalised."""
    block, rows = cloud.particles[cloud.counters[layout.SIDE], index], cloud.rows
    if cloud.counters[layout.RESAMPLING]:
        resample_block(block, index, cloud, sample - 1, scratch)
        if cloud.stirring:
            stir(block, 0, rows.noise, cloud.stirring)
            stir(block, rows.variables, rows.initial, cloud.stirring)
    else:
        for lane in range(0, BLOCK, WIDTH):
            store(block, rows.weight, lane, load(block, rows.weight, lane) - cloud.scalars[layout.LOG_TOTAL])
    for lane in range(0, BLOCK, WIDTH):
        store(block, rows.noise + 1, lane, cloud.scalars[layout.LOG_NOISE_FACTOR])
    for row in range(rows.weight if cloud.merged and sample else 0):
        if row < rows.noise or row >= rows.factor:
            for lane in range(0, BLOCK, WIDTH):
                store(block, row, lane, cloud.mean[row])


@compiled_for_threads
def sweep(
    cloud: Cloud,
    history: History,
    observation: ObservationModel,
    coding: CompiledTransform,
    noise: SystemNoise,
    pool: Pool,
    scratch: Scratch,
    kalman: KalmanScratch,
    shares: int,
    stop: int,
) -> None:
    """Work until the filter halts, or until there has been nothing to take for a while.

    It halts before sample `stop`, when every particle is lost, and, if the variables are constant, when they need
    resampling, which the caller then does.
    """
    counters, rows, blocks, looks = cloud.counters, cloud.rows, len(cloud.sums), 0
    moving, pooled = rows.slopes - rows.levels, len(pool.filters) > 0
    hybrid = pooled or rows.weight > rows.factor
    while looks < _PATIENCE and not peek(counters, layout.HALTED):
        ticket, looks = peek(counters, layout.TAKEN), looks + 1
        if ticket >= peek(counters, layout.OFFERED) or not claim(counters, layout.TAKEN, ticket):
            continue
        sample, share, looks = ticket // shares, ticket % shares, 0
        surprised = counters[layout.SURPRISED] > 0 or observation.suspect[sample]
        remembered = len(history.snapshots) > 0 and sample % history.stride == 0

        for index in range(share * blocks // shares, (share + 1) * blocks // shares):
            _inherit(cloud, index, sample, scratch)
            block, stream = cloud.particles[counters[layout.SIDE], index], cloud.streams[index]
            if moving and not hybrid and (surprised or cloud.scalars[layout.LOG_NOISE_FACTOR] > _STRAINED):
                roughen(block, rows, observation, stream, scratch.normals)
            fill_normal(stream, scratch.normals, BLOCK * (moving + (0 if hybrid else len(observation.input_noise))))
            if moving:
                change_levels(block, rows, noise, stream)
                if noise.jump_rate > 0:
                    try_jumps(block, rows, noise, stream, surprised, scratch.late)
                take_steps(block, rows, noise, scratch.normals)
            decode_lanes(coding, block, rows.variables, scratch.parameters)
            observed = scratch.parameters
            if surprised and noise.jump_rate > 0:
                finish_jumps(block, rows, noise, scratch.late)
                decode_lanes(coding, block, rows.variables, scratch.jumped)
                observed = scratch.jumped
            if pooled:
                pooled_step(block, rows, observation, sample, observed, scratch, pool)
            elif hybrid:
                kalman_step(block, rows, observation, sample, observed, scratch, kalman)
            else:
                bootstrap_step(block, rows, observation, sample, observed, scratch)
            weigh_block(block, index, cloud, observation, sample, scratch)
            if remembered:
                take_snapshot(block, index, rows, history, sample)

        if add(counters, layout.DONE, 1) % shares == 0:
            combine_blocks(cloud, history, observation, sample)
            if moving:
                before = cloud.scalars[layout.LOG_NOISE_FACTOR]
                cloud.scalars[layout.LOG_NOISE_FACTOR] = next_noise_factor(before, history.innovations[sample], noise)
            if remembered and not counters[layout.LOST]:
                trace_ancestors(cloud, history, sample, scratch.ancestors)
            if pooled and sample + 1 < len(observation.outputs):
                prepare_pool(pool, cloud, observation, coding, sample + 1)
            counters[layout.SIDE] ^= counters[layout.RESAMPLING]
            if sample + 1 == stop or counters[layout.LOST] or (counters[layout.RESAMPLING] and not moving):
                add(counters, layout.HALTED, 1)
            else:
                add(counters, layout.OFFERED, shares)
