"""The dispatch to workers of the records whose results are not yet stored."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from typing import Any

from pydantic import ValidationError

from yure._core.progress import task as progress
from yure._monitoring.events import Event
from yure._monitoring.local import LocalPool, default_workers
from yure._monitoring.store import Store, stamp
from yure._monitoring.tasks import Reply, Task, WorkerPool


def dispatch(
    events: Sequence[tuple[Event, dict[str, Any]]], store: Store, workers: int | None, scheduler: str | None
) -> list[Reply]:
    """Get one reply for each event and its analysis. If nothing is new, no worker is started."""
    tasks = [
        Task(paths=[str(path.absolute()) for path in event.paths], analysis=analysis, store=str(store.folder))
        for event, analysis in events
    ]
    stamps, index = [stamp([p.absolute() for p in event.paths], analysis) for event, analysis in events], store.index()
    replies = {
        number: reply for number, key in enumerate(stamps) if (reply := _remembered(index.get(key or ""), store))
    }
    pending = [number for number in range(len(events)) if number not in replies]
    if not pending:
        return [replies[number] for number in range(len(events))]
    store.put_index(index)  # makes the folder, by which workers tell that they share it
    try:
        with _worker_pool(store, workers, scheduler) as pool:
            _work_off({number: tasks[number] for number in pending}, pool, replies)
    finally:
        store.put_index({key: _memory(replies[n]) for n, key in enumerate(stamps) if key and _whole(replies.get(n))})
    return [replies[number] for number in range(len(events))]


def _worker_pool(store: Store, workers: int | None, scheduler: str | None) -> AbstractContextManager[WorkerPool]:
    if scheduler is None:
        return nullcontext(LocalPool(workers or default_workers()))
    from yure._monitoring.cluster import connected

    return connected(scheduler, store.folder)


def _work_off(pending: dict[int, Task], pool: WorkerPool, replies: dict[int, Reply]) -> None:
    """Run the tasks into `replies`. Where there are fewer events than workers, several share the windows of one."""
    spare = math.ceil(pool.size / len(pending))
    owners, tasks = [], []
    for number, task in pending.items():
        shares = spare if task.analysis["split"] else 1
        owners += [number] * shares
        tasks += [task.model_copy(update={"share": share, "shares": shares}) for share in range(shares)]
    arrived: dict[int, list[Reply]] = {}
    finished: Any = pool.run(tasks)
    with progress("Analysing the records", len(tasks)) as advance, closing(finished):
        for position, reply in finished:
            parts = arrived.setdefault(owners[position], [])
            parts.append(reply)
            if len(parts) == tasks[position].shares:
                replies[owners[position]] = _joined(arrived.pop(owners[position]))
            advance(1)


def _joined(parts: list[Reply]) -> Reply:
    pieces = sorted((piece for part in parts for piece in part.pieces), key=lambda piece: piece.window or ())
    return Reply(pieces=pieces, cause=next((part.cause for part in parts if part.cause), ""))


def _whole(reply: Reply | None) -> bool:
    return reply is not None and not reply.cause and not any(piece.cause for piece in reply.pieces)


def _memory(reply: Reply) -> list[dict[str, Any]]:
    return [piece.model_dump(include={"key", "window"}, exclude_none=True) for piece in reply.pieces]


def _remembered(pieces: Any, store: Store) -> Reply | None:
    """Rebuild a reply from the index, if all its results are still in the store."""
    try:
        reply = Reply(pieces=pieces or [])
    except ValidationError:
        return None
    return reply if reply.pieces and all(store.get(piece.key) for piece in reply.pieces) else None
