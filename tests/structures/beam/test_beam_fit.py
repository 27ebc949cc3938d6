import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import yure
from yure._api.model_files import load_model, open_model
from yure._api.problem import pose
from yure._structures.beam.profile import without_long_waves
from yure._structures.beam.search import search
from yure._synthetic.crossing import DT, SAMPLES, STARTS, TRUTH, beam_document, crossing_record, true_document
from yure._synthetic.ground_motion import with_noise

AS_PUBLISHED = {"published": True, "weight": 100, "passes": 20, "add_modes": "one-at-a-time", "profile": False}
BARE = beam_document("force", "acceleration", {})


def noisy(document, samples=SAMPLES, ratio=0.02):
    rng = np.random.default_rng(0)
    return {name: with_noise(rng, signal, ratio) for name, signal in crossing_record(document, samples).items()}


def assert_within_deviations(result, truth=TRUTH):
    assert result.status == "ok", result.warnings
    for name, found in result.parameters.items():
        assert abs(found.value - truth[name]) < 4 * found.std < 0.2 * abs(truth[name]), name


@pytest.fixture(scope="module")
def crossing():
    return noisy(true_document("force", "acceleration"), 700)


@pytest.mark.parametrize(
    ("formulation", "roughness"),
    [("force", None), ("sprung", None), ("measured", None), ("measured", "very-good"), ("measured", "poor")],
)
def test_ek_wgi_converges_from_the_papers_starts(formulation, roughness):
    record = crossing_record(true_document(formulation, "displacement", roughness))
    model = beam_document(formulation, "displacement", {}, STARTS)
    result = yure.fit(model, record, dt=DT, method="ek-wgi", settings=AS_PUBLISHED)
    assert len(result.parameters) == (10 if formulation == "sprung" else 8)
    assert {name: found.value / TRUTH[name] for name, found in result.parameters.items()} == pytest.approx(
        dict.fromkeys(result.parameters, 1), rel=0.005
    )
    frozen = result.tables["steps"].rows[2]
    assert frozen["mode1.frequency"] is None and frozen["mode2.frequency"] > 0


def test_a_sprung_vehicle_is_found_with_nothing_given_but_the_beams_mass():
    simulated, model = true_document("sprung", "acceleration"), beam_document("sprung", "acceleration", {})
    simulated["load"]["entry_time"], model["load"] = "1.234 s", {"kind": "sprung"}
    assert_within_deviations(yure.fit(model, noisy(simulated, 900), dt=DT), TRUTH | {"load.entry_time": 1.234})


def test_each_axle_is_weighed_despite_gaps_and_an_offset():
    axles = [{}, {"distance": "4.1 m"}]
    shared = [axle | {"share": share} for axle, share in zip(axles, (1, 3), strict=True)]
    record = noisy(true_document("force", "acceleration") | {"axle": shared}, 700)
    record["deck"] += 0.3
    record["deck"][200:215] = np.nan
    result = yure.fit(BARE | {"axle": axles}, record, dt=DT)
    weights = {"axle1.weight": TRUTH["load.weight"] / 4, "axle2.weight": 3 * TRUTH["load.weight"] / 4}
    assert_within_deviations(result, TRUTH | weights)


def test_a_known_weight_gives_the_beams_mass(crossing):
    model = beam_document("force", "acceleration", {"load.weight": TRUTH["load.weight"]}) | {"mass_per_length": {}}
    assert_within_deviations(yure.fit(model, crossing, dt=DT), TRUTH | {"beam.mass_per_length": 5440})


def test_the_static_deflection_is_that_of_beam_theory(crossing):
    known = {name: value for name, value in TRUTH.items() if name != "load.weight"}
    static = (
        yure.fit(beam_document("force", "acceleration", known), crossing, dt=DT).tables["crossing"].rows[1]["value"]
    )
    assert static == pytest.approx(TRUTH["load.weight"] * 60**3 / (48 * 82.712e9), rel=0.01)


@pytest.mark.parametrize("method", ["pem", "ek-wgi"])
def test_a_mode_with_a_node_at_every_sensor_is_not_determined(method):
    midspan = {"output": [{"channel": "deck", "position": "30 m"}]}
    result = yure.fit(
        BARE | midspan, noisy(true_document("force", "acceleration") | midspan, 700), dt=DT, method=method
    )
    assert result.status == "doubtful"
    assert any("Mode 2 has a node at every sensor" in warning for warning in result.warnings)
    for name, found in result.parameters.items():
        if name.startswith("mode2"):
            assert (found.note, found.std) == ("not determined", None)
        else:
            assert abs(found.value - TRUTH[name]) < 4 * found.std


@pytest.mark.parametrize(
    ("keys", "remedy"), [({"scale": -1}, "sign reversed"), ({"position": "48 m"}, "the other way")]
)
def test_a_slip_of_sign_or_direction_is_named(crossing, keys, remedy):
    model = beam_document("force", "acceleration", {name: TRUTH[name] for name in ("mode1.frequency", "load.speed")})
    result = yure.fit(model | {"output": [model["output"][0] | keys]}, crossing, dt=DT)
    assert any(remedy in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["ukf", "ek-wgi"])
def test_a_filter_does_not_let_the_exit_slip(crossing, method):
    assert_within_deviations(yure.fit(BARE, crossing, dt=DT, method=method))


