"""From files, arrays and data frames to a record."""

import hashlib
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np

from yure._errors import InputError, suggestion
from yure._files import read_bytes
from yure._records import prepare
from yure._records.formats.table import from_columns, read_table
from yure._records.record import Record
from yure._records.text import decode
from yure._records.units import require_unit

Data = Any
"""A Record, a path or several, an array (samples, channels), a mapping of columns or a data frame."""


class ReadOptions(TypedDict, total=False):
    """The keywords that every function which takes data shares with `read`."""

    channels: str | Sequence[str] | None
    rate: float | None
    dt: float | None
    unit: str | None
    window: tuple[float, float] | None


def read(data: Data, **options: Unpack[ReadOptions]) -> Record:
    """Read files, arrays or a data frame into a record in SI units.

    Parameters
    ----------
    data : path, list of paths, array (samples, channels), mapping, data frame or Record
    channels : str or list of str, optional
        The channels to keep.
    rate, dt : float, optional
        The sampling rate in Hz or the step in s, for data that state none.
    unit : str, optional
        The unit of channels that state none.
    window : (float, float), optional
        Start and end in seconds from the first sample.
    """
    record = _opened(data, options)
    if chosen := options.get("channels"):
        record = record.select(channel_names(chosen))
    return _prepared(record, options)


def read_aligned(data: Data, options: ReadOptions, choose: Callable[[Record], Record] | None = None) -> Record:
    """The channels that an analysis works on, on one time axis. Long gaps remain as NaN.

    `choose` picks them from all that was read, in place of the `channels` option.
    """
    if choose is None:
        return prepare.align(read(data, **options))
    return prepare.align(_prepared(choose(_opened(data, options)), options))


def channel_names(names: str | Sequence[str]) -> list[str]:
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else [str(n) for n in names]


def _opened(data: Data, options: ReadOptions) -> Record:
    for key in options:
        if key not in ReadOptions.__annotations__:
            raise TypeError(f"Unexpected keyword '{key}'. {suggestion(key, ReadOptions.__annotations__)}")
    record = _gathered(data)
    rate, dt = options.get("rate"), options.get("dt")
    if rate is not None and dt is not None:
        raise InputError("Give --rate or --dt, not both.")
    if any(given is not None and not 0 < given < math.inf for given in (rate, dt)):
        raise InputError("--rate and --dt must be positive.")
    if step := 1 / rate if rate else dt:
        record = replace(record, channels=tuple(replace(c, dt=c.dt or step) for c in record.channels))
    if (unit := options.get("unit")) and any(c.unit is None for c in record.channels):
        factor, si = require_unit(unit)
        converted = (c if c.unit else replace(c, values=factor * c.values, unit=si) for c in record.channels)
        record = record._after(f"took channels without a unit to be in {unit}", converted)
    return record


def _prepared(record: Record, options: ReadOptions) -> Record:
    if span := options.get("window"):
        record = prepare.window(prepare.align(record), *span)
    return record


def _gathered(data: Data) -> Record:
    if isinstance(data, Record):
        return data
    if isinstance(data, str | os.PathLike):
        data = [data]
    if isinstance(data, list | tuple) and data and all(isinstance(p, str | os.PathLike) for p in data):
        channels, hashes = [], []
        for path in map(Path, data):
            content = read_bytes(path)
            channels += read_table(decode(content, str(path)), str(path))
            hashes.append((str(path), hashlib.sha256(content).hexdigest()))
        return Record(tuple(channels), hashes=tuple(hashes))
    titles = None
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        keys = list(data if isinstance(data, Mapping) else data.columns)
        titles, columns = [str(key) for key in keys], [np.array(data[key], dtype=float) for key in keys]
    else:
        values = np.array(data, dtype=float)
        columns = list(values.reshape(len(values), -1).T)
    digest = hashlib.sha256()
    for column in columns:
        digest.update(np.ascontiguousarray(column).data)
    return Record(tuple(from_columns(titles, columns, "")), hashes=(("<memory>", digest.hexdigest()),))
