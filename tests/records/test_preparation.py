import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from record_files import fields

import yure

TIME = np.arange(4000) / 100
INSIDE = slice(500, -500)


def sine(hertz, time=TIME):
    return np.sin(2 * np.pi * hertz * time + 0.7)


def record_of(values, unit="m/s^2"):
    return yure.read(values, rate=100, unit=unit)


@pytest.mark.parametrize("hertz", [0.5, 2, 9.9])
def test_decimation_keeps_phase_and_amplitude_to_the_very_ends(hertz):
    record = record_of(sine(hertz)).decimate(4)
    assert record.dt == 0.04
    np.testing.assert_allclose(record.values[:, 0], sine(hertz, record.time), atol=1e-3)


@pytest.mark.parametrize("hertz", [12.6, 23, 27, 48])
def test_decimation_to_25_hz_folds_nothing_down(hertz):
    assert np.abs(record_of(sine(hertz)).decimate(4).values).max() < 1e-3


@given(rate=st.floats(20, 300))
def test_resampling_to_any_rate_keeps_the_signal(rate):
    record = record_of(sine(7.3, TIME[:500])).resample(rate)
    np.testing.assert_allclose(record.values[:, 0], sine(7.3, record.time), atol=2e-3)


def test_the_filter_is_a_butterworth_run_both_ways():
    from scipy.signal import butter, sosfiltfilt

    noise = np.random.default_rng(0).normal(size=4000)
    expected = sosfiltfilt(butter(4, 1, "highpass", fs=100, output="sos"), noise)
    np.testing.assert_allclose(record_of(noise).filter(highpass=1).values[INSIDE, 0], expected[INSIDE], atol=2e-3)
    mixed = record_of(sine(3) + sine(30) + sine(0.1) + 5).filter(highpass=0.8, lowpass=10)
    np.testing.assert_allclose(mixed.values[INSIDE, 0], sine(3)[INSIDE], atol=1e-3)


def test_two_integrations_recover_a_displacement_despite_offset_and_drift():
    omega, envelope = 2 * np.pi * 1.5, np.exp(-(((TIME - 20) / 3) ** 2))
    rate, angle = -2 * (TIME - 20) / 9, omega * TIME
    acceleration = envelope * ((rate**2 - 2 / 9 - omega**2) * np.sin(angle) + 2 * rate * omega * np.cos(angle))
    record = yure.read(acceleration + 0.5 + 0.01 * TIME, rate=100, unit="m/s^2", convert_to="displacement")
    assert (record.channels[0].unit, record.warnings) == ("m", [])
    np.testing.assert_allclose(record.values[:, 0], envelope * np.sin(angle), atol=1e-4)


@pytest.mark.parametrize("hertz", [2, 20, 40])
def test_calculus_is_exact_at_high_frequencies_too(hertz):
    omega, record = 2 * np.pi * hertz, record_of(sine(hertz), "m/s")
    cosine = np.cos(omega * TIME + 0.7)
    np.testing.assert_allclose(record.differentiate().values[:, 0] / omega, cosine, atol=3e-3)
    np.testing.assert_allclose(-omega * record.integrate(highpass=0.5).values[INSIDE, 0], cosine[INSIDE], atol=3e-3)


def test_an_integral_that_is_mostly_drift_is_flagged():
    noise = record_of(np.random.default_rng(0).normal(size=4000))
    assert "drift" in noise.integrate().integrate().warnings[0]


def test_trends_and_baselines():
    curved = record_of(sine(2) + 3 - 0.2 * TIME + 0.01 * TIME**2)
    expected = curved.values[:, 0] - np.polyval(np.polyfit(TIME, curved.values[:, 0], 2), TIME)
    np.testing.assert_allclose(curved.detrend("quadratic").values[:, 0], expected, atol=1e-9)
    stepped = record_of(np.where(TIME > 10, 3.0, 2.0)).correct_baseline(0, 5)
    assert (stepped.values[0, 0], stepped.values[-1, 0]) == (0, 1)


