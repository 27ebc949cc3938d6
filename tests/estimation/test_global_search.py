"""The search and the integration step on users' models that are hard for them. All records are simulated."""

import numpy as np
import pytest
from machines import DT, smooth_noise

import yure
from yure import Parameter
from yure._api.model_files import open_model
from yure._api.problem import pose
from yure._estimation.starts.global_search import global_search
from yure._estimation.step_size import substeps_in_motion


class EccentricFloor(yure.Model):
    inputs = {"east": "m/s^2", "north": "m/s^2"}
    outputs = {"x": "m/s^2", "y": "m/s^2"}
    states = 6

    mass = Parameter("kg", 1e5)
    inertia = Parameter("kg*m^2", 4e6)
    kx, ky, kt = Parameter("N/m"), Parameter("N/m"), Parameter("N*m/rad")
    cx, cy, ct = Parameter("N*s/m"), Parameter("N*s/m"), Parameter("N*m*s/rad")
    ex, ey = Parameter("m", min=-4, max=4), Parameter("m", min=-4, max=4)

    def equations(self, state, inputs, time):
        x, y, twist, vx, vy, spin = state
        fx, fy = self.kx * (x - self.ey * twist), self.ky * (y + self.ex * twist)
        ax, ay = -(fx + self.cx * vx) / self.mass, -(fy + self.cy * vy) / self.mass
        torque = self.ey * fx - self.ex * fy - self.kt * twist - self.ct * spin
        return [vx, vy, spin, ax - inputs[0], ay - inputs[1], torque / self.inertia], [ax, ay]


class Duffing(yure.Model):
    inputs, outputs, states = {"push": "N"}, {"x": "m"}, 2
    mass, k, cubic, damping = Parameter("kg", 1), Parameter("N/m"), Parameter("N/m^3"), Parameter("N*s/m")

    def equations(self, state, inputs, time):
        x, v = state
        return [v, (inputs[0] - self.k * x - self.cubic * x**3 - self.damping * v) / self.mass], [x]


class DahlIsolator(yure.Model):
    inputs, outputs, states = {"ground": "m/s^2"}, {"a": "m/s^2"}, 3
    frequency, friction, slip = Parameter("rad/s"), Parameter("m/s^2"), Parameter("m")

    def equations(self, state, inputs, time):
        x, v, z = state
        a = -(self.frequency**2 * x + 0.2 * v + self.friction * z)
        return [v, a - inputs[0], (v - abs(v) * z) / self.slip], [a]


FLOOR = {"kx": 7e7, "ky": 9e7, "kt": 5e9, "cx": 1.4e5, "cy": 1.6e5, "ct": 7e6, "ex": 1.1, "ey": -0.8}
DUFFING = {"k": 1000.0, "cubic": 1e6, "damping": 1.6}  # strongly hardening, but not chaotic
ISOLATOR = {"frequency": 3.0, "friction": 0.5, "slip": 0.001}


def simulated(model, truth, amplitude, seed=0):
    rng = np.random.default_rng(seed)
    inputs = dict(zip(model.inputs, amplitude * smooth_noise(rng, 1200, len(model.inputs))[::4].T, strict=True))
    outputs = yure.simulate(model(**truth), inputs, dt=DT).response.values
    outputs = outputs + 0.03 * outputs.std(axis=0) * rng.standard_normal(outputs.shape)
    return inputs | dict(zip(model.outputs, outputs.T, strict=True))


def assert_found(result, truth):
    assert {each.code for each in result.diagnoses} <= {"imprecise"}, result.warnings
    for name, true in truth.items():
        assert result.parameters[name].value == pytest.approx(true, abs=4 * result.parameters[name].std), name


@pytest.mark.parametrize(
    ("model", "truth", "amplitude", "channel"), [(EccentricFloor, FLOOR, 1, "x"), (Duffing, DUFFING, 6, "x")]
)
def test_the_search_reaches_the_true_basin_whatever_the_seed(model, truth, amplitude, channel):
    for seed in range(8):
        problem = pose(open_model(model), simulated(model, truth, amplitude, seed), {"dt": DT, "channels": channel})
        found = global_search(problem, np.random.default_rng(seed))[0]
        np.testing.assert_allclose(np.abs(found / problem.model.values(truth)), 1, atol=0.25, err_msg=f"seed {seed}")
        stiffness = problem.model.names.index(next(iter(truth)))
        assert found[stiffness] == pytest.approx(next(iter(truth.values())), rel=0.005)


@pytest.mark.parametrize(
    "options",
    [{"settings": {"search": False}}, {"settings": {"search": False}, "window": (4, 12)}, {"method": "ekf"}, {}],
    ids=["from starts", "in motion", "filter", "searched"],
)
def test_a_mirror_image_is_an_equivalent_minimum(options):
    known = {name: value for name, value in FLOOR.items() if name not in ("ex", "ey")}
    signed = {name: Parameter("m", start=FLOOR[name], min=-4, max=4) for name in ("ex", "ey")}
    result = yure.fit(EccentricFloor(**known, **signed), simulated(EccentricFloor, FLOOR, 1), dt=DT, **options)
    assert [each.code for each in result.diagnoses] == ["equivalent-minima"]
    for row in result.tables["solutions"].rows:
        assert result.parameters[row["parameter"]].grade == "unreliable"
        assert row["solution 2"] == pytest.approx(-row["solution 1"], rel=0.02)


def test_a_bound_on_one_sign_rules_the_mirror_image_out():
    result = yure.fit(EccentricFloor(ex=Parameter("m", min=0.1, max=4)), simulated(EccentricFloor, FLOOR, 1), dt=DT)
    assert_found(result, FLOOR)


def test_a_filter_does_not_blame_the_model_for_the_error_of_its_own_check():
    starts = {name: Parameter(getattr(Duffing, name).unit, start=value) for name, value in DUFFING.items()}
    for seed in range(3):
        assert_found(yure.fit(Duffing(**starts), simulated(Duffing, DUFFING, 6, seed), dt=DT, method="ekf"), DUFFING)


def test_friction_needs_a_finer_step_in_motion_than_at_rest():
    problem = pose(open_model(DahlIsolator), simulated(DahlIsolator, ISOLATOR, 4), {"dt": DT})
    values = problem.model.values(ISOLATOR)
    assert problem.model.substeps(values, DT) == 1 < substeps_in_motion(problem, values)


@pytest.mark.parametrize("method", ["pem", "ekf", "mcf"])
def test_friction_is_fitted_at_the_recorded_rate(method):
    assert_found(yure.fit(DahlIsolator, simulated(DahlIsolator, ISOLATOR, 4), dt=DT, method=method), ISOLATOR)


def test_the_search_takes_a_finer_step_where_every_draw_diverges():
    truth = ISOLATOR | {"slip": 1e-4}
    result = yure.fit(DahlIsolator(slip=1e-4, friction=0.5), simulated(DahlIsolator, truth, 4), dt=DT)
    assert_found(result, {"frequency": 3.0})
