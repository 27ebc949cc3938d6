"""The Gibbs sampler of one mode: a time-varying AR(2) model in lattice form, with stochastic volatility.

    x[t] = y[t] − Σ prewhitener[j] y[t−j]
    x[t] = c[t] (1 + s[t]) x[t−1] − s[t] x[t−2] + exp(h[t]/2) ε[t]

The prewhitening filter removes whatever is not the mode; quiet and loud samples each have their own. c and s are the
reflection coefficients (the partial autocorrelations are c and −s). `reflection1`, c, is about the cosine of the phase
advance per sample, and `reflection2`, s, is the share of energy that a sample keeps. Given the other, each is a linear
regression, and their regressors are uncorrelated, so the sampler mixes well. Every array has one column per chain.
"""

from typing import NamedTuple

import numpy as np

from yure._compiled.jit import compiled
from yure._compiled.packs import load, pack, store
from yure._compiled.random_packs import fill_normal
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._tvvar.random_walk import RandomWalk, draw_walk, exponential

LOG_SQUARE = np.array(
    [
        [0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115],
        [1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65],
        [0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342],
    ]
)
"""Weights, means and variances of the normal mixture that stands for ln ε² (Omori et al., 2007)."""

_HEIGHTS, _MEANS, _PRECISIONS = LOG_SQUARE[0] / np.sqrt(LOG_SQUARE[2]), LOG_SQUARE[1].copy(), 1 / LOG_SQUARE[2]
_PREWHITENER_SCALE, _PREWHITENER_FREEDOM = 0.025, 2
"""A filter's lags have a multivariate Student prior: near zero, unless the data insist."""


class Oscillator(NamedTuple):
    signal: Array  # y, with as many leading samples as there are lags, and zero where missing
    present: Array  # (samples,), 1 or 0
    loud: Array  # (samples,), 1 or 0
    reflection1: RandomWalk
    reflection2: RandomWalk
    log_forcing: RandomWalk
    prewhitener: Array  # the quiet filter's lags, then the loud one's
    whitened: Array  # x[t], x[t−1] and x[t−2]: three rows a sample, all through that sample's filter
    weights: Array  # exp(−h), and zero where missing
    normals: Array
    scratch: Array


@compiled
def _whiten(model: Oscillator) -> None:
    """Pass each sample and its two lags through that sample's prewhitening filter."""
    signal, loud, prewhitener, whitened = model.signal, model.loud, model.prewhitener, model.whitened
    lags = len(prewhitener) // 2
    for t in range(len(loud)):
        for back in range(3):
            at = t + lags + 2 - back
            value = pack(signal[at])
            for lag in range(lags):
                value -= load(prewhitener, loud[t] * lags + lag, 0) * signal[at - 1 - lag]
            store(whitened, 3 * t + back, 0, value)


@compiled
def _observe_coefficient(model: Oscillator, of_first: bool) -> None:
    """Turn each sample into a noisy observation of one reflection coefficient, given the other."""
    whitened, weights, reflection1, reflection2 = (
        model.whitened,
        model.weights,
        model.reflection1.path,
        model.reflection2.path,
    )
    walk = model.reflection1 if of_first else model.reflection2
    for t in range(len(weights)):
        now, last, before = load(whitened, 3 * t, 0), load(whitened, 3 * t + 1, 0), load(whitened, 3 * t + 2, 0)
        if of_first:
            target, regressor = now + load(reflection2, t, 0) * before, (1.0 + load(reflection2, t, 0)) * last
        else:
            target, regressor = now - load(reflection1, t, 0) * last, load(reflection1, t, 0) * last - before
        square = regressor * regressor
        store(walk.observed, t, 0, target * regressor / (square + 1e-100))
        store(walk.precision, t, 0, square * load(weights, t, 0))


