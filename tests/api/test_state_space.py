import numpy as np
import pytest
from scipy import signal

import yure

DT = 0.01
TIME = DT * np.arange(600)
GROUND = np.convolve(np.random.default_rng(0).normal(size=600), np.hanning(9), "same") * np.clip(TIME - 1, 0, 1)
INPUT = {"channel": "ground", "hold": "linear"}
SHEAR = {
    "kind": "shear",
    "input": INPUT,
    "storey": [
        {"mass": "100 t", "stiffness": "90 MN/m", "damping": "300 kN*s/m"},
        {"mass": "80 t", "stiffness": "60 MN/m", "damping": "200 kN*s/m"},
    ],
    "output": [
        {"channel": "roof", "floor": 2, "scale": -3},
        {"channel": "first", "floor": 1, "quantity": "relative-displacement"},
    ],
}
MODAL = {
    "kind": "modal",
    "input": INPUT,
    "mode": [
        {"frequency": "2 Hz", "damping_ratio": 0.03, "participation": {"roof": 1.3, "first": 0.6}},
        {"frequency": "6 Hz", "damping_ratio": 0.05, "participation": {"roof": -0.4, "first": 0.3}},
    ],
    "output": [{"channel": "roof"}, {"channel": "first", "quantity": "relative-velocity"}],
}


def beam(entry):
    return {
        "kind": "beam",
        "span": "30 m",
        "mass_per_length": "5 t/m",
        "mode": [{"frequency": "3 Hz", "damping_ratio": 0.02}, {"frequency": "12 Hz", "damping_ratio": 0.01}],
        "load": {"weight": "100 kN", "speed": "10 m/s", "entry_time": f"{entry} s"},
        "output": [{"channel": "deck", "position": "8 m", "quantity": "displacement"}],
    }


def assert_close(found, expected, within=1e-3):
    assert (np.abs(found - expected).max(axis=0) < within * np.abs(expected).max(axis=0)).all()


@pytest.mark.parametrize("model", [SHEAR, MODAL], ids=["shear", "modal"])
def test_scipy_simulates_the_matrices_as_yure_does_the_model(model):
    expected = yure.simulate(model, {"ground": GROUND}, dt=DT).response.values
    assert_close(signal.lsim(signal.StateSpace(*yure.state_space(model)), GROUND, TIME)[1], expected)


def test_a_saved_fit_gives_the_matrices_of_its_estimates(frame, write):
    fitted = yure.fit(frame.model | {"input": INPUT}, frame.record)
    path = write(fitted.to_json(), "result.json")
    expected = yure.simulate(fitted, {"ground": GROUND}, dt=DT).response.values
    for source in (path, yure.Result.load(path)):
        assert_close(signal.lsim(yure.state_space(source), GROUND, TIME)[1], expected)


def test_a_yielding_storey_gives_its_response_at_small_amplitude():
    spring = {"spring": "bilinear", "yield_displacement": "5 mm", "post_yield_ratio": 0.1}
    yielding = SHEAR | {"storey": [SHEAR["storey"][0] | spring, SHEAR["storey"][1]]}
    found, expected = (signal.lsim(yure.state_space(model), GROUND, TIME)[1] for model in (yielding, SHEAR))
    assert_close(found, expected, 1e-9)


def test_a_beams_matrices_give_its_response_to_the_modal_forces_of_the_load():
    system, fine = yure.state_space(beam(1)), np.arange(6000) * DT / 10
    assert system.b.shape == (4, 0)
    forces = 2 * 1e5 / (5000 * 30) * np.sin(np.pi * np.outer(np.clip((fine - 1) / 3, 0, 1), [1, 2]))
    found = signal.lsim((system.a, np.eye(4, 2, -2), system.c, np.zeros((1, 2))), forces, fine)[1][::10]
    assert_close(found, yure.simulate(beam(1), {"clock": TIME}, dt=DT).response["deck"].values)


@pytest.mark.parametrize("entry", [1, -1, -5], ids=["before the span", "on it", "past it"])
def test_a_beams_poles_are_its_modes_wherever_a_moving_force_stands(entry):
    poles = sorted((pole for pole in np.linalg.eigvals(yure.state_space(beam(entry)).a) if pole.imag > 0), key=abs)
    np.testing.assert_allclose(np.abs(poles) / (2 * np.pi), [3, 12])
    np.testing.assert_allclose(-np.real(poles) / np.abs(poles), [0.02, 0.01])


def test_a_model_with_unknowns_or_without_time_is_refused(frame):
    with pytest.raises(yure.InputError, match=r"has no value for storey1\."):
        yure.state_space(frame.model)
    cyclic = {"kind": "cyclic", "displacement": {"channel": "x"}, "force": {"channel": "f"}}
    with pytest.raises(yure.InputError, match="without a time axis"):
        yure.state_space(cyclic | {"specimen": {"stiffness": "1 MN/m"}})
