"""MCMC for a local linear trend with a damped slope and Markov-switching variance, in eight chains at once.

    level[t] = level[t−1] + slope[t],   slope[t] = φ slope[t−1] + η[t]

Each sample observes the level with a known precision. A persistence φ near 0 gives a rough walk that can jump,
and one near 1 a smooth curve. The variance of η is constant within a block of samples. A calm block has one small
variance, which describes slow drift. A moving block adds a larger one, times a log-normal factor of its own, which
describes dips and steps. The blocks' states are a Markov chain.

States, variances and persistence are drawn with the path integrated out (after Gerlach, Carter and Kohn, 2000);
given the path they would hardly move. Every array has one column per chain.
"""

from typing import Any, NamedTuple

import numpy as np

from yure._compiled.jit import compiled, inlined
from yure._compiled.kernel import lane_array
from yure._compiled.packs import load, pack, store
from yure._compiled.random_packs import fill_normal
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array

BLOCK = 6
LOCAL_LOG_STD = 1.2
"""The standard deviation of the logarithm of a moving block's own factor."""
REFERENCE_FREQUENCIES = (0.1, 0.3)
"""The calm and the moving variance are the slope's spectral density at these radians per sample. The data
determine that density whatever φ is, which lets φ change without them."""


class WalkPrior(NamedTuple):
    """Normal priors, as mean and standard deviation. A persistence with none is fixed, by default at about 0."""

    level: tuple[float, float]
    log_calm: tuple[float, float]
    log_moving: tuple[float, float]
    logit_persistence: tuple[float, float] = (-30.0, 0.0)


class RandomWalk(NamedTuple):
    observed: Array  # (samples, chains); the caller sets this and `precision` before each draw
    precision: Array
    path: Array
    smoothness: Array  # (3, chains): the last three of WalkPrior
    factors: Array  # (blocks, chains): zero where calm
    future: Array  # five rows a block: what it and all later ones say about the level and the slope before it
    conditionals: Array  # four rows a sample: the law of η given the state before it
    normals: Array
    prior: Array  # (4, 2), as in WalkPrior
    log_switching: Array  # (blocks, 2, 2): from the block before, calm or moving, to this one


