"""The simulation smoother is affine in its noise, so its mean and covariance can be read off exactly."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from yure._tvvar.gibbs import in_tiles
from yure._tvvar.simulation_smoother import condition, regression, workspace


def covariance(rng, size, scale):
    root = rng.standard_normal((size, size + 2))
    return scale * root @ root.T / size


class Problem:
    def __init__(self, samples, channels, size):
        rng, states = np.random.default_rng(size), channels * size
        self.observed, self.regressors = rng.standard_normal((samples, channels)), rng.standard_normal((samples, size))
        self.observed[3] = np.nan
        self.mean = rng.standard_normal(states)
        self.start, self.drift = covariance(rng, states, 1), covariance(rng, states, 0.1)
        self.noise = covariance(rng, channels, 0.5)
        self.designs = [np.kron(np.eye(channels), row) for row in self.regressors]
        self.data, self.work = regression(self.observed, self.regressors), workspace(samples, channels, states)
        self.root = np.linalg.cholesky(block_diag(self.start, *[self.drift] * samples, *[self.noise] * samples))

    def draw(self, normals):
        """The path and the errors that the smoother makes of these standard normal numbers."""
        (samples, channels), states, work = self.observed.shape, len(self.mean), self.work
        start, steps, errors = np.split(self.root @ normals, [states, states * (samples + 1)])
        work.start[0, :states] = self.mean + start
        work.steps[:samples, :states] = steps.reshape(samples, -1)
        work.errors[:samples, :channels] = errors.reshape(samples, -1)
        condition(self.data, in_tiles(self.start), in_tiles(self.drift), in_tiles(self.noise), work)
        return work.start[0, :states] + work.steps[:samples, :states].cumsum(axis=0), work.errors[:samples, :channels]

    def moments(self):
        mean = self.draw(np.zeros(len(self.root)))[0].ravel()
        responses = np.array([self.draw(unit)[0].ravel() - mean for unit in np.eye(len(self.root))])
        return mean, responses.T @ responses


@pytest.fixture(scope="module", params=[(9, 1, 3), (8, 2, 5), (5, 5, 11), (6, 9, 2), (7, 3, 16)], ids=str)
def problem(request):
    return Problem(*request.param)


def test_mean_and_covariance_are_those_of_the_dense_gaussian(problem):
    samples, seen = len(problem.observed), np.isfinite(problem.observed.ravel())
    steps = np.minimum.outer(np.arange(samples), np.arange(samples)) + 1
    prior = np.kron(np.ones_like(steps), problem.start) + np.kron(steps, problem.drift)
    design, start = block_diag(*problem.designs)[seen], np.tile(problem.mean, samples)
    noise = np.kron(np.eye(samples), problem.noise)[np.ix_(seen, seen)]
    gain = np.linalg.solve(design @ prior @ design.T + noise, design @ prior).T
    mean, spread = problem.moments()
    np.testing.assert_allclose(mean, start + gain @ (problem.observed.ravel()[seen] - design @ start), atol=1e-9)
    np.testing.assert_allclose(spread, prior - gain @ design @ prior, atol=1e-9)


def test_mean_and_covariance_are_those_of_statsmodels(problem):
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    (samples, channels), states = problem.observed.shape, len(problem.mean)
    peer = KalmanSmoother(channels, states)
    peer.bind(problem.observed.copy())
    peer["design"], peer["obs_cov"] = np.stack(problem.designs, axis=-1), problem.noise
    peer["transition"], peer["selection"], peer["state_cov"] = np.eye(states), np.eye(states), problem.drift
    peer.initialize_known(problem.mean, problem.start + problem.drift)
    expected, (mean, spread) = peer.smooth(), problem.moments()
    np.testing.assert_allclose(mean, expected.smoothed_state.T.ravel(), atol=1e-9)
    blocks = np.einsum("titj->ijt", spread.reshape(samples, states, samples, states))
    np.testing.assert_allclose(blocks, expected.smoothed_state_cov, atol=1e-9)


def test_errors_are_what_the_drawn_path_leaves(problem):
    path, errors = problem.draw(np.random.default_rng(0).standard_normal(len(problem.root)))
    left = problem.observed - np.einsum("tij,tj->ti", problem.designs, path)
    np.testing.assert_allclose(errors[np.isfinite(left)], left[np.isfinite(left)], atol=1e-9)
