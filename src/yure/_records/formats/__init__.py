"""One module per file format, each with a `TITLE`, ``detect(file)`` and ``read(file)``."""

from dataclasses import replace
from types import ModuleType

from yure._core.errors import InputError
from yure._records.formats import (
    cosmos,
    csmip,
    esm,
    excel,
    geonet,
    hdf5,
    jma,
    knet,
    labview,
    matlab,
    npy,
    parquet,
    peer,
    seismic,
    smc,
    table,
    tdms,
    uff,
    wav,
)
from yure._records.origin import File
from yure._records.record import Channel

AGENCIES = (knet, jma, peer, cosmos, geonet, csmip, smc, esm)
_FORMATS = (npy, matlab, hdf5, parquet, excel, wav, tdms, uff, seismic, *AGENCIES, labview)


def format_of(file: File) -> ModuleType:
    """Tell the format by the content alone. What is nothing else may be a table."""
    return next((module for module in _FORMATS if module.detect(file)), table)


def read_file(file: File) -> list[Channel]:
    module = format_of(file)
    try:
        channels = module.read(file)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries share no base class, and a damaged header can fail in any way
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise file.error(
            f"is damaged or truncated, and cannot be read as {module.TITLE} ({cause}). Download or export it again."
        ) from error
    if not channels or not all(len(channel.values) for channel in channels):
        raise file.no_record("holds no samples. Check that the recording or the export worked.")
    return [
        replace(c, metadata={"format": module.TITLE, **c.metadata}, doubts=(*file.doubts, *c.doubts)) for c in channels
    ]
