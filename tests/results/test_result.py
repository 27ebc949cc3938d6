import csv
import json

import numpy as np
import pytest

from yure import InputError, Result
from yure._core.files import write_atomically
from yure._results.csv_files import csv_files
from yure._results.parts import Estimate, Table
from yure._results.result import conclude
from yure._results.rounding import with_std
from yure._stats.modes import complexity, mac


def test_what_is_not_known_is_null():
    result = conclude(
        "fit", parameters={"k": Estimate(value=np.float64(2), std=np.nan, unit="N/m")}, fit_percent=-np.inf
    )
    document = json.loads(result.to_json())
    assert (document["parameters"]["k"]["std"], document["fit_percent"]) == (None, None)
    assert "tracks" not in document


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 2, "command": "fit"}', "Upgrade yure"),
        ('{"format": 1, "command": "fit", "status": "fine"}', "status"),
        ('{"format": 1, "comm', "line 1: not valid JSON"),
        ("[1, 2]", "not a yure result"),
    ],
)
def test_a_file_that_is_no_result_is_refused(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Result.load(tmp_path / "result.json")


def test_text_that_opens_like_a_formula_stays_text_in_csv():
    table = Table(title="", rows=[{"=name": '=HYPERLINK("x"), 屋上', "value": -1.5}])
    text = dict(csv_files(conclude("info", tables={"t": table})))["t.csv"]
    assert list(csv.reader(text.removeprefix("\ufeff").splitlines())) == [
        ["'=name", "value"],
        ['\'=HYPERLINK("x"), 屋上', "-1.5"],
    ]


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a.json", "old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "a.json", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.json", "old")]


@pytest.mark.parametrize(
    ("value", "std", "shown"),
    [(2.684213, 0.00213, ("2.6842", "0.0021")), (14847.3, 728.3, ("14,847", "728")), (-1e-17, 0.2, ("0.00", "0.20"))],
)
def test_the_deviation_decides_the_digits(value, std, shown):
    assert with_std(value, std) == shown


def test_shape_measures_at_their_extremes():
    real = np.array([1.0, -0.5, 0.2])
    assert complexity(real * np.exp(0.7j)) == pytest.approx(0, abs=1e-12)
    assert complexity(np.array([1, 1j])) == pytest.approx(1)
    assert (mac(real, 3j * real), mac(real, np.array([0.5, 1.0, 0.0]))) == pytest.approx((1, 0))


def test_saving_again_removes_outdated_tables_unless_they_were_edited(tmp_path):
    table = Table(title="", rows=[{"size": -0.2}])
    conclude("track", tables={"changes": table, "noted": table}).save(tmp_path)
    (tmp_path / "noted.csv").write_text("my own remarks")
    conclude("track").save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"noted.csv", "report.html", "result.json"}
