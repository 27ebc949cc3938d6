import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from record_files import wave
from scipy.io import savemat, wavfile

import yure

SIGNAL = wave(600)
COUNTS = np.round(1e5 * SIGNAL).astype(np.int32)
START = datetime(2020, 3, 4, 5, 6, 7, tzinfo=UTC)
STATION = """<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">
<Source>Test</Source><Created>2020-01-01T00:00:00</Created><Network code="XX"><Station code="TST">
<Latitude>1</Latitude><Longitude>2</Longitude><Elevation>0</Elevation><Site><Name>Test</Name></Site>{}
</Station></Network></FDSNStationXML>"""
EPOCH = """<Channel code="HNE" locationCode="" startDate="{}-01-01T00:00:00" endDate="{}-01-01T00:00:00">
<Latitude>1</Latitude><Longitude>2</Longitude><Elevation>0</Elevation><Depth>0</Depth><Azimuth>80</Azimuth><Dip>0</Dip>
<Response><InstrumentSensitivity><Value>{}</Value><Frequency>1</Frequency><InputUnits><Name>M/S**2</Name></InputUnits>
<OutputUnits><Name>COUNTS</Name></OutputUnits></InstrumentSensitivity></Response></Channel>"""


def trace(values, delay=0.0):
    import obspy

    start = obspy.UTCDateTime(START) + delay
    return obspy.Trace(values, {"network": "XX", "station": "TST", "channel": "HNE", "delta": 0.01, "starttime": start})


def npy(path):
    np.save(path, np.column_stack([np.arange(600) / 100, SIGNAL]))


def npz(path):
    np.savez_compressed(path, roof=SIGNAL, dt=np.float32(0.01), remark="a test")


def mat(path):
    savemat(path, {"test": {"t": np.arange(600, dtype=np.float32) / 100, "roof": SIGNAL, "spectrum": SIGNAL[:301]}})


def h5(path):
    import h5py

    with h5py.File(path, "w") as content:
        content["day/roof"] = 100 * SIGNAL
        content["day/roof"].attrs["units"] = "gal"
        content["day"].attrs["sampling_rate"] = 100


def mat73(path):
    import h5py

    with h5py.File(path, "w", userblock_size=512) as content:
        for name, value, kind in (
            ("roof", SIGNAL[None], b"double"),
            ("Fs", [[100.0]], b"double"),
            ("s", COUNTS, b"char"),
        ):
            content[name] = value
            content[name].attrs["MATLAB_class"] = np.bytes_(kind)


def parquet(path):
    stamps = [START + timedelta(milliseconds=10 * n) for n in range(600)]
    pl.DataFrame({"when": stamps, "roof [gal]": 100 * SIGNAL}).write_parquet(path)


def xlsx(path):
    import xlsxwriter

    with xlsxwriter.Workbook(path) as workbook:
        workbook.add_worksheet("Remarks").write_row(0, 0, ["Gain", 2])
        sheet, clock = workbook.add_worksheet("Data"), workbook.add_format({"num_format": "hh:mm:ss.000"})
        sheet.write_row(0, 0, ["A test"])
        sheet.write_row(2, 0, ["Time", "roof [km]"])
        for row, value in enumerate(SIGNAL):
            sheet.write_datetime(3 + row, 0, START.replace(tzinfo=None) + timedelta(milliseconds=10 * row), clock)
            sheet.write(3 + row, 1, value / 1000)


def wav(path):
    wavfile.write(path, 100, np.round(SIGNAL * 2**31).astype(np.int32))


def tdms(path):
    import nptdms

    scaling = {
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 0.5,
        "NI_Scale[0]_Linear_Y_Intercept": 0.0,
    }
    facts = {"wf_increment": 0.01, "unit_string": "m/s^2", "NI_Number_Of_Scales": 1, **scaling}
    with nptdms.TdmsWriter(path) as writer:
        for half in np.split(2 * SIGNAL, 2):
            writer.write_segment([nptdms.ChannelObject("group", "roof", half, facts)])


def uff(path, binary=False, function=1):
    kind = f"    58b{1:6d}{2:6d}{11:12d}{4800:12d}{0:6d}{0:6d}{0:12d}{0:12d}" if binary else "    58"
    text = f"    -1\n{kind}\n" + "NONE\n" * 5
    text += f"{function:5d}{0:10d}{0:5d}{0:10d} {'NONE':<10}{7:10d}{3:4d} {'NONE':<10}{0:10d}{0:4d}\n"
    text += f"{4:10d}{600:10d}{1:10d}{0:13.5E}{0.01:13.5E}{0:13.5E}\n"
    for code, unit in ((17, "s"), (12, "m/s^2"), (0, "NONE"), (0, "NONE")):
        text += f"{code:10d}{0:5d}{0:5d}{0:5d} {'NONE':<20} {unit:<20}\n"
    values = "".join("".join(f"{value:20.12E}" for value in line) + "\n" for line in SIGNAL.reshape(-1, 4))
    path.write_bytes(text.encode() + (SIGNAL.astype("<f8").tobytes() if binary else values.encode()) + b"    -1\n")