def test_windows_count_from_the_first_sample_that_was_read():
    record = record_of(TIME).window(1, 30).window(2, 2.03)
    np.testing.assert_allclose([record.values[:, 0], record.time], [[2, 2.01, 2.02, 2.03]] * 2)


def test_relative_motion_needs_no_selection_of_the_base():
    data = {"ground [g]": sine(1), "roof [g]": sine(1) + sine(3), "strain [ue]": sine(5)}
    record = yure.read(data, rate=100, relative_to="ground", channels="roof,strain")
    np.testing.assert_allclose(record.values, np.column_stack([9.80665 * sine(3), 1e-6 * sine(5)]), atol=1e-12)


def test_differing_rates_starts_and_lengths_end_on_one_axis(write):
    paths = []
    for name, time in (("slow", np.arange(1000) / 100), ("fast", 0.5031 + np.arange(2000) / 256)):
        values = sine(7, time) + (name == "fast") * sine(93, time)
        paths.append(write(f"time {name}\n" + fields(np.column_stack([time, values]).ravel(), 2, " %.9f"), name))
    record = yure.read(paths).align()
    assert (record.dt, record.first_time, len(record.history)) == (0.01, pytest.approx(0.5031), 3)
    np.testing.assert_allclose(record.values, np.outer(sine(7, record.time), [1, 1]), atol=2e-3)


def test_short_gaps_are_filled_faithfully_and_long_ones_stay_through_every_step():
    truth = sine(3) + 0.5 * sine(17)
    values = truth.copy()
    values[[0, 700, 1500, 1501, 1502, 1503]] = values[3000:3100] = np.nan
    record = record_of(values).align()
    np.testing.assert_allclose(record.values[:3000, 0], truth[:3000], atol=0.02)
    assert "filled 6 missing samples" in record.history[-2] and "left 100 samples" in record.history[-1]
    prepared = record.detrend().filter(lowpass=20).decimate(2).differentiate()
    assert np.flatnonzero(np.isnan(prepared.values)).tolist() == list(range(1500, 1550))


@given(factor=st.sampled_from([1e-12, 1e-3, -1, 1e9]))
def test_no_step_depends_on_the_size_of_the_signal(factor):
    values = np.random.default_rng(0).normal(size=400).cumsum()
    values[100:103] = np.nan
    options = {
        "rate": 100,
        "unit": "m/s",
        "window": (0, 3),
        "lowpass": 20,
        "resample": 64,
        "convert_to": "acceleration",
    }
    expected = yure.read(values, **options).values
    np.testing.assert_allclose(yure.read(factor * values, **options).values / factor, expected, rtol=1e-6, atol=1e-6)


def test_options_take_the_same_steps_as_methods_and_each_is_in_the_result(write, cli):
    path = write("time ground roof\n" + fields(np.column_stack([TIME, sine(1), sine(2)]).ravel(), 3, " %.6f"))
    options = (
        "--gain roof=-2 --baseline 0 2 --window 1 30 --detrend linear --lowpass 10 --decimate 2 --relative-to ground"
    )
    result = cli("info", path, *options.split(), "--json").json
    record = yure.read(path).scale({"roof": -2}).correct_baseline(0, 2).window(1, 30).detrend("linear")
    record = record.filter(lowpass=10).decimate(2).relative_to("ground")
    assert result["processing"] == list(record.history) and len(record.history) == 7
    assert result["channels"][1]["peak"] == yure.info(record).channels[1]["peak"]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"lowpass": 50}, "Nyquist"),
        ({"highpass": 5, "lowpass": 2}, "lower one"),
        ({"window": (50, 60)}, "runs from 0 to 39.99 s"),
        ({"window": (float("nan"), 3)}, "no samples"),
        ({"decimate": 0}, "whole number"),
        ({"resample": 1e12}, "limit"),
        ({"detrend": "linaer"}, "linear"),
        ({"gain": "1=0"}, "other than zero"),
        ({"convert_to": "velocity"}, "`unit`"),
    ],
)
def test_an_impossible_step_is_refused(option, message):
    with pytest.raises(yure.InputError, match=message):
        yure.read(sine(1), rate=100, **option)
