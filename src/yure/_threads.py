"""How many threads compiled work may use."""

import os


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """The cores that this process may run on, or ``YURE_THREADS`` if that is set. Results never depend on it."""
    stated = os.environ.get("YURE_THREADS", "")
    return max(1, int(stated)) if stated.isdecimal() else core_count()
