import csv
from datetime import UTC, datetime

import numpy as np
import pytest
import record_files as files
from hypothesis import given
from hypothesis import strategies as st

import yure

G = 9.80665
START = datetime(2020, 3, 4, 5, 6, 7, 500000, UTC)

# Each format's writer, the SI value of its unit, a size at which its numbers touch if they can, and their precision.
FORMATS = {
    "knet": (lambda values: files.knet(np.round(values)), 0.0025, 9e6, 1e-6),
    "peer": (files.peer, G, 1, 1e-6),
    "old peer": (lambda values: files.peer(values, old=True), G, 1, 1e-6),
    "csmip v1": (files.csmip_v1, G, 2, 1e-6),
    "csmip v2": (files.csmip_v2, 0.01, 900, 1e-6),
    "cosmos": (files.cosmos, 0.01, 900, 1e-6),
    "smc": (files.smc, 0.01, 900, 1e-3),
    "geonet": (files.geonet, 0.001, 9e4, 1e-5),
    "esm": (files.esm, 0.01, 900, 1e-6),
    "jma": (files.jma, 0.01, 900, 1e-5),
    "labview": (files.labview, G, 1, 1e-6),
}


@pytest.mark.parametrize("name", FORMATS)
@given(samples=st.integers(12, 70), line_end=st.sampled_from(["\n", "\r\n"]), ended=st.booleans())
def test_every_sample_comes_back_in_si_even_where_numbers_touch_or_the_last_line_is_partial(
    name, write, samples, line_end, ended
):
    writer, factor, size, precision = FORMATS[name]
    values = files.wave(samples, size, seed=samples)
    text = writer(values) if ended else writer(values).rstrip("\n")
    channel = yure.read(write(text.replace("\n", line_end))).channels[0]
    np.testing.assert_allclose(channel.values, factor * values, atol=factor * size * precision)
    assert (channel.unit, channel.warnings) == ("m/s^2", ())
    assert channel.dt == pytest.approx(1 / samples if name in ("knet", "jma") else 0.01)


@pytest.mark.parametrize("name", FORMATS)
def test_a_truncated_file_is_never_read_as_whole(name, write):
    writer, _, size, _ = FORMATS[name]
    text = writer(files.wave(43, size))
    whole = yure.read(write(text)).values
    for length in [*range(len(text) - 90, len(text)), *range(60, len(text), 97)]:
        try:
            record = yure.read(write(text[:length]))
        except yure.InputError:
            continue
        assert record.warnings or np.array_equal(record.values, whole), text[:length][-80:]


@pytest.mark.parametrize("name", FORMATS)
@given(position=st.floats(0, 1), junk=st.text("09 .-+E\nx\0é", max_size=4))
def test_damage_anywhere_gives_a_record_or_a_message_that_names_the_file(name, write, position, junk):
    writer, _, size, _ = FORMATS[name]
    text = writer(files.wave(20, size))
    cut = int(position * len(text))
    path = write(text[:cut] + junk + text[cut + 3 :])
    try:
        assert yure.read(path).channels
    except yure.InputError as error:
        assert path.name in str(error)


@pytest.mark.parametrize(
    ("writer", "name", "azimuth", "location"),
    [
        (files.csmip_v2, "17", 270, "Roof"),
        (files.cosmos, "4", 90, "Roof"),
        (files.smc, "record", 135, "Roof"),
        (files.geonet, "S30E", 150, "Nowhere"),
        (files.esm, "TST.HNE", 90, "Nowhere"),
    ],
)
def test_name_azimuth_location_and_start_are_kept(write, writer, name, azimuth, location):
    (channel,) = yure.read(write(writer(files.wave(20)))).channels
    assert (channel.name, channel.start) == (name, START)
    assert (channel.metadata["azimuth"], channel.metadata["location"]) == (azimuth, location)


def test_kik_net_begins_fifteen_seconds_before_its_record_time_in_japan(write):
    (channel,) = yure.read(write(files.knet(np.arange(20), direction="2"))).channels
    assert channel.start == datetime(2020, 3, 3, 20, 6, 5, tzinfo=UTC)
    assert (channel.name, channel.metadata["location"], channel.metadata["azimuth"]) == ("TST001.EW1", "borehole", 90)


def test_jma_in_shift_jis(write):
    record = yure.read(write(files.jma(files.wave(20)), encoding="cp932"))
    assert record.names == ["NS", "EW", "UD"]
    assert record["EW"].metadata["station"] == "999試験観測点"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (files.peer(np.full(7, 30.0), "VELOCITY", "G"), "a.VT2"),
        (files.peer(np.full(7, 30.0)), "a.VT2"),
        (files.esm(np.full(7, 30.0), "VELOCITY"), "a.ASC"),
    ],
    ids=["in the header", "by the suffix", "esm"],
)
def test_a_velocity_labelled_as_an_acceleration_is_not_multiplied_by_g(write, text, name):
    (channel,) = yure.read(write(text, name)).channels
    assert (channel.unit, channel.values[0]) == ("m/s", pytest.approx(0.3))
    assert "holds velocity but labels it" in channel.warnings[0]


def test_peer_displacement(write):
    (channel,) = yure.read(write(files.peer(np.full(7, 2.0), "DISPLACEMENT", "CM"), "a.DT2")).channels
    assert (channel.unit, channel.values[0], channel.warnings) == ("m", 0.02, ())


def test_cosmos_counts_take_the_gain_in_the_header(write):
    text = files.cosmos(np.full(12, 2_500_000), "counts(50)", ("10I8", 10, "%8d"))
    np.testing.assert_allclose(yure.read(write(text)).values, G)


@pytest.mark.parametrize(("writer", "factor"), [(files.smc, 0.01), (files.csmip_v1, G)])
def test_uneven_points_from_film_are_joined_by_lines(write, writer, factor):
    times, values = np.array([0, 0.015, 0.02, 0.05, 0.065, 0.1]), np.array([0, 0.3, -0.2, 0.5, 0.1, -0.4])
    record = yure.read(write(writer(values, times=times)))
    assert record.time[-1] == pytest.approx(0.1)
    np.testing.assert_allclose(record.values[:, 0], factor * np.interp(record.time, times, values), atol=1e-9)


def test_labview_without_times_and_with_decimal_commas_in_two_segments(write):
    values = files.wave(12)
    text = files.labview(values, times=False, decimal=",")
    record = yure.read(write(text + "\t\n" + text[text.index("Channels") :]))
    assert (record.names, record.dt, record["Jack"].unit) == (["Roof", "Jack"], 0.01, "N")
    np.testing.assert_allclose(record["Jack"].values, 2 * 4.448222 * np.tile(values, 2), atol=1e-5)


def test_the_agencies_own_files_agree_with_their_headers(shared):
    for row in csv.DictReader((shared / "formats/expected.tsv").read_text().splitlines(), delimiter="\t"):
        first = yure.info(shared / "formats" / row["file"]).channels[0]
        assert (first["samples"], first["dt"]) == (int(row["samples"]), pytest.approx(float(row["dt"]), rel=1e-4))
        if row["peak_si"]:
            assert first["peak"] == pytest.approx(float(row["peak_si"]), rel=0.02)
