"""Matsuoka and Kaito's Gibbs sampler: the path of the coefficients, then the covariances of noise and drift."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure._compiled.jit import compiled
from yure._compiled.kernel import lane_array, padded
from yure._compiled.random_packs import fill_normal, new_streams
from yure._core.arrays import Array
from yure._tvvar.matrices import add_gram, copy, draw_inverse_wishart, times_upper
from yure._tvvar.simulation_smoother import Regression, Workspace, condition, workspace


@dataclass(frozen=True)
class InverseWishart:
    scale: Array
    freedom: float


@dataclass(frozen=True)
class Prior:
    """The priors of the coefficients before the first sample, channel after channel, and of the two covariances."""

    start_mean: Array
    start_covariance: Array
    drift: InverseWishart
    noise: InverseWishart


class _Covariance(NamedTuple):
    value: Array
    root: Array  # upper triangular, value = rootᵀ·root
    prior_scale: Array
    scale: Array


def in_tiles(matrix: Array) -> Array:
    """Pad a square matrix with zeros to whole tiles."""
    tiles = lane_array(padded(len(matrix)), len(matrix))
    tiles[: len(matrix), : len(matrix)] = matrix
    return tiles


def _covariance(value: Array, prior_scale: Array) -> _Covariance:
    return _Covariance(*map(in_tiles, (value, np.linalg.cholesky(value).T, prior_scale, prior_scale)))


@compiled
def _draw_rows(covariance: _Covariance, stream: Array, rows: Array, used: int) -> None:
    """Fill the first `used` rows with normal draws of this covariance, and the rest with zeros."""
    fill_normal(stream, rows, rows.size)
    for row in range(used, rows.shape[0]):
        for column in range(rows.shape[1]):
            rows[row, column] = 0.0
    times_upper(rows, covariance.root)


@compiled
def _draw_covariance(covariance: _Covariance, rows: Array, chi_squares: Array, stream: Array) -> None:
    """Draw a covariance from its conjugate inverse-Wishart posterior, given the disturbances in `rows`."""
    copy(covariance.prior_scale, covariance.scale, 1.0)
    add_gram(rows, covariance.scale)
    draw_inverse_wishart(covariance.scale, chi_squares, stream, covariance.root, covariance.value)


@compiled
def _sweeps(
    data: Regression,
    start_mean: Array,
    covariances: tuple[_Covariance, _Covariance, _Covariance],
    chi_squares: Array,
    stream: Array,
    work: Workspace,
) -> None:
    """Run a Gibbs sweep for each row of `chi_squares`: the simulation smoother, then both covariances."""
    start, drift, noise = covariances
    samples, states = len(data.observed), len(start_mean)
    for sweep in range(len(chi_squares)):
        _draw_rows(start, stream, work.start, len(work.start))
        for state in range(states):
            work.start[0, state] += start_mean[state]
        _draw_rows(drift, stream, work.steps, samples)
        _draw_rows(noise, stream, work.errors, samples)
        condition(data, start.value, drift.value, noise.value, work)
        _draw_covariance(drift, work.steps, chi_squares[sweep, :states], stream)
        _draw_covariance(noise, work.errors, chi_squares[sweep, states:], stream)


class Chain:
    """One Markov chain, which holds its latest draw only. It starts from covariances scattered about the prior's."""

    def __init__(self, data: Regression, prior: Prior, rng: np.random.Generator) -> None:
        self._data, self._rng, self._stream = data, rng, new_streams(rng, 1)[0]
        self._start_mean = np.array(prior.start_mean, dtype=float)
        (self._samples, self._channels), self._states = data.observed.shape, len(prior.start_mean)
        laws = prior.drift, prior.noise
        drift, noise = (_covariance(law.scale / law.freedom * rng.lognormal(), law.scale) for law in laws)
        self._covariances = _covariance(prior.start_covariance, prior.start_covariance), drift, noise
        self._freedoms = self._samples + np.concatenate([law.freedom - np.arange(len(law.scale))[::-1] for law in laws])
        self._work = workspace(self._samples, self._channels, self._states)

    def sweep(self, count: int) -> None:
        chi_squares = self._rng.chisquare(self._freedoms, (count, len(self._freedoms)))
        _sweeps(self._data, self._start_mean, self._covariances, chi_squares, self._stream, self._work)

    @property
    def path(self) -> Array:
        """The coefficients, shape (samples, channels, regressors)."""
        steps = self._work.steps[: self._samples, : self._states]
        return (self._work.start[0, : self._states] + steps.cumsum(axis=0)).reshape(self._samples, self._channels, -1)

    @property
    def drift(self) -> Array:
        return self._covariances[1].value[: self._states, : self._states].copy()

    @property
    def noise(self) -> Array:
        return self._covariances[2].value[: self._channels, : self._channels].copy()
