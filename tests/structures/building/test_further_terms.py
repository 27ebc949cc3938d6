"""What `fit` finds in buildings that a shear model only approximates."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from towers import EccentricBuilding, Tower, causes, stiffness_errors

import yure
from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import earthquake

LATE, LOUD = {"delays": {"floor4": 0.005}}, {"gains": {"floor2": 1.04}}
EFFECTS = {
    "none": (Tower(), {}, set()),
    "bending": (Tower(bending=0.15), {}, {"bending"}),
    "rocking": (Tower(rocking=0.1), {}, {"rocking"}),
    "frame": (Tower(index=0.4), {}, {"frame-action"}),
    "modal damping": (Tower(modal=True), {}, {"damping-form"}),
    "a late roof": (Tower(), LATE, {"sensor-delay"}),
    "a late base": (Tower(), {"delays": {"ground": 0.01}}, {"sensor-delay"}),
    "a gain": (Tower(), LOUD, {"sensor-gain"}),
    "a reversed floor": (Tower(), {"gains": {"floor3": -1}}, {"sensor-reversed"}),
    "a reversed base": (Tower(), {"gains": {"ground": -1}}, {"sensor-reversed"}),
    "rocking and a delay": (Tower(rocking=0.1), LATE, {"rocking", "sensor-delay"}),
    "bending and a gain": (Tower(bending=0.2), LOUD, {"bending", "sensor-gain"}),
}


@pytest.mark.parametrize(("tower", "faults", "expected"), EFFECTS.values(), ids=EFFECTS)
def test_the_cause_is_named_and_allowed_for(tower, faults, expected):
    record = tower.record(colour=0.7, **faults)
    result = yure.fit(tower.model(), record)
    errors, stds, grades = stiffness_errors(result, tower)
    assert (result.status, causes(result), set(grades)) == ("ok", expected, {"reliable"})
    assert np.all(np.abs(errors) < np.minimum(4 * stds + 0.003, 0.02))
    assert yure.simulate(result, record).fit_percent == pytest.approx(result.fit_percent, abs=0.2)


def test_a_sensors_error_is_measured_and_blamed_on_it():
    result = yure.fit(Tower().model(), Tower().record(**LATE, **LOUD))
    assert {d.subject for d in result.diagnoses if d.code.startswith("sensor")} == {"floor2", "floor4"}
    assert result.parameters["floor4.delay"].value == pytest.approx(0.005, abs=2e-4)
    assert result.parameters["floor2.gain"].value == pytest.approx(1.04, abs=0.004)


def test_a_wrong_mass_is_corrected():
    model = Tower().model()
    model["storey"][1]["mass"] = "460 t"
    result = yure.fit(model, Tower().record())
    assert causes(result) == {"mass"}
    assert result.parameters["storey2.mass"].value == pytest.approx(4e5, rel=0.01)


def test_a_shear_model_stays_as_written_and_its_intervals_reach_the_truth():
    tower = Tower(rocking=0.15)
    model, record = tower.model((2, 4), "shear"), tower.record(floors=(2, 4))
    result, unchecked = (yure.fit(model, record, settings={"further_terms": each}) for each in (True, False))
    errors, stds, _ = stiffness_errors(result, tower)
    np.testing.assert_array_equal(errors, stiffness_errors(unchecked, tower)[0])
    assert (result.model, result.status, causes(result)) == (model, "ok", {"rocking"})
    assert np.abs(errors).max() > 0.1
    assert np.all(np.abs(errors) < 2 * stds)
    assert result.modes[0].grade == "reliable"


def test_a_term_can_be_kept_out_or_in():
    tower = Tower(bending=0.15)
    without = yure.fit(tower.model(terms={"bending": False}), tower.record())
    assert "bending.stiffness" not in without.parameters
    forced = yure.fit(Tower().model(terms={"delays": True}), Tower().record())
    assert {f"floor{n}.delay" for n in range(1, 5)} <= set(forced.parameters)


def test_a_tolerance_widens_the_intervals():
    model = Tower().model()
    for storey in model["storey"][:3]:
        storey["mass"] = {"same_as": 4, "factor": 4 / 3}
    model["storey"][3]["mass"] = {"value": "300 t", "tolerance": "19.6 %"}
    result = yure.fit(model, Tower().record())
    _, stds, grades = stiffness_errors(result, Tower())
    np.testing.assert_allclose(stds, 0.1, rtol=0.03)
    assert (set(grades), result.modes[0].grade) == ({"rough"}, "reliable")


def test_a_tall_building_with_few_sensors_is_smooth_between_them():
    tower, floors = Tower(14, bending=0.4), (4, 9, 14)
    record = tower.record(floors=floors, samples=2500)
    errors, stds, grades = stiffness_errors(yure.fit(tower.model(floors), record, band=(0.2, 8)), tower)
    assert np.abs(errors).max() < 0.15
    assert np.all(np.abs(errors) < 3 * stds)
    assert "unreliable" not in grades


@pytest.mark.parametrize("kind", ["building", "shear"])
def test_slight_yielding_that_is_fitted_as_linear_is_doubtful(kind):
    elastic = [{"mass": 1e5, "stiffness": k, "damping": 0.002 * k} for k in (9e7, 7e7, 5e7)]
    sensors, ground = accelerometers(1, 2, 3), earthquake(np.random.default_rng(0), 1500, 0.01)
    run = yure.simulate(building(elastic, sensors, known=None), {"ground": ground}, dt=0.01)
    limit = run.tables["storeys"].rows[0]["peak_drift"] / 1.25
    storeys = [elastic[0] | {"spring": "bilinear", "yield_displacement": limit, "post_yield_ratio": 0.1}, *elastic[1:]]
    record = shaken(storeys, sensors, ground, 0.01, np.random.default_rng(1), 0.02)
    result = yure.fit(building(elastic, sensors) | {"kind": kind}, record)
    assert result.fit_percent > 80
    assert (result.status, "yielding" in causes(result)) == ("doubtful", True)


def test_softening_is_found_and_the_stiffness_is_that_at_rest():
    tower = Tower(2)
    soft = tower.known_model() | {"softening": {"elastic_share": 0.1, "hysteretic_share": 0.15, "drift": "3 mm"}}
    record, rng = tower.record(noise=0), np.random.default_rng([0, 1])
    response = yure.simulate(soft, {"ground": record["ground"]}, dt=0.01).response
    record |= {c.name: c.values + 0.02 * c.values.std() * rng.standard_normal(1500) for c in response.channels}
    result = yure.fit(tower.model(), record)
    assert causes(result) == {"softening"}
    assert np.abs(stiffness_errors(result, tower)[0]).max() < 0.01


def test_torsion_in_space():
    eccentric = EccentricBuilding()
    result = yure.fit(*eccentric.case(eccentric.edges[1:])[:2])
    assert (result.status, causes(result)) == ("ok", set())
    for name, true in eccentric.truth().items():
        found = result.parameters[name]
        assert found.grade == "reliable"
        assert abs(found.value - true) < min(4 * found.std, 0.03 * abs(true)), name


def test_sensors_that_cannot_see_torsion_leave_it_unreliable():
    symmetric = EccentricBuilding()
    symmetric.frames = np.array([[2.5e8, 2.5e8, 1.7e8, 1.7e8], [1.9e8, 1.9e8, 1.3e8, 1.3e8]])
    result = yure.fit(*symmetric.case((("x", (0, 0)), ("y", (0, 0))))[:2])
    assert result.status != "failed"
    assert {e.grade for name, e in result.parameters.items() if "torsional" in name} == {"unreliable"}
    assert result.parameters["storey1.stiffness_y"].value == pytest.approx(3.4e8, rel=0.02)


@settings(max_examples=4)
@given(st.permutations(range(3)), st.sampled_from([1e-5, 1.0, 30.0]))
def test_scale_and_the_sensors_order_change_nothing(order, scale):
    tower = Tower(3, bending=0.2)
    model, record = tower.model(), tower.record(samples=800)
    expected = yure.fit(model, record).parameters
    model["output"] = [model["output"][n] for n in order]
    found = yure.fit(model, {name: (1 if name == "time" else scale) * values for name, values in record.items()})
    assert list(found.parameters) == list(expected)
    for name, estimate in expected.items():
        assert found.parameters[name].value == pytest.approx(estimate.value, abs=0.1 * estimate.std)


def test_an_eccentric_building_from_opensees(shared):
    folder = shared / "cases/torsion3"
    result = yure.fit(folder / "model.toml", folder / "record.csv")
    for name, true in json.loads((folder / "truth.json").read_text())["parameters"].items():
        assert result.parameters[name].value == pytest.approx(true["value"], rel=true["tolerance"])


def test_coloured_noise_on_the_input_is_measured_and_taken_for_no_fault():
    for seed in range(3):
        result = yure.fit(Tower().model(), Tower().record(seed, noise=0.1, colour=0.8, samples=3000))
        (noise,) = result.diagnoses
        assert float(re.search(r"([\d.]+)%", noise.text)[1]) == pytest.approx(10, rel=0.2)


def test_a_tall_building_with_modal_damping_is_found_from_its_roof():
    tower = Tower(12, modal=True)
    result = yure.fit(tower.model((12,)), tower.record(floors=(12,), samples=2500))
    assert causes(result) <= {"damping-form", "equivalent-minima", "ambiguous-cause"}
    assert [mode.frequency_hz for mode in result.modes[:3]] == pytest.approx(
        tower.modes[0][:3] / (2 * np.pi), rel=0.003
    )


def test_an_input_in_the_wrong_unit_is_named():
    result = yure.fit(Tower(3).model(), Tower(3).record(gains={"ground": 100}))
    assert result.status == "doubtful"
    assert [d.subject for d in result.diagnoses if d.code == "sensor-gain"] == ["ground"]