def test_a_record_may_begin_during_the_crossing(crossing):
    result = yure.fit(BARE | {"load": {"entry_time": {"min": "-3 s"}}}, {"deck": crossing["deck"][150:]}, dt=DT)
    assert_within_deviations(result, TRUTH | {"load.entry_time": -1.5})


def test_a_filter_recovers_from_hopeless_starts(crossing):
    hopeless = STARTS | {"mode1.frequency": 0.4, "load.speed": 40}
    result = yure.fit(
        beam_document("force", "acceleration", {}, hopeless),
        crossing,
        dt=DT,
        method="ek-wgi",
        settings={"restarts": 0, "passes": 12},
    )
    assert_within_deviations(result)
    assert any("The stated starts" in note for note in result.notes)


def test_a_record_that_ends_at_the_exit_does_not_overstate_the_speed():
    record = crossing_record(true_document("force", "acceleration"))
    record["deck"] = with_noise(np.random.default_rng(0), record["deck"], 0.02)
    # An outlier in the last sample puts the fitted exit just before it.
    record["deck"][-1] += 0.06 * record["deck"].std()
    speed = yure.fit(BARE, record, dt=DT).parameters["load.speed"]
    assert speed.std == pytest.approx(
        yure.fit(BARE, record, dt=DT, window=(0, 4.9)).parameters["load.speed"].std, rel=0.3
    )


def test_a_rough_start_keeps_hints_and_bounds_and_is_no_estimate(crossing):
    model = beam_document("force", "acceleration", {}, {"mode2.frequency": 6.5})
    model["load"]["weight"] = {"max": "100 kN"}
    problem = pose(open_model(model), crossing, {"dt": DT})
    start = dict(
        zip(problem.model.names, problem.structure.rough_start(problem, np.random.default_rng(0)), strict=True)
    )
    assert start["mode2.frequency"] == 6.5 and start["load.weight"] <= 1e5
    assert start["mode1.damping_ratio"] == start["mode3.damping_ratio"]
    assert start["mode3.frequency"] == pytest.approx(TRUTH["mode3.frequency"], rel=0.01)


@settings(max_examples=2)
@given(st.floats(-6, 3), st.floats(-1, 1.5))
def test_the_search_does_not_depend_on_the_scales_of_amplitude_and_time(crossing, decades, quicker):
    gain, pace = 10**decades, 10**quicker
    model = load_model(BARE | {"span": f"{60 / pace} m", "output": [{"channel": "deck", "position": f"{12 / pace} m"}]})
    values = search(pose(open_model(model.document), {"deck": gain * crossing["deck"]}, {"dt": DT / pace}))[0].values
    found = dict(zip(model.names, values, strict=True))
    assert found["mode3.frequency"] == pytest.approx(pace * TRUTH["mode3.frequency"], rel=0.002)
    assert found["load.weight"] == pytest.approx(gain / pace * TRUTH["load.weight"], rel=0.02)


@pytest.mark.parametrize(
    ("roughness", "given_keys"), [("very-good", ("load.frequency", "load.damping_ratio")), ("poor", ())]
)
def test_the_decks_profile_is_recovered(roughness, given_keys):
    simulated = true_document("measured", "displacement", roughness)
    model = beam_document("measured", "displacement", {name: TRUTH[name] for name in given_keys})
    result = yure.fit(model, noisy(simulated), dt=DT)
    places, heights, _ = np.array([list(row.values()) for row in result.tables["profile"].rows]).T
    true = np.interp(places, 12 * DT * np.arange(SAMPLES), crossing_record(simulated)["height"])
    assert np.corrcoef(*(without_long_waves(places, each, 20) for each in (true, heights)))[0, 1] > 0.95
    frequency, _, level = result.tables["roughness"].rows
    assert frequency["value"] == pytest.approx(TRUTH["load.frequency"], rel=0.05)
    assert level["value"] == pytest.approx({"very-good": 1e-5, "poor": 1e-3}[roughness], rel=0.4)
    assert {"crossing", "profile"} <= result.figures().keys()


def test_the_profiles_band_allows_for_an_uncertain_speed():
    """From acceleration that ends at the exit, the speed is known to some tenths of a percent, or of a metre."""
    record, widths = noisy(true_document("measured", "acceleration", "very-good")), []
    for names in (("load.frequency", "load.damping_ratio"), ("load.frequency", "load.damping_ratio", "load.speed")):
        result = yure.fit(
            beam_document("measured", "acceleration", {name: TRUTH[name] for name in names}), record, dt=DT
        )
        widths.append(np.mean([row["height_std"] for row in result.tables["profile"].rows if row["position"] > 40]))
    assert widths[0] > 1.2 * widths[1]


def test_the_beams_own_deflection_is_not_taken_for_roughness():
    record = noisy(true_document("measured", "acceleration"))
    model = beam_document(
        "measured", "acceleration", {name: TRUTH[name] for name in ("load.frequency", "load.damping_ratio")}
    )
    heights = [row["height"] for row in yure.fit(model, record, dt=DT).tables["profile"].rows]
    assert np.abs(heights).max() < 1e-4  # the deflection is 7 mm


@pytest.mark.parametrize("case", ["beam-force", "beam-rough"])
def test_records_from_an_independent_simulator(shared, case):
    folder = shared / "cases" / case
    found = yure.fit(folder / "model.toml", folder / "record.csv", settings={"profile": False}).parameters
    for name, true in json.loads((folder / "truth.json").read_text())["parameters"].items():
        assert found[name].value == pytest.approx(true["value"], rel=true["tolerance"])
