"""The refit here is a stand-in that needs no search: the true stiffnesses, simulated in the frequency domain."""

import numpy as np
import pytest

import yure
from yure._api.model_files import open_model
from yure._api.problem import pose
from yure._structures.building.sensor_faults import probable_causes

SAMPLES, DT = 4000, 0.01
STIFFNESS = 800 * np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 1]])
OMEGA = 2 * np.pi * np.fft.rfftfreq(SAMPLES, DT)[:, None, None]
RESTORING = STIFFNESS * (1 + 0.004j * OMEGA)
DISPLACEMENT = -np.linalg.inv(RESTORING - OMEGA**2 * np.eye(3)).sum(axis=2)
TRANSFER = {"relative-displacement": DISPLACEMENT, "acceleration": 1 - OMEGA[:, 0] ** 2 * DISPLACEMENT}


def response(ground, floor, quantity):
    return np.fft.irfft(np.fft.rfft(ground) * TRANSFER[quantity][:, floor])


def refit(problem):
    simulated = np.column_stack([response(problem.inputs[:, 0], *place) for place in problem.model.observed])
    return 100 * (1 - np.linalg.norm(problem.outputs - simulated) / np.linalg.norm(problem.outputs))


def causes(gains=(1, 1, 1, 1), order=(0, 1, 2, 3), quantity="acceleration", noise=0.03, judge=refit):
    rng, time = np.random.default_rng(0), DT * np.arange(SAMPLES)
    ground = np.convolve(rng.normal(size=SAMPLES), np.hanning(9), "same") * time**2 * np.exp(-time / 3)
    signals = [ground, *(response(ground, floor, quantity) for floor in range(3))]
    signals = [ground, *(signal + noise * signal.std() * rng.normal(size=SAMPLES) for signal in signals[1:])]
    data = {
        name: gain * signals[index] for name, gain, index in zip(["u", "a1", "a2", "a3"], gains, order, strict=True)
    }
    outputs = [{"channel": f"a{floor}", "floor": floor, "quantity": quantity} for floor in (1, 2, 3)]
    model = {"kind": "shear", "input": {"channel": "u"}, "storey": [{"mass": "1 t"}] * 3, "output": outputs}
    return " ".join(cause.text for cause in probable_causes(pose(open_model(model), data, {"dt": DT}), judge))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"gains": (1, 1, -1, 1)}, "a2 is reversed"),
        ({"gains": (-1, 1, 1, 1)}, "u is reversed"),
        ({"gains": (1, -1, 1, 1), "quantity": "relative-displacement"}, "a1 is reversed"),
        ({"gains": (1 / 980.665, 1, 1, 1)}, "u is about 981 times too small, as when a unit of g is taken for gal"),
        ({"gains": (1, 1 / 9.80665, 1, 1)}, "a1 is about 9.81 times too small, as when a unit of g is taken for m/s²"),
        ({"gains": (1, 1, 1, 100)}, "a3 is about 100 times too large, as when a unit of gal is taken for m/s²"),
        ({"gains": (1, 1, 1000, 1), "quantity": "relative-displacement"}, "a unit of mm is taken for m."),
        ({"order": (0, 3, 2, 1)}, "a1 on floor 3, a3 on floor 1"),
        ({"order": (3, 2, 1, 0)}, "a3 seems to be the base"),
    ],
)
def test_the_fault_is_named(fault, words):
    found = causes(**fault)
    assert words in found
    assert found.count("Probable cause") == (2 if "base" in words else 1)


def test_two_faults_at_once():
    found = causes(gains=(1, 1, 1, -1), order=(0, 2, 1, 3))
    assert "a3 is reversed" in found and "a1 on floor 2, a2 on floor 1" in found


@pytest.mark.parametrize("noise", [0.03, 0.5, 2])
def test_sound_data_are_not_accused_however_noisy(noise):
    assert causes(noise=noise) == ""


def test_fit_names_a_reversed_sensor(shared):
    case = shared / "cases/shear3"
    result = yure.fit(case / "model.toml", case / "record.csv", gain={"floor2": -1})
    assert result.status == "doubtful"
    assert "floor2 is reversed" in result.warnings[0]


def test_a_correction_that_does_not_help_is_not_reported():
    assert causes(gains=(1, 1, -1, 1), judge=lambda problem: 60.0) == ""
