"""Small files in the agencies' formats, written from the formats' descriptions. Values are in each format's unit."""

import numpy as np


def wave(samples, size=1.0, seed=0):
    rng = np.random.default_rng(seed)
    return size * (0.7 * np.sin(0.3 * np.arange(samples) + 1) + rng.uniform(-0.25, 0.25, samples))


def fields(values, per_line, form):
    cells = [form % value for value in values]
    return "".join("".join(cells[first : first + per_line]) + "\n" for first in range(0, len(cells), per_line))


def header(count, unknown, known):
    """Header values, with those that are known given by their number from 1."""
    return [known.get(number, unknown) for number in range(1, count + 1)]


def knet(counts, direction="N-S"):
    lines = {
        "Origin Time": "2020/03/04 05:06:00",
        **{"Lat.": 35.1, "Long.": 139.2, "Depth. (km)": 10, "Mag.": 5.5, "Station Code": "TST001"},
        **{"Station Lat.": 35.5, "Station Long.": 139.5, "Station Height(m)": 5},
        "Record Time": "2020/03/04 05:06:20",
        "Sampling Freq(Hz)": f"{len(counts)}Hz",
        "Duration Time(s)": 1,
        "Dir.": direction,
        "Scale Factor": "2000(gal)/8000",
        **{"Max. Acc. (gal)": 1.0, "Last Correction": "2020/03/04 05:06:05", "Memo.": ""},
    }
    return "".join(f"{key:<18}{value}\n" for key, value in lines.items()) + fields(counts, 8, "%8d ")


def jma(gal):
    return (
        f"SITE CODE= 999試験観測点,35.0,135.0\n LAT.=   35.5000\n LON.=  135.5000\n SAMPLING RATE= {len(gal)}Hz\n"
        " UNIT  = gal(cm/s/s)\nINITIAL TIME = 2020 03 04 05 06 07\n NS,EW,UD\n"
    ) + "".join(f"{value:.3f},{-value:.3f},{value / 2:.3f}\n" for value in gal)


def peer(values, quantity="ACCELERATION", unit="G", old=False):
    size = f"{len(values):6d}    0.0100    NPTS, DT" if old else f"NPTS= {len(values):6d}, DT=   .0100 SEC"
    return (
        f"PEER NGA STRONG MOTION DATABASE RECORD\nTest, 3/4/2020, Nowhere, 270\n"
        f"{quantity} TIME SERIES IN UNITS OF {unit}\n{size}\n{fields(values, 5, '%15.7E')}"
    )


def _csmip_text(first, channel, count):
    lines = [first, "", "Record of a test", "", "99999-T0001          Start time:  3/04/20, 05:06:07.5 UTC (GPS)"]
    lines += ["Station No. 99999   37.500N, 122.250W", "Nowhere", channel, "", ""]
    return [*lines, f"No. of Points = {count:6d}", "Units of uncor accel are sec and g/10.", ""]


def csmip_v2(gal, channel="Chan  2: 270 Deg  (Sta Chn: 17)   Location: Roof"):
    text = "\n".join(_csmip_text("Corrected accelerogram   99999", channel, len(gal)) + [""] * 12) + "\n"
    text += fields([0] * 100, 16, "%5d") + fields([0] * 100, 8, "%10.3f")
    for quantity, unit, factor in (("accel", "cm/sec2", 1), ("veloc", "cm/sec", 0.1), ("displ", "cm", 0.01)):
        text += f"{len(gal):6d} points of {quantity} data equally spaced at  .010 sec, in {unit}. (8f10.5)\n"
        text += fields(factor * gal, 8, "%10.5f")
    return text + "/&  ----------  End of data for channel  2  ----------\n"


def csmip_v1(g, times=None):
    """With times, the pairs of a film record, whose values are in tenths of g."""
    text = "\n".join(_csmip_text("Uncorrected Accelerogram Data", "Chan  1: Up", len(g))) + "\n"
    text += fields([0] * 100, 16, "%5d") + fields([0] * 50, 8, "%10.3f")
    if times is None:
        text += f"{len(g):6d} Accelerogram points at 100 pts/sec in units of g .      Format: (8f9.6)\n"
        text += fields(g, 8, "%9.6f")
    else:
        text += fields(np.column_stack([times, 10 * g]).ravel(), 10, "%7.3f")
    return text + "/&  ----------  End of Data for Channel  1  ----------\n"


