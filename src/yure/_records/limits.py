"""How much may be read. Each limit is checked before the memory or the time is spent."""

from yure._core.errors import InputError
from yure._core.memory import memory_limit

MOST_BYTES = 32 * 10**9
"""Of one file, and of all that an archive expands to."""
MOST_VALUES = 2 * 10**9
"""Samples times channels. A day of 32 channels at 100 Hz has 0.28e9."""
MOST_CHANNELS = 4096
MOST_FILES = 10_000
MOST_EXPANSION = 200
"""Records compress by a factor of 2 to 20. Archives that stay below `HARMLESS_BYTES` may expand by any factor."""
HARMLESS_BYTES = 10**8


def require_room(source: str, values: float, channels: int = 1) -> None:
    """Refuse more channels or values than the limits, or this machine's memory, allow."""
    place = source or "The data"
    if channels > MOST_CHANNELS:
        raise InputError(f"{place}: has {channels:,} channels, and the limit is {MOST_CHANNELS:,}. Split it.")
    most = min(MOST_VALUES, memory_limit() // 8)
    if values > most:
        raise InputError(
            f"{place}: needs room for {values:,.0f} values, and the limit on this machine is {most:,}. "
            "Split it into shorter records."
        )


def require_size(source: str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{source}: holds {size / 1e9:,.0f} GB, and the limit is {MOST_BYTES / 1e9:.0f} GB. "
            "Split it into shorter records."
        )


def require_few_files(source: str, count: int) -> None:
    if count > MOST_FILES:
        raise InputError(f"{source}: holds more than {MOST_FILES:,} files. Name the files of one record.")


def require_modest_expansion(source: str, packed: int, expanded: int) -> None:
    require_size(source, expanded)
    if expanded > max(HARMLESS_BYTES, MOST_EXPANSION * packed):
        raise InputError(
            f"{source}: would expand {expanded // max(packed, 1):,}-fold to {expanded / 1e6:,.0f} MB, and the limit "
            f"is {MOST_EXPANSION}-fold. If you trust it, unpack it and name the files."
        )
