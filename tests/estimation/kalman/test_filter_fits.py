"""The five estimators, through `yure.fit`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import yure
from yure._estimation.kalman.af_awp import next_weight
from yure._synthetic import crossing
from yure._synthetic.buildings import accelerometers, building, percent_errors, random_building, shaken, standard_scores
from yure._synthetic.ground_motion import earthquake, white_noise, with_noise

METHODS = ["ekf", "ek-wgi", "adaptive-ekf", "af-awp", "ukf"]
VELOCITY = [(1, "relative-velocity")]


def values(result, field="value"):
    return np.array([getattr(estimate, field) for estimate in result.parameters.values()])


def noise_percent(result):
    return {row["channel"]: row["percent"] for row in result.tables["noise"].rows}


def oscillator(hertz):
    return [{"mass": 1.0, "stiffness": (2 * np.pi * hertz) ** 2, "damping": 0.08 * np.pi * hertz}]


@pytest.fixture(scope="module")
def by_pem(frame):
    return yure.fit(frame.model, frame.record)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_agrees_with_prediction_error_and_counts_the_record_once(frame, by_pem, method):
    result = yure.fit(frame.model, frame.record, method=method)
    assert result.status == "ok"
    assert np.all(np.abs(values(result) - values(by_pem)) < values(by_pem, "std"))
    np.testing.assert_allclose(values(result, "std"), values(by_pem, "std"), rtol=0.35)
    assert noise_percent(result)["floor1"] == pytest.approx(3, rel=0.1)
    assert len(result.tables["passes"].rows) > 1


@pytest.mark.parametrize("method", METHODS)
def test_twenty_hertz_at_a_hundred_samples_a_second_without_noise(method):
    (storey,) = storeys = oscillator(20)
    ground, s = white_noise(np.random.default_rng(0), 600, 0.01), 2j * np.pi * np.fft.rfftfreq(600, 0.01)
    velocity = np.fft.irfft(-s / (s**2 + storey["damping"] * s + storey["stiffness"]) * np.fft.rfft(ground))
    record = {"ground": ground, "relative-velocity1": velocity}
    errors = percent_errors(yure.fit(building(storeys, VELOCITY), record, method=method, dt=0.01), storeys)
    assert errors["storey1.stiffness"] < 0.05 and errors["storey1.damping"] < 0.5


def test_noise_on_the_input_is_found_and_allowed_for():
    storeys, found = oscillator(1), []
    for rng in map(np.random.default_rng, range(5)):
        record = shaken(storeys, VELOCITY, earthquake(rng, 2000, 0.01), 0.01, rng, 0.1)
        record["ground"] = with_noise(rng, record["ground"], 0.1)
        result = yure.fit(building(storeys, VELOCITY), record, method="ek-wgi")
        assert np.abs(standard_scores(result, storeys)).max() < 3.5
        found.append(noise_percent(result)["ground"])
    # Twenty cycles show the input's noise only roughly.
    assert np.mean(found) == pytest.approx(10, abs=3)


def test_gaps_and_offsets_do_not_bias_the_estimate(frame):
    record = {name: column.copy() for name, column in frame.record.items()}
    record["floor1"][200:260] = record["ground"][300:330] = np.nan
    record["floor2"] += 9.81
    result = yure.fit(frame.model, record, method="ekf")
    assert np.abs(standard_scores(result, frame.storeys)).max() < 3.5
    assert max(percent_errors(result, frame.storeys).values()) < 3


def test_a_window_in_the_midst_of_the_shaking(frame):
    result = yure.fit(frame.model, frame.record, method="ukf", window=(2.5, 6))
    assert result.fit_percent > 96
    assert np.abs(standard_scores(result, frame.storeys)).max() < 3.5


def test_a_band_keeps_out_a_hum(frame):
    record = frame.record | {"floor1": frame.record["floor1"] + 3 * np.sin(2 * np.pi * 35 * frame.record["time"])}
    result = yure.fit(frame.model, record, method="ek-wgi", band=(0, 15))
    assert np.abs(standard_scores(result, frame.storeys)).max() < 3.5
    assert max(percent_errors(result, frame.storeys).values()) < 3


@pytest.mark.parametrize(("law", "method"), [("bilinear", "af-awp"), ("bouc-wen", "ukf"), ("trilinear", "ek-wgi")])
def test_yielding_springs(law, method):
    rng = np.random.default_rng(0)
    storeys, ground = random_building(rng, 1, [0], law)
    model, record = building(storeys, accelerometers(1)), shaken(storeys, accelerometers(1), ground, 0.01, rng, 0.02)
    result = yure.fit(model, record, method=method)
    assert result.fit_percent > 97.5
    assert np.abs(standard_scores(result, storeys)).max() < 4


def test_the_modal_model(frame, by_pem):
    outputs = [{"channel": "floor1"}, {"channel": "floor2"}]
    model = {"kind": "modal", "modes": 2, "input": {"channel": "ground"}, "output": outputs}
    result = yure.fit(model, frame.record, method="ekf")
    np.testing.assert_allclose(*([mode.frequency_hz for mode in r.modes] for r in (result, by_pem)), rtol=3e-3)


def test_a_model_without_an_input_from_a_far_too_light_load():
    truth = crossing.true_document("force", "displacement", modes=1)
    record = yure.simulate(truth, {"clock": np.zeros(crossing.SAMPLES)}, dt=crossing.DT).response
    model = crossing.beam_document("force", "displacement", {}, crossing.STARTS, modes=1)
    result = yure.fit(model, record, method="ekf", settings={"add_modes": "together"})
    for name in ("mode1.frequency", "mode1.damping_ratio", "load.weight", "load.speed"):
        assert result.parameters[name].value == pytest.approx(crossing.TRUTH[name], rel=1e-3)


def test_a_cyclic_test_which_has_no_time():
    path = np.sin(np.arange(600) / 15) * np.linspace(0, 0.02, 600)
    model = {"kind": "cyclic", "displacement": {"channel": "x"}, "force": {"channel": "f"}}
    spring = {"spring": "bilinear", "stiffness": "1 MN/m", "yield_displacement": "5 mm", "post_yield_ratio": 0.1}
    force = yure.simulate(model | {"specimen": spring}, {"x": path}, dt=1).response.values[:, 0]
    record = {"x": path, "f": with_noise(np.random.default_rng(0), force, 0.02)}
    result = yure.fit(model | {"specimen": {"spring": "bilinear"}}, record, method="ek-wgi", dt=1)
    np.testing.assert_allclose(values(result), [1e6, 5e-3, 0.1], rtol=0.03)


def test_the_covariance_survives_a_very_wide_prior_and_no_noise():
    storeys = oscillator(1)
    record = shaken(storeys, VELOCITY, white_noise(np.random.default_rng(0), 600, 0.01), 0.01)
    model = building(storeys, VELOCITY, starts=[{"stiffness": 10, "damping": 1}])
    result = yure.fit(model, record, method="ek-wgi", settings={"published": True, "prior_width": 100, "passes": 10})
    assert max(percent_errors(result, storeys).values()) < 0.1
    assert np.all(values(result, "std") > 0)


def test_an_unfinished_estimate_says_so_and_widens_its_standard_deviations(frame):
    result = yure.fit(
        frame.started, frame.record, method="ekf", settings={"passes": 1, "restarts": 0, "prior_width": 1e-3}
    )
    assert any("stopped short" in warning for warning in result.warnings)
    assert result.status == "doubtful" and values(result, "std")[0] > 0.01 * values(result)[0]


def test_outputs_that_have_nothing_to_do_with_the_model_fail(frame):
    noise = np.random.default_rng(0).standard_normal((2, 800))
    result = yure.fit(frame.started, frame.record | {"floor1": noise[0], "floor2": noise[1]}, method="ekf")
    assert result.status == "failed" and "diverged" in result.warnings[0]


def test_adaptation_follows_a_change_that_the_plain_filter_averages():
    rng, before = np.random.default_rng(0), oscillator(2)
    after = [before[0] | {"stiffness": 0.7 * before[0]["stiffness"]}]
    ground = earthquake(rng, 1500, 0.01)
    parts = [shaken(storeys, VELOCITY, ground, 0.01, rng, 0.01)["relative-velocity1"] for storeys in (before, after)]
    record = {"ground": ground, "relative-velocity1": np.concatenate([parts[0][:500], parts[1][500:]])}
    model, chosen = (
        building(before, VELOCITY, starts=[{"stiffness": 150, "damping": 0.5}]),
        {"passes": 1, "restarts": 0},
    )
    chosen |= {"output_noise": 0.01 * parts[0].std(), "input_noise": 0}
    plain, adaptive = (yure.fit(model, record, method=m, dt=0.01, settings=chosen) for m in ("ekf", "adaptive-ekf"))
    assert percent_errors(adaptive, after)["storey1.stiffness"] < 2 < percent_errors(plain, after)["storey1.stiffness"]


def test_the_weight_grows_with_the_move():
    assert [next_weight(np.array([move]), np.eye(1), 1000) for move in (1, 20, 1e3)] == [1, 100, 1000]


@settings(max_examples=4)
@given(st.integers(-9, 6), st.booleans())
def test_scale_and_channel_order_do_not_matter(frame, exponent, swapped):
    reference = yure.fit(frame.started, frame.record, method="ek-wgi")
    model = frame.started | {"output": frame.started["output"][:: -1 if swapped else 1]}
    record = {name: column * (1 if name == "time" else 10.0**exponent) for name, column in frame.record.items()}
    result = yure.fit(model, record, method="ek-wgi")
    assert np.all(np.abs(values(result) - values(reference)) < 0.1 * values(reference, "std"))


@pytest.mark.parametrize(
    ("chosen", "message"),
    [({"wieght": 3}, "Did you mean 'weight'"), ({"output_noise": "1,2,3"}, "has 3 values"), ({"passes": 0}, "passes")],
)
def test_bad_settings_are_refused(frame, chosen, message):
    with pytest.raises(yure.InputError, match=message):
        yure.fit(frame.started, frame.record, method="ek-wgi", settings=chosen)


def test_the_report_shows_the_convergence(frame):
    assert {"convergence", "passes"} <= yure.fit(frame.started, frame.record, method="ek-wgi").figures().keys()
