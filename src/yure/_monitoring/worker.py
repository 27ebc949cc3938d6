"""The worker's own process: a task comes in on each line of standard input, and a reply goes out."""

import json
import os
import signal
import threading
from queue import SimpleQueue
from typing import TextIO


def _listen(requests: TextIO, lines: "SimpleQueue[str]") -> None:
    for line in requests:
        lines.put(line)
    # The batch has ended or was killed. Results are stored atomically, so any moment is a safe one to stop.
    os._exit(0)


def serve() -> None:
    """Answer tasks until standard input is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the batch, which then ends its workers
    # The pipes get descriptors of their own, so that nothing a library prints can pass for a reply.
    requests, replies = os.fdopen(os.dup(0), encoding="ascii"), os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    lines: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, lines), daemon=True).start()

    from yure._monitoring.analysis import perform
    from yure._monitoring.tasks import Task

    while True:
        reply = perform(Task(**json.loads(lines.get())))
        try:
            print(json.dumps(reply.model_dump()), file=replies, flush=True)
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    serve()
