"""A band and a spike mean the same to every estimator."""

from functools import cache

import numpy as np
import pytest
from damaged import SMALL

import yure
from yure._estimation import recursive
from yure._estimation.methods import FIT_METHODS, TRACK_METHODS
from yure._synthetic.buildings import accelerometers, building, random_building, shaken, true_values

EVERY = [*(("fit", method) for method in FIT_METHODS), *(("track", method) for method in TRACK_METHODS)]
FEWER = {"fit": {"mcf": {"particles": 2400}, "hybrid": {"particles": 840}}, "track": SMALL}
BAND = (0, 15)


def run(command, method, model, record, settings=None, **options):
    settings = FEWER[command].get(method, {}) | (settings or {})
    return getattr(yure, command)(model=model, data=record, method=method, settings=settings, **options)


def estimates(result, names):
    """Each parameter's value and standard deviation; a track's at the middle of the record."""
    if result.command == "fit":
        return np.array([(result.parameters[name].value, result.parameters[name].std) for name in names]).T
    tracks, middle = [result.tracks[name] for name in names], len(result.time) // 2
    return np.array([(t.value[middle], (t.high[middle] - t.low[middle]) / (2 * 1.96)) for t in tracks]).T


def assert_true_and_precise(result, storeys):
    truth = {name: value for name, value in true_values(storeys).items() if "mass" not in name}
    (values, stds), true = estimates(result, truth), np.array(list(truth.values()))
    assert result.status == "ok", result.warnings
    assert np.all(np.abs(values - true) < 3.5 * stds)
    assert np.all(stds < np.where(["damping" in name for name in truth], 0.15, 0.01) * true)


@pytest.mark.parametrize(("command", "method"), EVERY)
def test_a_strong_tone_outside_the_band_does_no_harm(frame, command, method):
    tone = 3 * frame.record["floor1"].std() * np.sin(2 * np.pi * 35 * frame.record["time"])
    record = frame.record | {"floor1": frame.record["floor1"] + tone}
    assert_true_and_precise(run(command, method, frame.model, record, band=BAND), frame.storeys)


@pytest.mark.parametrize("command", ["fit", "track"])
@pytest.mark.parametrize("method", ["ekf", "hybrid"])
def test_a_band_does_not_hide_that_a_record_begins_in_motion(frame, command, method):
    assert_true_and_precise(
        run(command, method, frame.model, frame.record, band=BAND, window=(2.5, 7.9)), frame.storeys
    )


@pytest.mark.parametrize(("command", "method"), [("fit", "ekf"), ("track", "ekf"), ("fit", "mcf"), ("track", "mcf")])
def test_the_signals_are_filtered_once(frame, monkeypatch, command, method):
    filtered, blank = [], recursive.with_signals
    monkeypatch.setattr(recursive, "with_signals", lambda *parts: filtered.append(1) or blank(*parts))
    run(command, method, frame.started, frame.record, band=BAND)
    assert len(filtered) == 1


@cache
def yielding():
    rng = np.random.default_rng(0)
    storeys, ground = random_building(rng, 1, [0], "bilinear")
    return building(storeys, accelerometers(1)), shaken(storeys, accelerometers(1), ground, 0.01, rng, 0.02)


@pytest.mark.parametrize("command", ["fit", "track"])
def test_both_families_say_alike_that_a_nonlinear_model_has_no_band(command):
    results = [run(command, method, *yielding(), band=BAND) for method in ("ukf", "mcf")]
    kalman, particles = ([d for d in result.diagnoses if d.code == "band-not-applied"] for result in results)
    assert len(kalman) == 1 and kalman == particles
    assert all(kalman[0].text in result.warnings for result in results)


@pytest.mark.parametrize(("command", "method"), EVERY)
def test_a_spike_in_an_output_changes_no_answer(frame, command, method):
    spiked = frame.record["floor1"].copy()
    spiked[300] += 30 * spiked.std()
    clean, result = (run(command, method, frame.model, frame.record | other) for other in ({}, {"floor1": spiked}))
    names = [f"storey{storey}.{name}" for storey in (1, 2) for name in ("stiffness", "damping")]
    (values, stds), (expected, expected_stds) = estimates(result, names), estimates(clean, names)
    assert result.status == "ok" and [diagnosis.code for diagnosis in result.diagnoses] == ["spike"]
    # Any change of the data gives particles another Monte Carlo error, and ends a Kalman filter's tuning elsewhere.
    share = 1.0 if method in SMALL else 0.2
    assert np.all(np.abs(values - expected) < share * expected_stds)
    np.testing.assert_allclose(stds, expected_stds, rtol=share / 2)
