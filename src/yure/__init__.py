"""Frequencies, damping, stiffness and hysteresis of buildings and bridges from vibration records.

The names in ``__all__`` are the whole public interface. They load on first use, which keeps the command quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from yure._core.errors import InputError
from yure._core.version import __version__

if TYPE_CHECKING:
    from yure._api.add_spring import add_spring
    from yure._api.fit import fit
    from yure._api.info import info
    from yure._api.init import init
    from yure._api.modes import modes
    from yure._api.simulate import simulate
    from yure._api.stream import Stream
    from yure._api.track import track
    from yure._monitoring.batch import batch
    from yure._records.loading import read
    from yure._records.record import Record
    from yure._results.result import Result
    from yure._studies.demo import demo
    from yure._studies.reproduce import reproduce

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
    "Stream": "_api.stream",
    "batch": "_monitoring.batch",
    "demo": "_studies.demo",
    "reproduce": "_studies.reproduce",
    "read": "_records.loading",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'yure' has no attribute {name!r}")
    return getattr(import_module(f"yure.{_HOMES.get(name, f'_api.{name}')}"), name)


def __dir__() -> list[str]:
    return __all__
