"""miniSEED and SAC files, with StationXML for their gains."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from pathlib import PurePath
from typing import Any

import numpy as np

from yure._core.units import channel_unit
from yure._records.formats.extras import library
from yure._records.limits import require_room
from yure._records.origin import File, some
from yure._records.record import Channel
from yure._records.sampling import tidy_step

TITLE = "miniSEED or SAC"

_SAC_QUANTITIES = {6: "displacement", 7: "velocity", 8: "acceleration"}
_SAC_VOLTS = 50


def _is_miniseed(file: File) -> bool:
    return bool(re.match(rb"[\d \0]{6}[DRQM][ \0][\w \0-]{12}(?:[\x07\x08].|.[\x07\x08])", file.head, re.DOTALL))


def detect(file: File) -> bool:
    sac_versions = [version.to_bytes(4, order) for version in (6, 7) for order in ("little", "big")]
    return _is_miniseed(file) or (file.head[304:308] in sac_versions and b"-12345" in file.head[440:632])


def is_inventory(file: File) -> bool:
    return b"<FDSNStationXML" in file.head[:2000]


def read(file: File) -> list[Channel]:
    obspy, kind = library("obspy", "seismic", file), "MSEED" if _is_miniseed(file) else "SAC"
    # Given a name, the library would expand wildcards in it.
    with warnings.catch_warnings(action="ignore"), file.path.open("rb") as stream:
        pieces = obspy.read(stream, format=kind, headonly=True)
        _require_whole(pieces, file)
        stream.seek(0)
        traces = obspy.read(stream, format=kind)
        traces.traces = [trace for trace in traces if trace.data.dtype.kind in "fiu" and trace.stats.sampling_rate]
        for trace in traces:
            trace.data = trace.data.astype(float)
        if len({trace.id for trace in traces}) < len(traces):
            file.note("joined the pieces of each channel, leaving gaps between them open")
            traces.merge(method=1)
    return [_channel(trace, file) for trace in traces]


def _require_whole(pieces: Any, file: File) -> None:
    spans: dict[str, list[float]] = {}
    for stats in (piece.stats for piece in pieces):
        samples = [time.timestamp * stats.sampling_rate for time in (stats.starttime, stats.endtime)]
        spans.setdefault(f"{stats.station}.{stats.location}.{stats.channel}", []).extend(samples)
    require_room(file.name, sum(max(span) - min(span) for span in spans.values()), len(spans))
    lengths = [piece.stats.mseed.record_length for piece in pieces if "mseed" in piece.stats]
    if lengths and file.size % min(lengths):
        raise file.truncated(f"it ends within a record of {min(lengths)} bytes")


def _channel(trace: Any, file: File) -> Channel:
    header, values = trace.stats.get("sac", {}), np.ma.filled(trace.data, np.nan)
    if header.get("iftype", 1) != 1 or not header.get("leven", 1):
        raise file.no_record("holds a spectrum or uneven pairs, not an evenly sampled time record.")
    quantity = _SAC_QUANTITIES.get(header.get("idep"))
    if quantity:
        # The standard prescribes nanometres, and hardly any writer follows it.
        file.note(f"holds {quantity} in a unit that SAC does not record reliably; give `unit`")
        unit = None
    elif header.get("idep") == _SAC_VOLTS:
        unit = "V"
    else:
        unit = "count" if (np.nan_to_num(values[:10_000]) % 1 == 0).all() else None
    horizontal = header.get("cmpinc") == 90 and "cmpaz" in header
    return file.channel(
        trace.id if trace.id.strip(".") else file.stem,
        values,
        tidy_step(header.get("delta", trace.stats.delta)),
        unit,
        trace.stats.starttime.datetime.replace(tzinfo=UTC) if not header or "nzyear" in header else None,
        seed_id=trace.id,
        quantity=quantity,
        station=trace.stats.station,
        azimuth=float(header["cmpaz"]) if horizontal else None,
        latitude=float(header["stla"]) if "stla" in header else None,
        longitude=float(header["stlo"]) if "stlo" in header else None,
    )


def calibrated(channels: Sequence[Channel], inventories: Sequence[File], notes: list[str]) -> list[Channel]:
    """Divide counts by the overall sensitivities in the StationXML files. The steps are added to `notes`."""
    if not inventories:
        if counts := [c.name for c in channels if "seed_id" in c.metadata and c.unit == "count"]:
            notes.append(f"left {some(counts)} in counts; name the StationXML file as well to apply the gain")
        return list(channels)
    described = [(file, *entry) for file in inventories for entry in _described(file)]
    return [_with_gain(channel, described, notes) if "seed_id" in channel.metadata else channel for channel in channels]


def _described(file: File) -> list[tuple[str, Any]]:
    obspy = library("obspy", "seismic", file)
    try:
        with warnings.catch_warnings(action="ignore"), file.path.open("rb") as stream:
            inventory = obspy.read_inventory(stream, format="STATIONXML")
    except Exception as error:  # the XML parser's errors and the library's share no base class
        raise file.error(f"is damaged or truncated StationXML ({error}). Download it again.") from error
    return [(f"{n.code}.{s.code}.{c.location_code}.{c.code}", c) for n in inventory for s in n for c in s]


def _applies(sensor: Any, channel: Channel) -> bool:
    """Whether this epoch of a sensor has a gain, and covers the record's start."""
    sensitivity = sensor.response and sensor.response.instrument_sensitivity
    moment = channel.start.timestamp() if channel.start else None
    begun = not (moment and sensor.start_date) or sensor.start_date.timestamp <= moment
    ended = bool(moment and sensor.end_date) and sensor.end_date.timestamp <= moment
    return bool(sensitivity and sensitivity.value and begun and not ended)


def _with_gain(channel: Channel, described: list[tuple[File, str, Any]], notes: list[str]) -> Channel:
    epochs = [
        (f, s) for f, identity, s in described if identity == channel.metadata["seed_id"] and _applies(s, channel)
    ]
    if not epochs:
        warning = f"{channel.label}: the StationXML has no gain for this channel at this time, so none was applied."
        return channel._doubted("uncalibrated", warning)
    file, sensor = epochs[0]
    sensitivity = sensor.response.instrument_sensitivity
    # Counts with their mean removed are no longer whole, but are still large.
    if "quantity" in channel.metadata or (channel.unit != "count" and np.nanmax(np.abs(channel.values)) < 50):
        warning = (
            f"{channel.label}: is no longer in counts, so the StationXML's gain was not applied again. Give `unit`."
        )
        return channel._doubted("uncalibrated", warning)
    stated = sensitivity.input_units or ""
    factor, unit = channel_unit(stated.lower()) or (1.0, stated)
    notes.append(
        f"divided {channel.name} by {sensitivity.value:.8g} counts per {stated}, from {PurePath(file.name).name}"
    )
    facts = {
        "latitude": sensor.latitude,
        "longitude": sensor.longitude,
        "azimuth": None if sensor.dip else sensor.azimuth,
    }
    metadata = {**channel.metadata, "stated_unit": stated, **{k: float(v) for k, v in facts.items() if v is not None}}
    return replace(channel, values=channel.values * factor / sensitivity.value, unit=unit, metadata=metadata)
