import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, optimize, signal

import yure
from yure._estimation.least_squares.innovation import steady_gain
from yure._signal.filters import butterworth
from yure._synthetic.buildings import accelerometers, building, percent_errors, random_building, shaken, standard_scores
from yure._synthetic.ground_motion import earthquake, white_noise, with_noise

DT = 0.01
SINGLE = [{"mass": 1e5, "stiffness": 1.6e7, "damping": 7e4}]
FRAME = [{"mass": 1e5, "stiffness": k, "damping": 0.003 * k} for k in (9e7, 7e7, 5e7)]
ISOLATED = [FRAME[0] | {"spring": "bilinear", "yield_displacement": 0.003, "post_yield_ratio": 0.2}, *FRAME[1:]]
EVERY_FLOOR = accelerometers(1, 2, 3)


def simulated(storeys, sensors, seed=0, noise=0.03, **more):
    rng = np.random.default_rng(seed)
    return shaken(storeys, sensors, earthquake(rng, 1500, DT), DT, rng, noise, **more)


def assert_found(result, storeys, percent=15):
    assert result.status == "ok", result.warnings
    assert np.abs(standard_scores(result, storeys)).max() < 4
    assert max(percent_errors(result, storeys).values()) < percent


def test_estimate_and_deviation_equal_scipy_least_squares():
    straight = {"input": {"channel": "ground", "hold": "linear"}}
    record = simulated(SINGLE, accelerometers(1), **straight)

    def response(_, k, c):
        return signal.lsim(([c, k], [1e5, c, k]), record["ground"], record["time"])[1]

    values, covariance = optimize.curve_fit(
        response, None, record["floor1"], [1.59e7, 8e4], x_scale=[1e7, 1e5], method="trf"
    )
    found = yure.fit(building(SINGLE, accelerometers(1), **straight), record).parameters.values()
    for estimate, value, std in zip(found, values, np.sqrt(np.diag(covariance)), strict=True):
        assert estimate.value == pytest.approx(value, abs=0.3 * std)
        assert estimate.std == pytest.approx(std, rel=0.3)


@pytest.mark.parametrize("criterion", ["output-error", "determinant", "innovation"])
@pytest.mark.parametrize("storeys", [FRAME, ISOLATED])
def test_every_criterion_finds_the_building(criterion, storeys):
    result = yure.fit(
        building(storeys, EVERY_FLOOR), simulated(storeys, EVERY_FLOOR), settings={"criterion": criterion}
    )
    assert_found(result, storeys)


def test_innovation_form_is_sharper_under_unmeasured_excitation():
    rng = np.random.default_rng(1)
    known, hidden = white_noise(rng, 3000, DT), white_noise(rng, 3000, DT, 0.5)
    record = shaken(FRAME, EVERY_FLOOR, known + hidden, DT, rng, 0.01) | {"ground": known}
    plain, predictor = (
        yure.fit(building(FRAME, EVERY_FLOOR), record, settings={"criterion": name})
        for name in ("output-error", "innovation")
    )
    assert predictor.parameters["storey2.stiffness"].std < 0.5 * plain.parameters["storey2.stiffness"].std
    assert percent_errors(predictor, FRAME)["storey2.stiffness"] < 1


@pytest.mark.parametrize(
    ("count", "yielding", "law", "floors"),
    [(6, (), "", (1, 3, 6)), (2, (0, 1), "bilinear", (2,)), (1, (0,), "trilinear", (1,)), (1, (0,), "bouc-wen", (1,))],
)
def test_no_starting_values_are_needed(count, yielding, law, floors):
    rng, sensors = np.random.default_rng(count), accelerometers(*floors)
    storeys, ground = random_building(rng, count, yielding, law)
    assert_found(yure.fit(building(storeys, sensors), shaken(storeys, sensors, ground, DT, rng, 0.01)), storeys)


def test_a_hardening_versatile_spring_under_a_force():
    storey = {"mass": 2.0, "spring": "versatile", "stiffness": 4e4, "damping": 15.0, "parallel_stiffness": 6e4}
    storey |= {"alpha": 300.0, "beta": -400.0, "exponent": 1.2}
    rng, force = np.random.default_rng(0), {"input": {"channel": "ground", "kind": "force", "floor": 1}}
    sensors, drive = (
        [(1, "relative-displacement")],
        white_noise(rng, 3000, 0.002, 60.0) * np.minimum(np.arange(3000) / 200, 1),
    )
    record = shaken([storey], sensors, drive, 0.002, rng, 0.01, **force)
    assert_found(yure.fit(building([storey], sensors, **force), record), [storey])


def test_a_force_determines_the_masses_too():
    force = {"input": {"channel": "ground", "kind": "force", "floor": 3}}
    assert_found(yure.fit(building(FRAME, EVERY_FLOOR, (), **force), simulated(FRAME, EVERY_FLOOR, **force)), FRAME)


