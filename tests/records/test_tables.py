from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from record_files import fields, wave

import yure
from yure._records.formats import rows
from yure._records.text import decode

TIME, GROUND, ROOF = np.arange(40) / 100, wave(40).round(4), wave(40, 1500, seed=1).round(2)
TITLES = "time [s],ground [m/s^2],roof [gal]\n"
BODY = "".join(f"{t:.2f},{a:.4f},{b:.2f}\n" for t, a, b in zip(TIME, GROUND, ROOF, strict=True))
CLEAN = TITLES + BODY
LINES = CLEAN.splitlines(keepends=True)


def body(form):
    return "".join(form(t, a, b) + "\n" for t, a, b in zip(TIME, GROUND, ROOF, strict=True))


def assert_as_clean(record):
    assert (record.names, record.warnings) == (["ground", "roof"], [])
    assert record.dt == pytest.approx(0.01, rel=1e-9)
    np.testing.assert_allclose(record.values, np.column_stack([GROUND, ROOF / 100]), rtol=1e-12)


SPELLINGS = {
    "clean": CLEAN,
    "header block and trailer": f"Logger 7\nChannels,2\nGain,1,1\n\n{CLEAN}\nEnd of data\nMax,1.0,2.0\n",
    "units row": "time,ground,roof\ns,m/s2,cm/s/s\n" + BODY,
    "bracketed units row": "time,ground,roof\n[s],[m/s²],[Gal]\n" + BODY,
    "round and wide brackets": "Time (sec),ground (m s-2),roof（ガル）\n" + BODY,
    "commented titles": "# a remark\n# " + CLEAN,
    "semicolons and decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "blanks": CLEAN.replace(",", " "),
    "numbers that touch": TITLES.replace(",", " ") + body(lambda t, a, b: f"{t:12.5E}{a:12.5E}{b:12.5E}"),
    "repeated titles": "".join([*LINES[:20], TITLES, *LINES[20:]]),
    "a rare remark": TITLES[:-1] + ",event\n" + body(lambda t, a, b: f"{t},{a},{b},{'hit' if t == 0.1 else ''}"),
    "a channel a row": "".join(
        ",".join(row) + "\n" for row in zip(*(s.strip().split(",") for s in LINES), strict=True)
    ),
    "quotes": "".join('"' + line.strip().replace(",", '","') + '"\n' for line in LINES),
    "thousands": TITLES + body(lambda t, a, b: f'{t:.2f},{a:.4f},"{b:,.2f}"'),
    "fortran exponents": TITLES + body(lambda t, a, b: f"{t:.4E},{a:.6E},{b:.8E}".replace("E", "D")),
    "typographic minus": CLEAN.replace("-", "−"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n \n") + ",,\n,,\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "no last line end": CLEAN.rstrip(),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "end-of-file mark": CLEAN + "\x1a",
    "time last": "ground [m/s^2],roof [gal],Time [ms]\n" + body(lambda t, a, b: f"{a},{b},{1000 * t:.0f}"),
    "newest first": TITLES + "".join(reversed(LINES[1:])),
    "counter and text": "No.," + TITLES[:-1] + ",state\n" + body(lambda t, a, b: f"{100 * t:.0f},{t},{a},{b},ok"),
    "unix milliseconds": "timestamp" + TITLES[8:] + body(lambda t, a, b: f"{1.7e12 + 1000 * t:.0f},{a},{b}"),
    "rate in the header": "Sampling rate (Hz): 100\n" + TITLES[9:] + body(lambda t, a, b: f"{a},{b}"),
    "campbell": '"TOA5","1","CR1000"\n"TIMESTAMP","RECORD","ground","roof"\n"TS","RN","m/s^2","gal"\n'
    + '"","","Smp","Smp"\n'
    + body(lambda t, a, b: f'"2020-03-04 05:06:0{7 + t:g}",{100 * t:.0f},{a},{b}'),
    "microstrain": "CHANNEL_INFO\nChannel,Type,Coefficients,UnitSymbol\nground,Data,[slope]=2,m/s^2\n"
    "roof,Data,[slope]=3,gal\n\nDATA_START\nTime,ground,roof\n"
    + body(lambda t, a, b: f"2020-03-04 05:06:0{7 + t:.9f},{a},{b}"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_gives_the_clean_result(write, name):
    assert_as_clean(yure.read(write(SPELLINGS[name])))


@pytest.mark.parametrize("name", SPELLINGS)
def test_so_does_a_large_file_that_is_read_in_blocks(write, name, monkeypatch):
    for constant, value in {"_BLOCK_BYTES": 150, "_TAIL_BYTES": 60, "_POLARS_FROM_BYTES": 0}.items():
        monkeypatch.setattr(rows, constant, value)
    assert_as_clean(yure.read(write(SPELLINGS[name])))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932", "euc_jp"])
def test_japanese_names_in_any_encoding(write, encoding):
    record = yure.read(write("時間(秒),地盤の加速度(gal),屋上の加速度(gal)\n" + BODY, encoding=encoding))
    assert (record.names, record.dt) == (["地盤の加速度", "屋上の加速度"], 0.01)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_western_text_is_not_taken_for_japanese(encoding):
    text = 'channel = "Träger “Süd” m/s² 5 µm"\n'
    assert decode(text.replace("\n", "\r\n").encode(encoding), "model.toml") == text


@given(
    values=st.lists(st.tuples(*[st.floats(-1e12, 1e12)] * 2), min_size=3, max_size=30),
    separator=st.sampled_from([",", ";", "\t", " ", " , ", "|"]),
    comma=st.booleans(),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_numbers_come_back_exactly(write, values, separator, comma, line_end):
    mark = "," if comma and "," not in separator else "."
    lines = [separator.join(f"{value:.17e}".replace(".", mark) for value in row) for row in values]
    record = yure.read(write(line_end.join([f"a{separator}b", *lines, ""])))
    np.testing.assert_array_equal(record.values, values)


@given(text=st.text('0123456789.,;:-+eE \t\n\n"#ta/', max_size=120) | st.binary(max_size=60))
def test_any_content_gives_a_record_or_a_message_about_it(write, text):
    try:
        assert yure.read(write(text)).channels
    except yure.InputError as error:
        assert "record.txt" in str(error) and error.__cause__ is None


@pytest.mark.parametrize(
    ("titles", "stamp", "start"),
    [
        ("stamp", "2020-03-14T05:06:{:06.3f}+09:00", datetime(2020, 3, 13, 20, 6, 7, tzinfo=UTC)),
        ("Date,Time", "14.03.2020,05:06:{:06.3f}", datetime(2020, 3, 14, 5, 6, 7)),
        ("Date,Time", "3/14/2020,5:06:{:06.3f} PM", datetime(2020, 3, 14, 17, 6, 7)),
        ("Time,Date", "05:06:{:06.3f},14 Mar 2020", datetime(2020, 3, 14, 5, 6, 7)),
        ("Date,Time", "3/4/2020,05:06:{:06.3f}", datetime(2020, 3, 4, 5, 6, 7)),
        ("Date,Time", "43904,05:06:{:06.3f}", datetime(2020, 3, 14, 5, 6, 7)),
        ("Time", "05:06:{:06.3f}", None),
    ],
)
def test_dates_and_times_in_one_column_or_two(write, titles, stamp, start):
    record = yure.read(write(titles + TITLES[8:] + body(lambda t, a, b: f"{stamp.format(7 + t)},{a},{b}")))
    assert_as_clean(record)
    assert record["roof"].start == start


@pytest.mark.parametrize("dates", [("", ""), ("01/02/2024 ", "02/02/2024 "), ("02/01/2024 ", "02/02/2024 ")])
def test_a_record_runs_on_through_midnight(write, dates):
    stamps = [f"{dates[0]}23:59:59.{n}" for n in range(10)] + [f"{dates[1]}00:00:00.{n}" for n in range(10)]
    record = yure.read(write("Time,a\n" + "".join(f"{stamp},{n}.5\n" for n, stamp in enumerate(stamps))))
    assert (record.dt, record.values.shape) == (0.1, (20, 1))


def test_columns_without_titles_are_numbered_and_a_lone_one_takes_the_file_name(write):
    assert yure.read(write(BODY)).names == ["2", "3"]
    for text in (fields(GROUND, 1, "%.4f"), fields(GROUND, 40, " %.4f"), fields(GROUND, 1, "%.4f").replace(".", ",")):
        np.testing.assert_array_equal(yure.read(write(text, "roof.txt"))["roof"].values, GROUND)


def test_one_signal_wrapped_into_lines_keeps_its_last_partial_line(write):
    signal = np.sin(0.1 * np.arange(203)).round(5)
    np.testing.assert_array_equal(yure.read(write(fields(signal, 8, "%10.5f"))).values[:, 0], signal)


def test_a_column_that_stops_early_costs_no_rows_of_the_others(write):
    text = TITLES + body(lambda t, a, b: f"{t},{a},{b if t < 0.1 else ''}")
    assert [len(channel.values) for channel in yure.read(write(text)).channels] == [40, 10]
    with pytest.raises(yure.InputError, match="line 12: has 2 values"):
        yure.read(write(text.replace(",\n", "\n")))


def test_a_long_single_row(write):
    values = wave(3000).round(4)
    np.testing.assert_array_equal(yure.read(write(fields(values, 3000, "%.4f, "))).values[:, 0], values)


def test_commas_for_both_decimals_and_columns_are_refused(write):
    with pytest.raises(yure.InputError, match="3 titles for 6 columns"):
        yure.read(write(CLEAN.replace(".", ",")))


def test_xsens_counts_microseconds_in_32_bits(write):
    lines = "".join(f"{n},{(2**32 - 50_000 + 10_000 * n) % 2**32},{a},90.0\n" for n, a in enumerate(GROUND))
    record = yure.read(write("sep=,\nDeviceTag:,Xsens DOT\n\nPacketCounter,SampleTimeFine,Acc_X,Gyr_X\n" + lines))
    assert (record.dt, record["Acc_X"].unit, record["Gyr_X"].values[0]) == (0.01, "m/s^2", pytest.approx(np.pi / 2))


def test_brackets_that_hold_no_unit_stay_in_the_name(write):
    record = yure.read(write("time,x(t),temp(1)\n" + BODY))
    assert record.names == ["x(t)", "temp(1)"]
    np.testing.assert_array_equal(record["x(t)"].values, GROUND)
    assert yure.read(write("time,roof (N),roof (E)\n" + BODY))["roof (N)"].unit is None


def test_an_unknown_unit_is_not_taken_for_si(write):
    record = yure.read(write(CLEAN.replace("gal", "furlong")), unit="g")
    assert record["roof"].unit == "furlong"
    assert "not known" in record["roof"].warnings[0]


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "#DIV/0!", "inf", "9.9E+37"])
def test_missing_cells_are_gaps(write, mark):
    record = yure.read(write("".join([*LINES[:6], f"0.05,{mark},1.0\n", *LINES[7:]])))
    assert np.flatnonzero(np.isnan(record["ground"].values)).tolist() == [5]


@pytest.mark.parametrize("line", [2, 3, 5, 20])
@pytest.mark.parametrize("row", ["0.01,about 0.5,1.0", "about 0.01,0.5,1.0", "0.01,0.5,1.0,7.0", "0.01,0.5"])
def test_a_damaged_row_is_named_wherever_it_stands(write, line, row):
    with pytest.raises(yure.InputError, match=f"record.txt, line {line}:"):
        yure.read(write("".join([*LINES[: line - 1], row + "\n", *LINES[line:]])))


@pytest.mark.parametrize("separator", [",", "\t"])
def test_a_column_with_units_in_its_cells_is_not_passed_over_as_text(write, separator):
    with pytest.raises(yure.InputError, match=r"line 2: .* gal' has its unit beside it"):
        yure.read(write((TITLES + BODY.replace("\n", " gal\n")).replace(",", separator)))


@pytest.mark.parametrize("line_end", ["\n", ",\n"])
def test_a_cut_shows_in_numbers_of_varying_length_too(write, line_end):
    text = "".join(f"{t},{value}{line_end}" for t, value in zip(TIME, wave(40), strict=True))
    assert yure.read(write(text.rstrip())).warnings == []
    assert "truncated" in yure.read(write(text[:-13])).warnings[0]


@pytest.mark.parametrize("lost", range(2, len(LINES[-1]) - 1))
def test_a_last_line_that_is_cut_is_left_out_with_a_warning(write, lost):
    record = yure.read(write(CLEAN[:-lost]))
    assert len(record.values) == 39
    assert "truncated" in record.warnings[0]


@pytest.mark.parametrize(
    ("text", "message", "option", "first"),
    [
        ("a\tb\n1,250\t2,500\n3,750\t1,125\n", "`decimal=", {"decimal": ","}, 1.25),
        ("12,5\n13,25\n11,75\n", "`decimal=", {"decimal": ","}, 12.5),
        ("time,a\n0,1.5\n10,2.5\n20,1.0\n", "`time_column=", {"time_column": "time [ms]"}, 1.5),
        (CLEAN + BODY.replace("5", "6"), "`time_column='none'`", {"time_column": "none", "rate": 100}, GROUND[0]),
    ],
    ids=["thousands or decimals", "one number or two", "unit of time", "time starts again"],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(write, text, message, option, first):
    with pytest.raises(yure.InputError, match=message):
        yure.read(write(text)).align()
    assert yure.read(write(text), **option).channels[0].values[0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "is empty"), (TITLES, "no rows"), (bytes(range(32)) * 9, "binary"), ("f [Hz],a\n1,2.5\n2,3.5\n", "spectrum")],
    ids=["empty", "titles alone", "binary", "spectrum"],
)
def test_what_is_no_record_is_refused_for_a_true_reason(write, content, message):
    with pytest.raises(yure.InputError, match=message):
        yure.read(write(content))


@pytest.mark.parametrize(
    "content",
    [
        'CH名称,ground,roof\n"CH No",CH1,CH2\nオフセット,0,0\n単位,m/s2,gal\n' + BODY,
        ";SampleRate, 100,Hz\n;Headers, " + CLEAN,
        "Number,Date&Time,ms,ground,roof,Alarm,AlarmOut\nNO.,Time,ms,m/s2,gal,A12345,A1234\n"
        + body(lambda t, a, b: f"{100 * t + 1:.0f},2024/01/31 13:05:00,{1000 * t:.0f},{a:.4f},{b:.2f},LLLLL,LLLL"),
    ],
    ids=["labelled rows", "a label before the titles", "milliseconds apart"],
)
def test_headers_of_other_loggers(write, content):
    assert_as_clean(yure.read(write(content)))


@pytest.mark.parametrize("titles", ["t,a (CH1),b (NS)\n", "t,a (S2),b (V1)\n", "t,a,b\nt0,CH1,CH2\n"])
def test_a_sensor_label_is_no_unit(write, titles):
    record = yure.read(write(titles + BODY), time_column="1")
    assert [channel.unit for channel in record.channels] == [None, None]
    np.testing.assert_array_equal(record.values, np.column_stack([GROUND, ROOF]))


@pytest.mark.parametrize(
    ("statement", "dt"),
    [
        ("Sample rate: 2 kS/s", 5e-4),
        ("Sample rate: 1 000 Hz", 1e-3),
        ("Sample rate: 10 ms", 0.01),
        ("Sample rate: 50 for all channels", 0.02),
        ("dt = 1/128 s", 1 / 128),
        ("fs = 200 N = 40", 0.005),
        ("FS: 2 g", None),
    ],
)
def test_the_unit_decides_what_a_header_says_of_the_rate(write, statement, dt):
    record = yure.read(write(f"# {statement}\na;b\n" + body(lambda _, a, b: f"{a};{b}")))
    assert record.channels[0].dt == (dt and pytest.approx(dt))


def test_a_mark_for_missing_samples_is_a_gap_but_a_true_peak_is_not(write):
    rows = body(lambda t, a, b: f"{t},{-9999 if t == 0.2 else a},{-9999 if t == 0.2 else b}")
    small, large = yure.read(write("t,small,large\n" + rows)).channels
    assert (np.flatnonzero(np.isnan(small.values)).tolist(), large.values[20]) == ([20], -9999)


def test_sensors_that_take_turns_in_one_column_are_not_read_silently(write):
    rows = body(lambda t, a, _: f"{t},ground,{a}\n{t},roof,{a + 9}")
    assert "2 sensors in turn" in " ".join(yure.read(write("t,sensor,value\n" + rows)).warnings)
