"""NumPy's .npy and .npz files. Pickled objects are refused."""

import zipfile

import numpy as np

from yure._records.columns import Column, to_channels
from yure._records.formats.variables import Variable, channels_of
from yure._records.frames import columns_of, from_frame
from yure._records.limits import require_room
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "NumPy"

_MAGIC = b"\x93NUMPY"


def detect(file: File) -> bool:
    if not file.head.startswith(b"PK") or not zipfile.is_zipfile(file.path):
        return file.head.startswith(_MAGIC)
    with zipfile.ZipFile(file.path) as archive:
        names = archive.namelist()
    return bool(names) and all(name.endswith(".npy") for name in names)


def read(file: File) -> list[Channel]:
    if not file.head.startswith(_MAGIC):
        return _read_archive(file)
    if b"'|O'" in file.head.partition(b"\n")[0]:
        raise file.no_record("holds pickled Python objects, which are not safe to load. Save an array of numbers.")
    array = np.load(file.path, mmap_mode="r", allow_pickle=False)
    require_room(file.name, array.size)
    if array.dtype.names:
        return from_frame({name: array[name] for name in array.dtype.names}, file)
    sides = [side for side in array.shape if side != 1]
    if array.dtype.kind not in "fiu" or len(sides) not in (1, 2) or not array.size:
        raise file.no_record(f"holds {array.dtype} of shape {array.shape}. Save real numbers as (samples, channels).")
    return to_channels([Column(None, signal) for signal in columns_of(array.reshape(sides), file)], file)


def _read_archive(file: File) -> list[Channel]:
    variables = []
    with np.load(file.path, allow_pickle=False) as archive:
        require_room(file.name, sum(member.file_size for member in archive.zip.infolist()) / 8)
        for name in archive.files:
            try:
                variables.append(Variable(name, archive[name]))
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                file.note(f"passed over {name}, which holds pickled Python objects")
    return channels_of(variables, file)
