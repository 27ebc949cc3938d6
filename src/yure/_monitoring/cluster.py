"""The pool of workers on a Dask cluster.

Each thread of a Dask worker hands its tasks to a process like those on the local machine. So a thread is one core
however the cluster was started, and a record that ends its process does not take the Dask worker with it.
"""

import json
import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from yure._core.errors import InputError
from yure._core.progress import note
from yure._core.version import __version__
from yure._monitoring.local import Worker, lost
from yure._monitoring.tasks import Reply, Task, unfit

_CONNECTING, _WAITING_FOR_WORKERS = 10, 120
"""The seconds to wait for the scheduler, and for its first worker."""
_MOST_QUEUED = 5000  # bounds what the scheduler holds at once

_idle: "SimpleQueue[Worker]" = SimpleQueue()


def analyse(task: str) -> str:
    """Hand a task to an idle process. This runs in a Dask worker."""
    try:
        worker = _idle.get_nowait()
    except Empty:
        worker = Worker(threads=1)
    try:
        return worker.ask(task)
    finally:
        _idle.put(worker)


def dismiss_idle() -> None:
    """End the idle processes, to give their memory back after a batch. This runs in a Dask worker."""
    with suppress(Empty):
        while True:
            _idle.get_nowait().close()


@dataclass(frozen=True)
class DaskPool:
    client: Any
    address: str

    @property
    def size(self) -> int:
        return max(1, sum(self.client.nthreads().values()))

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Reply]]:
        from distributed import KilledWorker, as_completed

        waiting, numbers, running = enumerate(tasks), {}, as_completed(loop=self.client.loop)

        def submit(count: int) -> None:
            for number, task in islice(waiting, count):
                if self.client.status != "running":
                    raise self._disconnected()
                future = self.client.submit(analyse, json.dumps(task.model_dump()), pure=False)
                numbers[future.key] = number
                running.add(future)

        submit(_MOST_QUEUED)
        for future in running:
            try:
                reply = future.result()
            except KilledWorker:
                reply = lost("as the scheduler reports")
            except (CancelledError, OSError):
                raise self._disconnected() from None
            except ImportError as error:
                reply = json.dumps({"cause": f"A worker lacks yure ({error}). Install it on every worker."})
            submit(1)
            yield numbers.pop(future.key), Reply(**json.loads(reply))

    def _disconnected(self) -> InputError:
        return InputError(
            f"`scheduler={self.address!r}`: the connection was lost. What was finished is stored, so run the batch "
            "again when the scheduler is back."
        )


def require_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("`scheduler` needs Dask. Install it with: pip install 'yure[cluster]'") from None
    return distributed


@contextmanager
def connected(address: str, store: Path) -> Iterator[DaskPool]:
    """Connect to the cluster's workers, once they are known to have this yure and to see the store."""
    try:
        client = require_dask().Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"`scheduler={address!r}`: cannot be reached ({error}). Start one with 'dask scheduler', and give the "
            "address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    try:
        _require_workers(client, address, store)
        yield DaskPool(client, address)
        with suppress(OSError):
            client.run(dismiss_idle, on_error="ignore")
    finally:
        _close(client)


def _close(client: Any) -> None:
    """Close the client quietly. Dask logs a traceback if it is reconnecting, which adds nothing to our message."""
    logger = logging.getLogger("distributed.client")
    disabled, logger.disabled = logger.disabled, True
    try:
        client.close()
    finally:
        logger.disabled = disabled


def _require_workers(client: Any, address: str, store: Path) -> None:
    if not client.nthreads():
        note("Waiting for a worker to join the scheduler.")
        try:
            client.wait_for_workers(1, timeout=_WAITING_FOR_WORKERS)
        except TimeoutError:
            raise InputError(f"`scheduler={address!r}`: has no workers. Start some: dask worker {address}") from None
    for worker, reason in client.run(unfit, str(store), __version__, on_error="return").items():
        if isinstance(reason, ImportError):
            raise InputError(f"The worker at {worker} lacks yure ({reason}). Install it on every worker.")
        # A worker that has just died is the scheduler's to replace.
        if reason and isinstance(reason, str):
            raise InputError(f"The worker at {worker} {reason}")
