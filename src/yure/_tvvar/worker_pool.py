"""The pool of threads on which Markov chains run side by side."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import TypeVar

from yure._core.progress import Advance
from yure._core.threads import thread_count

T = TypeVar("T")
R = TypeVar("R")


class WorkerPool:
    """A pool that runs chains side by side. An interrupt or an error stops all at their next batch of sweeps."""

    def __init__(self, advance: Advance) -> None:
        self._advance, self._stopped = advance, Event()

    def map(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        if min(len(items), thread_count()) <= 1:
            return [work(item) for item in items]
        with ThreadPoolExecutor(thread_count()) as pool:
            try:
                return list(pool.map(work, items))
            except BaseException:
                self._stopped.set()
                raise

    def batches(self, sweeps: int, cost: float) -> Iterable[int]:
        """Split sweeps of about `cost` seconds each into batches, and report each when it is done."""
        size = max(1, int(0.1 / cost))
        for done in range(0, sweeps, size):
            if self._stopped.is_set():
                raise InterruptedError
            yield min(size, sweeps - done)
            self._advance(min(size, sweeps - done) * cost)
