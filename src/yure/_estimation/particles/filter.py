"""This module runs one pass of the bootstrap or the Rao-Blackwellised particle filter over a record."""

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from yure._compiled.kernel import lane_array
from yure._compiled.random_packs import new_streams
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._core.memory import memory_limit
from yure._core.threads import thread_count
from yure._estimation.particles import layout
from yure._estimation.particles.kalman_step import SPARE_ROWS
from yure._estimation.particles.layout import BLOCK, Cloud, History, ObservationModel, Pool, Rows, SystemNoise
from yure._estimation.particles.pooled_step import prepare_pool
from yure._estimation.particles.rejuvenation import rejuvenate
from yure._estimation.particles.sweep import sweep
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError
from yure._estimation.step_size import substeps_in_motion
from yure._estimation.transform import ParameterTransform
from yure._model.model import Model

MOST_SUBSTEPS = 48
"""This bounds the cost of a sample. A model that needs more moves far faster than it is sampled."""

# The smoother keeps about this many copies of the variables within its lag, which bounds its memory.
_SNAPSHOTS = 10
_RUNAWAY = 20.0  # times a state's upper quartile in the cloud
# Compiled code returns after this many samples, so that progress can be shown.
_SAMPLES_AT_A_TIME = 100
# A sample's blocks are handed out in this many shares to a thread, and a thread with fewer blocks is not started.
_SHARES_PER_THREAD = 16
_BLOCKS_PER_THREAD = 4
# Copies of the cloud that NumPy holds while it is first drawn or rejuvenated.
_WORKING_COPIES = 4

_NONE, _NO_INDICES = np.empty(0), np.empty(0, np.int64)
_CONSTANT = SystemNoise(
    _NONE, _NONE, np.empty((0, 0)), _NONE, _NONE, _NO_INDICES, _NO_INDICES, np.empty((0, 0)), 0.0, 0.0, 0.0, 0.0
)


@dataclass(frozen=True, kw_only=True)
class Design:
    """A design holds all the choices for one pass.

    `input_noise` (inputs,) and `output_noise` (outputs,) are standard deviations in SI, before each particle's factors.
    Without `system_noise` the variables are constant. `lag` is the fixed-lag smoother's, in samples. `stirring` is the
    angle by which trios of particles are rotated after resampling. With `free_start` and `free_offsets` the particles
    also carry their initial state and the outputs' offsets. A `pooled` hybrid, which needs `system_noise`, shares its
    covariances. For the rest, see `layout.ObservationModel`.
    """

    particles: int
    hybrid: bool
    substeps: int
    input_noise: Array
    output_noise: Array
    state_noise: Array | None = None
    suspect: Array | None = None
    freedom: float = math.inf
    resample_below: float = 0.5
    stirring: float = 0.0
    system_noise: SystemNoise | None = None
    lag: int = 0
    merged: bool = False
    pooled: bool = False
    free_start: bool = False
    free_offsets: bool = False


def _rows(model: Model, hybrid: bool, moving: bool, free_start: bool, free_offsets: bool) -> Rows:
    states, unknowns = model.states, sum(parameter.unknown for parameter in model.parameters)
    steps, factor = unknowns * moving, hybrid * states * (states + 1) // 2
    sizes = states, 2, unknowns, states * free_start, len(model.outputs) * free_offsets, steps, steps, 1, factor, 1
    return Rows(*np.cumsum(sizes).tolist())


def require_memory(model: Model, particles: int, hybrid: bool, runs: int = 1) -> None:
    """Refuse more particles than fit, before any work is done. They are divided among `runs`, made in turn."""
    rows = _rows(model, hybrid, True, True, True)
    each = (
        8
        * max(2 * rows.end + (_SNAPSHOTS + 3) * (rows.initial - rows.variables + 1), (2 + _WORKING_COPIES) * rows.end)
        // runs
        + 1
    )
    if particles * each > (limit := memory_limit()):
        raise InputError(
            f"`settings={{'particles': {particles}}}`: needs {particles * each / 2**30:,.1f} GB, and "
            f"{limit / 2**30:.1f} GB may be used. At most {limit // each:,} particles fit."
        )


def _coarsest_substeps(problem: Problem, values: Array) -> int:
    """Count the substeps that keep Runge-Kutta stable, even if the structure became four times as stiff."""
    model, in_motion = problem.model, substeps_in_motion(problem, values)
    if in_motion > model.substeps(values, problem.dt):
        return 2 * in_motion
    fastest = np.abs(np.linalg.eigvals(model.state_space(values[:, None]).a[0])).max()
    return max(1, math.ceil(fastest * problem.dt / 1.2))


def _blocks(*shape: int) -> Array:
    return lane_array(math.prod(shape), BLOCK).reshape(*shape, BLOCK)


