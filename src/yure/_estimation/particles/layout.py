"""Compiled code sees a particle filter as these arrays.

Particles are lanes, cut into blocks that fit the processor's nearest cache. Each block has a random stream of its own
and its sums are added in order, so it does not matter which thread works on it.
"""

from typing import NamedTuple

from yure._compiled.kernel import Kernel
from yure._core.arrays import Array

BLOCK = 120
"""Lanes in a block: an odd number of cache lines, which keeps its rows from evicting each other."""

DEAD = -1e30
"""The log-weight of a particle whose response is no longer finite."""

# Places in `Cloud.counters`. Work is handed out as numbered shares of a sample's blocks.
TAKEN, OFFERED, DONE, HALTED, SIDE, RESAMPLING, SURPRISED, LOST = range(8)
# Places in `Cloud.scalars`.
LOG_TOTAL, RESAMPLING_OFFSET, LOG_NOISE_FACTOR = range(3)
# Places in a block's `Cloud.sums`. From MOMENTS on come two for each output's error, then two for each row.
PEAK, WEIGHT, SQUARED_WEIGHT, PRIOR_WEIGHT, MOMENTS = range(5)


class Rows(NamedTuple):
    """Each part of a particle begins at one of these rows. The model's state comes first.

    - `noise`: the logarithms of two factors. One is the particle's own, on the noise that drives the state. The
      other is on all noise, and the same in every particle.
    - `variables`: the unknowns.
    - `initial` and `offsets`: the state at the first sample and the outputs' offsets, where they are estimated.
    - `levels` and `slopes`: the standard deviation and the mean of each variable's step, where the variables move.
    - `origin`: the particle's ancestor in the latest snapshot.
    - `factor`: in the hybrid filter, the Cholesky factor of the state's covariance, row by row.
    - `weight`: the log-weight.
    """

    noise: int
    variables: int
    initial: int
    offsets: int
    levels: int
    slopes: int
    origin: int
    factor: int
    weight: int
    end: int


class ObservationModel(NamedTuple):
    """This joins the model with the record. Noise is Student's with `freedom` degrees, or Gaussian if that is infinite.

    `state_noise` drives the states, beside the noise on the inputs. `suspect` marks samples at which an earlier pass
    was surprised. The `coarse` kernel, with its own refinement of the inputs, moves the Kalman filters' covariance.
    """

    kernel: Kernel
    inputs: Array
    coarse: Kernel
    coarse_inputs: Array
    outputs: Array
    input_noise: Array
    output_noise: Array
    state_noise: Array
    suspect: Array
    first_time: float
    freedom: float


class SystemNoise(NamedTuple):
    """The variables move by this system noise. Rates are events per particle and sample.

    Each variable takes a Gaussian step whose standard deviation, its level, lies within its row of `level_grid`. Levels
    change at `level_rate`. If `jump_rate` is zero, they do so by a small factor. Otherwise they go to any point of the
    grid, and the slope becomes zero or changes by up to `steepest`. A jump moves one variable by up to its
    `largest_jump`, and raises the levels of its `group`. Events fall to the variables as often as they appear in
    `event_targets`.

    `noise_limits` (2, 2) bound the rows `Rows.noise`. The first changes at `noise_rate`, and the second follows the
    prediction errors by `noise_gain`.
    """

    low: Array
    high: Array
    level_grid: Array
    steepest: Array
    largest_jump: Array
    group: Array
    event_targets: Array
    noise_limits: Array
    level_rate: float
    jump_rate: float
    noise_rate: float
    noise_gain: float


class Cloud(NamedTuple):
    """`particles` is (2, blocks, rows, BLOCK): resampling copies from one side to the other.

    `weights` (2, blocks, BLOCK) alternate by sample, and are relative to their block's heaviest. Times the block's
    `scales` they add up to one, and `edges` (blocks + 1,) is their running total. `mean` is that
    of the first rows. The last of the `streams` belongs to no block.
    """

    particles: Array
    weights: Array
    scales: Array
    edges: Array
    sums: Array
    mean: Array
    streams: Array
    counters: Array
    scalars: Array
    rows: Rows
    resample_below: float
    stirring: float
    merged: bool


class History(NamedTuple):
    """A pass keeps the filtered moments of the first rows at each sample.

    It also keeps the standardised innovations, the effective sample size, and the log-likelihood less its constant
    part. Every `stride` samples the variables and origins go into the ring `snapshots` (lag + 1, blocks, unknowns + 1,
    BLOCK), from which come the smoothed moments (snapshots, unknowns).
    """

    mean: Array
    variance: Array
    innovations: Array
    effective: Array
    log_likelihood: Array
    snapshots: Array
    smoothed_mean: Array
    smoothed_variance: Array
    stride: int


class Scratch(NamedTuple):
    """Each thread has this working memory for a block.

    `late` is the part of each jump that comes after the step to a sample, and `jumped` the parameters with it. A step
    leaves each output's error in `errors` and its expected variance in `variances`, and in `misfit` the squared
    Mahalanobis distance and half the log-determinant, all in units of `ObservationModel.output_noise`. `whitened` and
    `levels` are for `pooled_step`.
    """

    parameters: Array
    late: Array
    jumped: Array
    normals: Array
    errors: Array
    variances: Array
    misfit: Array
    whitened: Array
    levels: Array
    ancestors: Array
    plan: Array
    pack: Array


class KalmanScratch(NamedTuple):
    """Each thread has this working memory for one pack of Kalman filters; see `kalman_step`."""

    parameters: Array
    jumped: Array
    states: Array
    outputs: Array
    table: Array
    whitened: Array
    columns: int


class Pool(NamedTuple):
    """The covariances of this one pack of Kalman filters serve all particles; see `pooled_step`.

    `filters` (rows.end, WIDTH) is laid out like a block, and is empty where nothing is pooled.
    """

    filters: Array
    rows: Rows
    variances: Array
    work: KalmanScratch
