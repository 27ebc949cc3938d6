import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from yure._signal.spikes import find_spikes

PLACES = np.arange(2000)
NOISE = np.random.default_rng(0).standard_normal(len(PLACES))
SHAKING = np.sin(0.3 * PLACES) + 0.02 * NOISE


def with_spikes(values, places, size):
    spiky = values.copy()
    spiky[places] += size
    return spiky


def test_a_spike_is_told_from_a_step_and_from_strong_shaking():
    values = np.sin(0.5 * PLACES) * np.where(abs(PLACES - 1500) < 50, 30, 1) + 5.0 * (PLACES > 800) + 0.02 * NOISE
    assert find_spikes(with_spikes(values, 400, 10)).tolist() == [400]


@pytest.mark.parametrize("places", [[0], [1999], [700, 701], [700, 701, 702], [700, 712], [3, 900, 1996]], ids=str)
def test_spikes_are_found_at_the_ends_side_by_side_and_up_to_three_samples_wide(places):
    assert find_spikes(with_spikes(SHAKING, places, 8)).tolist() == places


def test_a_spike_smaller_than_the_signal_is_found_where_the_signal_is_smooth():
    assert find_spikes(with_spikes(np.sin(0.1 * PLACES) + 0.01 * NOISE, 555, 0.4)).tolist() == [555]


def test_a_spike_is_found_in_white_noise():
    assert find_spikes(with_spikes(NOISE, 555, 40)).tolist() == [555]


@pytest.mark.parametrize(
    "values",
    [
        NOISE,
        np.random.default_rng(1).standard_t(8, 100_000),
        np.sin(0.3 * PLACES),
        np.sign(np.cos(0.02 * PLACES)) + 1e-3 * NOISE,
        np.abs(np.sin(0.2 * PLACES)),
        np.round(0.7 * np.sin(0.01 * PLACES) + 0.1 * NOISE),
    ],
    ids=["noise", "heavy tails", "sloping ends", "steps", "kinks", "last digit"],
)
def test_sound_signals_have_none(values):
    assert not len(find_spikes(values))


def test_a_blow_that_leaves_the_structure_ringing_is_no_spike():
    force = 1.0 * (PLACES == 500)
    oscillator = signal.cont2discrete(([1, 0, 0], [1, 0.002, 0.01]), 1.0)
    acceleration = signal.lfilter(oscillator[0][0], oscillator[1], force) + 1e-4 * NOISE
    assert not len(find_spikes(acceleration))
    assert find_spikes(force + 1e-4 * NOISE).tolist() == [500]


@given(scale=st.sampled_from([1e-12, -1, 1e9]), offset=st.sampled_from([0, 1e4]), place=st.integers(0, 1999))
def test_units_and_offsets_do_not_matter(scale, offset, place):
    assert find_spikes(scale * (with_spikes(SHAKING, place, 6) + offset)).tolist() == [place]


def test_gaps_are_no_spikes():
    values = with_spikes(SHAKING, 1200, 8)
    values[[300, *range(600, 650)]] = np.nan
    assert find_spikes(values).tolist() == [1200]
