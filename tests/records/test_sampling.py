import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import yure


def motion(time):
    return np.sin(2 * np.pi * 3 * time + 1)


def read(stamps, true_times):
    return yure.read({"time": stamps, "a": motion(true_times)})


@given(rate=st.sampled_from([50, 100, 128, 200, 256, 512, 750]), decimals=st.integers(2, 7))
def test_rounded_times_give_the_true_rate_and_leave_the_samples_alone(rate, decimals):
    time = np.arange(4000) / rate
    record = read(time.round(decimals), time)
    assert record.dt == pytest.approx(1 / rate, rel=1e-12)
    np.testing.assert_array_equal(record.values[:, 0], motion(time))


def test_an_hour_of_times_in_float32_is_still_even():
    time = np.arange(720_000) / 200
    record = read(time.astype(np.float32), time)
    assert (record.dt, record.history) == (0.005, ())


def test_a_clock_that_shows_whole_seconds_only():
    time = 0.37 + np.arange(6000) / 100
    record = read(np.floor(time), time).channels[0]
    assert (record.dt, len(record.values)) == (pytest.approx(0.01, rel=1e-3), 6000)


def test_jittered_samples_are_interpolated_at_their_own_times():
    time = (np.arange(2000) + np.random.default_rng(0).uniform(-0.3, 0.3, 2000)) / 100
    record = read(time, time)
    np.testing.assert_allclose(record.values[:, 0], motion(time[0] + record.time), atol=1e-4)
    assert "resampled uneven times" in record.history[0]


@pytest.mark.parametrize("lost", [[500], [10, 11, 12], list(range(300, 700))], ids=["one", "three", "many"])
def test_lost_rows_become_gaps_and_shift_nothing(lost):
    time = np.arange(1000) / 100
    record = read(np.delete(time, lost).round(2), np.delete(time, lost))
    assert record.dt == 0.01
    np.testing.assert_array_equal(record.values[:, 0], np.where(np.isin(np.arange(1000), lost), np.nan, motion(time)))


def test_rows_that_are_written_twice_or_swapped_are_mended():
    rows = np.concatenate([np.arange(100), np.arange(70, 200), [201, 200], np.arange(202, 300)])
    record = read(rows / 100, rows / 100)
    np.testing.assert_array_equal(record.values[:, 0], motion(np.arange(300) / 100))
    assert record.channels[0].metadata["repeated_times"] == 30


def test_a_repeated_time_with_a_new_value_keeps_that_value():
    time = np.arange(300) / 100
    np.testing.assert_array_equal(read(np.where(time == 1, 0.99, time), time).values[:, 0], motion(time))


def test_a_leap_of_the_clock_is_refused_rather_than_filled():
    time = np.arange(300) / 100
    with pytest.raises(yure.InputError, match=r"time jumps by 1e\+06 s after data row 100"):
        read(time + 1e6 * (time >= 1), time)
