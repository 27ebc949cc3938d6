import json
import pickle
import shutil
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from batches import FRAME, RATE, SMALLEST, field, hourly, job_file, run, stored

import yure
from yure._monitoring import store
from yure._report.figures import charts_of
from yure._synthetic.ambient import ambient_response
from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import earthquake
from yure._synthetic.monitoring import write_temperatures

pytestmark = pytest.mark.usefixtures("in_process")


def test_the_command_flags_a_drop_and_a_broken_file_fails_alone(tmp_path, cli):
    files = hourly(tmp_path / "records", [1] * 12 + [0.97] * 3)
    (tmp_path / "records/=<b>壊.csv").write_text("time,a\n0,1\n0.1,oops\n0.2,1\n", encoding="utf-8")
    out = tmp_path / "out"
    outcome = cli("batch", job_file(tmp_path), "--out", out, "--json")
    *sound, broken = outcome.json["records"]
    assert (outcome.exit_code, outcome.json["status"], broken["status"]) == (0, "doubtful", "failed")
    assert "壊.csv" in broken["cause"] and broken["flagged"] is None
    assert [(r["name"], r["flagged"]) for r in sound] == [(file.name, n >= 12) for n, file in enumerate(files)]
    (change,) = outcome.json["tables"]["changes"]["rows"]
    assert (change["first"], change["records"]) == (files[12].name, 3)
    assert change["grade"] == "reliable"
    assert [each["code"] for each in outcome.json["diagnoses"]][:2] == ["change", "records-failed"]
    assert change["change"] == pytest.approx(-3, abs=0.6)

    alone = yure.modes(files[0]).modes
    assert yure.Result.load(out / sound[0]["result"]).modes == alone
    parquet, csv = pl.read_parquet(out / "trend.parquet"), pl.read_csv(out / "trend.csv", try_parse_dates=True)
    assert parquet["mode2.frequency"][0] == alone[1].frequency_hz
    assert parquet["time"][1] == datetime(2026, 1, 1, 1)
    assert csv.select("time", "flagged", "^mode.*$").equals(parquet.select("time", "flagged", "^mode.*$"))
    assert (parquet["name"][-1], csv["name"][-1]) == ("=<b>壊.csv", "'=<b>壊.csv")
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "=&lt;b&gt;壊.csv" in report and "Against the shaking level" in report


def test_a_rerun_does_only_what_is_new(tmp_path, in_process, monkeypatch):
    monkeypatch.setattr(store, "_SETTLED", -1)
    files, job, out = hourly(tmp_path / "records", [1] * 3), job_file(tmp_path), tmp_path / "out"
    assert field(run(job, out), "reused") == [False] * 3
    before = stored(out)
    in_process.clear()
    job_file(tmp_path, f"# A remark\n{SMALLEST}seed = 0\n[trend]\nleast_change = 0.01")
    assert field(run(job, out), "reused") == [True] * 3
    assert not in_process and stored(out) == before

    files[0].touch()
    files[1].write_text(files[2].read_text())
    shutil.copy(files[2], tmp_path / "records/2026-02-01.csv")
    result = run(job, out)
    assert field(result, "reused") == [True, False, True, False]
    (out / result.records[2]["result"]).write_text('{"status": "o')
    assert field(run(job, out), "reused") == [True, True, False, True]
    shutil.move(tmp_path / "records", tmp_path / "moved")
    result = run(job_file(tmp_path, SMALLEST.replace("records", "moved")), out)
    assert all(field(result, "reused")) and result.inputs[1].name == str(tmp_path / "moved" / files[0].name)


def without_grades(document):
    """Strip a result's JSON of all that release 0.1.0 did not write."""
    if isinstance(document, list):
        return [without_grades(each) for each in document]
    if not isinstance(document, dict):
        return document
    added = ("grade", "damping_grade", "diagnoses", "covariance")
    return {key: without_grades(value) for key, value in document.items() if key not in added}


