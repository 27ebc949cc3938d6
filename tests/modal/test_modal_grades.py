"""The grades, diagnoses and status of `yure.modes`, on simulated frames."""

import numpy as np
import pytest

import yure
from yure._assessment.modal_doubts import assess_modes
from yure._assessment.modal_result import summary
from yure._modal.comparison import compare, disputed
from yure._modal.poles import Pole
from yure._modal.signals import standardised_signals
from yure._stats.modes import pole_at
from yure._synthetic.ambient import ambient_response, base_response, shear_frame
from yure._synthetic.ground_motion import earthquake, with_noise

pytestmark = pytest.mark.filterwarnings("error")

DT = 0.02
MASSES = (1.2e5, 8e4)
FRAME = shear_frame(np.array(MASSES), np.array([9e7, 2e7]), 0.02)


def ambient(frame=FRAME, samples=20_000, quantity="acceleration"):
    rng = np.random.default_rng(0)
    return with_noise(rng, ambient_response(rng, frame, samples, DT, quantity), 0.05)


def shaken():
    rng = np.random.default_rng(0)
    ground = earthquake(rng, 2000, DT)
    return np.column_stack([ground, with_noise(rng, base_response(FRAME, ground, DT), 0.03)])


def grades(modes):
    return [(mode.grade, mode.damping_grade) for mode in modes]


def codes(result):
    return [(each.code, each.subject) for each in result.diagnoses]


def pole(frequency, damping=0.02):
    return Pole(pole_at(frequency, damping), np.ones(1), 0.002, 0.001)


def assessed(poles):
    modes = [
        yure.Mode(frequency_hz=p.frequency, frequency_std_hz=0.002, damping_ratio=p.damping, damping_std=0.001)
        for p in poles
    ]
    return assess_modes(modes, poles, [])


def test_a_good_record_is_reliable_throughout():
    result = yure.modes(ambient(), dt=DT, settings={"masses": MASSES})
    assert (result.status, result.diagnoses) == ("ok", [])
    assert grades(result.modes) == [("reliable", "reliable")] * 2
    assert [each.grade for each in result.parameters.values()] == ["reliable"] * 2


def test_damping_that_the_record_cannot_tell_is_no_warning():
    result = yure.modes(ambient(FRAME._replace(damping=np.full(2, 0.0005)), 2500), dt=DT)
    assert (result.status, grades(result.modes)[0]) == ("ok", ("reliable", "unreliable"))
    assert ("short-record", "mode1") in codes(result)
    assert "%" not in result.summary


def test_a_rough_first_frequency_is_not_ok():
    frame = shear_frame(np.ones(1), np.array([10.0]), 0.2)
    result = yure.modes(ambient(frame, 10_000, "velocity"), dt=DT)
    assert (result.status, result.modes[0].grade) == ("doubtful", "rough")
    assert codes(result) == [("imprecise", "mode1.frequency")]


def test_an_earthquake_without_its_input_has_no_mode_to_quote():
    result = yure.modes(shaken()[:, 1:], dt=DT)
    assert set(grades(result.modes)) == {("unreliable", "unreliable")}
    assert ("non-stationary", None) in codes(result)
    assert "Hz" not in result.summary


def test_clipping_spoils_the_damping():
    floors = ambient()
    result = yure.modes(np.clip(floors, -2.5 * floors.std(axis=0), 2.5 * floors.std(axis=0)), dt=DT)
    assert grades(result.modes) == [("reliable", "unreliable")] * 2


def test_the_published_curve_gives_no_damping_for_two_storeys():
    result = yure.modes(shaken(), dt=DT, input="1", method="curve-fit", settings={"published": True})
    assert {mode.damping_grade for mode in result.modes} == {"unreliable"}
    assert ("model-error", "mode1") in codes(result)


def test_naming_a_frequency_does_not_make_it_a_mode():
    noise = np.random.default_rng(0).normal(size=20_000)
    result = yure.modes(noise, dt=DT, method="autocorrelation", settings={"frequencies": "5,12"})
    assert {mode.grade for mode in result.modes} == {"unreliable"}
    assert ("unconfirmed-mode", "mode1") in codes(result)


@pytest.mark.parametrize(("method", "modes"), [("auto", "reliable"), ("random-decrement", "unreliable")])
def test_wrong_masses_spoil_the_stiffnesses_and_the_modes_that_they_separate(method, modes):
    result = yure.modes(ambient(), dt=DT, method=method, settings={"masses": (1e5, 1e6)})
    assert [each.grade for each in result.parameters.values()] == ["unreliable"] * 2
    assert {mode.grade for mode in result.modes} == {modes}
    assert ("mass", None) in codes(result)


def test_stiffnesses_are_no_better_than_their_modes():
    result = yure.modes(shaken()[:, 1:], dt=DT, settings={"masses": MASSES})
    assert ("not-determined", None) in codes(result)
    assert [each.grade for each in result.parameters.values()] == ["unreliable"] * 2


def test_only_doubts_up_to_the_first_believable_mode_warn():
    poles = [pole(1).doubted("filter-edge", "lopsided"), pole(2), pole(3).doubted("complex-shape", "out of phase")]
    modes, doubts = assessed(poles)
    assert [mode.grade for mode in modes] == ["unreliable", "reliable", "unreliable"]
    assert [(doubt.subject, doubt.warns) for doubt in doubts] == [("mode1", True), ("mode3", False)]
    assert summary(modes, [], standardised_signals([ambient()[:, 0]], [], DT, None)) == (
        "1 believable mode in 400 s of ambient vibration, at 2 Hz (mode 2) with 2 % damping. 2 more are unreliable."
    )


def test_a_dispute_spoils_only_what_is_disputed():
    leading = [pole(2), pole(5), pole(9)]
    modes, _ = assessed(disputed(leading, compare("ssi", leading, {"fdd": [pole(2, 0.04), pole(5.1), pole(9)]}, 600)))
    assert grades(modes) == [("reliable", "unreliable"), ("unreliable", "unreliable"), ("reliable", "reliable")]