def uffb(path):
    uff(path, binary=True)


def mseed(path):
    trace(SIGNAL).write(str(path), "MSEED", reclen=512)


def sac(path):
    trace(SIGNAL).write(str(path), "SAC")


WRITERS = [npy, npz, mat, h5, mat73, parquet, xlsx, wav, tdms, uff, uffb, mseed, sac]


def written(writer, folder):
    """The file under a name that says nothing of its format."""
    path = folder / f"draft.{writer.__name__}"
    writer(path)
    return path.rename(folder / "record [1].dat")


@pytest.mark.parametrize("writer", WRITERS)
def test_each_format_is_told_by_content_and_gives_the_signal_with_an_exact_step(tmp_path, writer):
    (channel,) = yure.read(written(writer, tmp_path)).channels
    np.testing.assert_allclose(channel.values, SIGNAL, atol=1e-7 if writer is sac else 1e-9)
    assert channel.dt == 0.01  # npz, mat and sac store it as float32
    assert channel.warnings == ()


@pytest.mark.parametrize("writer", WRITERS)
def test_a_truncated_file_is_refused(tmp_path, writer):
    path = written(writer, tmp_path)
    content = path.read_bytes()
    for length in (len(content) - 9, len(content) * 2 // 3):
        path.write_bytes(content[:length])
        with pytest.raises(yure.InputError, match=r"record \[1\].dat.*truncated"):
            yure.read(path)


@pytest.mark.parametrize(
    ("writer", "module", "extra"),
    [(h5, "h5py", "hdf5"), (tdms, "nptdms", "tdms"), (uff, "pyuff", "uff"), (sac, "obspy", "seismic")],
)
def test_a_missing_extra_gives_the_command_that_installs_it(tmp_path, monkeypatch, writer, module, extra):
    path = written(writer, tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(yure.InputError, match=rf"pip install 'yure\[{extra}\]'"):
        yure.read(path)


@pytest.fixture
def station(write):
    return write(STATION.format(EPOCH.format(2010, 2019, 5e4) + EPOCH.format(2019, 2030, 1e5)), "station.xml")


def test_station_xml_gives_the_gain_of_the_right_epoch(tmp_path, station):
    trace(COUNTS).write(str(tmp_path / "a.mseed"), "MSEED")
    assert yure.read(tmp_path / "a.mseed").channels[0].unit == "count"
    (channel,) = yure.read(tmp_path).channels
    assert (channel.unit, channel.start, channel.metadata["azimuth"]) == ("m/s^2", START, 80)
    np.testing.assert_allclose(channel.values, SIGNAL, atol=1e-5)


def test_the_gain_is_not_applied_to_data_that_already_have_it(tmp_path, station):
    (channel,) = yure.read([written(sac, tmp_path), station]).channels
    np.testing.assert_allclose(channel.values, SIGNAL, atol=1e-7)
    assert "not applied again" in channel.warnings[0]


def test_a_gap_in_miniseed_stays_a_gap(tmp_path):
    import obspy

    obspy.Stream([trace(COUNTS[:200]), trace(COUNTS[300:], delay=3)]).write(str(tmp_path / "a"), "MSEED")
    values = yure.read(tmp_path / "a").values[:, 0]
    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(200, 300))
    np.testing.assert_array_equal(values[300:], COUNTS[300:])


def test_a_frequency_response_is_named_as_such(tmp_path):
    uff(tmp_path / "a.uff", function=4)
    with pytest.raises(yure.InputError, match="holds a frequency response"):
        yure.read(tmp_path / "a.uff")


def test_pickles_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, 1], dtype=object))
    with pytest.raises(yure.InputError, match="pickled"):
        yure.read(tmp_path / "a.npy")


def test_a_matlab_matrix_gives_numbered_channels_along_its_longer_side(tmp_path):
    savemat(tmp_path / "a.mat", {"X": np.array([SIGNAL, 2 * SIGNAL]), "fs": 50})
    record = yure.read(tmp_path / "a.mat")
    assert (record.names, record.dt) == (["1", "2"], 0.02)
    np.testing.assert_array_equal(record["2"].values, 2 * SIGNAL)


def test_a_small_file_that_announces_a_vast_array_is_refused_before_it_is_loaded(tmp_path):
    import h5py

    with h5py.File(tmp_path / "a.h5", "w") as content:
        content.create_dataset("roof", (10**11,), "f8", chunks=(1000,))
    with pytest.raises(yure.InputError, match="limit"):
        yure.read(tmp_path / "a.h5")
