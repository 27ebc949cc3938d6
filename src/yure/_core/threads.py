"""How many threads compiled work may use."""

import os
from contextlib import AbstractContextManager
from functools import cache
from typing import Any


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """Count the cores that this process may run on, unless ``YURE_THREADS`` is set. Results never depend on it."""
    stated = os.environ.get("YURE_THREADS", "")
    return max(1, int(stated)) if stated.isdecimal() else core_count()


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def single_threaded_algebra() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread within a block, since on small matrices its threads cost more than they gain."""
    return _controller().limit(limits=1, user_api="blas")
