import numpy as np
import pytest

import yure

TIME = np.arange(3000) / 100
NOISE = np.random.default_rng(0).normal(size=3000)
SHAKING = np.convolve(NOISE, np.exp(-0.6 * TIME[:500]) * np.sin(12 * TIME[:500]))[:3000]


@pytest.mark.parametrize(
    ("values", "code"),
    [
        (SHAKING.clip(-10, 10), "clipping"),
        (np.where(TIME == 10, 30, SHAKING), "spike"),
        (np.where(TIME // 0.5 == 2, np.nan, SHAKING), "gap"),
        (0 * SHAKING, "dead-channel"),
        (1e-4 * SHAKING, "dead-channel"),
        (np.where(TIME >= 20, SHAKING[2000], SHAKING), "dropout"),
    ],
)
def test_a_fault_is_a_diagnosis_about_its_channel(values, code):
    result = yure.info({"sound": SHAKING, "faulty": values}, rate=100, unit="gal")
    assert [(each.code, each.subject) for each in result.diagnoses] == [(code, "faulty")]
    assert (result.status, result.warnings) == ("doubtful", [result.diagnoses[0].text])


def test_a_loggers_fault_is_one_warning_and_a_diagnosis_for_each_channel():
    result = yure.info({"time": np.where(TIME == 5, 4.99, TIME), "a": SHAKING, "b": NOISE})
    assert [(each.code, each.subject) for each in result.diagnoses] == [("repeated-times", name) for name in "ab"]
    assert len(result.warnings) == 1
