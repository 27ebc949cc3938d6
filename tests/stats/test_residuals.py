import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox

from yure._signal.spectra import band_means, periodogram
from yure._stats.residuals import coloured_variance, is_white, variance_inflation


def autoregression(coefficient, samples, outputs=1, seed=0):
    return lfilter([1], [1, -coefficient], np.random.default_rng(seed).normal(size=(samples, outputs)), axis=0)


@pytest.mark.parametrize("outputs", [1, 3])
def test_whiteness_is_statsmodels_box_pierce_statistic_at_five_standard_deviations(outputs):
    verdicts = set()
    for coefficient in np.linspace(0, 0.25, 26):
        errors = autoregression(coefficient, 2000, outputs)
        errors -= errors.mean(axis=0)
        statistic = sum(acorr_ljungbox(each, [10], boxpierce=True)["bp_stat"].item() for each in errors.T)
        assert is_white(1e-9 * errors) == (statistic < 10 * outputs + 5 * np.sqrt(20 * outputs))
        verdicts.add(is_white(errors))
    assert verdicts == {True, False}


@pytest.mark.parametrize(("coefficient", "white"), [(0, True), (0.4, False)])
def test_gaps_do_not_change_the_verdict(coefficient, white):
    errors = autoregression(coefficient, 2000)
    errors[300:1200] = np.nan
    assert is_white(errors) == white


def test_the_coloured_variance_is_that_of_a_tone_and_none_of_white_noise():
    noise = autoregression(0, 20_000, 2)
    noise[:, 1] += 2 * np.sin(0.3 * np.arange(20_000))
    white, tone = coloured_variance(band_means(periodogram(noise), 50), 20_000)
    assert white < 0
    assert tone == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(("coefficient", "inflation"), [(0.8, 9), (0.5, 3), (0.1, 1), (-0.5, 1)])
def test_slow_motion_under_autoregressive_errors_has_the_inflation_of_a_mean(coefficient, inflation):
    """That is (1 + φ) / (1 − φ). What chance could give, or less than 1, counts as none."""
    angles = np.pi * (np.arange(500)[:, None] + 0.5) / 500
    spectrum = 1 / np.abs(1 - coefficient * np.exp(1j * angles)) ** 2
    assert variance_inflation(spectrum, np.eye(500, 1)) == pytest.approx(inflation, rel=1e-3)
