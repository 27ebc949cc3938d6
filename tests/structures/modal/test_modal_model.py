"""Model files of kind "modal", against the modes of a simulated frame."""

import numpy as np
import pytest

import yure
from yure._api.model_files import load_model
from yure._synthetic.ambient import base_response, shear_frame
from yure._synthetic.ground_motion import earthquake, with_noise

DT = 0.02
FRAME = shear_frame(np.array([2e5, 1e5]), np.array([9e7, 5e7]), np.array([0.02, 0.04]))
PARTICIPATIONS = FRAME.shapes * (FRAME.masses @ FRAME.shapes)
OUTPUTS = [{"channel": "lower", "quantity": "relative-velocity"}, {"channel": "roof"}]
MODEL = {"kind": "modal", "input": {"channel": "ground"}, "output": OUTPUTS}
TRUE_MODES = [
    {"frequency": f"{frequency} Hz", "damping_ratio": damping, "participation": {"lower": lower, "roof": roof}}
    for frequency, damping, (lower, roof) in zip(FRAME.frequencies, FRAME.damping, PARTICIPATIONS.T, strict=True)
]


def record(noise):
    rng = np.random.default_rng(0)
    ground = earthquake(rng, 1500, DT)
    lower, roof = base_response(FRAME, ground, DT, "velocity")[:, 0], base_response(FRAME, ground, DT)[:, 1]
    return {"ground": ground, "lower": with_noise(rng, lower, noise), "roof": with_noise(rng, roof, noise)}


def test_the_true_modes_reproduce_the_frame():
    assert yure.simulate(MODEL | {"mode": TRUE_MODES}, record(0), dt=DT).fit_percent > 99.8


@pytest.mark.parametrize("channels", [None, "roof"])
def test_fit_needs_no_masses_and_no_starts(channels):
    truth = load_model(MODEL | {"mode": TRUE_MODES})
    expected = dict(zip(truth.names, truth.values({}), strict=True))
    found = yure.fit(MODEL | {"modes": 2}, record(0.03), dt=DT, channels=channels).parameters
    assert len(found) == (6 if channels else 8)
    for name, estimate in found.items():
        assert abs(estimate.value - expected[name]) < 4 * estimate.std < 0.1 * abs(expected[name])


def test_bounds_choose_the_mode():
    modes = [{"frequency": {"min": "4 Hz", "max": "8 Hz"}}, {}]
    found = yure.fit(MODEL | {"mode": modes}, record(0.03), dt=DT).parameters
    assert [found[f"mode{n}.frequency"].value for n in (2, 1)] == pytest.approx(FRAME.frequencies, rel=2e-3)


def test_more_modes_than_the_record_shows():
    result = yure.fit(MODEL | {"modes": 4}, record(0.03), dt=DT)
    assert (result.status, "2 of the model's 4 modes" in result.warnings[0]) == ("failed", True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, "says nothing of its modes"),
        ({"modes": 1, "mode": [{}, {}]}, "Leave out 'modes'"),
        ({"mode": [{"participation": 1.2}]}, "differs from sensor to sensor"),
        ({"mode": [{"participation": {"rof": 1.2}}]}, "Did you mean 'roof'"),
        ({"mode": [{"frequency": 2}]}, "has no unit"),
        ({"mode": [{"damping_ratio": 5}]}, "at most"),
        ({"modes": 1, "output": [{"channel": "a"}, {"channel": "a"}]}, "named twice"),
    ],
)
def test_bad_files_are_named(change, words):
    with pytest.raises(yure.InputError, match=words):
        load_model(MODEL | change)
