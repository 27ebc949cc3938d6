"""ASCII files of the Engineering Strong Motion database and of ITACA."""

import re

from yure._core.units import MOTIONS
from yure._records.formats.strong_motion import Lines, azimuth_of, moment, number_in, unit_for
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "ESM"

_KEY = re.compile(r"([A-Z][^\s:]*):(.*)")


def detect(file: File) -> bool:
    return file.opening.startswith("EVENT_NAME:")


def read(file: File) -> list[Channel]:
    lines, header = Lines.of(file), {}
    while lines.skip_blank() and (match := _KEY.match(lines.lines[lines.position])):
        header[match[1]] = match[2].strip()
        lines.take(1)
    quantity = header.get("DATA_TYPE", "acceleration").lower()
    if "spectr" in quantity:
        raise file.no_record("holds a response spectrum, not a time record. Use the file whose name has ACC.")
    count, dt = number_in(header.get("NDATA")), number_in(header.get("SAMPLING_INTERVAL_S"))
    if not count or not dt:
        raise file.error(
            "its header lacks NDATA or SAMPLING_INTERVAL_S: it is damaged or truncated. Download it again."
        )
    values, unit, stream = lines.free(int(count)), header.get("UNITS", ""), header.get("STREAM", "")
    first = re.match(
        r"(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)([\d.]+)", header.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", "")
    )
    channel = file.channel(
        ".".join(filter(None, (header.get("STATION_CODE"), stream))) or file.stem,
        values,
        dt,
        unit_for(quantity, unit, file) if quantity in MOTIONS else unit,
        moment([float(part) for part in first.groups()]) if first else None,
        station=header.get("STATION_CODE"),
        location=header.get("STATION_NAME"),
        direction=stream[-1:],
        azimuth=azimuth_of(stream[-1]) if stream[-1:].isalpha() else None,
        latitude=number_in(header.get("STATION_LATITUDE_DEGREE")),
        longitude=number_in(header.get("STATION_LONGITUDE_DEGREE")),
        stage="uncorrected" if header.get("PROCESSING", "").lower() == "none" else "corrected",
    )
    return [channel]
