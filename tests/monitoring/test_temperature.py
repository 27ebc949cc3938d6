from datetime import datetime, timedelta

import numpy as np
import pytest

from yure import InputError
from yure._monitoring.temperature import read_temperatures

NOON = datetime(2026, 3, 14, 12)


def table(tmp_path, text, encoding="utf-8", columns=()):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return read_temperatures(tmp_path / "t.csv", columns)


def at(temperatures, *hours):
    return temperatures.of([("",)] * len(hours), [NOON + timedelta(hours=hour) for hour in hours])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,air\n2026-03-14 12:00,-1.5\n2026-03-14 13:00,2.5\n", "utf-8"),
        ("# Station 4\nDatum;Zeit;Luft [°C]\r\n14.03.2026;13:00;2,5\r\n14.03.2026;12:00;-1,5\r\n;;\r\n", "cp1252"),
        ("日時\t気温\t天気\n2026/3/14 12:00\t−1.5\t晴\n2026/3/14 13:00\t2.5\t雨\n", "utf-16"),
        ("time,air\n2026-03-14T21:00:00+09:00,-1.5\n2026-03-14T22:00:00+09:00,2.5\n", "utf-8-sig"),
    ],
)
def test_tables_as_they_are_exported(tmp_path, text, encoding):
    assert at(table(tmp_path, text, encoding), 0, 0.25).tolist() == [[-1.5], [-0.5]]


def test_short_gaps_are_bridged_and_long_ones_are_not(tmp_path):
    readings = {0: 0, 1: 1, 2: -999, 3: 3, 4: "", 5: 5, 6: 6, 7: 7, 30: 30, 31: 31}
    text = "time,air\n" + "".join(f"{NOON + timedelta(hours=hour)},{value}\n" for hour, value in readings.items())
    found = at(table(tmp_path, text), 2, 4.5, 7.5, 15, 31.5, 40, -3)[:, 0]
    np.testing.assert_equal(found, [2, 4.5, 7, np.nan, 31, np.nan, np.nan])


def test_by_the_records_names(tmp_path):
    found = table(tmp_path, "record,deck [°C],air\nrun1,5,6\nrun2.csv,7,8\n", columns=("deck",))
    np.testing.assert_equal(found.of([("x/run1.csv",), ("run2.csv",), ("run3",)], [None] * 3), [[5], [7], [np.nan]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is not a table of temperatures"),
        ("2026-03-14,1\n2026-03-15,2\n", "needs a row of titles"),
        ("time,air\nnoon,1\n", "line 2: 'noon' is not a date"),
        ("time,air\n12:00,1\n13:00,2\n", "rows without a date"),
        ("time,air\n2026-03-14,1\n2026-03-15,warm\n", "line 3: 'warm' under 'air' is not a number"),
        ("time,air\n2026-03-14,1,5\n", "line 2: has more cells"),
        ("time,sky\n2026-03-14,clear\n", "no column of numbers"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text)
