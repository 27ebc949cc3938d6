import numpy as np
import pytest
from scipy import ndimage, signal

from yure._signal.filters import within_band
from yure._signal.gaps import bridged, longest_run
from yure._signal.resampling import decimated
from yure._signal.smoothing import moving_mean
from yure._signal.spectra import noise_floor, taper, tapered_power, welch

DT = 0.01
TIME = DT * np.arange(6000)
NOISE = np.random.default_rng(0).standard_normal((len(TIME), 2))


def test_the_longest_run():
    assert longest_run(np.array([1, 0, 1, 1, 1, 0, 1, 1], dtype=bool)) == slice(2, 5)
    assert longest_run(np.zeros(3, dtype=bool)) == slice(0, 0)


def test_whatever_is_not_finite_is_bridged_in_each_channel():
    values = np.array([[0, np.nan], [np.inf, 4], [np.nan, 5], [3, 6]])
    assert bridged(values).tolist() == [[0, 4], [1, 4], [2, 5], [3, 6]]


@pytest.mark.parametrize("hertz", [0.5, 1, 4, 10, 20])
def test_the_band_passes_what_a_fourth_order_butterworth_filter_does_without_a_shift(hertz):
    stages = [signal.butter(4, corner, kind, fs=1 / DT, output="sos") for corner, kind in ((1, "high"), (10, "low"))]
    gain = abs(signal.sosfreqz(np.vstack(stages), [hertz], fs=1 / DT)[1][0])
    wave = np.sin(2 * np.pi * hertz * TIME)[:, None]
    np.testing.assert_allclose(within_band(wave, DT, (1, 10))[500:-500], gain * wave[500:-500], atol=1e-3)


def test_decimation_keeps_slow_waves_and_gaps_and_drops_what_would_alias():
    slow = np.sin(2 * np.pi * 9 * TIME)
    values = (slow + np.sin(2 * np.pi * 14 * TIME))[:, None]
    np.testing.assert_allclose(decimated(values, 4)[50:-50, 0], slow[::4][50:-50], atol=3e-4)
    values[400:408] = np.nan
    assert np.flatnonzero(np.isnan(decimated(values, 4))).tolist() == [100, 101]


def test_the_moving_mean_is_scipys_and_takes_what_there_is_at_the_ends():
    np.testing.assert_allclose(
        moving_mean(NOISE, 5)[5:-5], ndimage.uniform_filter1d(NOISE, 11, axis=0)[5:-5], atol=1e-12
    )
    np.testing.assert_allclose(moving_mean(NOISE, 5)[0], NOISE[:6].mean(axis=0))


def test_the_tapered_power_is_scipys_periodogram():
    _, density = signal.periodogram(NOISE, 1 / DT, window=taper(len(TIME), 0.1), axis=0)
    np.testing.assert_allclose(2 * DT * tapered_power(NOISE, taper(len(TIME), 0.1))[1:-1], density[1:-1], atol=1e-12)
    np.testing.assert_allclose(taper(1000, 0.1), signal.windows.tukey(1000, 0.2), atol=0.01)


def test_welchs_density_holds_the_variance():
    hertz, density = welch(3 * NOISE[:, 0], DT, 512, 100)
    assert np.trapezoid(density, hertz) == pytest.approx(9, rel=0.05)


def test_each_channel_has_its_own_noise_floor():
    values = np.sqrt(2) * np.sin(2 * np.pi * 3 * TIME)[:, None] + [0.01, 0.1] * NOISE
    np.testing.assert_allclose(np.sqrt(noise_floor(values)), [0.01, 0.1], rtol=0.15)


def test_the_moving_mean_keeps_the_tail_of_a_decay():
    decay = np.exp(-0.1 * np.arange(2000))
    np.testing.assert_allclose(moving_mean(decay, 2)[2:-2], decay[2:-2] * np.exp(-0.1 * np.arange(-2, 3)).mean())
