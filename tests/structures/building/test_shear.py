import math

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp

import yure
from yure._api.model_files import load_model
from yure._model.simulator import Simulator
from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import earthquake

DT = 0.01
GROUND = earthquake(np.random.default_rng(0), 400, DT)
TIME = DT * np.arange(len(GROUND))
FRAME = [{"mass": 2e4, "stiffness": 3e7, "damping": 5e4}, {"mass": 1e4, "stiffness": 1e7, "damping": 1e4}]
QUANTITIES = ("acceleration", "relative-acceleration", "relative-velocity", "relative-displacement")
STRAIGHT = {"channel": "ground", "hold": "linear"}


@pytest.mark.parametrize("loaded", [None, 1])
def test_linear_response_equals_scipy_in_every_quantity(loaded):
    mass, stiffness = np.diag([2e4, 1e4]), np.array([[4e7, -1e7], [-1e7, 1e7]])
    damping = 0.3 * mass + 0.002 * stiffness
    rows = -np.linalg.solve(mass, np.hstack([stiffness, damping]))
    push = np.array([[1 / 2e4], [0]]) if loaded else -np.ones((2, 1))
    a, b = np.vstack([np.eye(4)[2:], rows]), np.vstack([np.zeros((2, 1)), push])
    c = np.vstack([rows, rows, np.eye(4)[2:], np.eye(4)[:2]])
    d = np.vstack([push * bool(loaded), push, np.zeros((4, 1))])
    expected = signal.lsim((a, b, c, d), GROUND, TIME)[1]

    storeys = [{key: storey[key] for key in ("mass", "stiffness")} for storey in FRAME]
    rayleigh = {"kind": "rayleigh", "mass_coefficient": "0.3 1/s", "stiffness_coefficient": "2 ms"}
    source = STRAIGHT | ({"kind": "force", "floor": loaded} if loaded else {})
    sensors = [(floor, quantity) for quantity in QUANTITIES for floor in (1, 2)]
    model = load_model(building(storeys, sensors, known=None, damping=rayleigh, input=source))
    exact = Simulator(model, GROUND[:, None], DT, 1)
    integrated = Simulator(model, GROUND[:, None], DT, 2)
    integrated.exact = False
    for simulator, tolerance in ((exact, 1e-9), (integrated, 2e-3)):
        errors = simulator.response(model.values({})) - expected
        assert np.all(errors.std(axis=0) < tolerance * expected.std(axis=0))


def test_a_20_hz_input_at_100_hz_keeps_its_amplitude():
    time, omega, forcing = DT * np.arange(1500), math.tau * 5, math.tau * 20
    storey = {"mass": 1.0, "stiffness": omega**2, "damping": 0.2 * omega}
    record = shaken([storey], [(1, "relative-displacement")], np.sin(forcing * time), DT)
    expected = (-np.exp(1j * forcing * time) / (omega**2 - forcing**2 + 0.2j * omega * forcing)).imag
    np.testing.assert_allclose(
        record["relative-displacement1"][800:1400], expected[800:1400], atol=1e-3 * expected.max()
    )


def yielding(z, v, limit):
    return 0.0 if abs(z) >= limit and z * v > 0 else v


K, Y = 4e6, 0.002
LAWS = {
    "bilinear": (
        {"yield_displacement": Y, "post_yield_ratio": 0.1},
        lambda x, z, w: K * (0.1 * x + 0.9 * z),
        lambda v, z, w: (yielding(z, v, Y), 0),
    ),
    "trilinear": (
        {
            "yield_displacement": Y,
            "post_yield_ratio": 0.4,
            "second_yield_displacement": 2 * Y,
            "second_post_yield_ratio": 0.1,
        },
        lambda x, z, w: K * (0.1 * x + 0.6 * z + 0.3 * w),
        lambda v, z, w: (yielding(z, v, Y), yielding(w, v, 2 * Y)),
    ),
    "bouc-wen": (
        {"yield_displacement": Y, "post_yield_ratio": 0.1, "exponent": 1.7, "unloading_share": 0.7},
        lambda x, z, w: K * (0.1 * x + 0.9 * z),
        lambda v, z, w: (v * (1 - abs(z / Y) ** 1.7 * (0.7 * np.sign(v * z) + 0.3)), 0),
    ),
    "versatile": (
        {"parallel_stiffness": 5e5, "alpha": 0.04, "beta": -0.01, "exponent": 2},
        lambda x, z, w: 5e5 * x + z,
        lambda v, z, w: (K * v - 0.04 * abs(v) * abs(z) * z + 0.01 * v * z * z, 0),
    ),
}


@pytest.mark.parametrize("law", LAWS)
def test_hysteretic_response_equals_solve_ivp(law):
    parameters, force, memory = LAWS[law]

    def rates(t, state):
        x, v, z, w = state
        return v, -(force(x, z, w) + 5e3 * v) / 1e4 - np.interp(t, TIME, GROUND), *memory(v, z, w)

    expected = solve_ivp(rates, (0, TIME[-1]), np.zeros(4), t_eval=TIME, rtol=1e-7, atol=1e-10, max_step=DT).y[0]
    storey = {"mass": 1e4, "spring": law, "stiffness": K, "damping": 5e3, **parameters}
    found = shaken([storey], [(1, "relative-displacement")], GROUND, DT, input=STRAIGHT)["relative-displacement1"]
    assert np.abs(expected).max() > 3 * Y
    np.testing.assert_allclose(found, expected, atol=2e-3 * np.abs(expected).max())


def test_modes_equal_furukawa_table_5_5():
    storeys = [{"mass": 1e5, "stiffness": 3200e5, "damping": 7.64e5}] * 3
    modes = yure.simulate(building(storeys, (), known=None), {"ground": GROUND}, dt=DT).modes
    np.testing.assert_allclose([math.tau * m.frequency_hz for m in modes], [25.1754, 70.5398, 101.933], rtol=5e-6)
    np.testing.assert_allclose(
        list(modes[0].shape.values()), np.sin(np.pi / 7 * np.arange(1, 4)) / np.sin(3 * np.pi / 7)
    )


def test_a_tall_building_has_the_closed_form_frequency_and_is_simulated():
    count, storey = 24, {"mass": 1e5, "stiffness": 2e8, "damping": 1e6}
    result = yure.simulate(building([storey] * count, accelerometers(count), known=None), {"ground": GROUND}, dt=DT)
    first = 2 * math.sqrt(2e3) * math.sin(math.pi / (4 * count + 2))
    assert math.tau * result.modes[0].frequency_hz == pytest.approx(first)
    assert 0.1 < np.abs(result.response.values).max() < 10


def test_dissipated_energy_and_ductility_of_steady_cycles():
    storey = {"mass": 1.0, "spring": "bilinear", "stiffness": 1e4, "damping": 20.0}
    storey |= {"yield_displacement": 0.001, "post_yield_ratio": 0.5}
    force = 25 * np.sin(math.tau * 0.25 * DT * np.arange(1201))
    model = building([storey], (), known=None, input={"channel": "ground", "kind": "force", "floor": 1})
    row = yure.simulate(model, {"ground": force}, dt=DT).tables["storeys"].rows[0]
    # Slow loading to 25 N reaches 4 mm: three cycles of 4 (1 − r) k y (x − y), less the first quarter's part.
    assert row["ductility"] == pytest.approx(4, rel=0.01)
    assert row["hysteretic_energy"] == pytest.approx(3 * 0.06 - 0.015 + 0.005, rel=0.05)
