"""A random walk that learns where it is calm and where it moves, sampled in eight chains at once.

Each sample observes the walk's level with a known precision. The steps' variance is constant within a block of
samples. A calm block has one small variance, which describes slow drift. A moving block adds a larger one, times
a log-normal factor of its own, which describes dips and jumps. The blocks' states are a Markov chain.

States and variances are drawn with the path integrated out (after Gerlach, Carter and Kohn, 2000); given the path
they would hardly move. Every array has one column per chain.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from yure._arrays import Array
from yure._compiled.jit import compiled, inlined
from yure._compiled.kernel import lane_array
from yure._compiled.packs import load, pack, store
from yure._compiled.random_packs import fill_normal
from yure._compiled.vector_math import WIDTH

BLOCK = 6
LOCAL_SPREAD = 1.2
"""The deviation of the logarithm of a moving block's own factor."""
SETTLING = 0.2
"""The probability that a moving block is followed by a calm one."""

_NORMALS_PER_BLOCK = 4


class WalkPrior(NamedTuple):
    """Normal laws, as mean and deviation: of the level before the first sample, and of two log variances."""

    level: tuple[float, float]
    log_calm: tuple[float, float]
    log_moving: tuple[float, float]


class Walk(NamedTuple):
    observed: Array  # (samples, chains); the caller sets this and `precision` before each draw
    precision: Array
    path: Array
    log_variances: Array  # (2, chains): calm, moving
    factors: Array  # (blocks, chains): zero where calm
    future: Array  # two rows a sample: the precision and the information that it and all later ones give
    normals: Array
    prior: Array  # (3, 2), as in WalkPrior
    stirring: float  # the probability that a calm block is followed by a moving one


