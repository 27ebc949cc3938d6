from itertools import accumulate

import numpy as np
import pytest

import yure
from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import earthquake

PAIR = [{"mass": 1e5, "stiffness": 9e7, "damping": 2.7e5}, {"mass": 1e5, "stiffness": 2e7, "damping": 6e4}]
YIELDING = {"spring": "bilinear", "yield_displacement": 0.004, "post_yield_ratio": 0.3}
BOTH = accelerometers(1, 2)


def simulated(storeys, sensors=BOTH):
    rng = np.random.default_rng(0)
    return shaken(storeys, sensors, earthquake(rng, 1500, 0.01), 0.01, rng, 0.03)


def doubts(result):
    assert result.status == "doubtful"
    return " ".join(result.warnings)


def test_a_linear_model_of_a_yielding_building():
    result = yure.fit(building(PAIR, BOTH), simulated([PAIR[0] | YIELDING, PAIR[1]]))
    assert result.status == "doubtful"
    assert {"model-error", "poor-match"} & {diagnosis.code for diagnosis in result.diagnoses}
    assert {estimate.grade for estimate in result.parameters.values()} == {"unreliable"}


def test_a_wrong_mass():
    wrong = [PAIR[0] | {"mass": 1.3e5}, PAIR[1]]
    model, record = building(wrong, BOTH), simulated(PAIR)
    assert "follow the input" in doubts(yure.fit(model, record, settings={"further_terms": False}))
    result = yure.fit(model, record)
    assert "mass" in {diagnosis.code for diagnosis in result.diagnoses}
    assert result.parameters["storey1.stiffness"].grade != "reliable"


def test_a_storey_that_never_yielded_has_no_yield_point():
    record = simulated(PAIR)
    result = yure.fit(building([PAIR[0] | YIELDING, PAIR[1]], BOTH), record)
    assert "Not determined: storey1.yield_displacement" in doubts(result)
    assert result.parameters["storey1.yield_displacement"].value is None
    assert result.parameters["storey1.stiffness"].value == pytest.approx(9e7, rel=0.01)
    assert yure.simulate(result, record).fit_percent > 96


def test_a_second_yield_point_that_was_never_reached():
    record = simulated([PAIR[0] | YIELDING, PAIR[1]])
    result = yure.fit(building([PAIR[0] | {"spring": "trilinear"}, PAIR[1]], BOTH), record)
    assert "storey1.second_yield_displacement" in doubts(result)
    assert result.parameters["storey1.yield_displacement"].value == pytest.approx(0.004, rel=0.01)


def test_a_known_yield_point_above_the_peak_leaves_the_ratio_open():
    storeys = [PAIR[0] | YIELDING | {"yield_displacement": 1.0}, PAIR[1]]
    result = yure.fit(building(storeys, BOTH, ("mass", "yield_displacement")), simulated(PAIR))
    assert "storey1.post_yield_ratio" in doubts(result)
    assert result.parameters["storey1.post_yield_ratio"].std is None


def test_a_parameter_at_its_bound():
    model = building(PAIR, BOTH)
    model["storey"][1]["damping"] = {"max": "50 kN*s/m"}
    result = yure.fit(model, simulated(PAIR))
    assert "At a bound: storey2.damping" in doubts(result)
    assert result.parameters["storey2.damping"].value == pytest.approx(5e4)


def test_the_roof_alone_allows_two_buildings():
    """Udwadia's pair: with equal masses, (k₁, k₂) and (2k₂, k₁/2) move the roof alike."""
    roof = accelerometers(2)
    result = yure.fit(building(PAIR, roof), simulated(PAIR, roof))
    assert "distinct solutions fit equally well" in doubts(result)
    row = next(row for row in result.tables["solutions"].rows if row["parameter"] == "storey1.stiffness")
    assert sorted([row["solution 1"], row["solution 2"]]) == pytest.approx([4e7, 9e7], rel=0.02)


def test_a_storey_that_is_rigid_is_not_determined():
    storeys = [PAIR[1], {"mass": 1e5, "stiffness": 1e13, "damping": 1e7}]
    result = yure.fit(building(storeys, BOTH), simulated(storeys))
    assert "storey2.stiffness" in doubts(result)
    assert result.parameters["storey1.stiffness"].value == pytest.approx(2e7, rel=0.01)


