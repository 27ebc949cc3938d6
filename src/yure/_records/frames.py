"""Channels from arrays, mappings and data frames."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._records.columns import Column, is_time_title, to_channels
from yure._records.limits import require_room
from yure._records.origin import Origin
from yure._records.record import Channel, frozen

_ACCEPTED = "Give paths, an array (samples, channels), a mapping of columns or a data frame."


def from_memory(data: Any, origin: Origin) -> tuple[list[Channel], str]:
    """Copy data into channels, and give the SHA-256 of their content too."""
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        channels = from_frame(data, origin)
    elif hasattr(data, "to_frame"):
        channels = from_frame(data.to_frame(), origin)
    elif getattr(getattr(data, "dtype", None), "names", None):
        channels = from_frame({name: data[name] for name in data.dtype.names}, origin)
    else:
        values = _converted(data, "the array", origin)
        if values.dtype.kind != "f" or values.ndim not in (1, 2) or not values.size:
            raise origin.error(f"a {type(data).__name__} of shape {values.shape} is not a record. {_ACCEPTED}")
        channels = to_channels([Column(None, column) for column in columns_of(values, origin)], origin)
    digest = hashlib.sha256()
    for channel in channels:
        digest.update(repr((channel.name, channel.dt, channel.unit)).encode())
        digest.update(np.ascontiguousarray(channel.values).data)
    return channels, digest.hexdigest()


def from_frame(frame: Any, origin: Origin) -> list[Channel]:
    """Make channels of a mapping, or of a polars or pandas frame."""
    pairs = list(frame.items()) if hasattr(frame, "items") else [(name, frame[name]) for name in frame.columns]
    columns = [Column(str(key), _converted(values, f"'{key}'", origin)) for key, values in pairs]
    if (index := getattr(frame, "index", None)) is not None:
        times, title = _converted(index, "the index", origin), str(index.name or "")
        if is_time_title(title) or index.dtype.kind in "fmM":
            columns.insert(0, Column(title if is_time_title(title) else "time", times))
    for column in columns:
        if column.values.ndim != 1 or not len(column.values):
            raise origin.error(f"'{column.title}' has the shape {column.values.shape}. Give each channel as a vector.")
    if len({len(column.values) for column in columns}) <= 1:
        return to_channels(columns, origin)
    if any(is_time_title(column.title or "") for column in columns):
        lengths = ", ".join(f"{column.title} has {len(column.values)}" for column in columns)
        raise origin.error(f"the columns differ in length ({lengths}). Give each sample its time.")
    return [channel for column in columns for channel in to_channels([column], origin)]


def columns_of(matrix: Array, origin: Origin) -> list[Array]:
    """Split a vector or matrix into signals. Its longer side is taken to be time."""
    matrix = matrix.reshape(len(matrix), -1)
    samples, channels = matrix.shape
    require_room(origin.name, matrix.size, min(matrix.shape))
    if channels > samples and (samples == 1 or channels > 16):
        if samples > 1:
            origin.note(f"took each of the {samples} rows for a channel, as they are {channels} values long")
        matrix = matrix.T
    signals = np.empty(matrix.shape[::-1])
    # In blocks, so that a large matrix is turned within the cache.
    for first in range(0, len(matrix), 4096):
        signals[:, first : first + 4096] = matrix[first : first + 4096].T
    return list(frozen(signals))


def _converted(values: Any, what: str, origin: Origin) -> Array:
    """Copy the values as floats, unless they are dates, durations or text."""
    if getattr(getattr(values, "dtype", None), "tz", None):
        values = np.asarray(values, dtype="datetime64[ns]")
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except ValueError:
        raise origin.error(f"the rows of {what} differ in length. {_ACCEPTED}") from None
    if array.dtype.kind == "c":
        raise origin.error(f"{what} holds complex numbers, so it is not a time record.")
    if array.dtype.kind in "mM":
        return array
    try:
        return frozen(array.astype(float))
    except (TypeError, ValueError):
        pass
    if array.ndim == 1 and len(array) and hasattr(array[0], "isoformat"):
        return np.array([cell.isoformat() if hasattr(cell, "isoformat") else None for cell in array], dtype=object)
    return array.astype(object)
