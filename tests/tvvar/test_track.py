import json
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from moving_modes import oscillator, quick_track, track_at

import yure
from yure._synthetic.train_passage import Crossing, swinging, train_passage
from yure._tvvar import memory

TIME = 0.02 * np.arange(1500)
STEADY = np.full(len(TIME), 8.0)
SHORT_CHAIN = {"published": True, "burn": 300, "draws": 100}


def assert_follows(result, time, truth, error, name="mode1.frequency"):
    value, low, high = track_at(result, time, name)
    assert np.mean(np.abs(value / truth - 1)) < error
    assert np.mean((low <= truth) & (truth <= high)) > 0.85


def recorded(frequency, seed=0, **options):
    rng = np.random.default_rng(seed)
    return oscillator(rng, frequency, 0.02, **options) + 0.02 * rng.standard_normal(len(frequency))


@pytest.fixture(scope="module")
def passage():
    return train_passage(np.random.default_rng(0), Crossing())


@pytest.fixture(scope="module")
def crossed(passage):
    bogie = {"span": "22.25 m", "bridge_mass": "27.82 t", "axle_masses": "8.47 t", "axle_positions": "0 m, 2.1 m"}
    return yure.track(passage.channels, dt=passage.dt, band=(5, 20), settings=bogie | {"spectra_at": "1.5, 8"})


def test_a_passage_gives_the_unloaded_frequency_the_dip_and_the_shape(passage, crossed):
    assert crossed.status == "ok"
    assert_follows(crossed, passage.time, passage.frequency, 0.03)
    unloaded = crossed.parameters["mode1.unloaded_frequency"]
    assert abs(unloaded.value - 10.1) < 3 * unloaded.std < 0.6
    dip = max(crossed.tables["dips"].rows, key=lambda row: row["depth"])
    assert dip["depth_low"] < 100 * (1 - passage.frequency.min() / 10.1) < dip["depth_high"]
    assert 3.5 < dip["time"] < 6.1
    assert list(dip.items())[-1] == ("grade", "reliable")
    assert all(each.grade in ("reliable", "rough") for each in (*crossed.tracks.values(), *crossed.parameters.values()))
    assert crossed.tables["levels"].rows[0]["added_mass"] == pytest.approx(6.81 / 10.1 * unloaded.value, rel=2e-3)
    shape = [np.median(crossed.tracks[f"mode1.shape.a{n}"].value) for n in range(1, 6)]
    assert shape == pytest.approx(np.sin(np.pi * np.arange(1, 6) / 6), abs=0.02)


def test_the_report_has_its_figures_and_the_transfer_function_is_the_shape(crossed):
    assert list(crossed.figures()) == ["tracks", "time-frequency", "changing-shape"]
    gains = [row["gain"] for row in crossed.tables["spectra"].rows if row["channel"] == "a1" and row["gain"]]
    assert np.median(gains) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("options", [{}, SHORT_CHAIN | {"order": 4}], ids=["default", "published"])
def test_the_spectrum_holds_the_signals_power(options):
    values = 3 * recorded(STEADY, damping_ratio=0.05)
    rows = quick_track(values, dt=0.02, band=(4, 16), settings={"spectra_at": [15]}, **options).tables["spectra"].rows
    assert np.trapezoid(*np.transpose([(row["power"], row["frequency"]) for row in rows])) == pytest.approx(9, rel=0.4)


@pytest.mark.parametrize("truth", [8 - TIME / 40, np.where(TIME < 15, 9.0, 7.5)], ids=["drift", "step"])
def test_drift_and_steps_are_followed_and_are_no_dips(truth):
    result = yure.track(recorded(truth), dt=0.02)  # shortened chains may not converge, and then no level is quoted
    assert_follows(result, TIME, truth, 0.015)
    assert result.tables["dips"].rows == []
    assert "starts at" in result.summary


