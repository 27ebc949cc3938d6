import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from machines import DT, TRUTH, MachineOnFloor, machine_record, matrices, smooth_noise
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import yure
from yure._api.model_files import load_model


def oscillator(force, **attributes):
    """A mass of a tonne that a force drives. `force(self, x, v, time)` is what resists."""

    def equations(self, state, inputs, time):
        acceleration = (inputs[0] - force(self, *state, time)) / self.mass
        return [state[1], acceleration], [acceleration]

    common = {"inputs": {"push": "N"}, "outputs": {"a": "m/s^2"}, "states": 2, "equations": equations}
    own = {"mass": yure.Parameter("kg", 1000), "k": yure.Parameter("N/m"), **attributes}
    return type("Oscillator", (yure.Model,), common | own)


def integrated(force, seed=0):
    rng = np.random.default_rng(seed)
    fine = DT / 4 * np.arange(4000)
    push, time = CubicSpline(fine, 4000 * smooth_noise(rng, 1000, 1)[:, 0]), fine[::4]
    x, v = solve_ivp(
        lambda t, s: [s[1], (push(t) - force(*s)) / 1000], (0, time[-1]), [0, 0], t_eval=time, max_step=DT / 2
    ).y
    a = (push(time) - force(x, v)) / 1000
    return {"time [s]": time, "push": push(time), "a": a + 0.02 * a.std() * rng.standard_normal(len(a))}


def assert_found(result, truth):
    assert result.status == "ok", result.warnings
    for name, true in truth.items():
        assert result.parameters[name].value == pytest.approx(true, abs=4 * result.parameters[name].std), name
        assert result.parameters[name].grade == "reliable"


