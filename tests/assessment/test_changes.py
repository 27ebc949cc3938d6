import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from yure._assessment.changes import find_changes
from yure._estimation.recursive import correlation_factor
from yure._signal.smoothing import running_median

PLACES, CYCLE = np.arange(2000), 40


def changes_in(level, std=0.003):
    noise = std * np.random.default_rng(0).standard_normal(len(level))
    return find_changes(running_median(level + noise, CYCLE), np.full(len(level), std), 0.02, CYCLE)


@given(st.integers(100, 1900), st.floats(0.05, 1), st.sampled_from([-1, 1]))
def test_a_step_is_found_where_it_is(place, size, sign):
    (change,) = changes_in(sign * size * (place <= PLACES))
    assert change.sudden and abs(change.middle - place) <= 1


def test_two_drops_and_a_recovery_are_told_apart():
    level = -0.2 * (PLACES >= 300) - 0.1 * (PLACES >= 700) + np.interp(PLACES, (1000, 1800), (0, 0.3))
    first, second, recovery = changes_in(level)
    assert (first.middle, second.middle) == (300, 700)
    assert (first.sudden, second.sudden, recovery.sudden) == (True, True, False)
    assert (recovery.start, recovery.end) == pytest.approx((1040, 1760), abs=15)


def test_what_is_brief_small_or_uncertain_is_no_change():
    assert not changes_in(-0.5 * (abs(PLACES - 900) < 10))
    assert not changes_in(-0.015 * (PLACES > 900), std=1e-4)
    assert not changes_in(-0.1 * (PLACES > 900), std=0.05)


def test_correlated_errors_count_by_their_spectrum_where_the_structure_responds():
    white = np.random.default_rng(0).standard_normal((20_000, 1))
    slow = np.sin(0.02 * np.arange(20_000))[:, None] * np.hanning(20_000)[:, None]
    assert correlation_factor(white, slow) == 1
    # At low frequencies, a first-order autoregression has (1 + a) / (1 − a) times the spectrum of white noise.
    assert correlation_factor(lfilter([1], [1, -0.8], white, axis=0), slow) == pytest.approx(9, rel=0.5)
