import numpy as np
import pytest
from moving_modes import oscillator
from scipy import signal

from yure._synthetic.train_passage import Crossing, train_passage
from yure._tvvar.added_mass import Loading
from yure._tvvar.dips import track_features
from yure._tvvar.peak_picking import detect_modes
from yure._tvvar.poles import poles_of
from yure._tvvar.published import cross_spectra
from yure._tvvar.tracked import ModeTrack, median_and_interval
from yure._tvvar.zoom import zoom

TIME = 0.01 * np.arange(4000)


def test_zoom_shifts_a_tone_and_keeps_white_noise_white():
    tone = zoom(3 * np.cos(2 * np.pi * 11 * TIME)[:, None], 0.01, (5, 20))
    expected = 3 * np.exp(2j * np.pi * (11 - tone.low) * tone.time)
    np.testing.assert_allclose(tone.analytic()[40:-40, 0], expected[40:-40], atol=2e-3)
    noise = zoom(np.random.default_rng(0).standard_normal((200_000, 1)), 0.01, (5, 20))
    density = signal.welch(noise.analytic()[:, 0].real, noise.rate, nperseg=32, detrend=False)[1]
    np.testing.assert_allclose(density[1:-1], 2 * 0.01, rtol=0.08)


def test_a_mode_that_steps_is_one_and_two_at_once_are_two():
    rng = np.random.default_rng(0)
    stepping = oscillator(rng, np.select([TIME < 13, TIME < 27], [8, 10], 12), 0.01)
    together = sum(oscillator(rng, np.full(len(TIME), hz), 0.01) for hz in (8, 12))
    assert len(detect_modes(stepping[:, None], 0.01, None)) == 1
    found = detect_modes(together[:, None], 0.01, None)
    assert [mode.frequency for mode in found] == pytest.approx([8, 12], rel=0.02)
    assert found[0].band[1] == found[1].band[0]


def test_poles_and_spectra_are_those_of_the_autoregression():
    roots, mixing = 0.95 * np.exp([0.7j, 1.9j]), np.array([[1.0, 0.5], [0.6, -1.0]])
    lags = [mixing @ np.diag(lag) @ np.linalg.inv(mixing) for lag in (2 * roots.real, -(np.abs(roots) ** 2))]
    coefficients = np.hstack([np.zeros((2, 1)), *lags])
    poles = poles_of(coefficients[None])
    for root, shape in zip(roots, mixing.T, strict=True):
        nearest = np.abs(poles.roots[0] - root).argmin()
        assert poles.roots[0, nearest] == pytest.approx(root)
        assert abs(poles.shapes[0, nearest] @ shape) == pytest.approx(np.linalg.norm(shape))
    forces = np.random.default_rng(0).standard_normal((2, 200_000))
    values = mixing @ [signal.lfilter([1], np.poly([r, r.conj()]), f) for r, f in zip(roots, forces, strict=True)]
    frequencies, measured = signal.csd(values[1], values[0], 50, nperseg=512, detrend=False)
    expected = cross_spectra(coefficients, mixing @ mixing.T, frequencies, 0.02)[:, 0, 1]
    assert np.linalg.norm(measured - expected) < 0.08 * np.linalg.norm(expected)


def test_added_mass_matches_a_beam_with_a_central_mass():
    from scipy.optimize import brentq

    # With x half of the wave number times the span, the exact condition is (m/M)·x·(tan x − tanh x) = 2.
    root = brentq(lambda x: 0.6 * x * (np.tan(x) - np.tanh(x)) - 2, 0.1, 1.57)
    loading = Loading(20.0, 10_000.0, np.array([6000.0]), np.array([3.0]))
    assert loading.lowest_ratio() == pytest.approx((2 * root / np.pi) ** 2, rel=2e-4)


def test_the_simulated_girder_rings_at_its_true_frequency_and_damping():
    quiet = Crossing(ambient=0, noise=0, roughness=0, entry=0.5, sensors=(1 / 3,))
    record = train_passage(np.random.default_rng(0), quiet, duration=6)
    assert not np.any(record.channels["a1"][:80])
    last = record.channels["a1"][::-1]
    lags = np.linalg.lstsq(np.column_stack([last[21:300], last[22:301]]), last[20:299])[0]
    pole = np.log(np.roots([1, *-lags])[0]) / record.dt
    assert (abs(pole) / (2 * np.pi), -pole.real / abs(pole)) == pytest.approx((10.1, 0.02), rel=0.02)


def test_summaries_are_numpys_quantiles_of_the_draws_that_exist():
    draws = np.random.default_rng(0).standard_normal((200, 3))
    draws[:30, 1] = draws[:120, 2] = np.nan
    np.testing.assert_allclose(
        median_and_interval(draws)[:, :2], np.nanquantile(draws[:, :2], [0.5, 0.025, 0.975], axis=0)
    )
    assert np.isnan(median_and_interval(draws)[:, 2]).all()


def features_of(curve, std):
    draws = curve + std * np.random.default_rng(0).standard_normal((1000, len(curve)))
    return track_features(
        ModeTrack(draws, None, np.empty(0), None, np.ones(len(curve), bool), (5, 20)), TIME[: len(curve)]
    )


def test_dips_are_reported_only_where_the_draws_agree():
    curve = 10 - sum(depth * np.exp(-(((TIME[:500] - at) / 0.2) ** 2)) for at, depth in ((2, 1.5), (3, 1.0)))
    dips = features_of(curve, 0.05).dips
    assert [dip.time[0] for dip in dips] == pytest.approx([2, 3], abs=0.03)
    assert dips[0].depth == pytest.approx([0.15, 0.14, 0.16], abs=0.002)
    assert features_of(curve, 1.0).dips == []


def test_a_lasting_fall_is_no_dip():
    features = features_of(np.where(TIME[:500] < 2, 10, 9 + 0.15 * np.sin(20 * TIME[:500]) * (TIME[:500] < 4)), 0.08)
    assert features.dips == []
    assert np.median(features.ends, axis=1) == pytest.approx((10, 9), abs=0.01)
