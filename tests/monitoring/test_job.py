from datetime import datetime

import pytest
from batches import SMALLEST, job_file, run

from yure import InputError
from yure._monitoring.analysis import windows
from yure._monitoring.events import date_in, find_events, formatted_time
from yure._monitoring.job import load_job


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('files = "*.csv"', "'command' is missing"),
        ('command = "mode"\nfiles = "*"', "Did you mean 'modes'"),
        ('command = "modes"\nfile = "*"', "unknown key 'file'. Did you mean 'files'"),
        ('command = "modes"\nfiles = []', "'files' List should have at least 1"),
        ('command = "modes"\nfiles = "nowhere/*.csv"', "no file matches 'nowhere/.*relative to the job file"),
        ('command = "modes"\nfiles = "{evnt}.csv"', "Did you mean 'event'"),
        ('command = "fit"\nfiles = "*"', "fit needs a model"),
        ('command = "fit"\nfiles = "records/*"\nmodel = "absent.toml"', "absent.toml: cannot be read"),
        ('command = "modes"\nfiles = records', "is not a valid job file.*line 2"),
        ('kind = "shear"', "is a model file"),
        (SMALLEST + 'method = "sssi"', "job.toml: There is no method 'sssi'. Did you mean 'ssi'"),
        (SMALLEST + 'model = "m.toml"', "'model' is an option of fit, track, simulate, not of modes"),
        (SMALLEST + "band = [9, 1]", "'band' should be two rising numbers"),
        (SMALLEST + 'split = "10 kg"', "'split' should be a number of s"),
        (SMALLEST + "window = 600", "use split"),
        (SMALLEST + 'baseline = "a*"', r"'baseline' belongs to the trend.*\[trend\]"),
        (SMALLEST + "[trend]\nrate = 100", r"'rate' stands below \[trend\]"),
        (SMALLEST + "[trend]\nbasline = 5", "Did you mean 'baseline'"),
        (SMALLEST + "[trend]\nbaseline = 2026-01-01", "baseline_before"),
        (SMALLEST + '[trend]\nbaseline_before = "March"', "should be a date"),
        (SMALLEST + "[settings]\nordr = 5", "Did you mean 'order'"),
        (SMALLEST + 'time_format = "%Y%m%d"', "fits no record's name"),
        (SMALLEST + '[structure]\nname = "a"', "with two brackets"),
        (SMALLEST + "[[structure]]\nrate = 1", "structure 1: 'name' is missing"),
        (SMALLEST + '[[structure]]\nname = "a"\n' * 2, "already a structure 'a'"),
    ],
)
def test_a_faulty_job_is_refused_with_the_remedy(tmp_path, text, message):
    (tmp_path / "records").mkdir()
    (tmp_path / "records/a.csv").touch()
    with pytest.raises(InputError, match=message):
        run(job_file(tmp_path, text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_job_saved_on_windows(tmp_path, encoding):
    text = 'command = "modes"\r\nname = "明石海峡大橋"\r\nfiles = \'記録\\*.csv\'\r\n'
    text += 'rate = "0.1 kHz"\r\nsplit = "2 min"\r\n'
    (tmp_path / "job.toml").write_bytes(text.encode(encoding))
    (tmp_path / "記録").mkdir()
    (tmp_path / "記録/a.csv").touch()
    options = load_job(tmp_path / "job.toml")[1][0].options
    assert (options.name, options.rate, options.split) == ("明石海峡大橋", 100, 120)
    assert grouped(tmp_path, [], *options.files) == {"": {"a.csv": 1}}


def test_structures_inherit_key_by_key():
    common = {"command": "modes", "rate": 100, "band": [1, 9], "trend": {"baseline": 20, "least_change": 0.01}}
    own = {"name": "a", "files": "a/*", "dt": 0.02, "trend": {"baseline": 30}}
    (part,) = load_job(common | {"structure": [own]})[1]
    assert (part.options.rate, part.options.dt, part.options.band) == (None, 0.02, (1, 9))
    assert (part.trend.baseline, part.trend.least_change) == (30, 0.01)


def grouped(folder, names, *patterns):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    found, _ = find_events(list(patterns), folder, "job", lambda path: False)
    return {structure: {event.name: len(event.paths) for event in events} for structure, events in found.items()}


def test_files_are_grouped_by_structure_and_event(tmp_path):
    names = ["x/a/2026_01_NS.txt", "x/a/2026_01_EW.txt", "x/a/2026_02_NS.txt", "x/b/2026_01_NS.txt", "x/b/.hid_den.txt"]
    found = grouped(tmp_path / "[odd] folder", names, "./x/{structure}/{event}_*.txt")
    assert found == {"a": {"2026_01": 2, "2026_02": 1}, "b": {"2026_01": 1}}


def test_a_folder_is_one_record_unless_the_pattern_reaches_inside(tmp_path):
    names = ["r/run10/a.csv", "r/run2/a.csv", "r/run2/b.csv"]
    assert list(grouped(tmp_path, names, "r/*")[""]) == ["run2", "run10"]
    assert list(grouped(tmp_path, names, "r/**/*")[""]) == ["run2/a.csv", "run2/b.csv", "run10/a.csv"]
    assert list(grouped(tmp_path, names, "r/run[0-2]/[!a].csv", "r/run2/b.csv")[""]) == ["run2/b.csv"]


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("deck_2026-03-01T1230.csv", datetime(2026, 3, 1, 12, 30)),
        ("20260301_123015.tdms", datetime(2026, 3, 1, 12, 30, 15)),
        ("2026/03/01/12.csv", datetime(2026, 3, 1, 12)),
        ("S20261399_2026-03-01.csv", datetime(2026, 3, 1)),
        ("M0_001.mat", None),
    ],
)
def test_dates_in_names(name, time):
    assert date_in(name) == time


def test_a_stated_time_format():
    assert formatted_time("IBR0132603011230", "IBR013%y%m%d%H%M") == datetime(2026, 3, 1, 12, 30)
    assert formatted_time("01.03.2026_deck_12h.csv", "%d.%m.%Y*_%Hh") == datetime(2026, 3, 1, 12)
    assert formatted_time("31.02.2026.csv", "%d.%m.%Y") is None


def test_windows_keep_a_remainder_of_half_their_length():
    assert windows(250, 0.1, 10) == [(0, 100), (100, 100), (200, 50)]
    assert windows(249, 0.1, 10) == [(0, 100), (100, 100)]
    assert windows(30, 0.1, 10) == [(0, 30)]
