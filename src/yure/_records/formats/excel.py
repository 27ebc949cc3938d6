"""Excel and OpenDocument workbooks. Each sheet is read as the table that it would be in text."""

import zipfile
from dataclasses import replace
from typing import Any

from yure._records.formats import table
from yure._records.limits import require_room
from yure._records.origin import File, NoRecordError, Origin, some
from yure._records.record import Channel

TITLE = "Excel"

_OLD_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def detect(file: File) -> bool:
    if not file.head.startswith(b"PK") or not zipfile.is_zipfile(file.path):
        return file.head.startswith(_OLD_MAGIC)
    with zipfile.ZipFile(file.path) as archive:
        names = set(archive.namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or b"opendocument.spreadsheet" in file.head[:100]


def read(file: File) -> list[Channel]:
    import fastexcel

    workbook, sheets, passed = fastexcel.read_excel(file.path.read_bytes()), {}, []
    for name in workbook.sheet_names:
        sheet = Origin(f"{file.name}, sheet {name}", file.hints)
        try:
            sheets[name] = table.channels_of(table.parse(_as_text(workbook, name, file), sheet), sheet), sheet
        except NoRecordError:
            passed.append(name)
    if not sheets:
        raise file.no_record(f"has no sheet with a table of numbers. Its sheets are {some(passed)}.")
    # A sheet of settings beside the record has a few numbers too.
    longest = max(len(found[0].values) for found, _ in sheets.values())
    passed += [name for name, (found, _) in sheets.items() if len(found[0].values) < min(longest, 10)]
    kept, channels = [name for name in sheets if name not in passed], []
    for name in kept:
        found, sheet = sheets[name]
        file.notes += sheet.notes
        for channel in found:
            title = channel.name if channel.name != sheet.stem else file.stem
            title = f"{name}.{title}" if len(kept) > 1 else title
            channels.append(
                replace(channel, name=title, source=file.name, warnings=(*sheet.warnings, *channel.warnings))
            )
    if passed:
        file.note(f"passed over the sheets {some(passed)}, which hold no record")
    return channels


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