class ParticleFilter:
    """All particles begin at zero with equal weights; `place` gives them their start. Their count is rounded up."""

    def __init__(
        self, problem: Problem, unknowns: ParameterTransform, design: Design, rng: np.random.Generator
    ) -> None:
        model, blocks = problem.model, -(-design.particles // BLOCK)
        self.design, self.unknowns, self.count, self._rng = design, unknowns, blocks * BLOCK, rng
        moving = design.system_noise is not None
        self.rows = rows = _rows(
            model, design.hybrid and not design.pooled, moving, design.free_start, design.free_offsets
        )
        coarse = min(design.substeps, _coarsest_substeps(problem, unknowns.coding.reference))
        coarse = max(coarse, design.substeps // 3)
        self._observation = ObservationModel(
            model.kernel(problem.dt, design.substeps, unknowns.coding.reference),
            model.refined(problem.inputs, 2 * design.substeps),
            model.kernel(problem.dt, coarse, unknowns.coding.reference),
            model.refined(problem.inputs, 2 * coarse),
            np.ascontiguousarray(problem.outputs),
            design.input_noise,
            design.output_noise,
            np.zeros(model.states) if design.state_noise is None else design.state_noise,
            np.zeros(len(problem.outputs), dtype=bool) if design.suspect is None else design.suspect,
            float(problem.first_time),
            float(design.freedom),
        )
        averaged = rows.end if design.merged else rows.initial
        self._cloud = Cloud(
            particles=_blocks(2, blocks, rows.end),
            weights=_blocks(2, blocks),
            scales=np.zeros(blocks),
            edges=np.zeros(blocks + 1),
            sums=lane_array(blocks, layout.MOMENTS + 2 * (len(model.outputs) + averaged)),
            mean=np.zeros(averaged),
            streams=new_streams(rng, blocks + 1),
            counters=np.zeros(8, dtype=np.int64),
            scalars=np.array([math.log(self.count), 0.0, 0.0]),
            rows=rows,
            resample_below=math.inf if design.merged else float(design.resample_below),
            stirring=float(design.stirring),
            merged=design.merged,
        )
        self.history = self._new_history(blocks)
        pool_rows = _rows(model, True, moving, False, False)
        filters, variances = lane_array(pool_rows.end * design.pooled, WIDTH), lane_array(len(model.outputs), WIDTH)
        self._pool = Pool(filters, pool_rows, variances, self._new_scratch()[1])

    def _new_history(self, blocks: int) -> History:
        (samples, outputs), unknowns, lag = self._observation.outputs.shape, len(self.unknowns), self.design.lag
        stride = max(1, -(-lag // _SNAPSHOTS))
        mean, variance = np.zeros((2, samples, self.rows.initial))
        smoothed_mean, smoothed_variance = np.zeros((2, -(-samples // stride) if lag else 0, unknowns))
        return History(
            mean=mean,
            variance=variance,
            innovations=np.full((samples, outputs), np.nan),
            effective=np.zeros(samples),
            log_likelihood=np.zeros(samples),
            snapshots=_blocks(lag // stride + 1 if lag else 0, blocks, unknowns + 1),
            smoothed_mean=smoothed_mean,
            smoothed_variance=smoothed_variance,
            stride=stride,
        )

    def _new_scratch(self) -> tuple[layout.Scratch, layout.KalmanScratch]:
        kernel, inputs = self._observation.kernel, len(self.design.input_noise)
        parameters, size = len(self.unknowns.coding.variable) + inputs, kernel.states + kernel.outputs
        columns = kernel.states + inputs
        common = layout.Scratch(
            parameters=_blocks(parameters),
            late=_blocks(len(self.unknowns)),
            jumped=_blocks(parameters),
            # Normal numbers come in batches, which may run into one more row.
            normals=_blocks(max(len(self.unknowns) + inputs, kernel.states) + 1),
            errors=_blocks(kernel.outputs),
            variances=_blocks(kernel.outputs),
            misfit=_blocks(2),
            whitened=_blocks(kernel.outputs),
            levels=_blocks(1),
            ancestors=np.zeros(BLOCK, dtype=np.int64),
            plan=np.zeros((BLOCK, WIDTH + 2), dtype=np.int64),
            pack=lane_array(1, WIDTH),
        )
        return common, layout.KalmanScratch(
            parameters=lane_array(parameters, WIDTH),
            jumped=lane_array(parameters, WIDTH),
            states=lane_array((columns + 2) * kernel.states, WIDTH),
            outputs=lane_array((columns + 2) * kernel.outputs, WIDTH),
            table=lane_array(size + SPARE_ROWS, ((columns + size) | 1) * WIDTH),
            whitened=lane_array(kernel.outputs, WIDTH),
            columns=columns,
        )

    def place(self, first: int, values: Array) -> None:
        """Set the rows from `first` on to `values`, shape (rows, particles) or (rows, 1)."""
        particles = self._cloud.particles[self._cloud.counters[layout.SIDE]]
        whole = np.broadcast_to(values, (len(values), self.count))
        particles[:, first : first + len(values)] = whole.reshape(len(values), len(particles), BLOCK).transpose(1, 0, 2)

    def place_covariance(self, factor: Array) -> None:
        """Give every Kalman filter this lower Cholesky factor (states, states)."""
        entries, pool = factor[np.tril_indices(len(factor))][:, None], self._pool
        if self.design.pooled:
            pool.filters[pool.rows.factor : pool.rows.weight] = entries
        else:
            self.place(self.rows.factor, entries)

    def take(self, first: int, end: int) -> Array:
        """Copy these rows, shape (rows, particles), as they were when last weighed."""
        counters = self._cloud.counters
        particles = self._cloud.particles[counters[layout.SIDE] ^ counters[layout.RESAMPLING]]
        return particles[:, first:end].transpose(1, 0, 2).copy().reshape(end - first, self.count)

    @property
    def weights(self) -> Array:
        log_weights = self.take(self.rows.weight, self.rows.weight + 1)[0]
        weights = np.exp(np.maximum(log_weights - log_weights.max(), -800))
        return np.where(weights > 1e-30, weights, 0.0) / weights.sum()

    def stretches(self) -> Iterator[int]:
        """Run the filter, and yield the number of samples that are done from time to time."""
        counters, blocks, samples = self._cloud.counters, len(self._cloud.sums), len(self._observation.outputs)
        heavy = self.rows.weight > self.rows.factor
        threads = max(1, min(thread_count(), blocks // (1 if heavy else _BLOCKS_PER_THREAD)))
        shares = min(blocks, threads * _SHARES_PER_THREAD)
        scratches, done = [self._new_scratch() for _ in range(threads)], 0
        noise = self.design.system_noise or _CONSTANT
        if self.design.pooled:
            lowest, highest = noise.noise_limits[0]
            self._pool.filters[self.rows.noise] = np.linspace(lowest, highest, WIDTH)
            self._cloud.mean[:] = self.take(0, self.rows.initial).mean(axis=1)
            prepare_pool(self._pool, self._cloud, self._observation, self.unknowns.coding, 0)

        def work(thread: int, stop: int) -> None:
            fixed = self._cloud, self.history, self._observation, self.unknowns.coding, noise, self._pool
            while not counters[layout.HALTED]:
                sweep(*fixed, *scratches[thread], shares, stop)
                if not counters[layout.HALTED]:
                    time.sleep(1e-4)

        with ThreadPoolExecutor(max(1, threads - 1)) as pool:
            while done < samples:
                if noise is _CONSTANT and counters[layout.RESAMPLING]:
                    self._rejuvenate()
                stop = min(samples, done + _SAMPLES_AT_A_TIME)
                counters[layout.HALTED], counters[layout.OFFERED] = 0, (done + 1) * shares
                helpers = [pool.submit(work, thread, stop) for thread in range(1, threads)]
                work(0, stop)
                for helper in helpers:
                    helper.result()
                done = int(counters[layout.DONE]) // shares
                if counters[layout.LOST]:
                    raise EstimationError(
                        f"The particles collapsed: after {(done - 1) * self._observation.kernel.dt:.4g} s none had a "
                        "finite response. Check the units and the known values, or bound the unknowns."
                    )
                yield done

    def run(self) -> None:
        for _ in self.stretches():
            pass

    def _rejuvenate(self) -> None:
        """Resample a cloud of constant variables by Liu and West's method, without the particles that blew up."""
        rows, particles = self.rows, self.take(0, self.rows.end)
        # A spring that blows up shows in the outputs only later, and meanwhile would swamp the cloud's covariance.
        sizes = np.nan_to_num(np.abs(particles[: rows.noise]), nan=np.inf)
        usual = np.partition(sizes, self.count * 3 // 4, axis=1)[:, self.count * 3 // 4, None]
        particles[rows.weight, ((sizes > _RUNAWAY * usual) & (usual > 0)).any(axis=0)] = layout.DEAD
        particles = rejuvenate(particles, particles[rows.weight], rows.levels, self._rng)
        variables = particles[rows.variables : rows.initial]
        np.clip(variables, self.unknowns.low[:, None], self.unknowns.high[:, None], out=variables)
        particles[rows.weight] = 0
        self.place(0, particles)
        self._cloud.counters[layout.RESAMPLING], self._cloud.scalars[layout.LOG_TOTAL] = 0, math.log(self.count)

    def log_likelihood(self) -> float:
        """Give the log-likelihood of the whole record, under Gaussian noise."""
        present = np.isfinite(self._observation.outputs).sum(axis=0)
        return self.history.log_likelihood.sum() - present @ np.log(math.sqrt(math.tau) * self.design.output_noise)

    def smoothed(self) -> tuple[Array, Array]:
        """Give the variables' smoothed means and standard deviations, each (samples, unknowns).

        Ancestral paths merge as they are followed back, and their scatter then understates the uncertainty. So the
        standard deviation is never taken to be below the filter's.
        """
        history, own = self.history, slice(self.rows.variables, self.rows.initial)
        mean, variance = history.mean[:, own], history.variance[:, own]
        if len(history.snapshots):
            samples = np.arange(len(mean))
            mean, scatter = (
                np.column_stack([np.interp(samples, samples[:: history.stride], column) for column in moments.T])
                for moments in (history.smoothed_mean, history.smoothed_variance)
            )
            variance = np.maximum(variance, scatter)
        return mean, np.sqrt(variance)
