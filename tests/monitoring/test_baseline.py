import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from yure._monitoring.baseline import _regress, allowing_frost, compare, lost_runs


def compared(values, stds, count, conditions=None, chance=0.01, least_change=0.0):
    values = np.asarray(values, dtype=float)
    conditions = np.zeros((len(values), 0)) if conditions is None else np.reshape(conditions, (len(values), -1))
    stds = np.broadcast_to(stds, values.shape)
    return compare(values, stds, conditions, np.arange(len(values)) < count, chance, least_change)


def test_without_stds_it_is_the_prediction_interval_of_least_squares():
    import statsmodels.api as sm

    temperatures = np.linspace(0, 30, 24)[np.random.default_rng(0).permutation(24)]
    values = -5 + 0.01 * temperatures + 0.02 * np.resize([1, -1.2, 0.3, -0.4, 0.8], 24)
    design = sm.add_constant(temperatures)
    expected = sm.OLS(values[:20], design[:20]).fit().get_prediction(design).conf_int(obs=True, alpha=0.01)
    found = compared(values, np.nan, 20, temperatures)
    seen = (temperatures >= temperatures[:20].min()) & (temperatures <= temperatures[:20].max())
    assert np.column_stack([found.low, found.high])[seen] == pytest.approx(expected[seen], abs=1e-4)


def test_the_variance_between_records_is_that_of_paule_and_mandel():
    from statsmodels.stats.meta_analysis import combine_effects

    rng = np.random.default_rng(0)
    variances = rng.uniform(0.1, 3, 15)
    values = rng.normal(0, np.sqrt(variances + 4))
    expected = combine_effects(values, variances, method_re="pm")
    found = _regress(np.ones((15, 1)), values, variances)
    assert (found.between, *found.coefficients) == pytest.approx((expected.tau2, expected.mean_effect_re), rel=3e-3)


@pytest.mark.parametrize(("count", "between"), [(8, 2), (40, 0), (40, 2)])
def test_false_alarms_stay_within_the_rate_and_near_it(count, between):
    rng, rates = np.random.default_rng(0), []
    for _ in range(200):
        stds = 0.003 * rng.lognormal(0, 0.3, count + 100)
        values = rng.normal(1, np.hypot(stds, 0.003 * between))
        rates.append(compared(values, stds, count, chance=0.02).flagged[count:].mean())
    assert 0.005 < np.mean(rates) < 0.02 + 2 * stats.sem(rates)


def test_a_flag_needs_both_the_uncertainty_and_the_scatter_exceeded():
    quiet, scattered = (1 + size * np.resize([1, -1, 0.5, -0.5], 20) for size in (0.001, 0.02))
    precise = np.full(20, 0.001)
    assert compared([*quiet, 0.97], [*precise, 0.001], 20).flagged[-1]
    assert not compared([*quiet, 0.97], [*precise, 0.02], 20).flagged[-1]
    assert not compared([*scattered, 0.97], [*precise, 0.001], 20).flagged[-1]
    assert not compared([*quiet, 0.97], 0.001, 20, least_change=0.05).flagged[-1]
    assert np.isnan(compared([*quiet, 0.97], [*precise, np.nan], 20).excess[-1])


def test_outliers_in_the_baseline_are_flagged_and_hide_nothing():
    values = np.random.default_rng(0).normal(1, 0.002, 21)
    values[[3, 4, 20]] = 1.2, 1.2, 0.97
    assert np.flatnonzero(compared(values, 0.002, 20, chance=0.001).flagged).tolist() == [3, 4, 20]


def test_frost_bends_the_regression():
    rng = np.random.default_rng(0)
    temperatures = rng.uniform(-8, 30, 300)
    values = 4 * (1 - 0.0005 * temperatures - 0.012 * np.minimum(temperatures, 0)) + rng.normal(0, 0.008, 300)
    values[250:] *= 0.98
    found = compared(values, 0.008, 200, temperatures, chance=0.002)
    assert found.scatter == pytest.approx(0.002, rel=0.2)
    assert found.flagged[250:].all() and found.flagged[:250].sum() <= 2
    assert compared(values, 0.008, 200).excess[250:].min() > -1  # without temperatures, no fall is seen


def test_a_first_frost_raises_no_alarm_but_a_fall_in_it_does():
    temperatures = np.array([*np.random.default_rng(0).uniform(2, 25, 40), -10, -10, -10, 15])
    values = 1 - 0.001 * temperatures
    values[40:] = 1.08, 0.998, 0.97, 1.05
    found = allowing_frost(compared(values, 0.001, 40, temperatures), temperatures, np.arange(44) < 40)
    assert found.flagged[40:].tolist() == [False, False, True, True]


def test_a_record_without_temperature_is_held_against_the_whole_scatter():
    temperatures = np.random.default_rng(0).uniform(0, 30, 42)
    values = 1 - 0.001 * temperatures
    temperatures[40:], values[41] = np.nan, 0.9
    assert compared(values, 0.001, 40, temperatures).flagged[40:].tolist() == [False, True]


def test_a_step_in_the_baseline_is_told_from_a_season():
    noise, hours = np.random.default_rng(0).normal(1, 0.001, 60), np.arange(60)
    assert compared(noise - 0.03 * (hours >= 25), 0.001, 60).step == 25
    season = compared(noise + 0.03 * np.sin(hours / 60 * 2 * np.pi), 0.001, 60)
    assert season.step is None and season.autocorrelation > 0.7


def test_identical_records_raise_no_alarm():
    assert not compared([2.0] * 9 + [2 + 1e-12], np.nan, 9).flagged.any()
    assert compared([2.0] * 9, 0.01, 3) is None


@given(st.floats(-9, 9), st.sampled_from([-1, 1]), st.integers(0, 99))
def test_units_do_not_change_the_answer(exponent, sign, seed):
    rng, scale = np.random.default_rng(seed), 10**exponent
    celsius = rng.uniform(0, 30, 50)
    values = sign * rng.normal(1 - 0.001 * celsius, 0.004)
    other = compared(scale * values, scale * 0.002, 40, 32 + 1.8 * celsius)
    assert other.excess == pytest.approx(compared(values, 0.002, 40, celsius).excess, abs=1e-6)


def test_only_a_regular_mode_can_be_lost():
    in_baseline, records = np.arange(50) < 40, np.arange(50)
    assert np.flatnonzero(lost_runs((records != 42) & (records < 46), in_baseline, 0.002)).tolist() == [46, 47, 48, 49]
    assert not lost_runs((records % 2 == 0) & (records < 46), in_baseline, 0.002).any()
