"""Every estimator on every kind of structure: the same promises hold for all."""

import pickle
from functools import cache
from typing import NamedTuple

import machines
import numpy as np
import pytest
from towers import Tower

import yure
from yure._estimation.methods import FIT_METHODS, TRACK_METHODS
from yure._structures.kinds import KINDS
from yure._synthetic import crossing
from yure._synthetic.buildings import accelerometers, building, shaken, true_values
from yure._synthetic.ground_motion import earthquake, with_noise

GRADES = ("reliable", "rough", "unreliable")


class Case(NamedTuple):
    model: object
    data: object
    truth: dict
    reading: dict = {}


def shear():
    storeys = {"mass": 1e5, "stiffness": 9e7, "damping": 3e5}, {"mass": 8e4, "stiffness": 6e7, "damping": 2e5}
    rng, sensors = np.random.default_rng(0), accelerometers(1, 2)
    truth = {name: value for name, value in true_values(storeys).items() if "mass" not in name}
    return Case(
        building(storeys, sensors),
        shaken(storeys, sensors, earthquake(rng, 800, 0.01), 0.01, rng, 0.03),
        truth,
    )


def real_building():
    tower = Tower(3, bending=0.3)
    truth = {f"storey{n}.stiffness": value for n, value in enumerate(tower.springs, 1)}
    truth |= {"bending.stiffness": tower.bending_stiffness, "damping.stiffness_coefficient": tower.beta}
    return Case(tower.model(bending={"stiffness": {}}), tower.record(samples=800, noise=0.01), truth)


def modal():
    storeys, rng = [{"mass": 1e5, "stiffness": 4e7, "damping": 1.6e5}], np.random.default_rng(0)
    record = shaken(storeys, accelerometers(1), earthquake(rng, 800, 0.01), 0.01, rng, 0.03)
    model = {"kind": "modal", "modes": 1, "input": {"channel": "ground"}, "output": [{"channel": "floor1"}]}
    truth = {"mode1.frequency": 20 / (2 * np.pi), "mode1.damping_ratio": 0.04, "mode1.participation.floor1": 1.0}
    return Case(model, record, truth)


def beam():
    clock = {"clock": np.zeros(crossing.SAMPLES)}
    response = yure.simulate(crossing.true_document("force", "displacement", modes=1), clock, dt=crossing.DT).response
    data = {response.names[0]: with_noise(np.random.default_rng(0), response.values, 0.01)[:, 0]}
    model = crossing.beam_document("force", "displacement", {}, modes=1)
    truth = {name: crossing.TRUTH[name] for name in ("mode1.frequency", "load.weight", "load.speed")}
    return Case(model, data, truth, {"dt": crossing.DT})


def cyclic():
    path, plastic, forces = np.linspace(0, 0.03, 600) * np.sin(np.arange(600) / 15), 0.0, []
    for displacement in path:
        plastic = np.clip(plastic, displacement - 0.008, displacement + 0.008)
        forces.append(2e6 * (displacement - 0.85 * plastic))
    data = {"d": path, "f": with_noise(np.random.default_rng(0), np.array(forces)[:, None], 0.01)[:, 0]}
    model = {
        "kind": "cyclic",
        "displacement": {"channel": "d"},
        "force": {"channel": "f"},
        "specimen": {"spring": "bilinear"},
    }
    truth = {"stiffness": 2e6, "yield_displacement": 0.008, "post_yield_ratio": 0.15}
    return Case(model, data, {f"specimen.{name}": value for name, value in truth.items()})


def users():
    return Case(machines.MachineOnFloor, machines.machine_record(), machines.TRUTH)


CASES = {make.__name__: cache(make) for make in (shear, modal, beam, cyclic, users)} | {
    "building": cache(real_building)
}
TIMED = [kind for kind in CASES if kind != "cyclic"]


def test_every_kind_has_a_case():
    assert set(KINDS) < set(CASES)


def assert_well_formed(result, tmp_path):
    assert result.status != "failed", result.warnings
    assert set(result.warnings) <= {diagnosis.text for diagnosis in result.diagnoses}
    assert all(part.grade in GRADES for part in (*result.parameters.values(), *result.modes, *result.tracks.values()))
    (tmp_path / "result.json").write_text(result.to_json())
    assert yure.Result.load(tmp_path / "result.json") == result == pickle.loads(pickle.dumps(result))


def assert_near_truth(result, truth):
    for name, true in truth.items():
        found = result.parameters[name]
        assert found.grade != "unreliable", result.warnings
        assert found.value == pytest.approx(true, abs=max(4 * found.std, 0.002 * true)), name
        assert found.std < (0.25 if "damping" in name else 0.05) * true, name


@pytest.mark.parametrize("method", FIT_METHODS)
@pytest.mark.parametrize("kind", CASES)
def test_every_estimator_fits_every_structure(kind, method, tmp_path):
    case = CASES[kind]()
    result = yure.fit(case.model, case.data, method=method, **case.reading)
    assert_well_formed(result, tmp_path)
    assert_near_truth(result, case.truth)
    stds = [estimate.std for estimate in result.parameters.values()]
    np.testing.assert_allclose(np.sqrt(np.diag(result.covariance)), np.array(stds, float), rtol=1e-6)
    repeated = yure.simulate(tmp_path / "result.json", case.data, **case.reading)
    assert repeated.fit_percent == pytest.approx(result.fit_percent, abs=1)


@pytest.mark.parametrize("method", TRACK_METHODS)
@pytest.mark.parametrize("kind", TIMED)
def test_every_tracker_follows_every_structure_and_sees_no_change(kind, method, tmp_path):
    case = CASES[kind]()
    result = yure.track(case.data, model=case.model, method=method, **case.reading)
    assert_well_formed(result, tmp_path)
    for name, true in case.truth.items():
        assert np.median(result.tracks[name].value) == pytest.approx(true, rel=0.3 if "damping" in name else 0.05), name
    assert not [row for row in result.tables["changes"].rows if row["grade"] != "unreliable"]


@pytest.mark.parametrize("method", ["ekf", "ukf"])
@pytest.mark.parametrize("kind", TIMED)
def test_every_structure_can_be_streamed(kind, method, tmp_path):
    case = CASES[kind]()
    result = yure.Stream(case.model, case.data, method=method, **case.reading).result()
    assert_well_formed(result, tmp_path)
    assert_near_truth(result, case.truth)
