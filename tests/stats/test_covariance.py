import numpy as np
import pytest
from statsmodels.api import OLS
from statsmodels.stats.sandwich_covariance import S_hac_simple

from yure._stats.covariance import (
    block_jackknife,
    covering_both,
    inverse_information,
    long_run_covariance,
    propagated_std,
    regularised_inverse,
)


def gram(seed, size=4, rank=6):
    factor = np.random.default_rng(seed).normal(size=(size, rank))
    return factor @ factor.T


@pytest.mark.parametrize("rank", [2, 6])
def test_the_inverse_information_is_the_pseudo_inverse(rank):
    information = gram(0, rank=rank)
    inverse, undetermined = inverse_information(information)
    np.testing.assert_allclose(inverse, np.linalg.pinv(information, 1e-10), atol=1e-10)
    np.testing.assert_allclose(undetermined, np.eye(4) - inverse @ information, atol=1e-10)


def test_information_up_to_the_least_counts_as_none():
    inverse, undetermined = inverse_information(np.diag([4.0, 0.5]), least=0.5)
    assert (inverse.tolist(), undetermined.tolist()) == ([[0.25, 0], [0, 0]], [[0, 0], [0, 1]])


def test_the_regularised_inverse_does_not_mind_the_units_or_a_singular_matrix():
    scale = np.outer(*[10.0 ** np.array([-9, 0, 3, 12])] * 2)
    np.testing.assert_allclose(regularised_inverse(gram(1) * scale) * scale, np.linalg.inv(gram(1)), rtol=1e-7)
    assert np.diag(regularised_inverse(np.ones((2, 2)))).min() > 1e9


def test_the_delta_method_gives_the_standard_errors_of_a_regression_line():
    rng = np.random.default_rng(0)
    design, new = rng.normal(size=(30, 3)), rng.normal(size=(2, 5, 3))
    fitted = OLS(rng.normal(size=30), design).fit()
    expected = fitted.get_prediction(new.reshape(-1, 3)).se_mean.reshape(2, 5)
    np.testing.assert_allclose(propagated_std(new, fitted.cov_params()), expected)


def test_a_covariance_that_covers_two_is_no_larger_than_it_must_be():
    first, second = gram(2), gram(3)
    both = covering_both(first, second)
    assert [np.linalg.eigvalsh(both - each)[0] for each in (first, second)] == pytest.approx([0, 0], abs=1e-10)
    np.testing.assert_allclose(covering_both(first, first / 3), first)
    np.testing.assert_allclose(covering_both(np.diag([1.0, 5, 0]), np.diag([3.0, 2, 0])), np.diag([3, 5, 0]))


@pytest.mark.parametrize("window", [1, 2, 12])
def test_the_long_run_covariance_is_statsmodels_newey_west(window):
    scores = np.random.default_rng(0).normal(1, size=(200, 3)).cumsum(axis=0) % 3
    expected = S_hac_simple(scores - scores.mean(axis=0), nlags=window - 1)
    np.testing.assert_allclose(long_run_covariance(scores, window), expected)


def test_the_block_jackknife_matches_the_scatter_of_a_regression_with_correlated_errors():
    rng, time = np.random.default_rng(0), np.arange(2000)
    design = np.column_stack([np.ones(2000), np.sin(time / 15)])
    hessian, stretches = design.T @ design, design.reshape(200, 10, 2)
    hessians = stretches.mT @ stretches
    # Each error lasts for ten samples, so the plain inverse Hessian is about ten times too small.
    smoothed = design.reshape(200, 10, 2).sum(axis=1) @ np.linalg.inv(hessian)
    estimates = []
    for _ in range(200):
        errors = np.repeat(rng.normal(size=200), 10)
        residuals = errors - design @ np.linalg.lstsq(design, errors)[0]
        scores = np.einsum("stv,st->sv", stretches, residuals.reshape(200, 10))
        estimates.append(np.diag(block_jackknife(hessian, hessians, scores, 20)))
    # One estimate from 20 blocks scatters by a third, and so their mean by 2.3 %.
    np.testing.assert_allclose(np.mean(estimates, axis=0), np.diag(smoothed.T @ smoothed), rtol=0.1)
