"""The pool of worker processes on this machine.

They are fresh interpreters that run a module of yure. Unlike those of `multiprocessing` they never import the
caller's script, which so needs no ``__main__`` guard and may be a notebook, and they load NumPy only after their
threads have been limited.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from threading import Lock

from yure._core.memory import memory_limit
from yure._core.threads import thread_count
from yure._monitoring.tasks import Reply, Task

_ATTEMPTS = 2
_BYTES_PER_WORKER = 300e6
_ALGEBRA = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_PARALLEL = ("YURE_THREADS", "NUMBA_NUM_THREADS", "POLARS_MAX_THREADS")


def worker_environment(threads: int) -> dict[str, str]:
    """Limit a worker's threads. Its matrices are small, so its share of the cores goes to its loops and to reading."""
    limits = dict.fromkeys(_ALGEBRA, "1") | dict.fromkeys(_PARALLEL, str(threads))
    return os.environ | limits | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}


class Worker:
    """One process, started at the first task and started anew if it dies."""

    def __init__(self, threads: int) -> None:
        self._threads, self._closed, self._lock = threads, False, Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def ask(self, task: str) -> str:
        """Send a task and wait for the reply. One that ends two processes in turn is given up."""
        status = None
        for _ in range(_ATTEMPTS):
            if (process := self._running()) is None:
                break
            assert process.stdin and process.stdout
            with suppress(OSError):
                process.stdin.write(task.encode() + b"\n")
                process.stdin.flush()
                if (line := process.stdout.readline()).endswith(b"\n"):
                    return line.decode()
            status = self._discard(process)
        return lost(f"exit status {status}")

    def _running(self) -> "subprocess.Popen[bytes] | None":
        with self._lock:
            if self._process is None and not self._closed:
                command, pipe = [sys.executable, "-P", "-m", "yure._monitoring.worker"], subprocess.PIPE
                self._process = subprocess.Popen(
                    command, stdin=pipe, stdout=pipe, env=worker_environment(self._threads)
                )
            return self._process

    def _discard(self, process: "subprocess.Popen[bytes]") -> int:
        self._process = None
        process.kill()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        return process.wait()

    def interrupt(self) -> None:
        """End the work in hand, from any thread, and take no more."""
        with self._lock:
            self._closed = True
            if process := self._process:
                process.kill()

    def close(self) -> None:
        if process := self._process:
            self._discard(process)


def lost(how: str) -> str:
    """Make the reply for a task whose worker died."""
    cause = f"Its worker died on every attempt ({how}), perhaps for want of memory. Try it with fewer workers."
    return json.dumps({"cause": cause})


def default_workers() -> int:
    """Count one worker for each core, as far as the memory allows."""
    return max(1, min(thread_count(), int(memory_limit() / _BYTES_PER_WORKER)))


@dataclass(frozen=True)
class LocalPool:
    size: int

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Reply]]:
        count = min(self.size, len(tasks))
        workers = [Worker(max(1, thread_count() // count)) for _ in range(count)]
        idle: SimpleQueue[Worker] = SimpleQueue()
        for worker in workers:
            idle.put(worker)

        def ask(number: int) -> tuple[int, Reply]:
            worker = idle.get()
            try:
                return number, Reply(**json.loads(worker.ask(json.dumps(tasks[number].model_dump()))))
            finally:
                idle.put(worker)

        pool = ThreadPoolExecutor(count)
        try:
            for future in as_completed([pool.submit(ask, number) for number in range(len(tasks))]):
                yield future.result()
        finally:
            for worker in workers:
                worker.interrupt()
            pool.shutdown(cancel_futures=True)
            for worker in workers:
                worker.close()
