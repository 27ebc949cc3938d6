"""The two particle filters in well-vectorised NumPy, for a linear shear building with an accelerometer a floor.

They are the peers of speed_particles.py. No loop runs over particles or storeys. The Monte Carlo filter has yure's
levels, slopes, jumps, heavy tails, stirring and moments, which make up most of its work, but no smoother. The hybrid
has none of these, and only a random walk.
"""

import numpy as np

SUBSTEPS = 2
_STIRRING = np.array([np.roll([0.9184, 0.3176, -0.236], shift) for shift in range(3)])


def _resampled(rng, weights):
    edges = np.cumsum(weights)
    return np.searchsorted(edges, edges[-1] * (np.arange(len(weights)) + rng.random()) / len(weights))


def _normalised(log_weights):
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _floors(state, stiffness, damping):
    """Absolute accelerations (storeys, particles), from parameters per unit mass."""
    storeys = len(stiffness)
    shear = stiffness * state[:storeys] + damping * state[storeys:]
    floors = -shear
    floors[:-1] += shear[1:]
    return floors


def _rates(state, stiffness, damping, ground):
    storeys, floors = len(stiffness), _floors(state, stiffness, damping)
    rates = np.empty_like(state)
    rates[:storeys] = state[storeys:]
    np.subtract(floors[0], ground, out=rates[storeys])
    np.subtract(floors[1:], floors[:-1], out=rates[storeys + 1 :])
    return rates


def _deal_events(rng, logs, levels, slopes, driving, log_weights, drift):
    rows, count = logs.shape
    row, lane = rng.integers(rows, size=count // 10), rng.integers(count, size=count // 10)
    draws = rng.random((2, len(row)))
    levels[row, lane] = drift[row] * 20 ** (draws[0] * draws[0]) ** 2
    slopes[row, lane] = (draws[1] < 0.5) * (slopes[row, lane] + 2 * drift[row] * (4 * draws[1] - 1) ** 7)
    lane = rng.integers(count, size=count // 25)
    driving[lane] = np.clip(driving[lane] + (2.5 * rng.random(len(lane)) - 1.3) ** 3, -3, 2)
    row, lane = rng.integers(rows, size=count // 100), rng.integers(count, size=count // 100)
    logs[row, lane] += (2 * rng.random(len(row)) - 1) ** 3
    log_weights[lane] -= 4


def monte_carlo_filter(ground, outputs, dt, logs, drift, noise, input_noise, rng):
    """Yield the mean of `logs` (2 · storeys, particles), the log stiffnesses and dashpots, at each sample."""
    storeys, count, h = len(logs) // 2, logs.shape[1], dt / SUBSTEPS
    cloud, log_weights = np.zeros((8 * storeys + 1, count)), np.zeros(count)
    cloud[2 * storeys : 4 * storeys], cloud[4 * storeys : 6 * storeys] = logs, drift[:, None]
    for sample in range(1, len(outputs)):
        state, logs, levels, slopes = cloud[:-1].reshape(4, -1, count)
        _deal_events(rng, logs, levels, slopes, cloud[-1], log_weights, drift)
        logs += slopes + levels * rng.standard_normal(logs.shape)
        values, push = np.exp(logs), input_noise * np.exp(cloud[-1]) * rng.standard_normal(count)
        own = values[:storeys], values[storeys:]
        for first in range(2 * SUBSTEPS * (sample - 1), 2 * SUBSTEPS * sample, 2):
            a = _rates(state, *own, ground[first] + push)
            b = _rates(state + h / 2 * a, *own, ground[first + 1] + push)
            c = _rates(state + h / 2 * b, *own, ground[first + 1] + push)
            d = _rates(state + h * c, *own, ground[first + 2] + push)
            state += h / 6 * (a + d + 2 * (b + c))
        errors = (outputs[sample, :, None] - _floors(state, *own)) / noise[:, None]
        log_weights -= (8 + storeys) / 2 * np.log1p(np.einsum("ij,ij->j", errors, errors) / 8)
        weights, carried = _normalised(log_weights), cloud[: 4 * storeys]
        mean, _ = carried @ weights, carried**2 @ weights
        yield mean[2 * storeys :]
        if 1 / (weights @ weights) < count / 2:
            cloud, log_weights = cloud.take(_resampled(rng, weights), axis=1), np.zeros(count)
            cloud[: 4 * storeys] = (_STIRRING @ cloud[: 4 * storeys].reshape(-1, 3, count // 3)).reshape(-1, count)


def hybrid_filter(ground, outputs, dt, logs, drift, noise, input_noise, rng):
    """The same means, with a Kalman filter per particle in stacked matrix products."""
    size, count, h = *logs.shape, dt / SUBSTEPS
    storeys, logs, identity = size // 2, logs.T.copy(), np.eye(size)
    to_floors, to_drifts = np.eye(storeys, k=1) - np.eye(storeys), np.eye(storeys) - np.eye(storeys, k=-1)
    system, push = np.zeros((count, size, size)), -identity[storeys]
    system[:, :storeys, storeys:] = h * np.eye(storeys)
    state, covariance, log_weights = np.zeros((count, size, 1)), np.zeros((count, size, size)), np.zeros(count)
    for sample in range(1, len(outputs)):
        logs += drift * rng.standard_normal(logs.shape)
        readout = np.tile(to_floors, 2) * np.exp(logs)[:, None]
        system[:, storeys:] = h * to_drifts @ readout
        square = system @ system
        step = identity + system + square @ (identity / 2 + system / 6 + square / 24)
        once, twice = system @ push, square @ push
        thrice = np.einsum("pij,pj->pi", system, twice)
        for first in range(2 * SUBSTEPS * (sample - 1), 2 * SUBSTEPS * sample, 2):
            a, b, c = h / 6 * ground[first : first + 3]
            driven = (a + 4 * b + c) * push + (a + 2 * b) * once + (a + b) / 2 * twice + a / 4 * thrice
            state = step @ state + driven[:, :, None]
        transition = step @ step
        covariance = transition @ covariance @ np.ascontiguousarray(transition.mT)
        covariance[:, storeys, storeys] += (input_noise * dt) ** 2
        cross, errors = readout @ covariance, outputs[sample, :, None] - readout @ state
        expected = cross @ np.ascontiguousarray(readout.mT) + np.diag(noise**2)
        solved = np.linalg.solve(expected, np.concatenate([errors, cross], axis=2))
        changes = cross.mT @ solved
        state, covariance = state + changes[:, :, :1], covariance - changes[:, :, 1:]
        covariance = (covariance + covariance.mT) / 2
        log_weights -= 0.5 * (np.einsum("pi,pi->p", errors[:, :, 0], solved[:, :, 0]) + np.linalg.slogdet(expected)[1])
        weights = _normalised(log_weights)
        yield weights @ logs
        if 1 / (weights @ weights) < count / 2:
            kept = _resampled(rng, weights)
            state, covariance, logs, log_weights = state[kept], covariance[kept], logs[kept], np.zeros(count)
