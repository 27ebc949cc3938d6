"""The messages between a batch and its workers, which always pass as JSON text."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from pydantic import BaseModel

from yure._core.version import __version__


class Task(BaseModel):
    """One event. Where it is cut into windows, the worker takes every `shares`-th one from number `share` on."""

    paths: list[str]
    analysis: dict[str, Any]
    store: str
    share: int = 0
    shares: int = 1
    version: str = __version__


class Piece(BaseModel):
    """A whole event or one `window` of it. Its result is stored under `key`, unless there is a `cause`."""

    key: str
    window: tuple[float, float] | None = None
    new: bool = False
    cause: str = ""


class Reply(BaseModel):
    """A worker's answer to a task. `cause` says why the event gave no pieces."""

    pieces: list[Piece] = []
    cause: str = ""


class WorkerPool(Protocol):
    """A pool of workers, on this machine or on a cluster."""

    @property
    def size(self) -> int:
        """How many tasks can run at once."""

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Reply]]:
        """Yield each task's number and reply, as they finish."""


def unfit(store: str, version: str) -> str:
    """Say why this process cannot work for a batch, if it cannot."""
    if version != __version__:
        return f"has yure {__version__}, and the batch runs {version}. Install the same version everywhere."
    if not Path(store).is_dir():
        return f"cannot see {store}. Give `out` a folder that all workers share under the same path."
    return ""
