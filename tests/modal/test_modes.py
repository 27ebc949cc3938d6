"""`yure.modes` on simulated frames, whose true modes are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import yure
from yure._modal.comparison import compare, disputed, overlooked
from yure._modal.poles import Pole
from yure._stats.modes import mac, pole_at
from yure._synthetic.ambient import ambient_response, base_response, free_decay, shear_frame
from yure._synthetic.ground_motion import earthquake, white_noise, with_noise

pytestmark = pytest.mark.filterwarnings("error")

DT = 0.02
FRAME = shear_frame(np.full(3, 1e5), np.array([9e7, 8e7, 6e7]), np.array([0.015, 0.02, 0.025]))
TIME = DT * np.arange(20_000)


def ambient(seed=0, frame=FRAME, samples=20_000, quantity="acceleration"):
    rng = np.random.default_rng(seed)
    return with_noise(rng, ambient_response(rng, frame, samples, DT, quantity), 0.05)


def shaken(frame=FRAME, samples=2000):
    rng = np.random.default_rng(1)
    ground = earthquake(rng, samples, DT)
    return np.column_stack([ground, with_noise(rng, base_response(frame, ground, DT), 0.03)])


def assert_true_modes(result, frame=FRAME, widest=0.35):
    """The frame's modes and no others, within standard deviations that are not absurdly wide."""
    assert len(result.modes) == len(frame.frequencies)
    for mode, frequency, damping in zip(result.modes, frame.frequencies, frame.damping, strict=True):
        assert abs(mode.frequency_hz - frequency) < 4 * mode.frequency_std_hz < 4 * widest * damping * frequency
        assert abs(mode.damping_ratio - damping) < 4 * mode.damping_std < 4 * widest * damping


def values(result):
    return np.array([(mode.frequency_hz, mode.damping_ratio, mode.frequency_std_hz) for mode in result.modes])


@pytest.mark.parametrize(
    "method", ["auto", "ssi", "var", "fdd", "curve-fit", "half-power", "autocorrelation", "random-decrement"]
)
def test_every_method_on_ambient_vibration(method):
    result = yure.modes(ambient(), dt=DT, method=method)
    assert_true_modes(result, widest=0.5)
    for mode, shape in zip(result.modes, FRAME.shapes.T, strict=True):
        assert mac(np.array(list(mode.shape.values())), shape) > 0.995


@pytest.mark.parametrize("method", ["auto", "srim", "curve-fit"])
def test_earthquake_with_its_input(method):
    assert_true_modes(yure.modes(shaken(), dt=DT, input="1", method=method), widest=0.2)


@pytest.mark.parametrize("method", ["auto", "srim", "curve-fit"])
def test_free_decay_after_a_quiet_start(method):
    decay = np.vstack([np.zeros((100, 3)), free_decay(FRAME, 1000, DT)])
    result = yure.modes(with_noise(np.random.default_rng(2), decay, 0.03), dt=DT, method=method)
    assert_true_modes(result, widest=0.1)
    assert (result.status, "free decay" in result.summary) == ("ok", True)


def test_two_inputs():
    rng = np.random.default_rng(3)
    first, second = white_noise(rng, 3000, DT), white_noise(rng, 3000, DT)
    twisting = shear_frame(np.ones(1), np.array([400.0]), 0.04)
    floors = base_response(FRAME, first, DT) + base_response(twisting, second, DT) * [1, -1, 0.5]
    result = yure.modes(np.column_stack([first, second, with_noise(rng, floors, 0.02)]), dt=DT, input="1,2")
    expected = np.sort([*FRAME.frequencies, *twisting.frequencies])
    np.testing.assert_allclose(values(result)[:, 0], expected, rtol=2e-3)


def test_an_isolated_building_from_a_few_cycles():
    frame = shear_frame(np.ones(2), np.array([20.0, 300.0]), np.array([0.3, 0.05]))
    assert_true_modes(yure.modes(shaken(frame, 700), dt=DT, input="1"), frame, widest=0.15)


def test_heavy_damping_in_ambient_vibration():
    frame = shear_frame(np.ones(2), np.array([40.0, 500.0]), np.array([0.3, 0.05]))
    assert_true_modes(yure.modes(ambient(frame=frame, quantity="velocity"), dt=DT), frame)


def test_modes_two_decades_apart():
    frame = FRAME._replace(frequencies=np.array([0.15, 1.7, 19.0]))
    assert_true_modes(yure.modes(ambient(frame=frame), dt=DT), frame, widest=0.6)


def test_two_modes_at_one_frequency_with_different_shapes():
    frame = FRAME._replace(frequencies=np.array([2.0, 2.02, 6.0]))
    assert_true_modes(yure.modes(ambient(frame=frame), dt=DT), frame)


def test_a_peak_narrower_than_a_line_is_not_missed():
    frame = FRAME._replace(damping=np.full(3, 0.004))
    for seed in range(12):
        result = yure.modes(ambient(seed, frame, samples=2500), dt=DT)
        assert values(result)[:, 0] == pytest.approx(frame.frequencies, rel=0.015)