def test_a_stationary_record_shows_no_dip_and_its_damping():
    result = quick_track(recorded(STEADY, damping_ratio=0.02), dt=0.02)
    assert_follows(result, TIME, STEADY, 0.01)
    assert_follows(result, TIME, 0.02, 0.4, "mode1.damping_ratio")
    assert "no dip" in result.summary


def test_modes_keep_their_identity_through_a_crossing():
    rising, falling = 7 + TIME / 15, 9.5 - TIME / 15
    values = np.column_stack([recorded(rising), recorded(falling, 1)]) @ [[1, 0.8, 0.3], [-0.5, 0.2, 1]]
    result = quick_track(values, dt=0.02)
    assert_follows(result, TIME, rising, 0.015)
    assert_follows(result, TIME, falling, 0.015, "mode2.frequency")
    assert np.median(result.tracks["mode2.shape.1"].value) == pytest.approx(-0.5, abs=0.05)


def test_two_close_modes_in_one_channel_are_told_apart_or_doubted():
    values = sum(recorded(np.full(6000, hz), seed, damping_ratio=0.007) for seed, hz in enumerate((8, 8.4)))
    result = quick_track(values, dt=0.02)
    assert "mode2.frequency" in result.tracks or "two close modes" in " ".join(result.warnings)


@pytest.mark.parametrize("options", [{}, SHORT_CHAIN], ids=["default", "published"])
def test_a_gap_is_named_and_its_band_claims_nothing(options):
    values = recorded(STEADY)
    values[700:750] = np.nan
    result = quick_track(values, dt=0.02, band=(4, 16), **options)
    _, low, high = track_at(result, [14.5, 25])
    assert high[0] - low[0] > 10 > 2 > high[1] - low[1]
    assert re.search(r"not seen from 1[34]\.\d+ to 15\.", " ".join(result.notes))


def test_after_a_decay_has_drowned_the_track_is_empty():
    decay = np.sin(2 * np.pi * 7 * TIME) * np.exp(-0.02 * 2 * np.pi * 7 * TIME)
    result = quick_track(decay + 1e-3 * np.random.default_rng(0).standard_normal(len(TIME)), dt=0.02, band=(4, 14))
    assert track_at(result, [2, 25])[0] == pytest.approx([7, np.nan], rel=0.003, nan_ok=True)
    assert result.status == "doubtful"


@pytest.mark.parametrize("values", [np.random.default_rng(0).standard_normal(800), TIME], ids=["noise", "line"])
def test_a_record_without_a_mode_fails(values):
    result = quick_track(values, dt=0.02)
    assert (result.status, result.tracks) == ("failed", {})
    assert result.diagnoses[0].code == "no-modes"
    assert list(result.figures()) == ["tracks"]


def test_short_chains_are_doubted():
    result = yure.track(recorded(STEADY), dt=0.02, burn=0, draws=20, chains=2)
    assert result.status == "doubtful"
    assert "R-hat" in result.warnings[0] and result.diagnoses[0].code == "not-converged"
    assert result.tracks["mode1.frequency"].grade == result.parameters["mode1.unloaded_frequency"].grade == "unreliable"
    assert "Hz" not in result.summary


def test_the_published_model_follows_a_swing_and_drops_numerical_poles():
    record = swinging(np.random.default_rng(0), 6, 2)
    result = yure.track(record.channels, dt=record.dt, order=4, **SHORT_CHAIN)
    assert list(result.tracks) == ["mode1.frequency", "mode1.damping_ratio"]
    assert_follows(result, record.time, record.frequency, 0.06)


def test_the_published_model_finds_two_modes_with_their_shapes():
    values = np.column_stack([recorded(STEADY[:400]), recorded(STEADY[:400] + 7, 1)]) @ [[1, 0.5], [-0.4, 1]]
    result = yure.track(values, dt=0.02, **SHORT_CHAIN)
    names = "mode1.frequency", "mode2.frequency", "mode1.shape.2", "mode2.shape.1"
    found = [np.median(result.tracks[name].value) for name in names]
    assert found == pytest.approx([8, 15, 0.5, -0.4], rel=0.02, abs=0.05)
    assert "time-frequency" in result.figures()


