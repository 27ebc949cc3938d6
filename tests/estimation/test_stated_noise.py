"""Filters that are told the outputs' noise, rightly or wrongly. The records are simulated with 3 %."""

import numpy as np
import pytest
from machines import TRUTH, MachineOnFloor, machine_record

import yure


def fitted(method, ratio, **settings):
    return yure.fit(MachineOnFloor, machine_record(), method=method, settings={"output_noise_ratio": ratio, **settings})


def stds(result):
    return np.array([result.parameters[name].std for name in TRUTH])


@pytest.mark.parametrize(("method", "ratio"), [("ekf", 0.003), ("ukf", 0.02), ("ekf", (0.03, 0.003)), ("mcf", 0.01)])
def test_understated_noise_is_named_and_leaves_the_intervals_honest(method, ratio):
    result = fitted(method, ratio)
    assert "noise-exceeded" in [each.code for each in result.diagnoses]
    assert np.all(stds(result) > 0.8 * stds(yure.fit(MachineOnFloor, machine_record())))
    assert np.all(np.abs([result.parameters[name].value - true for name, true in TRUTH.items()]) < 4 * stds(result))


@pytest.mark.parametrize("method", ["ekf", "mcf"])
def test_noise_that_is_stated_rightly_raises_no_doubt(method):
    assert not fitted(method, 0.03).diagnoses


@pytest.mark.parametrize("stated", [{"floor": 0.05}, "3 gal"])
def test_noise_with_names_or_units_is_refused_with_an_example(stated):
    with pytest.raises(yure.InputError, match=r"plain numbers .* as in 0\.03,0\.05"):
        yure.fit(MachineOnFloor, machine_record(), method="ekf", settings={"output_noise_std": stated})
