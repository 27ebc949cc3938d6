import tomllib

import numpy as np
import pytest

import yure
from yure._model.springs import springs
from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import earthquake

ELASTIC = {"mass": 1e4, "stiffness": 4e6, "damping": 8e3}
YIELDING = {"yield_displacement": 0.003, "post_yield_ratio": 0.15}
TRUTHS = {
    "linear": ELASTIC,
    "bilinear": ELASTIC | YIELDING | {"spring": "bilinear"},
    "bouc-wen": ELASTIC | YIELDING | {"spring": "bouc-wen", "exponent": 1.5, "unloading_share": 0.6},
}
CYCLIC = {"kind": "cyclic", "displacement": {"channel": "x"}, "force": {"channel": "f"}}


def simulated(storeys, coloured=0.0):
    rng, sensors = np.random.default_rng(0), accelerometers(*range(1, len(storeys) + 1))
    record = shaken(storeys, sensors, earthquake(rng, 1000, 0.01), 0.01, rng, 0.02)
    wander = np.convolve(rng.standard_normal(1000), np.hanning(25), "same")
    record["floor1"] = record["floor1"] + coloured * record["floor1"].std() * wander / wander.std()
    return building([{"mass": 1e4, "spring": "auto"}] * len(storeys), sensors), record


@pytest.mark.parametrize("law", TRUTHS)
def test_auto_finds_the_true_law_under_correlated_noise(law):
    result = yure.fit(*simulated([TRUTHS[law]], coloured=0.04))
    assert result.model["storey"][0]["spring"] == law
    assert {row["spring"] for row in result.tables["springs"].rows} == set(springs())


def test_auto_chooses_storey_by_storey(own_springs):
    for law in ("trilinear", "bouc-wen", "versatile"):
        del springs()[law]
    result = yure.fit(*simulated([TRUTHS["bilinear"], ELASTIC]))
    assert [storey["spring"] for storey in result.model["storey"]] == ["bilinear", "linear"]


def test_auto_prefers_a_hysteretic_isolator_on_the_real_building(shared):
    folder = shared / "real/isolated-building"
    model = tomllib.loads((folder / "bilinear.toml").read_text())
    model["storey"][0]["spring"] = "auto"
    model["damping"], model["storey"][0]["damping"] = {"kind": "stiffness-proportional"}, {}
    for storey in model["storey"][2:]:
        storey["stiffness"] = {"same_as": 2}
    reading = {"rate": 200, "channels": "a1,a6", "decimate": 4, "window": (0, 35), "unit": "m/s^2"}
    result = yure.fit(model, folder / "CNP100", settings={"further_terms": False}, **reading)
    assert result.model["storey"][0]["spring"] != "linear"


def cyclic_test(loss=0.0):
    """Growing cycles of an elastic-plastic element beside a spring, stepped by hand; `loss` wears the strength down."""
    phase = np.linspace(0, 12 * np.pi, 600)
    path, stretch, forces = 0.02 * phase / phase[-1] * np.sin(phase), 0.0, []
    for step, position, age in zip(np.diff(path, prepend=0), path, phase / phase[-1], strict=True):
        stretch = min(max(stretch + step, -0.004), 0.004)
        forces.append((1e6 * position + 9e6 * stretch) * (1 - loss * age**3))
    return {"x": path, "f": forces + 200 * np.random.default_rng(0).standard_normal(600)}


def test_a_cyclic_test_needs_no_time_axis():
    result = yure.fit(CYCLIC | {"specimen": {"spring": "bilinear"}}, cyclic_test())
    assert result.status == "ok"
    assert [e.value for e in result.parameters.values()] == pytest.approx([1e7, 0.004, 0.1], rel=0.01)
    assert set(result.figures()) == {"loops", "response"}
    assert yure.simulate(result, cyclic_test()).fit_percent > 99


def test_a_specimen_that_degrades_is_doubtful():
    assert yure.fit(CYCLIC | {"specimen": {"spring": "bilinear"}}, cyclic_test(loss=0.6)).status == "doubtful"


@pytest.fixture
def own_springs():
    before = dict(springs())
    yield
    springs().clear()
    springs().update(before)


def test_a_users_spring_with_memory(own_springs):
    def dahl(drift, velocity, force, stiffness, strength):
        return force, stiffness * (velocity - abs(velocity) * force / strength)

    yure.add_spring("dahl", dahl, {"strength": "N"}, memory=1)
    # Dahl's friction is Bouc-Wen with n = 1, s = 1 and no parallel spring.
    same = ELASTIC | {
        "spring": "bouc-wen",
        "yield_displacement": 0.005,
        "post_yield_ratio": 0,
        "exponent": 1,
        "unloading_share": 1,
    }
    model, record = simulated([same])
    model["storey"] = [{"mass": "10 t", "spring": "dahl", "strength": {"max": "90 kN"}}]
    assert yure.fit(model, record).parameters["storey1.strength"].value == pytest.approx(2e4, rel=0.01)


@pytest.mark.parametrize(
    ("name", "law", "parameters", "message"),
    [
        ("bilinear", lambda x, v, stiffness: x, {}, "yure's own"),
        ("gap", lambda x, v, stiffness: x if x > 0 else 0, {}, "cannot be compiled"),
        ("drag", lambda x, v, stiffness, c: x, {"c": "N*s^2/m^2"}, "cannot guess"),
        ("pair", lambda x, v, stiffness: (x, v), {}, "must return the force and 0 rates"),
    ],
)
def test_a_faulty_spring_is_refused_at_once(own_springs, name, law, parameters, message):
    with pytest.raises(yure.InputError, match=message):
        yure.add_spring(name, law, parameters)


def test_a_particle_filter_follows_a_cyclic_tests_path():
    result = yure.fit(CYCLIC | {"specimen": {"spring": "bilinear"}}, cyclic_test(), method="mcf")
    assert [e.value for e in result.parameters.values()] == pytest.approx([1e7, 0.004, 0.1], rel=0.02)
