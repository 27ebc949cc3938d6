"""LabVIEW measurement files (.lvm)."""

import io
import re
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import PurePath

import numpy as np

from yure._records.columns import Column, to_channels
from yure._records.formats.cells import Kind, split
from yure._records.formats.layout import Layout
from yure._records.formats.rows import read_rows
from yure._records.origin import File
from yure._records.record import Channel
from yure._records.sampling import tidy_step

TITLE = "LabVIEW"

_SETTING = re.compile(r"(?m)^(?!NaN|Inf)[A-Za-z*].*")


def detect(file: File) -> bool:
    return file.opening.startswith("LabVIEW Measurement")


def read(file: File) -> list[Channel]:
    text = file.text()
    separator = "," if re.search(r"(?m)^Separator.Comma", text) else "\t"
    header, found, rest = text.partition("\nX_Value")
    if not found:
        raise file.error("lacks the titles, from X_Value on: it is damaged or truncated. Export it again.")
    title_line, _, body = rest.partition("\n")
    titles = [title for title in split("X_Value" + title_line, separator) if title != "Comment"]
    # The segment's settings come after the file's, and replace them.
    settings = {row[0]: row[1:] for line in header.split("\n") if (row := split(line, separator))}
    decimal = settings.get("Decimal_Separator", ["."])[0]
    if settings.get("X_Dimension", ["Time"])[0] != "Time":
        raise file.no_record(f"holds values against {settings['X_Dimension'][0]}, not time. Use the time record.")
    if segments := body.count("\nX_Value"):
        file.note(f"joined {segments + 1} segments")
        body = _SETTING.sub("", body)
    content = body.encode()
    layout = Layout(separator, decimal, header.count("\n") + 2, (Kind.NUMBER,) * len(titles))
    rows = read_rows(io.BytesIO(content), len(content), layout, file, "utf-8")
    if rows.remainder:
        file.warn("truncated", f"line {rows.last_line} is incomplete and was left out. The file seems to be truncated.")
    if not rows.numbers.size:
        return []

    def setting(key: str, column: int) -> str:
        return "".join(settings.get(key, [])[column - 1 : column])

    channels = []
    for index, title in enumerate(titles):
        if title == "X_Value":
            clock = [Column("X_Value", rows.numbers[index], "s")] if np.isfinite(rows.numbers[index]).any() else []
        elif np.isfinite(rows.numbers[index]).any():
            step = setting("Delta_X", index).replace(",", ".")
            dt = tidy_step(float(step), 1e-6) if step else None
            column = Column(title, rows.numbers[index], setting("Y_Unit_Label", index))
            (channel,) = to_channels([*clock, column], file, dt, _start(setting("Date", index), setting("Time", index)))
            channels.append(_checked(channel, int(setting("Samples", index) or 0), dt, file))
    return channels


def _start(date: str, time: str) -> datetime | None:
    with suppress(ValueError):
        hour, minute, second = map(float, time.replace(",", ".").split(":"))
        return datetime.strptime(date, "%Y/%m/%d") + timedelta(hours=hour, minutes=minute, seconds=second)
    return None


def _checked(channel: Channel, stated: int, dt: float | None, file: File) -> Channel:
    """Doubt a channel with fewer samples than are `stated` for one write, of which a file holds at least one."""
    if not dt or not channel.dt or (len(channel.values) + 0.5) * channel.dt >= stated * dt:
        return channel
    warning = (
        f"{PurePath(file.name).name}: holds {len(channel.values) * channel.dt:.4g} s, and its header announces "
        f"{stated * dt:.4g} s. The file seems to be truncated."
    )
    return channel._doubted("truncated", warning, subject=None)