def test_one_channel():
    assert_true_modes(yure.modes(ambient()[:, 0], dt=DT))


def test_more_channels_than_the_record_can_support():
    rng = np.random.default_rng(4)
    assert_true_modes(
        yure.modes(with_noise(rng, ambient(samples=6000) @ rng.normal(size=(3, 40)), 0.1), dt=DT), widest=0.5
    )


def test_mixed_quantities_offsets_drift_and_tiny_values():
    kinds = ("acceleration", "velocity", "displacement")
    floors = np.column_stack([ambient(quantity=kind)[:, floor] for floor, kind in enumerate(kinds)])
    floors = floors / floors.std(axis=0) + 50 + np.outer(TIME / 40 + (TIME / 200) ** 2, [1, -2, 3])
    names = ("a [m/s^2]", "v [m/s]", "d [m]")
    result = yure.modes(dict(zip(names, (floors * [1e-10, 1, 1e-4]).T, strict=True)), dt=DT)
    assert_true_modes(result)
    assert all(mode.complexity < 0.1 for mode in result.modes)


@settings(max_examples=6)
@given(st.lists(st.floats(-10, 8), min_size=3, max_size=3), st.permutations(range(3)), st.floats(0.1, 10))
def test_units_channel_order_and_clock_change_nothing(exponents, order, speed):
    floors = ambient(samples=4000)
    changed = yure.modes((floors * 10.0 ** np.array(exponents))[:, order], dt=DT / speed)
    np.testing.assert_allclose(values(changed) / [speed, 1, speed], values(yure.modes(floors, dt=DT)), rtol=1e-4)


@pytest.mark.parametrize("method", ["auto", "fdd", "var", "all"])
def test_white_noise_has_no_modes(method):
    rng = np.random.default_rng(5)
    for noise in (rng.normal(size=(5000, 3)), white_noise(rng, 5000, DT)):
        result = yure.modes(noise, dt=DT, method=method)
        assert (result.modes, result.status) == ([], "doubtful")


@pytest.mark.parametrize("frequency", [3.3, FRAME.frequencies[1]])
def test_a_harmonic_is_no_mode_even_on_top_of_one(frequency):
    floors = ambient()
    size = 2 * floors.std()
    result = yure.modes(floors + size * np.outer(np.sin(2 * np.pi * frequency * TIME), [1, 0.3, -0.5]), dt=DT)
    assert_true_modes(result)
    (harmonic,) = result.tables["tones"].rows
    assert harmonic["frequency"] == pytest.approx(frequency, abs=4 * harmonic["frequency_std"])
    assert harmonic["amplitude"] == pytest.approx(size * {"1": 1, "2": 0.3, "3": 0.5}[harmonic["clearest_in"]], rel=0.1)


def test_a_harmonic_that_wanders():
    floors = ambient()
    phase = 2 * np.pi * DT * np.cumsum(11 + 0.02 * np.sin(2 * np.pi * TIME / 170))
    result = yure.modes(floors + floors.std() * np.outer(np.sin(phase), [1, 0.3, -0.5]), dt=DT)
    assert_true_modes(result)
    assert [row["frequency"] for row in result.tables["tones"].rows] == [pytest.approx(11, abs=0.03)]


def test_a_pure_sinusoid_is_a_harmonic_and_nothing_else():
    result = yure.modes(np.sin(2 * np.pi * 3.017 * TIME[:1500]), dt=DT)
    assert (result.modes, len(result.tables["tones"].rows)) == ([], 1)


def test_glitches_are_bridged():
    floors = ambient()
    floors[[500, 9000, 9001], [0, 2, 2]] = 1000 * floors.std()
    assert_true_modes(result := yure.modes(floors, dt=DT))
    assert [(each.code, each.subject) for each in result.diagnoses] == [("spike", "1"), ("spike", "3")]


def test_a_clock_is_refused():
    with pytest.raises(yure.InputError, match="straight line"):
        yure.modes({"count": np.arange(20_000.0), "roof": ambient()[:, 2]}, dt=DT)


def test_a_gap_is_left_out():
    floors = ambient()
    floors[3000:4000, 1] = np.nan
    result = yure.modes(floors, dt=DT)
    assert_true_modes(result)
    assert any("without a gap" in step for step in result.processing)


def test_the_band_limits_the_modes():
    result = yure.modes(ambient(), dt=DT, band=(4, 6))
    assert values(result)[:, 0] == pytest.approx([FRAME.frequencies[1]], rel=0.01)


def test_an_earthquake_without_its_input_is_doubtful():
    assert "far from steady" in " ".join(yure.modes(shaken()[:, 1:], dt=DT).warnings)


@pytest.mark.parametrize(("method", "words"), [("half-power", "spectral lines"), ("random-decrement", "cycles")])
def test_a_method_warns_outside_its_range(method, words):
    result = yure.modes(ambient(samples=4000), dt=DT, method=method)
    assert (result.status, words in result.modes[0].note) == ("doubtful", True)


