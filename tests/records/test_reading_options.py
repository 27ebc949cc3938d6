"""Options that name channels or hold two numbers."""

import numpy as np
import pytest
from machines import MachineOnFloor, machine_record

import yure

RAMP = np.arange(20.0)


@pytest.mark.parametrize("unit", [{"force": "kN", "roof": "gal"}, "force=kN, roof=gal"])
def test_units_may_be_given_by_channel(unit):
    record = yure.read({"force": RAMP, "roof": RAMP, "other": RAMP}, rate=10, unit=unit)
    assert [channel.unit for channel in record.channels] == ["N", "m/s^2", None]
    np.testing.assert_allclose(record.values, RAMP[:, None] * [1000, 0.01, 1])


def test_a_stated_unit_outranks_one_by_name_and_says_so():
    record = yure.read({"force": RAMP, "roof [gal]": RAMP}, rate=10, unit={"force": "N", "roof": "g"})
    np.testing.assert_allclose(record["roof"].values, 0.01 * RAMP)
    assert [doubt.code for doubt in record.doubts] == ["option-overruled"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": ["g", "N"]}, "`unit`: .* name them"),
        ({"unit": {"flor": "g"}}, "no channel 'flor'"),
        ({"band": 3}, "`band`: is 3. Give two numbers"),
        ({"window": 3}, "`window`: is 3. Give two numbers"),
        ({"baseline": (0, 1, 2)}, "`baseline`: .* Give two numbers"),
    ],
)
def test_an_option_of_the_wrong_form_is_refused(options, message):
    with pytest.raises(yure.InputError, match=message):
        yure.fit(MachineOnFloor, machine_record(), **options)
