"""Progress on standard error: bars in a terminal, an occasional line in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from yure._core.progress import Advance
from yure._report.terminal import literal

_LOG_INTERVAL = 10.0


class TerminalProgress:
    def __init__(self, console: Console) -> None:
        self._console = console
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        self._bars = Progress(*columns, TimeRemainingColumn(), console=console, transient=True)

    def note(self, message: str) -> None:
        self._console.print(literal(message, "dim"))

    @contextmanager
    def task(self, description: str, total: float | None) -> Iterator[Advance]:
        if not self._console.is_terminal:
            yield self._logger(description, total)
            return
        self._bars.start()
        bar = self._bars.add_task(description, total=total)
        try:
            yield lambda amount: self._bars.advance(bar, amount)
        finally:
            self._bars.remove_task(bar)
            if not self._bars.tasks:
                self._bars.stop()

    def _logger(self, description: str, total: float | None) -> Advance:
        start = last = time.monotonic()
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done, last
            done += amount
            now = time.monotonic()
            if total and done and now - last > _LOG_INTERVAL:
                last = now
                remaining = (now - start) * max(total / done - 1, 0)
                self.note(f"{description}: {min(done / total, 1):.0%}, about {remaining:.0f} s left")

        return advance