def test_results_stored_without_grades_give_the_same_trend(tmp_path):
    hourly(tmp_path / "records", [1] * 10 + [0.97] * 2)
    job, out = job_file(tmp_path), tmp_path / "out"
    graded = run(job, out)
    for path in out.glob("results/*/*.json"):
        path.write_text(json.dumps(without_grades(json.loads(path.read_text()))))
    ungraded = run(job, out)
    assert all(field(ungraded, "reused")) and field(ungraded, "flagged") == [False] * 10 + [True] * 2
    assert field(ungraded, "quantities") == field(graded, "quantities") and ungraded.tables == graded.tables
    assert yure.Result.load(out / ungraded.records[0]["result"]).modes[0].grade is None

    # Without a grade, a mode's note is the sign of distrust.
    for name in field(ungraded, "result")[10:]:
        document = json.loads((out / name).read_text())
        document["modes"] = [mode | {"note": "no other method finds it"} for mode in document["modes"]]
        (out / name).write_text(json.dumps(document))
    assert [row["grade"] for row in run(job, out).tables["changes"].rows] == ["unreliable"]


def test_a_result_is_pickled_with_its_figures(tmp_path):
    hourly(tmp_path / "records", [1] * 6)
    result = run(job_file(tmp_path))
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_json() == result.to_json()
    assert list(copy.figures()) == ["changes", "modes", "history", "level"]


