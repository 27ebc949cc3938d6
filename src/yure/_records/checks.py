"""What every analysis asks of its data."""

from numbers import Real
from typing import Any

import numpy as np

from yure._core.errors import InputError
from yure._records.record import Record


def require_pair(option: str, given: Any, meaning: str) -> tuple[float, float]:
    """Refuse an option that is not two numbers, and say what they are to mean."""
    numbers: list[Any] = list(given) if np.iterable(given) else []
    if len(numbers) != 2 or not all(isinstance(number, Real) for number in numbers):
        raise InputError(f"`{option}`: is {given!r:.60}. Give two numbers, {meaning}, as in `{option}=(1, 10)`.")
    return numbers[0], numbers[1]


def require_band(band: tuple[float, float], dt: float) -> None:
    low, high = require_pair("band", band, "the lowest and the highest frequency in Hz")
    if not 0 <= low < high:
        raise InputError(f"`band=({low:g}, {high:g})`: give the lower frequency first, and neither below zero.")
    if high > 0.5 / dt * (1 + 1e-9):
        raise InputError(
            f"`band=({low:g}, {high:g})` reaches above the Nyquist frequency, {0.5 / dt:g} Hz. "
            "Lower the band, or check the sampling rate."
        )


def require_signal(record: Record, least_samples: int) -> None:
    """Refuse a channel that is constant, or has too few samples that are not missing."""
    for channel in record.channels:
        present = channel.values[np.isfinite(channel.values)]
        if len(present) < least_samples:
            missing = len(channel.values) - len(present)
            beside = f" beside {missing} that are missing" if missing else ""
            raise InputError(
                f"{channel.place}: the record is too short: {len(present)} samples{beside}, and at least "
                f"{least_samples} are needed. Use a longer record or a wider `window`."
            )
        if present.min() == present.max():
            raise InputError(
                f"{channel.place}: the channel is constant ({present[0]:g}), so its sensor recorded nothing. "
                "Leave it out."
            )