def test_the_published_model_is_not_believed_under_unsteady_forcing():
    steady = recorded(STEADY[:500])
    for gain, code in ((1, "constant-noise"), (10, "unsteady-excitation")):
        result = yure.track(steady * (1 + (gain - 1) * np.hanning(500) ** 4), dt=0.02, **SHORT_CHAIN)
        assert result.diagnoses[-1].code == code
        assert (result.diagnoses[-1].text in result.warnings) == (gain > 1)


def test_drift_is_another_name_for_the_factor_on_the_prior():
    plain, new, old = (
        yure.track(recorded(STEADY[:400]), dt=0.02, settings=given, **SHORT_CHAIN)
        for given in ({}, {"drift_prior_factor": 0.1}, {"drift": "0.1"})
    )
    assert old.tracks == new.tracks != plain.tracks
    assert old.settings["drift"] == old.settings["drift_prior_factor"] == 0.1


@pytest.mark.parametrize("times", [3, "3", [3], np.array([3.0]), "3 s"], ids=repr)
def test_a_list_of_times_may_be_given_in_any_form(times):
    result = quick_track(recorded(STEADY[:400]), dt=0.02, settings={"spectra_at": times})
    assert result.tables["spectra"].rows[0]["time"] == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize("options", [{}, SHORT_CHAIN], ids=["default", "published"])
def test_the_draws_give_the_tracks_and_are_empty_in_a_gap(options):
    values = recorded(STEADY[:600])
    values[300:330] = np.nan
    result = quick_track(values, dt=0.02, band=(4, 16), **options)
    assert list(result.draws) == ["mode1.frequency", "mode1.damping_ratio"]
    for name, draws in result.draws.items():
        track, drawn = result.tracks[name], np.isfinite(draws).any(axis=0)
        assert draws.shape[1] == len(result.time) and drawn.mean() > 0.8 and not draws.flags.writeable
        band = np.array([track.value, track.low, track.high], float)[:, drawn]
        np.testing.assert_allclose(np.nanquantile(draws[:, drawn], [0.5, 0.025, 0.975], axis=0), band, 1e-5, 1e-7)
    assert np.isnan(result.draws["mode1.frequency"][:, np.searchsorted(result.time, 6.3)]).all()


@pytest.mark.parametrize(
    "options", [{"burn": 20, "draws": 20}, SHORT_CHAIN, {"method": "stft"}], ids=["default", "published", "stft"]
)
def test_a_result_is_pickled_with_its_figures_and_draws(options):
    result = yure.track(recorded(STEADY[:400]), dt=0.02, **options)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_json() == result.to_json()
    assert list(copy.figures()) == ["tracks", "time-frequency"]
    assert bool(copy.draws) == (result.method == "tv-var")
    np.testing.assert_equal(copy.draws, result.draws)


def test_the_shape_holds_to_the_end_of_a_long_decay():
    decay = np.sin(2 * np.pi * 7 * TIME) * np.exp(-0.02 * 2 * np.pi * 7 * TIME)
    result = yure.track(np.outer(decay, [1, 0.5]), dt=0.02, band=(4, 14), method="stft")
    assert [value for value in result.tracks["mode1.shape.2"].value if value is not None][-1] == pytest.approx(0.5)


def test_the_fourier_ridge_follows_a_chirp():
    result = yure.track(np.sin(2 * np.pi * (6 * TIME + TIME**2 / 20)), dt=0.02, method="stft", band=(4, 14))
    assert_follows(result, TIME, 6 + TIME / 10, 0.003)