def test_the_key_covers_content_model_options_and_version(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").write_text("1")
    analysis = {"model": {"mass": 1}, "options": {"seed": 1}}
    keys = [store.content_key([path], analysis | other) for other in ({}, {"model": {"mass": 2}}, {"options": {}})]
    path.write_text("2")
    keys.append(store.content_key([path], analysis))
    monkeypatch.setattr(store, "__version__", "99")
    assert len({*keys, store.content_key([path], analysis)}) == 5
    assert store.stamp([path], analysis) is None  # it is too young for its time to be trusted


def test_workers_share_the_windows_of_a_long_record_and_a_gap_fails_one(tmp_path, in_process):
    (file,) = hourly(tmp_path / "records", [1], samples=4 * 60 * RATE + 100)
    lines = file.read_text().splitlines()
    lines[1201:2401] = [line.rsplit(",", 1)[0] + ",nan" for line in lines[1201:2401]]
    file.write_text("\n".join(lines))
    job = job_file(tmp_path, SMALLEST + 'split = "1 min"\nband = [1, 8]')
    result = run(job, tmp_path / "out", workers=3)
    assert [task.share for task in in_process] == [0, 1, 2]
    assert field(result, "name") == [f"{file.name} {start}-{start + 60} s" for start in (0, 60, 120, 180)]
    assert field(result, "time")[3] == "2026-01-01T00:03:00"
    assert [status == "failed" for status in field(result, "status")] == [False, True, False, False]
    alone = yure.modes(file, window=(120, 179.95), band=(1, 8)).modes[0]
    assert result.records[2]["quantities"]["mode1.frequency"]["value"] == pytest.approx(alone.frequency_hz, rel=1e-9)
    assert field(run(job, tmp_path / "out", workers=1), "reused") == [True, False, True, True]


def test_several_structures_whose_channels_are_files(tmp_path):
    rng = np.random.default_rng(0)
    for name, factors in {"east": [1] * 5 + [0.9] * 2, "west": [1.2] * 7}.items():
        (tmp_path / name).mkdir()
        for number, factor in enumerate(factors, 8):
            frame = FRAME._replace(frequencies=factor * FRAME.frequencies)
            for floor, column in enumerate(ambient_response(rng, frame, 3000, 1 / RATE).T):
                np.savetxt(tmp_path / name / f"run{number}_floor{floor}.txt", rng.normal(column, 0.05 * column.std()))
    result = run(job_file(tmp_path, 'command = "modes"\nfiles = "{structure}/{event}_*.txt"\nrate = 20'))
    assert [(r["structure"], r["name"]) for r in result.records if r["flagged"]] == [
        ("east", "run13"),
        ("east", "run14"),
    ]
    assert [row["latest"] for row in result.tables["structures"].rows] == ["flagged", "as the baseline"]
    assert result.records[-1]["quantities"]["mode2.mac"]["value"] > 0.95


def test_temperature_uncovers_a_drop_that_the_weather_hides(tmp_path):
    temperatures = 10 + 12 * np.sin(1.1 * np.arange(20))
    hourly(tmp_path / "records", (1 - 0.002 * temperatures) * np.repeat([1, 0.97], [17, 3]))
    write_temperatures(tmp_path / "air.csv", temperatures)
    text = SMALLEST + "[trend]\nbaseline_before = 2026-01-01T14:00:00\n"
    assert not any(field(run(job_file(tmp_path, text), tmp_path / "out"), "flagged"))
    result = run(job_file(tmp_path, text + 'temperature = "air.csv"'), tmp_path / "out")
    assert field(result, "flagged") == [False] * 17 + [True] * 3
    assert sum(field(result, "in_baseline")) == 14
    assert "temperature" in [chart.name for chart in charts_of(result)]
    assert [row["grade"] for row in result.tables["changes"].rows] == ["reliable"]

    temperatures[17:] = 28
    write_temperatures(tmp_path / "air.csv", temperatures)
    result = run(tmp_path / "job.toml", tmp_path / "out")
    assert {row["grade"] for row in result.tables["changes"].rows} == {"unreliable"}
    assert "temperature-extrapolated" in [diagnosis.code for diagnosis in result.diagnoses]


def test_fitted_stiffness_tells_which_storey_softened(tmp_path):
    rng, sensors = np.random.default_rng(0), accelerometers(1, 2)
    sound = {"mass": 1e5, "stiffness": 5e7, "damping": 1e5}
    for number, factor in enumerate([1] * 5 + [0.9]):
        columns = shaken(
            [sound | {"stiffness": factor * 5e7}, sound], sensors, earthquake(rng, 400, 0.02), 0.02, rng, 0.02
        )
        pl.DataFrame(columns).write_csv(tmp_path / f"quake{number}.csv")
    result = run({"command": "fit", "files": tmp_path / "*.csv", "model": building([sound, sound], sensors)})
    last = result.records[-1]
    assert field(result, "flagged") == [False] * 5 + [True]
    assert [name for name in last["changed"] if "storey" in name] == ["storey1.stiffness"]
    assert last["quantities"]["storey1.stiffness"]["change"] == pytest.approx(-0.1, abs=0.005)
    assert [name for name in last["quantities"] if "peak" in name] == ["storey1.peak_drift", "storey2.peak_drift"]
    assert last["level"] == pytest.approx(np.abs(columns["ground"] - columns["ground"].mean()).max())


def test_when_every_record_fails_so_does_the_batch(tmp_path, cli):
    (tmp_path / "records").mkdir()
    np.savetxt(tmp_path / "records/a.csv", np.random.default_rng(0).normal(size=500))
    outcome = cli("batch", job_file(tmp_path), "--out", tmp_path / "out")
    assert outcome.exit_code == 1
    assert "no sampling rate" in outcome.stdout and "`rate=HZ`" in outcome.stdout
    assert (tmp_path / "out/failures.csv").exists()
    yure.batch(job_file(tmp_path, SMALLEST + "rate = 100"), out=tmp_path / "out", workers=1)
    assert not (tmp_path / "out/failures.csv").exists()


@pytest.mark.parametrize("out", [".", "out"])
def test_its_own_files_are_not_taken_for_records(tmp_path, out):
    hourly(tmp_path, [1])
    job = job_file(tmp_path, 'command = "modes"\nfiles = "**/*"')
    run(job, tmp_path / out)
    assert len(run(job, tmp_path / out).records) == 1


def test_a_record_is_never_overwritten(tmp_path):
    (tmp_path / "records").mkdir()
    (tmp_path / "records/trend.csv").write_text("mine")
    with pytest.raises(yure.InputError, match="is an input"):
        yure.batch(job_file(tmp_path), out=tmp_path / "records")
    assert [path.read_text() for path in (tmp_path / "records").iterdir()] == ["mine"]


def test_both_damaged_states_of_a_real_frame_are_flagged(shared):
    result = run({"command": "modes", "files": shared / "real/damaged-frame/*.mat", "rate": 500})
    assert field(result, "flagged") == [not name.startswith("M0") for name in field(result, "name")]
    assert [row["first"] for row in result.tables["changes"].rows] == ["M1_001.mat", "M2_001.mat"]
