"""Progress of long work. Numerical code reports here and stays silent unless someone listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Protocol

Advance = Callable[[float], None]


class Listener(Protocol):
    """A listener shows tasks and notes to the user, as the terminal does."""

    def task(self, description: str, total: float | None) -> AbstractContextManager[Advance]: ...

    def note(self, message: str) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send progress to this listener within the block, or to nobody if it is None."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def task(description: str, total: float | None = None) -> Iterator[Advance]:
    """Yield a function to call, from any thread, with each amount of work that has been done."""
    listener = _listener.get()
    if listener is None:
        yield lambda amount: None
    else:
        with listener.task(description, total) as advance:
            yield advance


def note(message: str) -> None:
    if listener := _listener.get():
        listener.note(message)
