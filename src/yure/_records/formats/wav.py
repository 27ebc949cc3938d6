"""WAV files."""

import warnings

import numpy as np

from yure._records.limits import require_room
from yure._records.origin import File
from yure._records.record import Channel

TITLE = "WAV"


def detect(file: File) -> bool:
    return file.head[:4] in (b"RIFF", b"RIFX", b"RF64") and file.head[8:12] == b"WAVE"


def read(file: File) -> list[Channel]:
    from scipy.io import wavfile

    announced = 8 + int.from_bytes(file.head[4:8], "big" if file.head.startswith(b"RIFX") else "little")
    # The last byte may be padding, and streamed or very long files leave the size open.
    if file.size + 1 < announced < 2**32 - 1:
        raise file.truncated(f"it has {file.size:,} of the {announced:,} bytes that it announces")
    require_room(file.name, file.size / 4)
    with warnings.catch_warnings(action="ignore"):
        rate, samples = wavfile.read(file.path)
    if not samples.size:
        return []
    zero, full_scale = 0.0, 1.0
    if samples.dtype.kind in "iu":
        limits = np.iinfo(samples.dtype)
        full_scale = (limits.max - limits.min + 1) / 2
        zero = limits.min + full_scale
        file.note("gave the samples as fractions of full scale; `gain` says what full scale stands for")
    signals = samples.reshape(len(samples), -1).T
    names = [file.stem] if len(signals) == 1 else [str(number + 1) for number in range(len(signals))]
    return [
        file.channel(name, (signal - zero) / full_scale, 1 / rate) for name, signal in zip(names, signals, strict=True)
    ]
