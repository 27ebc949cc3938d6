import csv
import json
import re
from pathlib import Path

import pytest

import yure

RELEASED = Path(__file__).parents[1] / "results/format-1"
GRADED = yure.Result(
    command="fit",
    status="ok",
    parameters={
        "storey1.stiffness": yure.Estimate(value=9e7, std=1e5, unit="N/m", grade="reliable"),
        "storey1.damping": yure.Estimate(value=3e5, std=9e4, unit="N*s/m", grade="rough"),
        "storey2.damping": yure.Estimate(value=2e5, std=None, unit="N*s/m", grade="unreliable"),
    },
    modes=[yure.Mode(frequency_hz=2.5, damping_ratio=0.02, shape={"a": 1}, grade="rough", damping_grade="unreliable")],
    time=[0, 1],
    tracks={"mode1.frequency": yure.Track(value=[2, 2], low=[1, 1], high=[3, 3], unit="Hz", grade="rough")},
)
ROWS = {
    "storey1.stiffness": ["reliable"],
    "storey1.damping": ["rough"],
    "storey2.damping": ["unreliable"],
    "2.5": ["rough", "unreliable"],
    "mode1.frequency": ["rough"],
}


def grades_beside(word, lines):
    (line,) = (line for line in lines if word in line)
    return re.findall(r"\b(?:reliable|rough|unreliable)\b", line)


def read_csv(path):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return GRADED.save(tmp_path_factory.mktemp("graded")).parent


def test_the_json_of_a_fit_grades_every_number(frame):
    saved = json.loads(yure.fit(frame.model, frame.record).to_json())
    assert [each["grade"] for each in saved["parameters"].values()] == ["reliable"] * 4
    assert [(each["grade"], each["damping_grade"]) for each in saved["modes"]] == [("reliable", "reliable")] * 2


def test_grades_come_back_from_the_json(folder):
    assert yure.Result.load(folder / "result.json") == GRADED


def test_the_csv_files_have_the_grades_after_the_released_columns(folder):
    header, *rows = read_csv(folder / "parameters.csv")
    assert header == ["parameter", "value", "std", "unit", "note", "grade"]
    assert [row[-1] for row in rows] == ["reliable", "rough", "unreliable"]
    header, row = read_csv(folder / "modes.csv")
    released = "mode,frequency_hz,frequency_std_hz,damping_ratio,damping_std,complexity,note,shape a"
    assert header == [*released.split(","), "grade", "damping_grade"]
    assert row[-3:] == ["1.0", "rough", "unreliable"]


def test_the_terminal_shows_each_grade_beside_its_number():
    assert {word: grades_beside(word, str(GRADED).splitlines()) for word in ROWS} == ROWS
    assert "Reliable: the 95 % interval" in str(GRADED)


def test_the_report_and_the_notebook_show_each_grade_beside_its_number(folder):
    for page in ((folder / "report.html").read_text(encoding="utf-8"), GRADED._repr_html_()):
        rows = [re.sub("<[^>]*>", " ", row) for row in re.findall("<tr>.*?</tr>", page)]
        assert {word: grades_beside(word, rows) for word in ROWS} == ROWS


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def test_a_released_result_prints_saves_and_reports_without_claiming_a_grade(path, tmp_path):
    result = yure.Result.load(path)
    page = re.sub("<style>.*</style>|<img [^>]*>", "", result.save(tmp_path).read_text(encoding="utf-8"), flags=re.S)
    assert yure.Result.load(tmp_path / "result.json") == result
    for text in (str(result), page):
        assert all(name in text for name in result.parameters)
        assert not re.search(r"\bgrade\b|Reliable:", text)
    assert [file.name for file in tmp_path.glob("*.csv") if "grade" in read_csv(file)[0]] == []
