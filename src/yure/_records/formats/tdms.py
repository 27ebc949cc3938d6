"""National Instruments' TDMS files. The library applies the scaling that they state."""

import logging
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from yure._records.columns import Column, to_channels
from yure._records.formats.extras import library
from yure._records.limits import require_room
from yure._records.origin import File
from yure._records.record import Channel
from yure._records.sampling import tidy_step

TITLE = "TDMS"


def detect(file: File) -> bool:
    return file.head.startswith(b"TDSm")


def read(file: File) -> list[Channel]:
    nptdms = library("nptdms", "tdms", file)
    # What it would print about a damaged file is reported below.
    nptdms.log.log_manager.set_level(logging.ERROR)
    # Given a path, it would trust an index file that may be stale.
    with file.path.open("rb") as stream:
        _require_whole_segments(stream, file)
        content = nptdms.TdmsFile.open(stream)
        stored = [c for group in content.groups() for c in group.channels() if len(c) and c.dtype.kind in "fiuM"]
        require_room(file.name, sum(map(len, stored)), len(stored))
        names = [channel.name for channel in stored]
        groups: dict[tuple[str, int, float | None, datetime | None], list[Column]] = {}
        for channel in stored:
            facts = channel.properties
            name = (
                channel.name
                if names.count(channel.name) == 1 or channel.dtype.kind == "M"
                else f"{channel.group_name}/{channel.name}"
            )
            values = channel[:] if channel.dtype.kind == "M" else channel[:].astype(float)
            dt = tidy_step(facts["wf_increment"]) if facts.get("wf_increment") else None
            column = Column(name, values, facts.get("unit_string") or facts.get("NI_UnitDescription"))
            if facts.get("wf_xunit_string") != "Hz":
                groups.setdefault((channel.group_name, len(channel), dt, _start(facts)), []).append(column)
    return [c for (*_, dt, start), columns in groups.items() for c in to_channels(columns, file, dt, start)]


def _require_whole_segments(stream: Any, file: File) -> None:
    """Each segment's lead-in of 28 bytes says how long the rest is, so together they must fill the file."""
    position = 0
    while position < file.size:
        stream.seek(position)
        lead_in = stream.read(28)
        length = int.from_bytes(lead_in[12:20], "big" if lead_in[4:5] and lead_in[4] & 64 else "little")
        if length == 2**64 - 1:
            file.warn("truncated", "was not closed by the program that wrote it, so its end may be missing.")
            break
        position += 28 + length
        if position > file.size:
            raise file.truncated(f"its last segment lacks {position - file.size:,} bytes")
    stream.seek(0)


def _start(facts: dict[str, Any]) -> datetime | None:
    start = facts.get("wf_start_time")
    # LabVIEW's zero, in 1904, stands for a relative time.
    if not isinstance(start, np.datetime64) or start < np.datetime64("1905"):
        return None
    return start.astype("datetime64[us]").item().replace(tzinfo=UTC) + timedelta(0, facts.get("wf_start_offset", 0))
