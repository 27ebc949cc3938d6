import pickle
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from record_files import peer, wave

import yure
from yure._cli.reading import READING
from yure._core.units import channel_unit
from yure._records.checks import require_signal
from yure._records.loading import ReadOptions, read_aligned
from yure._records.record import Channel

SIGNAL = wave(50)


def test_a_record_does_not_change_with_the_array_that_it_was_made_from():
    values = SIGNAL.copy()
    view = values.view()
    view.flags.writeable = False
    channels = [Channel("a", values), Channel("a", view), *(yure.read(d).channels[0] for d in (values, {"a": view}))]
    values[:] = 0
    for channel in channels:
        np.testing.assert_array_equal(channel.values, SIGNAL)
        with pytest.raises(ValueError, match="read-only"):
            channel.values[0] = 1


def test_a_record_can_be_sent_to_another_process():
    assert pickle.dumps(yure.read({"a [g]": SIGNAL}, rate=10)).count(b"stated_unit") == 1


def test_arrays_mappings_and_frames_give_the_same_record():
    import pandas as pd

    time, stamps = np.arange(50) / 20, pd.date_range("2020-03-04", periods=50, freq="50ms")
    columns = {"roof [gal]": 100 * SIGNAL}
    for data in (
        np.column_stack([time, SIGNAL]),
        {"time": time.tolist(), **columns},
        pl.DataFrame({"t [ms]": 1000 * time, **columns}),
        pl.DataFrame({"when": stamps.to_numpy(), **columns}),
        pd.DataFrame(columns, index=time),
        pd.DataFrame(columns, index=stamps),
        pd.DataFrame(columns, index=stamps.tz_localize("Asia/Tokyo")),
        pd.DataFrame(columns, index=stamps - stamps[0]),
        pd.Series(SIGNAL, index=stamps),
    ):
        record = yure.read(data)
        assert record.dt == 0.05
        np.testing.assert_allclose(record.values, SIGNAL[:, None])
    assert yure.read(pd.DataFrame(columns, index=stamps)).channels[0].start == datetime(2020, 3, 4)


@pytest.mark.parametrize(
    "data",
    [None, [], {}, 3.0, np.ones((2, 2, 2)), SIGNAL + 1j, [[1, 2], [3]], {"t": [0, 1], "a": SIGNAL}, {"a": ["x"]}],
)
def test_what_is_no_record_is_refused(data):
    with pytest.raises(yure.InputError):
        yure.read(data)


def test_a_name_selects_exactly_or_by_a_unique_part_but_never_by_half_a_number():
    record = yure.read(dict.fromkeys(["Accel", "Low G Accel", "15", "floor12"], SIGNAL))
    assert record.select("accel, low, FLOOR").names == ["Accel", "Low G Accel", "floor12"]
    for name, message in (("acc", "several"), ("5", "no channel"), ("floor1", "no channel"), ("15,15", "twice")):
        with pytest.raises(yure.InputError, match=message):
            record.select(name)


def test_a_unit_that_the_file_states_is_not_applied_twice(write):
    path = write(peer(SIGNAL))
    record = yure.read(path, unit="g", rate=100)
    np.testing.assert_allclose(record.values[:, 0], 9.80665 * SIGNAL, atol=1e-6)
    assert record.warnings == []
    with pytest.raises(yure.InputError, match="twice"):
        yure.read(path, gain="2 g")


@pytest.mark.parametrize("option", [{"unit": "gal"}, {"rate": 200}])
def test_an_option_that_contradicts_the_file_makes_the_result_doubtful(write, option):
    result = yure.info(write(peer(SIGNAL)), **option)
    assert result.status == "doubtful"
    assert "record.txt: states" in result.warnings[0]


def test_gains_calibrate_volts_and_reverse_polarity():
    record = yure.read({"a [mV]": SIGNAL, "b [m]": SIGNAL, "c [V]": SIGNAL}, gain="a=0.5 g/V,b=-1,c=2", unit="gal")
    assert [channel.unit for channel in record.channels] == ["m/s^2", "m", "m/s^2"]
    np.testing.assert_allclose(record.values, np.outer(SIGNAL, [0.5e-3 * 9.80665, -1, 0.02]))


@pytest.mark.parametrize(
    ("label", "factor", "unit"),
    [
        ("CM/SEC/SEC", 0.01, "m/s^2"),
        ("ms-2", 1, "m/s^2"),
        ("mg", 0.00980665, "m/s^2"),
        ("µε", 1e-6, "1"),
        ("Volts", 1, "V"),
    ],
)
def test_units_as_loggers_write_them(label, factor, unit):
    assert channel_unit(label) == (pytest.approx(factor), unit)


def test_a_model_sees_the_units_that_its_channels_will_have():
    def choose(record):
        assert [channel.unit for channel in record.channels] == ["m/s^2", "m/s^2"]
        return record.select("b")

    record = read_aligned({"a [g]": SIGNAL, "b [kine]": SIGNAL}, {"rate": 10, "convert_to": "acceleration"}, choose)
    assert (record.names, record.history[-1]) == (["b"], "differentiated b")


def test_checks_name_the_file(write):
    with pytest.raises(yure.InputError, match=r"record\.txt, channel a: the channel is constant"):
        require_signal(yure.read(write("a\n" + "1.5\n" * 9)), 5)


def test_the_command_line_offers_every_option_of_read():
    assert list(READING) == list(ReadOptions.__annotations__)
    assert all(name in yure.read.__doc__ for name in READING)
    with pytest.raises(TypeError, match="lowpass"):
        yure.read(SIGNAL, low_pass=3)
