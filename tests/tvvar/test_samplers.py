"""Simulation-based calibration (Talts et al., 2018): a truth drawn from the prior ranks evenly among the draws."""

import numpy as np
from scipy import stats

from yure._compiled.random_packs import new_streams
from yure._tvvar.convergence import convergence, geweke
from yure._tvvar.gibbs import Chain, InverseWishart, Prior, in_tiles
from yure._tvvar.matrices import draw_inverse_wishart
from yure._tvvar.oscillator import LOG_SQUARE
from yure._tvvar.random_walk import BLOCK, LOCAL_LOG_STD, REFERENCE_FREQUENCIES, WalkPrior, draw_walk, new_walk
from yure._tvvar.simulation_smoother import regression


def assert_even(ranks, draws):
    """Each column of ranks, 0 to `draws`, passes a χ² test of five bins, at 1 % for all columns together."""
    for column in np.transpose(ranks):
        counts = np.bincount(column * 5 // (draws + 1), minlength=5)
        assert stats.chisquare(counts).pvalue > 0.01 / np.shape(ranks)[1], counts


def test_inverse_wishart_draws_have_scipys_moments():
    rng, size, freedom, count = np.random.default_rng(0), 10, 30, 4000
    scale = np.cov(rng.standard_normal((size, 15)))
    stream, root, drawn, draws = new_streams(rng, 1)[0], in_tiles(0 * scale), in_tiles(0 * scale), []
    for chi_squares in rng.chisquare(freedom - np.arange(size)[::-1], (count, size)):
        draw_inverse_wishart(in_tiles(scale), chi_squares, stream, root, drawn)
        draws.append(drawn[:size, :size].copy())
    law = stats.invwishart(freedom, scale)
    assert np.abs((np.mean(draws, axis=0) - law.mean()) / np.sqrt(law.var() / count)).max() < 4
    np.testing.assert_allclose(np.var(draws, axis=0), law.var(), rtol=0.25)


def test_the_published_sampler_is_calibrated():
    rng, samples, ranks = np.random.default_rng(0), 15, []
    drift_law, noise_law = InverseWishart(0.02 * np.eye(6) + 0.01, 12), InverseWishart(np.array([[5.0, 2], [2, 4]]), 6)
    prior = Prior(np.array([0, 0.4, -0.2, 0.1, 0.2, 0.3]), 0.02 * np.eye(6), drift_law, noise_law)

    def watched(path, drift, noise):
        return [
            *path[[0, -1], 0, 1],
            path[7, 1, 0],
            drift[0, 0],
            drift[1, 5],
            np.linalg.det(drift),
            *noise[0],
            noise[1, 1],
        ]

    for _ in range(300):
        drift, noise = (
            stats.invwishart.rvs(law.freedom, law.scale, random_state=rng) for law in (drift_law, noise_law)
        )
        start = rng.multivariate_normal(prior.start_mean, prior.start_covariance)
        path = (start + rng.multivariate_normal(np.zeros(6), drift, samples).cumsum(axis=0)).reshape(samples, 2, 3)
        values = [np.ones(2)]
        for coefficients, error in zip(path, rng.multivariate_normal([0, 0], noise, samples), strict=True):
            values.append(coefficients @ [1, *values[-1]] + error)
        observed = np.array(values[1:])
        observed[-2] = np.nan if len(ranks) % 2 else observed[-2]
        chain, draws = Chain(regression(observed, np.column_stack([np.ones(samples), values[:-1]])), prior, rng), []
        for sweeps in [40] + [10] * 18:
            chain.sweep(sweeps)
            draws.append(watched(chain.path, chain.drift, chain.noise))
        ranks.append(np.sum(np.array(draws) < watched(path, drift, noise), axis=0))
    assert_even(ranks, 19)


def walk_from_the_prior(rng, prior, samples, stir, settle):
    calm, moving, logit = smoothness = [rng.normal(*law) for law in prior[1:]]
    keep, moves, factors = 1 / (1 + np.exp(-logit)), False, []
    for _ in range(-(-samples // BLOCK)):
        moves = rng.random() < (1 - settle if moves else stir)
        factors.append(moves * rng.lognormal(0, LOCAL_LOG_STD))
    calm, moving = np.exp([calm, moving]) * ((1 - keep) ** 2 + keep * np.square(REFERENCE_FREQUENCIES))
    slope, path = rng.normal(0, np.sqrt(calm / (1 - keep**2))), [rng.normal(*prior.level)]
    for factor in np.repeat(factors, BLOCK)[:samples]:
        slope = keep * slope + rng.normal(0, np.sqrt(calm + moving * factor))
        path.append(path[-1] + slope)
    return np.array(path[1:]), np.array(smoothness)


def test_the_adaptive_walk_is_calibrated():
    rng, samples, ranks = np.random.default_rng(0), 40, []
    prior = WalkPrior((0.5, 1.0), (-5.0, 1.5), (-1.5, 1.0), (1.0, 1.5))

    def watched(path, smoothness):
        return np.array(
            [*path[[0, 17, -1]], path[30] - path[29], np.abs(np.diff(path, axis=0)).max(axis=0), *smoothness]
        )

    for _ in range(80):
        walk, stream = new_walk(prior, np.zeros(samples), np.tile([0.15, 0.4], (7, 1)), rng), new_streams(rng, 1)[0]
        truths = [walk_from_the_prior(rng, prior, samples, 0.15, 0.4) for _ in range(8)]
        paths, smoothness = (np.transpose(part) for part in zip(*truths, strict=True))
        walk.precision[:] = 30 * rng.exponential(size=paths.shape)
        walk.observed[:] = paths + rng.standard_normal(paths.shape) / np.sqrt(walk.precision)
        walk.precision[15:20] = 0
        draws = []
        for sweep in range(40 + 19 * 8):
            draw_walk(walk, stream)
            if sweep >= 40 and sweep % 8 == 0:
                draws.append(watched(walk.path, walk.smoothness))
        ranks += list(np.sum(np.array(draws) < watched(paths, smoothness), axis=0).T)
    assert_even(ranks, 19)


def test_the_mixture_is_the_law_of_a_log_square():
    x, (weights, means, variances) = np.linspace(-15, 3, 200), LOG_SQUARE
    mixture = stats.norm.pdf(x[:, None], means, np.sqrt(variances)) @ weights
    np.testing.assert_allclose(mixture, stats.chi2.pdf(np.exp(x), 1) * np.exp(x), atol=1e-3)


def test_gewekes_z_is_standard_normal_once_converged_and_large_before():
    from scipy.signal import lfilter

    traces = lfilter([1], [1, -0.5], np.random.default_rng(0).standard_normal((300, 3000)))
    assert 0.9 < geweke(traces).std() < 1.2
    assert np.abs(geweke(traces + 4 * np.exp(-np.arange(3000) / 300))).min() > 1.96


def test_chains_that_disagree_or_drift_are_poor():
    traces = np.random.default_rng(0).standard_normal((3, 4, 200))
    assert not convergence("x", traces).poor
    assert convergence("x", traces + np.arange(4)[:, None]).poor
    assert not convergence("x", traces[:, :1]).poor
    assert convergence("x", traces[:, :1] + np.linspace(0, 3, 200)).poor
