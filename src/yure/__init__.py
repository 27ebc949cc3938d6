"""Frequencies, damping, stiffness and hysteresis of buildings and bridges from vibration records.

The names in ``__all__`` are the whole public interface. They load on first use, which keeps the command quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from yure._errors import InputError
from yure._version import __version__

if TYPE_CHECKING:
    from yure._commands.add_spring import add_spring
    from yure._commands.batch import batch
    from yure._commands.demo import demo
    from yure._commands.fit import fit
    from yure._commands.info import info
    from yure._commands.init import init
    from yure._commands.modes import modes
    from yure._commands.reproduce import reproduce
    from yure._commands.simulate import simulate
    from yure._commands.stream import Stream
    from yure._commands.track import track
    from yure._records.loading import read
    from yure._records.record import Record
    from yure._results.result import Result

__all__ = [
    "InputError",
    "Record",
    "Result",
    "Stream",
    "__version__",
    "add_spring",
    "batch",
    "demo",
    "fit",
    "info",
    "init",
    "modes",
    "read",
    "reproduce",
    "simulate",
    "track",
]

_HOMES = {
    "Record": "_records.record",
    "Result": "_results.result",
    "Stream": "_commands.stream",
    "read": "_records.loading",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'yure' has no attribute {name!r}")
    return getattr(import_module(f"yure.{_HOMES.get(name, f'_commands.{name}')}"), name)


def __dir__() -> list[str]:
    return __all__