def test_shared_stiffness_and_proportional_damping_need_only_the_roof():
    storeys = [{"mass": 1e5, "stiffness": 9e7 * factor, "damping": 2.7e5 * factor} for factor in (1, 1, 0.8, 0.8)]
    model = building(storeys, accelerometers(4), damping={"kind": "stiffness-proportional"})
    for table, factor in zip(model["storey"][1:], (1, 0.8, 0.8), strict=True):
        table["stiffness"] = {"same_as": 1, "factor": factor}
    found = yure.fit(model, simulated(storeys, accelerometers(4))).parameters
    assert found["storey4.stiffness"].value == pytest.approx(7.2e7, rel=2e-3)
    assert found["storey4.stiffness"].std == pytest.approx(0.8 * found["storey1.stiffness"].std)
    assert found["damping.stiffness_coefficient"].value == pytest.approx(0.003, rel=0.02)


@pytest.mark.parametrize("storeys", [FRAME, ISOLATED])
def test_a_record_that_begins_mid_motion_with_offsets_and_a_gap(storeys):
    record = simulated(storeys, EVERY_FLOOR)
    record["floor2"] = np.where(abs(record["time"] - 8) < 0.3, np.nan, record["floor2"] + 0.7)
    record["ground"] = record["ground"] + 0.05
    result = yure.fit(building(storeys, EVERY_FLOOR), record, window=(4.0, 15.0))
    assert np.abs(standard_scores(result, storeys)).max() < 4
    assert result.fit_percent > 96


def test_a_band_hides_hum_without_biasing_a_nonlinear_fit():
    record = simulated(ISOLATED, EVERY_FLOOR)
    for floor in ("floor1", "floor2", "floor3"):
        record[floor] = record[floor] + 2 * np.sin(math.tau * 41 * record["time"])
    result = yure.fit(building(ISOLATED, EVERY_FLOOR), record, band=(0.3, 10))
    assert np.abs(standard_scores(result, ISOLATED)).max() < 4
    assert result.fit_percent > 96


def test_a_long_record_is_fitted_in_segments():
    rng = np.random.default_rng(0)
    record = shaken(SINGLE, accelerometers(1), white_noise(rng, 40_000, DT), DT, rng, 0.05)
    assert_found(yure.fit(building(SINGLE, accelerometers(1)), record), SINGLE, percent=0.5)


@pytest.mark.parametrize("flaw", ["input noise", "coloured noise"])
def test_deviations_match_the_scatter(flaw):
    scores = []
    for seed in range(25):
        record, rng = simulated(SINGLE, accelerometers(1), seed, noise=0.01), np.random.default_rng([seed, 1])
        if flaw == "input noise":
            record["ground"] = with_noise(rng, record["ground"], 0.1)
        else:
            record["floor1"] = record["floor1"] + signal.lfilter([0.03], [1, -0.9], rng.standard_normal(1500))
        scores.append(standard_scores(yure.fit(building(SINGLE, accelerometers(1)), record), SINGLE))
    assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.35


@pytest.fixture(scope="module")
def reference():
    record = simulated(FRAME, EVERY_FLOOR)
    return record, yure.fit(building(FRAME, EVERY_FLOOR), record)


@settings(max_examples=5)
@given(st.floats(-9, 4), st.floats(-3, 3), st.permutations(EVERY_FLOOR), st.sampled_from(["gal", "g", "mm/s^2"]))
def test_scale_units_and_channel_order_do_not_matter(reference, size, weight, sensors, unit):
    record, expected = reference
    scaled = {f"{name} [{unit}]": 10**size * record[name] for name in ("floor2", "ground", "floor3", "floor1")}
    result = yure.fit(building([{"mass": 1e5 * 10**weight}] * 3, sensors), scaled, dt=DT)
    for name, estimate in expected.parameters.items():
        assert result.parameters[name].value / 10**weight == pytest.approx(estimate.value, abs=0.1 * estimate.std)
        assert result.parameters[name].std / 10**weight == pytest.approx(estimate.std, rel=0.02)


def test_band_filter_equals_scipy():
    sections = butterworth((0.0, 7.0), DT)
    ours = np.insert(sections, 3, 1.0, axis=1)
    np.testing.assert_allclose(
        signal.sosfreqz(ours)[1], signal.sosfreqz(signal.butter(4, 7, fs=100, output="sos"))[1], atol=1e-9
    )


def test_steady_gain_equals_the_riccati_solution():
    a, c, q = np.array([[0.9, 0.3], [-0.3, 0.9]]), np.array([[1.0, 0.5]]), np.diag([0.1, 0.02])
    p = linalg.solve_discrete_are(a.T, c.T, q, np.eye(1))
    np.testing.assert_allclose(steady_gain(a, c, q), p @ c.T / (c @ p @ c.T + 1))


def test_the_real_isolated_building_predicts_another_earthquake(shared):
    folder, options = shared / "real/isolated-building", {"rate": 200, "unit": "m/s^2"}
    first, second = (
        [folder / e / f"{n}.txt" for n in ("u", "a1", "a2", "a3", "a4", "a5", "a6")] for e in ("CNP100", "LAC100")
    )
    result = yure.fit(folder / "bilinear.toml", first, **options)
    assert result.fit_percent > 82
    assert yure.simulate(result, second, **options).fit_percent > 68
    # The isolators' displacement was measured too, and the fit never saw it.
    assert result.tables["storeys"].rows[0]["peak_drift"] == pytest.approx(
        np.abs(np.loadtxt(folder / "CNP100/d1.txt")).max(), rel=0.15
    )
