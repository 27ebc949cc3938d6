"""MATLAB files up to version 7. Version 7.3 is HDF5."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from yure._records.formats.variables import Variable, channels_of
from yure._records.limits import require_room
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "MATLAB"


def detect(file: File) -> bool:
    return file.head.startswith(b"MATLAB 5") and file.head[126:128] in (b"IM", b"MI")


def read(file: File) -> list[Channel]:
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings(action="ignore"), file.path.open("rb") as stream:
        try:
            require_room(file.name, sum(math.prod(shape) for _, shape, kind in whosmat(stream) if kind != "sparse"))
        except TypeError:
            raise file.no_record(
                "holds a MATLAB object, such as a table or a timeseries, which only MATLAB can open. "
                "Save plain arrays, or use writetable."
            ) from None
        stream.seek(0)
        content = loadmat(stream, simplify_cells=True)
    named = {name: value for name, value in content.items() if not name.startswith("__")}
    return channels_of(list(_variables("", named)), file)


def _variables(path: str, value: Any) -> Iterator[Variable]:
    """Collect the arrays, also those within structures and cells."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _variables(f"{path}/{name}" if path else name, item)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for number, item in enumerate(value if isinstance(value, list) else value.ravel(), 1):
            yield from _variables(f"{path}.{number}", item)
    elif isinstance(value, np.ndarray | float | int):
        yield Variable(path, np.asarray(value))