def new_walk(prior: WalkPrior, level: Array, switching: Array, rng: np.random.Generator) -> RandomWalk:
    """Set up chains that start on one path, with their smoothness scattered widely.

    `switching` (blocks, 2) is the probability that a block moves after a calm one, and is calm after a moving one.
    """
    samples, blocks = len(level), len(switching)
    rows = samples, samples, samples, 3, blocks, 5 * blocks + 5, 4 * samples, 4 * (samples // 4 + 5)
    observed, precision, path, smoothness, factors, *work = (lane_array(count, WIDTH) for count in rows)
    path.T[:] = level
    smoothness[:] = [rng.normal(*law, WIDTH) for law in prior[1:]]
    factors[:] = rng.random(factors.shape) < 0.5
    stir, settle = switching.T
    chances = np.column_stack([1 - stir, stir, settle, 1 - settle]).reshape(blocks, 2, 2)
    future, conditionals, normals = work
    return RandomWalk(
        observed, precision, path, smoothness, factors, future, conditionals, normals, np.array(prior), np.log(chances)
    )


@inlined
def exponential(normals: Array, row: int) -> Any:
    """Make a standard exponential number, minus the logarithm of a uniform one, from two rows of normal ones."""
    first, second = load(normals, row, 0), load(normals, row + 1, 0)
    return 0.5 * (first * first + second * second)


@inlined
def _dynamics(smoothness: Array, prior: Array) -> Any:
    """Give φ, the calm and the moving variance of η, and the belief before the first sample.

    A belief holds the means of level and slope, the level's variance, their covariance and the slope's variance.
    """
    loss = 1.0 / (1.0 + np.exp(load(smoothness, 2, 0)))
    keep, zero = 1.0 - loss, pack(0.0)
    calm = np.exp(load(smoothness, 0, 0)) * (loss * loss + keep * REFERENCE_FREQUENCIES[0] ** 2)
    moving = np.exp(load(smoothness, 1, 0)) * (loss * loss + keep * REFERENCE_FREQUENCIES[1] ** 2)
    return keep, calm, moving, (zero + prior[0, 0], zero, zero + prior[0, 1] ** 2, zero, calm / (loss * (1.0 + keep)))


@inlined
def _filtered(observed: Array, precision: Array, block: int, keep: Any, variance: Any, belief: Any) -> Any:
    """Run the Kalman filter through one block, and give the belief after it and its log-likelihood."""
    level, slope, ll, ls, ss = belief
    determinant, squares = pack(1.0), pack(0.0)
    for t in range(block * BLOCK, min((block + 1) * BLOCK, len(observed))):
        slope, ls, ss = keep * slope, keep * ls, keep * keep * ss + variance
        level, ll, ls = level + slope, ll + 2.0 * ls + ss, ls + ss
        spread, surprise = 1.0 + load(precision, t, 0) * ll, load(observed, t, 0) - level
        shrink = 1.0 / spread
        weight = load(precision, t, 0) * shrink
        determinant, squares = determinant * spread, squares + weight * surprise * surprise
        level, slope = level + ll * weight * surprise, slope + ls * weight * surprise
        ll, ls, ss = ll * shrink, ls * shrink, ss - weight * ls * ls
    return (level, slope, ll, ls, ss), -0.5 * (np.log(determinant) + squares)


@compiled
def _backward_filter(walk: RandomWalk) -> None:
    """Run the backward information filter, whose state is the precisions ll, ls and ss and the information vector."""
    observed, precision, factors, future, conditionals = (
        walk.observed,
        walk.precision,
        walk.factors,
        walk.future,
        walk.conditionals,
    )
    keep, calm, moving, _ = _dynamics(walk.smoothness, walk.prior)
    ll = ls = ss = on_level = on_slope = pack(0.0)
    for t in range(len(observed) - 1, -1, -1):
        ll, on_level = ll + load(precision, t, 0), on_level + load(precision, t, 0) * load(observed, t, 0)
        variance, by_level, by_slope, on_both = (
            calm + moving * load(factors, t // BLOCK, 0),
            ll + ls,
            ls + ss,
            on_level + on_slope,
        )
        shrink = 1.0 / (1.0 + variance * (by_level + by_slope))
        variance *= shrink
        for row, value in enumerate((on_both, by_level, by_slope, pack(1.0))):
            store(conditionals, 4 * t + row, 0, variance * value)
        ll, ls, ss = (
            ll - variance * by_level * by_level,
            keep * by_level * shrink,
            keep * keep * (by_level + by_slope) * shrink,
        )
        on_level, on_slope = on_level - variance * by_level * on_both, keep * on_both * shrink
        if t % BLOCK == 0:
            for row, value in enumerate((ll, ls, ss, on_level, on_slope)):
                store(future, 5 * (t // BLOCK) + row, 0, value)


@inlined
def _combined(future: Array, block: int, belief: Any) -> Any:
    """Condition a belief on the samples from a block on, and give their log-likelihood up to a constant."""
    level, slope, ll, ls, ss = belief
    a, b, c = load(future, 5 * block, 0), load(future, 5 * block + 1, 0), load(future, 5 * block + 2, 0)
    on_level, on_slope = load(future, 5 * block + 3, 0), load(future, 5 * block + 4, 0)
    volume = ll * ss - ls * ls
    spread = 1.0 + ll * a + 2.0 * ls * b + ss * c + volume * (a * c - b * b)
    shrink = 1.0 / spread
    ll, ls, ss = (ll + volume * c) * shrink, (ls - volume * b) * shrink, (ss + volume * a) * shrink
    first, second = on_level - a * level - b * slope, on_slope - b * level - c * slope
    rise, turn = ll * first + ls * second, ls * first + ss * second
    squares = level * (on_level + first) + slope * (on_slope + second) + first * rise + second * turn
    return (level + rise, slope + turn, ll, ls, ss), 0.5 * (squares - np.log(spread))


@compiled
def _draw_states(walk: RandomWalk) -> None:
    """For each block in turn, propose to be calm or to move with a new factor, and accept by Metropolis's rule."""
    observed, precision, factors, future, normals = (
        walk.observed,
        walk.precision,
        walk.factors,
        walk.future,
        walk.normals,
    )
    keep, calm, moving, belief = _dynamics(walk.smoothness, walk.prior)
    chance, before = walk.log_switching, pack(0.0)
    for block in range(len(factors)):
        log_odds = np.where(
            before > 0.0, chance[block, 1, 1] - chance[block, 1, 0], chance[block, 0, 1] - chance[block, 0, 0]
        )
        later = block + 1
        if later < len(factors):
            stays, settles = chance[later, 1, 1] - chance[later, 0, 1], chance[later, 1, 0] - chance[later, 0, 0]
            log_odds += np.where(load(factors, later, 0) > 0.0, stays, settles)
        old = load(factors, block, 0)
        new = np.where(load(normals, 4 * block, 0) > 0.0, np.exp(LOCAL_LOG_STD * load(normals, 4 * block + 1, 0)), 0.0)
        kept, old_fit = _filtered(observed, precision, block, keep, calm + moving * old, belief)
        tried, new_fit = _filtered(observed, precision, block, keep, calm + moving * new, belief)
        old_fit += _combined(future, later, kept)[1] + np.where(old > 0.0, log_odds, 0.0)
        new_fit += _combined(future, later, tried)[1] + np.where(new > 0.0, log_odds, 0.0)
        taken = old_fit - new_fit < exponential(normals, 4 * block + 2)
        before = np.where(taken, new, old)
        store(factors, block, 0, before)
        belief = (
            np.where(taken, tried[0], kept[0]),
            np.where(taken, tried[1], kept[1]),
            np.where(taken, tried[2], kept[2]),
            np.where(taken, tried[3], kept[3]),
            np.where(taken, tried[4], kept[4]),
        )


@inlined
def _log_likelihood(walk: RandomWalk) -> Any:
    observed, precision, factors = walk.observed, walk.precision, walk.factors
    keep, calm, moving, belief = _dynamics(walk.smoothness, walk.prior)
    total = pack(0.0)
    for block in range(len(factors)):
        belief, fit = _filtered(observed, precision, block, keep, calm + moving * load(factors, block, 0), belief)
        total += fit
    return total


@compiled
def _draw_smoothness(walk: RandomWalk) -> None:
    """Take a Metropolis step in each of the two log variances and in the persistence.

    Its length is random too, since the posterior's width is not known.
    """
    smoothness, normals, fit = walk.smoothness, walk.normals, _log_likelihood(walk)
    for which in range(3):
        centre, std, row = walk.prior[which + 1, 0], walk.prior[which + 1, 1], len(normals) - 4 * (which + 1)
        if std > 0:
            old = load(smoothness, which, 0)
            new = old + 1.8 * load(normals, row, 0) * np.exp(0.7 * load(normals, row + 1, 0))
            store(smoothness, which, 0, new)
            new_fit = _log_likelihood(walk)
            loss = fit - new_fit + 0.5 * (new - old) * (old + new - 2 * centre) / std**2
            taken = loss < exponential(normals, row + 2)
            store(smoothness, which, 0, np.where(taken, new, old))
            fit = np.where(taken, new_fit, fit)


@compiled
def _draw_path(walk: RandomWalk) -> None:
    """Sample the path forwards after backward filtering: each state given the one before and all later samples."""
    conditionals, normals, path = walk.conditionals, walk.normals, walk.path
    keep, _, _, belief = _dynamics(walk.smoothness, walk.prior)
    level, slope, ll, ls, ss = _combined(walk.future, 0, belief)[0]
    shift = np.sqrt(ll) * load(normals, len(path), 0)
    level += shift
    slope += ls / ll * shift + np.sqrt(np.maximum(ss - ls * ls / ll, 0.0)) * load(normals, len(path) + 1, 0)
    for t in range(len(path)):
        slope *= keep
        kick = load(conditionals, 4 * t, 0) + np.sqrt(load(conditionals, 4 * t + 3, 0)) * load(normals, t, 0)
        slope += kick - load(conditionals, 4 * t + 1, 0) * (level + slope) - load(conditionals, 4 * t + 2, 0) * slope
        level += slope
        store(path, t, 0, level)


@compiled
def draw_walk(walk: RandomWalk, stream: Array) -> None:
    """Run one Gibbs sweep over the switching states, the smoothness and the path, given the observations."""
    fill_normal(stream, walk.normals, walk.normals.size)
    _backward_filter(walk)
    _draw_states(walk)
    _draw_smoothness(walk)
    fill_normal(stream, walk.normals, walk.normals.size)
    _backward_filter(walk)
    _draw_path(walk)