@settings(max_examples=3)
@given(st.floats(-9, 9), st.floats(-2, 2), st.permutations(range(5)))
def test_scale_offset_rate_and_channel_order_change_nothing(passage, exponent, stretch, order):
    values, faster = np.column_stack(list(passage.channels.values())), 10**stretch
    plain = yure.track(values, dt=passage.dt, band=(5.1, 19.9), method="stft")
    changed = 10**exponent * (values[:, order] + 3)
    other = yure.track(changed, dt=passage.dt / faster, band=(5.1 * faster, 19.9 * faster), method="stft")
    expected = np.array(plain.tracks["mode1.frequency"].value, float)
    np.testing.assert_allclose(np.array(other.tracks["mode1.frequency"].value, float) / faster, expected, rtol=1e-3)


@pytest.mark.parametrize("options", [{"chains": 9}, {"published": True}], ids=["default", "published"])
def test_neither_scale_nor_threads_change_the_draws(monkeypatch, options):
    found = []
    for threads, scale in (("1", 1.0), ("2", 2.0**-30)):
        monkeypatch.setenv("YURE_THREADS", threads)
        result = yure.track(scale * recorded(STEADY[:400]), dt=0.02, burn=20, draws=20, **options)
        found.append(result.tracks["mode1.frequency"].value)
    np.testing.assert_allclose(*found, rtol=1e-5)


@pytest.mark.parametrize("options", [{}, {"published": True}], ids=["default", "published"])
def test_each_remedy_for_too_little_memory_works(monkeypatch, options):
    monkeypatch.setattr(memory, "memory_limit", lambda: 200e6)
    record = yure.read(np.random.default_rng(0).standard_normal((100_000, 4)), dt=0.01)
    with pytest.raises(yure.InputError, match="GB of memory") as refusal:
        yure.track(record, **options)
    plan, message = memory.Sampling.given(options), str(refusal.value)
    memory.require_memory(
        yure.read(record, window=(0, float(re.search(r"window=\(0, ([\d.]+)", message)[1]))), None, plan
    )
    if not options:
        memory.require_memory(record, (0, float(re.search(r"band=\(0, ([\d.]+)", message)[1])), plan)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 1}, "`order=1`"),
        ({"method": "stft", "draws": 50}, "belongs to `method='tv-var'`"),
        ({"method": "ekf"}, "Give a `model`"),
        ({"method": "stft", "model": "model.toml"}, "Leave out `model`"),
        ({"band": (5, 40)}, "Nyquist"),
        ({"window": (0, 1)}, "too short"),
        ({"settings": {"span": "20 m"}}, "also needs bridge_mass"),
        ({"settings": {"unloaded": "3 kg"}}, "settings.*unloaded"),
        ({"settings": {"spectra_at": "99"}}, "outside the record"),
        ({"settings": {"opening": 1}}, "unknown key 'opening'"),
        ({"published": True, "settings": {"drift": 1, "drift_prior_factor": 2}}, "another name"),
        ({"method": "stft", "settings": {"frame": 100}}, "settings=.'frame': 100"),
        ({"published": True, "settings": {"opening": 0.05}}, "at least"),
    ],
)
def test_bad_requests_are_refused_with_the_remedy(options, message):
    with pytest.raises(yure.InputError, match=message):
        yure.track(recorded(STEADY), dt=0.02, **options)


def test_the_published_model_refuses_a_duplicated_channel():
    with pytest.raises(yure.InputError, match="combination of the others"):
        yure.track(np.column_stack([recorded(STEADY)] * 2), dt=0.02, published=True)


def test_the_command_counts_time_from_the_records_start(cli, tmp_path):
    np.savetxt(tmp_path / "deck.csv", recorded(STEADY), header="deck", comments="")
    found = cli("track", tmp_path / "deck.csv", "--dt", 0.02, "--window", 10, 20, "--draws", 100, "--json").json
    assert (found["method"], found["time"][0]) == ("tv-var", 10)
    assert np.median(found["tracks"]["mode1.frequency"]["value"]) == pytest.approx(8, rel=0.02)


def test_the_reference_passage(shared):
    case = shared / "cases/train-passage"
    truth = json.loads((case / "truth.json").read_text())
    result = quick_track(case / "record.csv", band=(5, 20))
    assert_follows(result, truth["time"], np.array(truth["mode1.frequency"]), 0.02)
