import hashlib
import io
import zipfile

import numpy as np
import pytest
import record_files as files

import yure
from yure._records import limits

SIGNAL = files.wave(30)
COLUMN = files.fields(SIGNAL, 1, "%.5f")


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_an_agency_zip_gives_its_accelerations_and_says_what_was_passed_over(write):
    members = {
        "ch10_a.smc": files.smc(SIGNAL),
        "ch2_a.smc": files.smc(SIGNAL),
        "ch2_u.smc": files.smc(SIGNAL, "1 UNCORRECTED ACCELEROGRAM"),
        "ch2_v.smc": files.smc(SIGNAL, "3 VELOCITY"),
        "ch2_r.rs2": "Response spectra\n" + COLUMN,
        "__MACOSX/._ch2_a.smc": "\0\5\26\7",
    }
    content = zipped({"inner.zip": zipped(members)})
    record = yure.read(path := write(content, "event.zip"))
    assert record.names == ["ch2_a", "ch10_a"]
    assert all(name in " ".join(record.history) for name in ("ch2_u.smc", "ch2_v.smc", "ch2_r.rs2"))
    assert record.hashes == ((str(path), hashlib.sha256(content).hexdigest()),)


def test_a_folder_gives_its_records_and_a_damaged_one_is_an_error(write, tmp_path):
    write(COLUMN, "u.txt"), write(COLUMN, "a1.txt"), write('kind = "shear"\nmodes = 3\n', "model.toml")
    assert yure.read(tmp_path).names == ["a1", "u"]
    write(files.peer(SIGNAL)[:-40], "b.AT2")
    with pytest.raises(yure.InputError, match=r"b\.AT2: is truncated"):
        yure.read(tmp_path)


def test_channels_of_one_name_are_told_apart_by_their_files(write):
    paths = [write("z\n" + COLUMN, name) for name in ("roof.csv", "base.csv", "old/base.csv")]
    record = yure.read([*paths, write(COLUMN, "kobe.ns"), write(COLUMN, "kobe.ew")])
    assert len(set(record.names)) == 5
    assert [record[name].source for name in ("roof", "old/")] == [str(paths[0]), str(paths[2])]
    assert record["kobe.ew"].name == "kobe.ew"
    with pytest.raises(yure.InputError, match="several channels"):
        record["z"]


def test_names_in_an_archive_decide_nothing_on_disk(write, tmp_path):
    assert yure.read(write(zipped({f"../../{tmp_path}/roof.txt": COLUMN}), "a.zip")).names == ["roof"]
    assert [path.name for path in tmp_path.iterdir()] == ["a.zip"]


@pytest.mark.parametrize(
    ("constant", "value", "members"),
    [
        ("HARMLESS_BYTES", 10**5, {"a.txt": "0\n" * 10**6}),
        ("MOST_BYTES", 10**4, {"a.txt": COLUMN * 100}),
        ("MOST_FILES", 2, {f"{n}.txt": COLUMN for n in range(3)}),
        ("MOST_CHANNELS", 2, {f"{n}.txt": COLUMN for n in range(3)}),
        ("MOST_VALUES", 20, {"a.txt": COLUMN}),
    ],
    ids=["expansion", "size", "files", "channels", "values"],
)
def test_each_limit_refuses(write, monkeypatch, constant, value, members):
    monkeypatch.setattr(limits, constant, value)
    with pytest.raises(yure.InputError, match=r"a\.zip.*(limit|more than)"):
        yure.read(write(zipped(members), "a.zip"))


def test_the_limits_lie_well_above_a_day_of_32_channels():
    values = 32 * 100 * 86400
    assert min(limits.MOST_VALUES, limits.MOST_BYTES / 8) > 5 * values


def test_a_truncated_zip_and_a_missing_file_are_named(write, tmp_path):
    with pytest.raises(yure.InputError, match=r"a\.zip: is truncated"):
        yure.read(write(zipped({"a.txt": COLUMN})[:-30], "a.zip"))
    with pytest.raises(yure.InputError, match=r"absent\.csv: cannot be read"):
        yure.read(tmp_path / "absent.csv")


def test_files_are_aligned_by_their_start_times(write):
    signal = np.round(1000 * files.wave(200))
    early, late = files.knet(signal[:100]), files.smc(signal[50:150] / 4)
    early = early.replace("2020/03/04 05:06:20", "2020/03/04 14:06:22")
    record = yure.read([write(early, "a"), write(late, "b")]).align()
    assert (record.first_time, len(record.values)) == (0.5, 50)
    np.testing.assert_allclose(record.values[:, 0], record.values[:, 1], atol=2e-3)


def test_files_of_different_events_are_refused_unless_their_starts_are_ignored(write):
    paths = [write(files.knet(np.arange(100)), "a"), write(files.smc(np.arange(100.0)), "b")]
    with pytest.raises(yure.InputError, match="`ignore_start`"):
        yure.read(paths).align()
    assert yure.read(paths, ignore_start=True).window(0, 1).values.shape == (100, 2)