def test_separate_segments_are_fewer_and_scatter_more():
    overlapping, separate = (
        yure.modes(ambient(), dt=DT, method="random-decrement", settings={"segments": way, "length": 2})
        for way in ("overlapping", "separate")
    )
    assert_true_modes(separate, widest=1.0)
    assert values(separate)[:, 2].sum() > values(overlapping)[:, 2].sum()


def test_masses_give_the_storeys_and_separate_the_modes():
    frame = shear_frame(np.array([1.2e5, 8e4]), np.array([9e7, 2e7]), 0.02)
    result = yure.modes(ambient(frame=frame), dt=DT, method="random-decrement", settings={"masses": "120 t,80 t"})
    assert_true_modes(result, frame)
    for estimate, stiffness in zip(result.parameters.values(), (9e7, 2e7), strict=True):
        assert abs(estimate.value - stiffness) < 4 * estimate.std < 0.05 * stiffness
    assert "Check the masses" in " ".join(
        yure.modes(ambient(frame=frame), dt=DT, settings={"masses": (1e5, 1e6)}).warnings
    )


def test_all_methods_agree_on_a_good_record():
    result = yure.modes(ambient(), dt=DT, method="all")
    rows = result.tables["methods"].rows
    assert len(rows) == 3 * 7
    assert not any(row["verdict"].startswith(("disagrees", "not found")) for row in rows)
    assert {"spectra", "stabilisation", "damping", "methods", "shapes"} == set(result.figures())


def test_disagreement_and_overlooked_modes_are_flagged():
    def pole(frequency, damping):
        return Pole(pole_at(frequency, damping), np.ones(1), 0.002, 0.001)

    leading = [pole(2, 0.02), pole(5, 0.02), pole(9, 0.02)]
    checks = {
        "fdd": [pole(2, 0.04), pole(5, 0.04).damping_doubted("short-record", "too short"), pole(7, 0.01)],
        "var": [pole(7.01, 0.01)],
    }
    checks["srim"] = [pole(6.99, 0.01)]
    entries = compare("ssi", leading, checks, 600)
    doubts = [tuple(doubt.text for doubt in each.doubts) for each in disputed(leading, entries)]
    assert doubts == [("the methods disagree (fdd)",), (), ("no other method finds it",)]
    assert ["near 7 Hz" in doubt.text for doubt in overlooked(entries, 600)] == [True]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"band": (1, 30)}, "Nyquist"),
        ({"band": (24.5, 25)}, "Nyquist"),
        ({"input": "1", "channels": "1,2"}, "both an input and an output"),
        ({"channels": "2,2"}, "named twice"),
        ({"input": "1,2,3,4"}, "no output"),
        ({"window": (0, 1)}, "too short"),
        ({"band": (0.01, 0.1)}, "too short"),
        ({"method": "sis"}, "Did you mean 'ssi'"),
        ({"method": "srim"}, "needs a measured input"),
        ({"method": "half-power", "input": "1,2"}, "single input"),
        ({"settings": {"rows": 900}}, "too many"),
        ({"settings": {"masses": "1 t,2 t"}}, "two outputs"),
        ({"settings": {"masses": "1 t"}}, "two masses"),
        ({"settings": {"frequencies": 40}, "method": "curve-fit"}, "outside the band"),
        ({"settings": {"excitation": "decay"}, "input": "1"}, "`input`"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(yure.InputError, match=words):
        yure.modes(shaken(), dt=DT, **options)


def test_the_command(cli, tmp_path):
    np.savetxt(path := tmp_path / "record.csv", shaken(), delimiter=",", header="ground,a,b,c", comments="")
    outcome = cli("modes", path, "--dt", DT, "--input", "ground", "--set", "rows=20", "--json")
    assert [mode["frequency_hz"] for mode in outcome.json["modes"]] == pytest.approx(FRAME.frequencies, rel=2e-3)
    assert list(outcome.json["modes"][0]["shape"]) == ["a", "b", "c"]
    assert cli("modes", path, "--dt", DT, "--band", 1, 99).exit_code == 2


def test_the_weimar_frame(shared):
    result = yure.modes(
        shared / "real/weimar-frame/measurement_1.npy", rate=256, channels="1,2,3,4,5", band=(0.5, 13.2)
    )
    by_pyoma = [1.228, 1.436, 2.100, 4.018, 4.770, 6.682, 7.616, 9.665, 12.166, 12.598]
    assert values(result)[:, 0] == pytest.approx(by_pyoma, rel=0.005)


@pytest.mark.parametrize(("name", "peak"), [("M0_002", 4.48), ("M1_001", 4.33), ("M2_001", 4.20)])
def test_the_damaged_frame(shared, name, peak):
    first = yure.modes(shared / f"real/damaged-frame/{name}.mat", rate=500, band=(0, 20)).modes[0]
    assert first.frequency_hz == pytest.approx(peak, abs=0.015)
