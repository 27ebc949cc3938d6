import csv
import json

import numpy as np
import pytest

from yure._synthetic.buildings import accelerometers, shaken
from yure._synthetic.ground_motion import earthquake

MODEL = """kind = "shear"
[input]
channel = "ground"
[[storey]]
mass = "100 t"
[[output]]
channel = "roof"
floor = 1
"""


def write_table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    storeys = [{"mass": 1e5, "stiffness": 1.6e7, "damping": 7e4}]
    time, ground, roof = shaken(storeys, accelerometers(1), earthquake(rng, 800, 0.01), 0.01, rng, 0.02).values()
    (tmp_path / "model.toml").write_text(MODEL)
    write_table("record.csv", "time [s],ground [gal],roof [gal]", time, 100 * ground, 100 * roof)
    write_table("untimed.csv", "ground,roof", ground, roof)
    write_table("dead.csv", "time,ground,roof", time, ground, 0 * roof)
    write_table("short.csv", "time,ground,roof", time[200:212], ground[200:212], roof[200:212])
    write_table("speeds.csv", "time,ground [m/s^2],roof [m/s]", time, ground, roof)
    write_table("ground.csv", "time,ground", time, ground)
    return tmp_path


def test_fit_writes_a_folder_whose_result_simulates(job, cli):
    done = cli("fit", "model.toml", "record.csv", "--json", "--out", "out")
    assert (done.exit_code, done.json["status"], done.json["format"]) == (0, "ok", 1)
    assert done.json["parameters"]["storey1.stiffness"]["value"] == pytest.approx(1.6e7, rel=1e-3)
    assert [source["name"] for source in done.json["inputs"]] == ["model.toml", "record.csv"]
    assert json.loads((job / "out/result.json").read_text()) == done.json
    rows = list(csv.DictReader((job / "out/parameters.csv").read_text().splitlines()))
    assert float(rows[0]["value"]) == done.json["parameters"]["storey1.stiffness"]["value"]
    assert cli("simulate", "out/result.json", "record.csv", "--json").json["fit_percent"] > 97.5
    assert cli("simulate", "out/result.json", "ground.csv", "--json").json["fit_percent"] is None


def test_the_terminal_shows_a_table_and_the_verdict(job, cli):
    shown = cli("fit", "model.toml", "untimed.csv", "--rate", 100).stdout
    assert "storey1.stiffness" in shown
    assert "ok: The fitted 1-storey building" in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit model.toml ground.csv", "no channel 'roof'"),
        ("fit model.toml untimed.csv", "--rate"),
        ("fit model.toml dead.csv", "constant"),
        ("fit model.toml short.csv", "too short"),
        ("fit model.toml speeds.csv", "is in m/s, and the model expects m/s^2"),
        ("fit model.toml absent.csv", "absent.csv"),
        ("fit record.csv model.toml", "The model comes before the records"),
        ("fit model.toml record.csv --band 1 80", "Nyquist"),
        ("fit model.toml record.csv --method pen", "Did you mean 'pem'"),
        ("fit model.toml record.csv --set criterium=determinant", "Did you mean 'criterion'"),
        ("fit model.toml record.csv --set search=false", "needs a start"),
        ("fit model.toml record.csv --out record.csv", "is a file"),
        ("simulate model.toml record.csv", "has no value for storey1"),
        ("demo bridge", "building"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(job, cli, arguments, message):
    done = cli(*arguments.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_an_input_is_never_overwritten(job, cli):
    content = (job / "record.csv").read_bytes()
    (job / "response.csv").write_bytes(content)
    done = cli("fit", "model.toml", "response.csv", "--out", ".")
    assert done.exit_code == 2
    assert "would be overwritten" in done.stderr
    assert (job / "response.csv").read_bytes() == content
    assert not (job / "result.json").exists()


def test_an_unstable_model_fails_with_1(job, cli):
    known = 'mass = "100 t"\nstiffness = "16 MN/m"\ndamping = "-9 MN*s/m"'
    (job / "model.toml").write_text(MODEL.replace('mass = "100 t"', known) + "[damping]\nallow_negative = true")
    done = cli("simulate", "model.toml", "record.csv", "--json")
    assert (done.exit_code, done.json["status"]) == (1, "failed")
