import numpy as np
import pytest
from damaged import AT, DT, tracked, two_storeys

import yure
from yure._api.model_files import open_model
from yure._api.problem import pose
from yure._estimation.kalman import tracker
from yure._estimation.solution import EstimationError
from yure._estimation.tracking.baseline import learn_baseline


@pytest.fixture(scope="module")
def result():
    return tracked(two_storeys(), "auto")


def test_the_change_is_listed_with_storey_time_size_and_interval(result):
    change = next(row for row in result.tables["changes"].rows if row["parameter"] == "storey2.stiffness")
    assert change["storey"] == 2 and change["start"] <= AT <= change["end"] + DT
    assert change["size_low"] < -0.36 < change["size_high"] < change["size_low"] + 0.05
    assert "storey2.stiffness fell by 36 %" in result.summary and change["grade"] == "reliable"
    assert {row["storey"] for row in result.tables["changes"].rows} == {2}


def test_frequency_and_damping_ratio_follow_from_stiffness_and_dashpot(result):
    k, c, frequency, ratio = (
        result.tracks[f"storey2.{name}"] for name in ("stiffness", "damping", "frequency", "damping_ratio")
    )
    for part in ("value", "low", "high"):
        np.testing.assert_allclose(getattr(frequency, part), np.sqrt(np.divide(getattr(k, part), 1e5)) / (2 * np.pi))
    np.testing.assert_allclose(ratio.value, c.value / (2 * np.sqrt(np.multiply(k.value, 1e5))))


def test_the_figures_are_drawn(result):
    assert {"tracks", "derived", "innovations"} <= set(result.figures())


def test_an_undamaged_record_raises_no_alarm():
    result = tracked(two_storeys(drop=0), "hybrid")
    assert result.status == "ok" and not result.tables["changes"].rows


def test_the_baseline_ends_before_the_drop():
    case = two_storeys()
    problem = pose(open_model(case.model), case.data, {"dt": DT})
    baseline = learn_baseline(problem, np.random.default_rng(0))
    assert AT / 2 < baseline.samples * DT <= AT
    np.testing.assert_allclose(baseline.noise / problem.output_sizes, 0.03, rtol=0.15)


def test_a_band_keeps_a_hum_out():
    case = two_storeys()
    hum = np.sin(2 * np.pi * 23 * DT * np.arange(700))
    result = tracked(case, "mcf", {name: v + hum * (name != "ground") for name, v in case.data.items()}, band=(0, 14))
    stiffness = np.array(result.tracks["storey2.stiffness"].value)
    assert np.median(stiffness[450:]) / np.median(stiffness[:300]) == pytest.approx(0.64, abs=0.03)


def test_a_reversed_sensor_is_not_passed_off_as_sound():
    case = two_storeys(drop=0)
    assert tracked(case, "mcf", case.data | {"acceleration 1": -case.data["acceleration 1"]}).status != "ok"


def diverge(*arguments, **options):
    raise EstimationError("It diverged.")


def test_auto_falls_back_on_the_hybrid(monkeypatch):
    monkeypatch.setattr(tracker, "track", diverge)
    assert tracked(two_storeys(), "ekf").status == "failed"
    result = tracked(two_storeys(), "auto")
    assert result.method == "hybrid" and any("It diverged." in note for note in result.notes)


@pytest.mark.parametrize(
    ("settings", "falls_back"),
    [({"output_noise_ratio": 0.03, "sigma_point_distance": 1}, True), ({"output_noise": 0.03}, False)],
)
def test_only_unambiguous_settings_allow_the_fallback(monkeypatch, settings, falls_back):
    monkeypatch.setattr(tracker, "track", diverge)
    result = tracked(two_storeys(), "auto", **settings)
    assert (result.method, result.status) == (("hybrid", "ok") if falls_back else ("auto", "failed"))
    assert result.settings.get("output_noise_ratio") == settings.get("output_noise_ratio")


def test_an_unnamed_spring_is_refused():
    case = two_storeys()
    with pytest.raises(yure.InputError, match="needs each spring named"):
        tracked(case, "auto", model=case.model | {"storey": [{"mass": "100 t", "spring": "auto"}] * 2})
