"""Records that invite a confident wrong answer, simulated with SciPy alone."""

import numpy as np
import pytest
from scipy import signal

import yure

pytestmark = pytest.mark.filterwarnings("error")

RATE = 50
FREQUENCIES = (1.1, 3.2, 5.1)
SHAPES = np.sin(np.outer([1, 3, 5], [1, 2, 3]) * np.pi / 7)


def swaying(force, frequency, damping, power=2):
    """An oscillator's displacement, differentiated `power` times."""
    omega = 2 * np.pi * frequency
    top, bottom, _ = signal.cont2discrete(([1] + [0] * power, [1, 2 * damping * omega, omega**2]), 1 / RATE, "foh")
    return signal.lfilter(top[0], bottom, force)


def noisy(rng, values):
    return values + 0.02 * values.std(axis=0) * rng.normal(size=values.shape)


def earthquake(rng):
    time = np.arange(60 * RATE) / RATE
    envelope = np.clip(time / 3 - 1, 0, 1) ** 2 * np.exp(-0.2 * np.maximum(time - 13, 0))
    return swaying(envelope * rng.normal(size=len(time)), 2.5, 0.6, power=1)


def floors_under(rng, ground):
    participations = SHAPES * (SHAPES.sum(axis=1) / (SHAPES**2).sum(axis=1))[:, None]
    modal = np.column_stack([swaying(ground, frequency, 0.02) for frequency in FREQUENCIES])
    return noisy(rng, ground[:, None] - modal @ participations)


@pytest.mark.parametrize("seed", range(4))
def test_the_pass_band_of_a_filter_is_no_sure_mode(seed):
    noise = np.random.default_rng(seed).normal(size=(10_000, 2))
    band = signal.butter(4, [0.5, 5], "band", fs=RATE, output="sos")
    for result in (
        yure.modes(noise, rate=RATE, highpass=1, lowpass=5),
        yure.modes(signal.sosfiltfilt(band, noise, axis=0), rate=RATE),
    ):
        assert all("filter" in (mode.note or "") and mode.grade == "unreliable" for mode in result.modes)


@pytest.mark.parametrize("power", [0, 1, 2])
def test_a_heavily_damped_mode_survives_a_distant_filter(power):
    rng = np.random.default_rng(power)
    result = yure.modes(noisy(rng, swaying(rng.normal(size=30_000), 0.5, 0.25, power)), rate=RATE, lowpass=10)
    assert result.modes[0].frequency_hz == pytest.approx(0.5, rel=0.08)
    assert result.modes[0].note is None


@pytest.mark.parametrize("seed", range(6))
def test_only_the_true_input_makes_an_earthquake_sure(seed):
    rng = np.random.default_rng(seed)
    ground, another = earthquake(rng), earthquake(rng)
    floors = floors_under(rng, ground)
    right, wrong = (yure.modes(np.column_stack([base, floors]), rate=RATE, input="1") for base in (ground, another))
    assert [mode.frequency_hz for mode in right.modes] == pytest.approx(FREQUENCIES, rel=0.005)
    assert (right.status, wrong.status) == ("ok", "doubtful")
    assert all(mode.grade == "unreliable" for mode in wrong.modes)


@pytest.mark.parametrize("method", ["srim", "curve-fit"])
def test_other_methods_also_doubt_a_wrong_input(method):
    rng = np.random.default_rng(1)
    record = np.column_stack([earthquake(rng), floors_under(rng, earthquake(rng))])
    assert "The inputs explain only" in " ".join(yure.modes(record, rate=RATE, input="1", method=method).warnings)


def test_an_earthquake_is_never_taken_for_a_free_decay():
    for seed in range(16):
        rng = np.random.default_rng(seed)
        assert "free decay" not in yure.modes(floors_under(rng, earthquake(rng))[:, 2], rate=RATE).summary


def test_a_resonance_that_is_built_up_and_released_is_a_free_decay():
    time = np.arange(60 * RATE) / RATE
    motion = swaying(np.sin(2 * np.pi * 2 * time) * (time > 2) * (time < 4), 2, 0.01, power=0)
    result = yure.modes(noisy(np.random.default_rng(0), motion), rate=RATE)
    assert (result.status, "free decay" in result.summary) == ("ok", True)
    assert result.modes[0].damping_ratio == pytest.approx(0.01, rel=0.03)


def test_inputs_that_are_much_alike(shared):
    path = shared / "real/painter-street/nc73667866_ce89324p.zip"
    (mode,) = yure.modes(path, input="3,17,20", channels="4,7,9", band=(1, 8)).modes
    assert mode.frequency_hz == pytest.approx(4.3, rel=0.05)
    assert "inputs are alike" in mode.note
    (again,) = yure.modes(path, input="3,17,20", channels="4,7,9", band=(1, 8), method="curve-fit").modes
    assert (mode.grade, again.grade) == ("unreliable", "unreliable")
