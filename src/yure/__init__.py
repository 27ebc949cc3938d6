"""System identification of buildings and bridges: frequencies, damping, stiffness and hysteresis from their records.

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
    from yure._api.mac import mac
    from yure._api.modes import modes
    from yure._api.simulate import simulate
    from yure._api.state_space import StateSpace, state_space
    from yure._api.stream import Stream
    from yure._api.track import track
    from yure._monitoring.batch import batch
    from yure._records.loading import read
    from yure._records.record import Record
    from yure._results.attachments import Poles
    from yure._results.parts import Covariance, Diagnosis, Estimate, Mode, Source, Table, Track
    from yure._results.result import Result
    from yure._structures.equations.definition import Model, Parameter
    from yure._studies.demo import demo
    from yure._studies.reproduce import reproduce

__all__ = [
    "Covariance",
    "Diagnosis",
    "Estimate",
    "InputError",
    "Mode",
    "Model",
    "Parameter",
    "Poles",
    "Record",
    "Result",
    "Source",
    "StateSpace",
    "Stream",
    "Table",
    "Track",
    "__version__",
    "add_spring",
    "batch",
    "demo",
    "fit",
    "info",
    "init",
    "mac",
    "modes",
    "read",
    "reproduce",
    "simulate",
    "state_space",
    "track",
]

_HOMES = {
    "_api.add_spring": ("add_spring",),
    "_api.fit": ("fit",),
    "_api.info": ("info",),
    "_api.init": ("init",),
    "_api.mac": ("mac",),
    "_api.modes": ("modes",),
    "_api.simulate": ("simulate",),
    "_api.state_space": ("StateSpace", "state_space"),
    "_api.stream": ("Stream",),
    "_api.track": ("track",),
    "_monitoring.batch": ("batch",),
    "_records.loading": ("read",),
    "_records.record": ("Record",),
    "_results.attachments": ("Poles",),
    "_results.parts": ("Covariance", "Diagnosis", "Estimate", "Mode", "Source", "Table", "Track"),
    "_results.result": ("Result",),
    "_structures.equations.definition": ("Model", "Parameter"),
    "_studies.demo": ("demo",),
    "_studies.reproduce": ("reproduce",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"yure.{module}"), name)
    raise AttributeError(f"module 'yure' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
