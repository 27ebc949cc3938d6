"""How much memory a request may take."""

import os
from contextlib import suppress
from pathlib import Path

_IF_UNKNOWN = 8 * 2**30


def memory_limit() -> int:
    """Give the bytes that one request may take: half of the machine's memory, or of its container's if less."""
    total = _IF_UNKNOWN
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total // 2