def cosmos(values, units="cm/sec2(04)", form=("5E14.7", 5, "%14.7E")):
    text = "Corrected acceleration    (Format v01.20 with 13 text lines)\n" + "A test\n" * 7
    text += "Sta Chan  4: 90 deg (Rcrdr Chan  1) Location: Roof\n" + "A test\n" * 3
    text += "Values used when parameter or data value is unknown/unspecified:   -999, -999.0\n"
    text += " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
    text += fields(header(100, -999, {1: 2, 2: 1, 40: 2020, 42: 3, 43: 4, 44: 5, 45: 6, 54: 90}), 10, "%8d")
    text += " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
    text += fields(header(100, -999, {22: 0.5, 30: 7.5, 34: 0.002, 42: 1.25, 47: 1, 62: 10}), 6, "%13.6f")
    text += '   1 Comment line(s) follow, each starting with a "|":\n| A test\n'
    text += f"{len(values):8d} acceleration pts, approx 1 secs, units={units},Format=({form[0]})\n"
    return text + fields(values, *form[1:]) + "End-of-data for Chan  4 acceleration\n"


def smc(values, kind="2 CORRECTED ACCELEROGRAM", times=None):
    text = f"{kind}\n*\nTEST\n     2020  03  04    0506 Nowhere\n*\nstation = Nowhere component= 135\n" + "*\n" * 5
    if times is not None:
        values = np.column_stack([times, values]).ravel()
    integers = {2: 2020, 3: 64, 4: 5, 5: 6, 6: 7, 7: 500, 13: 90, 14: 135, 16: 1, 17: len(values)}
    text += fields(header(48, -32768, integers), 8, "%10d")
    text += fields(header(50, 1.7e38, {2: 100} if times is None else {}), 5, "%15.7E")
    return text + "|<loclbl=>Roof<end>\n" + fields(values, 8, "%10.3E")


def geonet(millimetres):
    count = len(millimetres)
    text = "Corrected accelerogram 20200304_TEST GNS Science\nSite TEST\nNowhere\n" + "A test\n" * 9
    text += "Component S30E  Longitudinal Accelerometer Axis\n" + "A test\n" * 3
    integers = {9: 2020, 10: 3, 19: 4, 20: 5, 39: 6, 40: 7500, 34: count, 35: count, 36: count}
    text += fields(header(40, 0, integers), 10, "%8d") + fields(header(60, 0, {26: 0.01}), 10, "%8.4f")
    return text + "".join(fields(factor * millimetres, 10, "%8.1f") for factor in (1, 0.1, 0.01))


def esm(values, quantity="ACCELERATION"):
    return (
        "EVENT_NAME: TEST\nSTATION_CODE: TST\nSTATION_NAME: Nowhere\n"
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20200304_050607.500\nSAMPLING_INTERVAL_S: 0.010000\n"
        f"NDATA: {len(values)}\nSTREAM: HNE\nUNITS: cm/s^2\nDATA_TYPE: {quantity}\nUSER5: \n"
    ) + fields(values, 1, "%.6f")


def labview(values, times=True, decimal="."):
    text = (
        f"LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t{decimal}\n***End_of_Header***\t\n\t\n"
        f"Channels\t2\t\t\nSamples\t{len(values)}\t{len(values)}\t\nDate\t2020/03/04\t2020/03/04\t\n"
        "Time\t05:06:07.5\t05:06:07.5\t\nY_Unit_Label\tg\tPounds\t\nX_Dimension\tTime\tTime\t\n"
        "Delta_X\t1.000000E-2\t1.000000E-2\t\n***End_of_Header***\t\t\t\nX_Value\tRoof\tJack\tComment\n"
    )
    rows = (f"{f'{n / 100:.6f}' if times else ''}\t{value:.6f}\t{2 * value:.6f}\n" for n, value in enumerate(values))
    return (text + "".join(rows)).replace(".", decimal)
