"""HDF5 files, among them MATLAB's of version 7.3."""

from typing import Any

import numpy as np

from yure._records.formats.extras import library
from yure._records.formats.variables import Variable, channels_of, step_in
from yure._records.limits import require_room
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "HDF5"

_MAGIC = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = ("", "double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def detect(file: File) -> bool:
    return any(file.head.startswith(_MAGIC, offset) for offset in (0, 512, 1024, 2048))


def read(file: File) -> list[Channel]:
    h5py, variables = library("h5py", "hdf5", file), list[Variable]()

    def collect(path: str, item: Any) -> None:
        # MATLAB keeps its own bookkeeping under #, and data stored in other files are not this file's.
        if not isinstance(item, h5py.Dataset) or path.startswith("#") or item.external or item.is_virtual:
            return
        if _text(item.attrs.get("MATLAB_class", "")) not in _MATLAB_NUMBERS or "MATLAB_sparse" in item.parent.attrs:
            return
        unit = next((_text(item.attrs[key]) for key in item.attrs if key.lower() in ("unit", "units")), None)
        dt = step_in(item.attrs) or step_in(item.parent.attrs) or step_in(item.file.attrs)
        if item.dtype.names and item.dtype.names != ("real", "imag"):
            require_room(file.name, item.size * len(item.dtype.names))
            variables.extend(Variable(f"{path}/{name}", item[name], None, dt) for name in item.dtype.names)
        else:
            variables.append(Variable(path, item, unit, dt))

    with h5py.File(file.path, "r") as content:
        content.visititems(collect)
        return channels_of(variables, file)


def _text(value: Any) -> str:
    value = value.ravel()[0] if isinstance(value, np.ndarray) and value.size else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