def new_walk(samples: int, prior: WalkPrior, level: Array | float, rng: np.random.Generator) -> Walk:
    """Chains that start on the same path, with variances and states scattered widely."""
    blocks = -(-samples // BLOCK)
    rows = samples, samples, samples, 2, blocks, 2 * samples, 4 * ((samples + 11) // 4)
    observed, precision, path, log_variances, factors, future, normals = (lane_array(n, WIDTH) for n in rows)
    path.T[:] = level
    log_variances[:] = [rng.normal(*law, WIDTH) for law in prior[1:]]
    factors[:] = rng.random(factors.shape) < 0.5
    stirring = 1 / (blocks + 20)  # a record is expected to hold about one episode
    return Walk(observed, precision, path, log_variances, factors, future, normals, np.array(prior, float), stirring)


@inlined
def exponential(normals: Array, row: int) -> Any:
    """A standard exponential number, minus the logarithm of a uniform one, from two rows of normal ones."""
    first, second = load(normals, row, 0), load(normals, row + 1, 0)
    return 0.5 * (first * first + second * second)


@inlined
def _filtered(observed: Array, precision: Array, block: int, step: Any, mean: Any, variance: Any) -> Any:
    """Kalman's filter through one block: the level's mean and variance after it, and its log-likelihood."""
    determinant, squares = pack(1.0), pack(0.0)
    for t in range(block * BLOCK, min((block + 1) * BLOCK, len(observed))):
        variance, weight = variance + step, load(precision, t, 0)
        spread = 1.0 + weight * variance
        shrink, surprise = 1.0 / spread, load(observed, t, 0) - mean
        determinant, squares = determinant * spread, squares + weight * surprise * surprise * shrink
        variance = variance * shrink
        mean = mean + weight * surprise * variance
    return mean, variance, -0.5 * (np.log(determinant) + squares)


@compiled
def _look_ahead(walk: Walk) -> None:
    """The backward information filter. It describes each level, before the step that leads to it is added."""
    observed, precision, factors, future = walk.observed, walk.precision, walk.factors, walk.future
    calm, moving = np.exp(load(walk.log_variances, 0, 0)), np.exp(load(walk.log_variances, 1, 0))
    weight, information = pack(0.0), pack(0.0)
    for t in range(len(observed) - 1, -1, -1):
        weight += load(precision, t, 0)
        information += load(precision, t, 0) * load(observed, t, 0)
        shrink = 1.0 / (1.0 + weight * (calm + moving * load(factors, t // BLOCK, 0)))
        weight, information = weight * shrink, information * shrink
        store(future, 2 * t, 0, weight)
        store(future, 2 * t + 1, 0, information)


@inlined
def _with_future(future: Array, t: int, mean: Any, variance: Any) -> Any:
    """The log-likelihood of the samples from t on, up to a constant, given the law of the level before t."""
    if 2 * t >= len(future):
        return pack(0.0)
    weight = load(future, 2 * t, 0) + 1e-200
    spread, surprise = 1.0 + weight * variance, load(future, 2 * t + 1, 0) - weight * mean
    return -0.5 * (np.log(spread) + surprise * (surprise / weight) / spread)


@compiled
def _draw_states(walk: Walk) -> None:
    """For each block in turn, propose to be calm or to move with a new factor, and accept by Metropolis's rule."""
    observed, precision, factors, future, normals = (
        walk.observed,
        walk.precision,
        walk.factors,
        walk.future,
        walk.normals,
    )
    calm, moving = np.exp(load(walk.log_variances, 0, 0)), np.exp(load(walk.log_variances, 1, 0))
    stay, stir = math.log(1 - walk.stirring), math.log(walk.stirring)
    settle, persist = math.log(SETTLING), math.log(1 - SETTLING)
    mean, variance = pack(walk.prior[0, 0]), pack(walk.prior[0, 1] ** 2)
    log_odds = pack(stir - settle)  # of moving, given the block before; at first, in the long run
    for block in range(len(factors)):
        row, after = _NORMALS_PER_BLOCK * block, (block + 1) * BLOCK
        if block + 1 < len(factors):
            log_odds += np.where(load(factors, block + 1, 0) > 0.0, persist - stir, settle - stay)
        old = load(factors, block, 0)
        new = np.where(load(normals, row, 0) > 0.0, np.exp(LOCAL_SPREAD * load(normals, row + 1, 0)), 0.0)
        old_mean, old_variance, old_fit = _filtered(observed, precision, block, calm + moving * old, mean, variance)
        new_mean, new_variance, new_fit = _filtered(observed, precision, block, calm + moving * new, mean, variance)
        old_fit += _with_future(future, after, old_mean, old_variance) + np.where(old > 0.0, log_odds, 0.0)
        new_fit += _with_future(future, after, new_mean, new_variance) + np.where(new > 0.0, log_odds, 0.0)
        accepted = old_fit - new_fit < exponential(normals, row + 2)
        mean, variance = np.where(accepted, new_mean, old_mean), np.where(accepted, new_variance, old_variance)
        store(factors, block, 0, np.where(accepted, new, old))
        log_odds = np.where(load(factors, block, 0) > 0.0, persist - settle, stir - stay)


@compiled
def _draw_variance(walk: Walk, which: int) -> None:
    """A Metropolis step of one log variance. Its length is random too, since the posterior's width is not known."""
    observed, precision, factors, normals = walk.observed, walk.precision, walk.factors, walk.normals
    row = len(normals) - 4 * (which + 1)
    old = load(walk.log_variances, which, 0)
    new = old + 1.5 * load(normals, row, 0) * np.exp(0.8 * load(normals, row + 1, 0))
    calm, moving = np.exp(load(walk.log_variances, 0, 0)), np.exp(load(walk.log_variances, 1, 0))
    new_calm, new_moving = (calm, np.exp(new)) if which else (np.exp(new), moving)
    centre, deviation = walk.prior[which + 1, 0], walk.prior[which + 1, 1]
    gain = 0.5 * (old - new) * (old + new - 2 * centre) / deviation**2
    mean, variance = pack(walk.prior[0, 0]), pack(walk.prior[0, 1] ** 2)
    new_mean, new_variance = mean, variance
    for block in range(len(factors)):
        factor = load(factors, block, 0)
        mean, variance, fit = _filtered(observed, precision, block, calm + moving * factor, mean, variance)
        step = new_calm + new_moving * factor
        new_mean, new_variance, new_fit = _filtered(observed, precision, block, step, new_mean, new_variance)
        gain += new_fit - fit
    store(walk.log_variances, which, 0, np.where(-gain < exponential(normals, row + 2), new, old))


@compiled
def _draw_path(walk: Walk) -> None:
    """Forwards, each level given the one before and all that is to come."""
    factors, future, normals, path = walk.factors, walk.future, walk.normals, walk.path
    calm, moving = np.exp(load(walk.log_variances, 0, 0)), np.exp(load(walk.log_variances, 1, 0))
    weight = 1 / walk.prior[0, 1] ** 2
    variance = 1.0 / (weight + load(future, 0, 0))
    level = variance * (weight * walk.prior[0, 0] + load(future, 1, 0)) + np.sqrt(variance) * load(
        normals, len(path), 0
    )
    for t in range(len(path)):
        step = calm + moving * load(factors, t // BLOCK, 0)
        kept = np.maximum(1.0 - step * load(future, 2 * t, 0), 0.0)
        level = kept * level + step * load(future, 2 * t + 1, 0) + np.sqrt(step * kept) * load(normals, t, 0)
        store(path, t, 0, level)


@compiled
def draw_walk(walk: Walk, stream: Array) -> None:
    """One sweep of states, variances and path, given the observations."""
    fill_normal(stream, walk.normals, walk.normals.size)
    _look_ahead(walk)
    _draw_states(walk)
    for which in range(2):
        _draw_variance(walk, which)
    fill_normal(stream, walk.normals, walk.normals.size)
    _look_ahead(walk)
    _draw_path(walk)
