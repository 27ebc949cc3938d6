"""What a building went through, against the simulation that made its record."""

import numpy as np
import pytest
from scipy import signal
from towers import DT, FINER, HEIGHT, EccentricBuilding, Tower, shaking

import yure
from yure._api.model_files import load_model, open_model
from yure._api.problem import problem_of, sensor_record
from yure._estimation.simulation import Simulation
from yure._signal.response_spectra import spectral_displacements
from yure._structures.building.measured_loops import measured_loops


def test_peaks_of_floors_without_sensors_hold_the_truth():
    tower, floors = Tower(6, bending=0.2), (2, 4, 6)
    result = yure.fit(tower.model(floors), tower.record(floors=floors))
    accelerations, displacements = (each[::FINER] for each in tower.response(shaking(0)))
    rows = result.tables["floors"].rows
    assert [row["has_sensor"] for row in rows] == [False, True] * 3
    drifts = np.diff(displacements, axis=1, prepend=0) / HEIGHT
    for key, true in (("peak_drift_ratio", drifts), ("peak_acceleration", accelerations)):
        found, stds = np.array([(row[key], row[f"{key}_std"]) for row in rows]).T
        assert np.all(np.abs(found - np.abs(true).max(axis=0)) < 3.5 * stds)
        assert np.all(stds < 0.1 * found)
    assert {"floors", "response-spectra"} <= set(result.figures())


def test_an_estimated_initial_state_adds_no_peak_where_no_sensor_could_see_it():
    tower, floors = Tower(15), (5, 10, 15)
    record = {name: values[250:] for name, values in tower.record(floors=floors, noise=0.05, samples=2500).items()}
    rows = yure.fit(tower.model(floors), record).tables["floors"].rows
    true = np.abs(tower.response(shaking(0, 2500))[0][::FINER][250:]).max(axis=0)
    assert np.all([row["peak_acceleration"] for row in rows] < 1.15 * true)


def test_the_drift_at_the_worse_edge():
    building = EccentricBuilding()
    model, record, displacements = building.case(building.edges[1:])
    rows = yure.fit(model, record).tables["floors"].rows
    edges = np.abs(displacements[:, :3] @ np.transpose([building.reading(*edge) for edge in building.edges]))
    lowest = [row["peak_edge_drift_ratio"] * HEIGHT for row in rows if row["floor"] == 1]
    assert lowest == pytest.approx([edges[:, :2].max(), edges[:, 2:].max()], rel=0.02)


def test_without_heights_there_is_no_drift_ratio():
    model = Tower(2).known_model()
    for storey in model["storey"]:
        del storey["height"]
    table = yure.simulate(model, Tower(2).record()).tables["floors"]
    assert "peak_drift_ratio" not in table.rows[0]
    assert "heights" in table.caption


@pytest.mark.parametrize("period", [0.04, 0.3, 8.0])
def test_response_spectra_equal_scipys_oscillator(period):
    ground, omega = shaking(0, 600, 32), 2 * np.pi / period
    padded = np.r_[ground, np.zeros(round(period * 32 / DT))]
    true = signal.lsim(([1], [1, 0.1 * omega, omega**2]), padded, DT / 32 * np.arange(len(padded)))[1]
    (found,) = spectral_displacements(ground[::32], DT, np.array([period]), 0.05)
    assert found == pytest.approx(np.abs(true).max(), rel=0.01)


@pytest.mark.parametrize(("floors", "expected"), [((1, 2, 3), [0, 1, 2]), ((2, 3), [2]), ((1, 3), [])])
def test_measured_loops_have_the_storeys_slopes_where_the_sensors_allow(floors, expected):
    tower = Tower(3)
    document = tower.known_model() | {"output": tower.model(floors)["output"]}
    model = load_model(document)
    record = sensor_record(model, tower.record(noise=0.002), {})[0]
    problem = problem_of(open_model(document).structure, model, record, None)
    loops = measured_loops(Simulation.from_rest(problem, model.values({})), problem.outputs)
    assert list(loops) == expected
    for storey, (drift, shear) in loops.items():
        assert drift @ shear / (drift @ drift) == pytest.approx(tower.springs[storey], rel=0.02)
