"""Excel and OpenDocument workbooks. Each sheet is read as the table that it would be in text."""

import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from typing import Any

from yure._records.formats import table
from yure._records.limits import require_room
from yure._records.origin import File, NoRecordError, Origin, some
from yure._records.record import Channel

TITLE = "Excel"

_SAMPLE_LETTERS = 20_000
_OLD_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def detect(file: File) -> bool:
    if not file.head.startswith(b"PK") or not zipfile.is_zipfile(file.path):
        return file.head.startswith(_OLD_MAGIC)
    with zipfile.ZipFile(file.path) as archive:
        names = set(archive.namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or b"opendocument.spreadsheet" in file.head[:100]


def read(file: File) -> list[Channel]:
    import fastexcel

    workbook = fastexcel.read_excel(file.path.read_bytes())
    texts = {name: _as_text(workbook, name, file) for name in workbook.sheet_names}
    # A sheet of settings beside the record has a few numbers too.
    digits = {name: len(re.findall(r"\d+", text[:_SAMPLE_LETTERS])) for name, text in texts.items()}
    sheets = {}
    for name in (name for name in texts if digits[name] > 0.2 * max(digits.values())):
        with suppress(NoRecordError):
            sheets[name] = _sheet_channels(name, texts[name], file)
    if not sheets:
        raise file.no_record(f"has no sheet with a table of numbers. Its sheets are {some(texts)}.")
    if passed := [name for name in texts if name not in sheets]:
        file.note(f"passed over the sheets {some(passed)}, which hold few numbers or none")
    if len(sheets) == 1:
        return sheets.popitem()[1]
    return [replace(c, name=f"{name}.{c.name}") for name, channels in sheets.items() for c in channels]


def _sheet_channels(name: str, text: str, file: File) -> list[Channel]:
    sheet = Origin(f"{file.name}, sheet {name}", file.hints, file.notes)
    return [
        replace(
            channel,
            name=file.stem if channel.name == sheet.stem else channel.name,
            source=file.name,
            doubts=(*sheet.doubts, *channel.doubts),
        )
        for channel in table.channels_of(table.parse(text, sheet), sheet)
    ]


def _as_text(workbook: Any, name: str, file: File) -> str:
    import polars as pl

    sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    require_room(file.name, sheet.height * sheet.width)
    if not sheet.height or not sheet.width:
        return ""
    # As text the library rounds numbers to nine decimals, which would erase a microtremor in metres.
    numbers = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = []
    for text, number in zip(sheet.to_polars(), numbers, strict=True):
        whole = (number == number.round()) & (text.cast(pl.Float64, strict=False) == number)
        exact = number.cast(pl.String).zip_with(
            text.cast(pl.Float64, strict=False).is_not_null() & ~whole.fill_null(True), text
        )
        # A time of day comes with a day in 1899, and a date with midnight.
        cells = exact.str.replace(r"^1899-12-3[01] ", "").str.replace_all(r"[\t\r\n]+", " ")
        if not cells.str.contains(r"-\d\d \d\d:\d\d:\d\d").sum() > cells.str.ends_with(" 00:00:00").sum():
            cells = cells.str.strip_suffix(" 00:00:00")
        columns.append(cells)
    return pl.DataFrame(columns).write_csv(include_header=False, separator="\t")