def test_the_state_space_matrices_are_those_written_by_hand():
    for found, expected in zip(yure.state_space(MachineOnFloor(**TRUTH)), matrices(), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_its_simulation_is_scipys():
    assert yure.simulate(MachineOnFloor(**TRUTH), machine_record(noise=0)).fit_percent > 99.7


def test_a_hardening_spring_with_friction_needs_no_starts():
    model = oscillator(
        lambda self, x, v, t: self.k * x + self.cubic * x**3 + self.damping * v + self.friction * np.tanh(v / 0.02),
        cubic=yure.Parameter("N/m^3"),
        damping=yure.Parameter("N*s/m"),
        friction=yure.Parameter("N"),
    )
    record = integrated(lambda x, v: 3e5 * x + 2e8 * x**3 + 900 * v + 250 * np.tanh(v / 0.02))
    assert_found(yure.fit(model, record), {"k": 3e5, "cubic": 2e8, "damping": 900, "friction": 250})


def test_a_parameter_may_be_negative_and_an_unknown_mass_follows_from_the_force():
    model = oscillator(
        lambda self, x, v, t: self.k * x + self.softening * x * abs(x) + 1500 * v,
        mass=yure.Parameter("kg"),
        softening=yure.Parameter("N/m^2", min=-3e6, max=3e6),
    )
    record = integrated(lambda x, v: 3e5 * x - 1e6 * x * abs(x) + 1500 * v)
    assert_found(yure.fit(model, record), {"mass": 1000, "k": 3e5, "softening": -1e6})


@settings(max_examples=4)
@given(gain=st.sampled_from([1e-6, 1e3]), pace=st.sampled_from([0.1, 20]))
def test_the_search_does_not_depend_on_the_amplitude_or_the_time_scale(gain, pace):
    record = {name: gain * values for name, values in machine_record().items() if name != "time [s]"}
    truth = {name: value * pace ** (2 if "stiffness" in name else 1) for name, value in TRUTH.items()}
    assert_found(yure.fit(MachineOnFloor, record, dt=DT / pace), truth)


def test_matrices_properties_and_a_constructor_may_be_used():
    class Chain(yure.Model):
        inputs, outputs, states = MachineOnFloor.inputs, MachineOnFloor.outputs, 4

        def __init__(self, masses):
            self.masses = np.array(masses)
            for name in TRUTH:
                setattr(self, name, yure.Parameter("N/m" if "stiffness" in name else "N*s/m", TRUTH[name]))

        @property
        def stiffness(self):
            return np.diag([self.floor_stiffness, 0]) + self.mount_stiffness * np.array([[1, -1], [-1, 1]])

        def equations(self, state, inputs, time):
            damping = np.diag([self.floor_damping, 0]) + self.mount_damping * np.array([[1, -1], [-1, 1]])
            a = (np.array([0, 1]) * inputs[1] - self.stiffness @ state[:2] - damping @ state[2:]) / self.masses
            return np.concatenate([state[2:], a - inputs[0]]), a

    np.testing.assert_allclose(yure.state_space(Chain([2000, 500])).a, matrices()[0], atol=1e-12)
    assert load_model(Chain([2000, 500])).time_invariant_linear


@pytest.mark.parametrize(
    ("force", "linear"),
    [
        (lambda self, x, v, t: np.sqrt(self.k) * (0 - x) / -2 + v, True),
        (lambda self, x, v, t: self.k * x + 9810, False),
        (lambda self, x, v, t: self.k * x * np.cos(t), False),
        (lambda self, x, v, t: self.k * x * v, False),
        (lambda self, x, v, t: self.k / x, False),
    ],
)
def test_only_a_linear_model_is_taken_for_one(force, linear):
    assert load_model(oscillator(force)).time_invariant_linear == linear


@pytest.mark.parametrize("extra", [lambda v: 9810, lambda v: 50 * np.sign(v)], ids=["weight", "dry friction"])
def test_a_force_or_a_jump_at_rest_leaves_the_modes_alone(extra):
    model = oscillator(lambda self, x, v, t: self.k * x + 400 * v + extra(v))(k=4e5)
    np.testing.assert_allclose(yure.state_space(model).a, [[0, 1], [-400, -0.4]], rtol=1e-6)


def test_each_input_has_its_own_noise():
    result = yure.fit(MachineOnFloor, machine_record(samples=4000, noise=0.01, input_noise=(0, 0.1)))
    assert_found(result, TRUTH)
    assert [(each.code, each.subject) for each in result.diagnoses] == [("input-noise", "motor")]


def test_channels_narrows_its_outputs():
    result = yure.fit(MachineOnFloor, machine_record(), channels="machine")
    assert_found(result, TRUTH)
    assert result.residuals.names == ["machine"]


def spring(self, x, v, t):
    return self.k * x


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (oscillator(lambda self, x, v, t: self.k * x if x > 0 else 0), "Oscillator: 'if', min and max cannot be"),
        (oscillator(lambda self, x, v, t: self.k * x * (x > 0)), "np.where"),
        (oscillator(lambda self, x, v, t: self.k * np.arctan(x)), "arctan cannot be compiled"),
        (oscillator(spring, spare=yure.Parameter("m")), "do not use spare"),
        (
            oscillator(lambda self, x, v, t: np.linalg.solve([[self.k]], [x])[0]),
            r"NumPy's solve in line \d+ of test_own",
        ),
        (
            oscillator(spring, states=1, equations=lambda self, state, inputs, time: state[1]),
            "as are declared: 1 and 1",
        ),
        (machine_record(), "The model comes first"),
        (yure.read(machine_record()), "The model comes first"),
        (__file__, "is Python, .* Import your yure.Model"),
        (oscillator(spring, states=None), "states: must be their number"),
        (oscillator(spring, outputs={"a": "m/s^2", "b": "m"}), "returns 1 outputs, and the model needs 2"),
        (oscillator(spring, outputs=["a"]), "outputs: must map"),
        (oscillator(spring, outputs={"a": "gal"}), "Write 'm/s\\^2'"),
        (oscillator(spring, equations=lambda self, state, inputs, time: state), "two flat sequences"),
        (oscillator(spring, equations=yure.Model.equations), "has no equations"),
        (oscillator(spring, k=yure.Parameter("N/m", start="3 kg")), "k.start: .* wrong dimension"),
        (oscillator(spring, k=yure.Parameter("N/m", min=-1)), "k: needs a min below its max"),
        (oscillator(spring, k=yure.Parameter("N/m", start=5, max=1)), "k: start must lie between"),
        (oscillator(spring, k=yure.Parameter("N*m/rad")), "nothing tells how large k may be"),
        (object(), "`model`: is <object"),
    ],
)
def test_mistakes_are_named(model, message):
    with pytest.raises(yure.InputError, match=message):
        yure.fit(model, {"push": machine_record()["motor"], "a": machine_record()["floor"]}, dt=DT)


def test_a_mistyped_parameter_is_named():
    with pytest.raises(yure.InputError, match="Did you mean 'floor_mass'"):
        MachineOnFloor(flor_mass=1)


@pytest.mark.parametrize("node", ["load 0", "add 0 9999", "state 4", "number x", "add 1", ""])
def test_a_saved_result_can_hold_nothing_but_arithmetic(node, tmp_path):
    saved = json.loads(yure.simulate(MachineOnFloor(**TRUTH), machine_record()).to_json())
    saved["model"]["nodes"][-1] = node
    (tmp_path / "result.json").write_text(json.dumps(saved))
    with pytest.raises(yure.InputError, match=r"result\.json: node \d+"):
        yure.state_space(tmp_path / "result.json")