@compiled
def _draw_forcing(model: Oscillator, stream: Array) -> None:
    """Draw the log variance h by the auxiliary mixture sampler: each sample's component, and then the walk."""
    whitened, reflection1, reflection2, sums = (
        model.whitened,
        model.reflection1.path,
        model.reflection2.path,
        model.scratch,
    )
    walk, present, normals = model.log_forcing, model.present, model.normals
    fill_normal(stream, normals, normals.size)
    for t in range(len(present)):
        kept = load(reflection2, t, 0)
        error = load(whitened, 3 * t, 0) + kept * load(whitened, 3 * t + 2, 0)
        error -= load(reflection1, t, 0) * (1.0 + kept) * load(whitened, 3 * t + 1, 0)
        log_square = np.log(error * error + 1e-30)
        excess, running = log_square - load(walk.path, t, 0), pack(0.0)
        for i in range(len(_MEANS)):
            running += _HEIGHTS[i] * np.exp(-0.5 * _PRECISIONS[i] * (excess - _MEANS[i]) * (excess - _MEANS[i]))
            store(sums, i, 0, running)
        chosen = running * np.exp(-exponential(normals, 2 * t))
        mean, precision = pack(_MEANS[0]), pack(_PRECISIONS[0])
        for i in range(1, len(_MEANS)):
            beyond = load(sums, i - 1, 0) < chosen
            mean, precision = np.where(beyond, _MEANS[i], mean), np.where(beyond, _PRECISIONS[i], precision)
        store(walk.observed, t, 0, log_square - mean)
        store(walk.precision, t, 0, present[t] * precision)
    draw_walk(walk, stream)
    for t in range(len(present)):
        store(model.weights, t, 0, present[t] * np.exp(-load(walk.path, t, 0)))


@compiled
def _draw_prewhitener(model: Oscillator, regime: int, stream: Array) -> None:
    """Draw a prewhitener by weighted regression of the oscillator's residuals on their past (Cholesky's method)."""
    signal, weights, prewhitener, work = model.signal, model.weights, model.prewhitener, model.scratch
    reflection1, reflection2, normals = model.reflection1.path, model.reflection2.path, model.normals
    lags, loud = len(prewhitener) // 2, model.loud
    size = lags + 1  # the last variable is the one to be explained
    values, last = size * size, (regime + 1) * lags - 1
    fill_normal(stream, normals, (2 * lags + _PREWHITENER_FREEDOM) * WIDTH)
    chi_square, squares = pack(0.0), pack(_PREWHITENER_FREEDOM * _PREWHITENER_SCALE**2)
    for i in range(lags, 2 * lags + _PREWHITENER_FREEDOM):
        chi_square += load(normals, i, 0) * load(normals, i, 0)
    for i in range(lags):
        squares += load(prewhitener, last - i, 0) * load(prewhitener, last - i, 0)
    for i in range(size):
        for j in range(i + 1):
            store(work, i * size + j, 0, chi_square / squares * (1.0 if i == j else 0.0))
    for t in range(len(weights)):
        if loud[t] != regime:
            continue
        kept = load(reflection2, t, 0)
        turn = load(reflection1, t, 0) * (1.0 + kept)
        for i in range(size):
            at = t + i + 2
            value = signal[at] - turn * signal[at - 1] + kept * signal[at - 2]
            store(work, values + i, 0, value)
            value *= load(weights, t, 0)
            for j in range(i + 1):
                store(work, i * size + j, 0, load(work, i * size + j, 0) + value * load(work, values + j, 0))
    for i in range(size):
        for j in range(min(i + 1, lags)):
            rest = load(work, i * size + j, 0)
            for k in range(j):
                rest -= load(work, i * size + k, 0) * load(work, j * size + k, 0)
            store(work, i * size + j, 0, np.sqrt(rest) if i == j else rest / load(work, j * size + j, 0))
    for i in range(lags - 1, -1, -1):
        rest = load(work, lags * size + i, 0) + load(normals, i, 0)
        for j in range(i + 1, lags):
            rest -= load(work, j * size + i, 0) * load(prewhitener, last - j, 0)
        store(prewhitener, last - i, 0, rest / load(work, i * size + i, 0))


@compiled
def sweep(model: Oscillator, stream: Array, count: int) -> None:
    """Advance all chains by so many sweeps."""
    for _ in range(count):
        _whiten(model)
        _draw_forcing(model, stream)
        for which in range(2):
            _observe_coefficient(model, which == 0)
            draw_walk(model.reflection2 if which else model.reflection1, stream)
        for regime in range(2):
            _draw_prewhitener(model, regime, stream)
