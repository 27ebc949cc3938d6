"""What every analysis asks of its data."""

import numpy as np

from yure._core.errors import InputError
from yure._records.record import Record


def require_band(band: tuple[float, float], dt: float) -> None:
    low, high = band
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
