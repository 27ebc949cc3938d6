"""Parquet files."""

from yure._records.frames import from_frame
from yure._records.limits import require_room
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "Parquet"


def detect(file: File) -> bool:
    return file.head.startswith(b"PAR1") and b"\x15" in file.head[4:6]


def read(file: File) -> list[Channel]:
    import polars as pl

    scan = pl.scan_parquet(file.path.resolve(), glob=False)
    flat = [name for name, kind in scan.collect_schema().items() if not kind.is_nested()]
    require_room(file.name, scan.select(pl.len()).collect().item() * len(flat), len(flat))
    return from_frame(scan.collect()[flat], file)