def test_outputs_that_are_only_noise():
    rng = np.random.default_rng(3)
    record = {name: rng.standard_normal(800) for name in ("ground", "floor1", "floor2")}
    assert "match is poor" in doubts(yure.fit(building(PAIR, BOTH), record, dt=0.01))


def test_a_clipped_sensor():
    record = simulated(PAIR)
    limit = 0.8 * np.abs(record["floor2"]).max()
    record["floor2"] = record["floor2"].clip(-limit, limit)
    assert "floor2: looks clipped" in doubts(yure.fit(building(PAIR, BOTH), record))


def test_a_filter_is_told_of_the_other_building():
    roof = accelerometers(2)
    assert "distinct solutions" in doubts(yure.fit(building(PAIR, roof), simulated(PAIR, roof), method="ekf"))


def test_a_filter_s_yield_point_that_fits_only_noise():
    record = simulated(PAIR)
    peak = yure.simulate(building(PAIR, BOTH, None), record).tables["storeys"].rows[0]["peak_drift"]
    starts = [{"yield_displacement": 0.5 * peak, "post_yield_ratio": 0.9}, {}]
    result = yure.fit(building([PAIR[0] | YIELDING, PAIR[1]], BOTH, starts=starts), record, method="ekf")
    assert "Not determined: storey1.yield_displacement" in doubts(result)
    assert result.parameters["storey1.yield_displacement"].std is None


@pytest.mark.parametrize("stated", [{"same_as": 1}, 0.9])
def test_a_shared_or_known_ratio_does_not_keep_idle_yield_points(stated):
    model = building([storey | YIELDING for storey in PAIR], BOTH)
    model["storey"][1]["post_yield_ratio"] = stated
    result = yure.fit(model, simulated(PAIR))
    assert [result.parameters[f"storey{n}.yield_displacement"].value for n in (1, 2)] == [None, None]
    assert yure.simulate(result, simulated(PAIR)).fit_percent > 96


def test_a_wandering_sensor_does_not_swamp_the_deviations():
    """The walk is slow beside the first mode, at 2 Hz, and the deviation must be like the shift that it causes."""
    record, model = simulated(PAIR), building(PAIR, BOTH)
    steady = yure.fit(model, record).modes[0].frequency_hz
    walk = np.cumsum(np.cumsum(np.random.default_rng(1).standard_normal(1500)))
    walk -= np.linspace(walk[0], walk[-1], 1500)
    for name in ("floor1", "floor2"):
        record[name] = record[name] + 0.3 * record[name].std() * walk / walk.std()
    mode = yure.fit(model, record).modes[0]
    assert 1 / 3 < abs(mode.frequency_hz - steady) / mode.frequency_std_hz < 3


@pytest.mark.parametrize("known", [{"stiffness": 1e17}, {"damping": 1e15}])
def test_a_known_rigid_storey_beside_a_yielding_one_is_refused(known):
    storeys, record = [PAIR[0] | YIELDING, PAIR[1] | known], simulated(PAIR)
    with pytest.raises(yure.InputError, match="rigid storey"):
        yure.fit(building(storeys, BOTH, ("mass", *known)), record)
    with pytest.raises(yure.InputError, match="rigid storey"):
        yure.simulate(building(storeys, BOTH, None), record)


@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_sizes_that_would_overflow_are_refused(size):
    with pytest.raises(yure.InputError, match="mass: no structure"):
        yure.fit(building([PAIR[0] | {"mass": size}, PAIR[1]], BOTH), {})
    with pytest.raises(yure.InputError, match="beyond any sensor's gain"):
        yure.fit(building(PAIR, BOTH) | {"input": {"channel": "ground", "scale": size}}, {})


def test_a_cyclic_test_that_opens_under_load():
    turns = np.linspace(0, 8, 1600)
    path = 0.006 * (1 + turns) * np.sin(2 * np.pi * turns)
    elastic = list(accumulate(np.diff(path), lambda held, step: np.clip(held + step, -0.01, 0.01), initial=0.0))
    force = 1e5 * path + 9e5 * np.array(elastic) + 30 * np.random.default_rng(0).standard_normal(1600)
    model = {"kind": "cyclic", "displacement": {"channel": "x"}, "force": {"channel": "f"}}
    result = yure.fit(model | {"specimen": {"spring": "bilinear"}}, {"x": path[450:], "f": force[450:]})
    assert result.status == "ok"
    assert [estimate.value for estimate in result.parameters.values()] == pytest.approx([1e6, 0.01, 0.1], rel=0.005)
