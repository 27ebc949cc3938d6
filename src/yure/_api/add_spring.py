"""Register a user's own spring law."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from yure._compiled.tracing import Graph
from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._model.parameters import Parameter
from yure._model.springs import springs
from yure._model.springs.spring import STIFFNESS, Spring, between

_FORCE_AND_LENGTH = re.compile(r"(?P<force>N|1)(?:/(?P<per>m)(?:\^(?P<power>\d))?)?|(?P<length>m)")
_RESERVED = ("spring", "mass", "damping", "stiffness")
_added: set[str] = set()


def add_spring(
    name: str,
    law: Callable[..., Any],
    parameters: Mapping[str, str | tuple[str, float, float]],
    *,
    memory: int = 0,
) -> None:
    """Make a spring of your own available to model files, and so to every estimator, in this process.

    Parameters
    ----------
    name : str
        The word for it after ``spring =``.
    law : callable
        ``law(drift, velocity, *memory, stiffness, **parameters)``, in SI. Without memory it returns the force.
        With memory it returns the force and then each memory variable's rate of change. Write it with
        arithmetic and NumPy functions such as `where` and `clip`, and without ``if``: it is compiled.
    parameters : mapping
        Those beside `stiffness`, each with its SI unit, such as "m", "N" or "N/m^3", or as (unit, least,
        greatest). A unit alone means that it is positive, and "1" that it lies between 0 and 1.
    memory : int
        The number of internal variables, which are all zero at rest.
    """
    if name == "auto" or (name in springs() and name not in _added):
        raise InputError(f"'{name}' is one of yure's own springs. Choose another name.")
    described = [_parameter(key, stated) for key, stated in parameters.items()]
    keys = ["stiffness", *parameters]

    def adapted(drift: Any, velocity: Any, stored: Any, values: Any) -> Any:
        found = law(drift, velocity, *stored, **dict(zip(keys, values, strict=True)))
        force, *rates = found if isinstance(found, tuple) else (found,)
        if len(rates) != memory:
            raise InputError(f"The law of '{name}' must return the force and {memory} rates, one per memory variable.")
        return force, tuple(rates), stored

    def guess(secant: float, drift: float, draws: Array) -> list[float]:
        others = (_drawn(p, secant, drift, draw) for p, draw in zip(described, draws[1:], strict=False))
        return [secant * between(0.5, 4, draws[0]), *others]

    # A trial run shows a law that cannot be compiled now, and not in the middle of a fit.
    graph = Graph()
    drift, velocity = graph.sources("input", 2)
    adapted(drift, velocity, tuple(graph.sources("state", memory)), graph.sources("parameter", len(keys)))
    springs()[name] = Spring(name, adapted, (STIFFNESS, *described), memory, guess)
    _added.add(name)


def _parameter(name: str, stated: str | tuple[str, float, float]) -> Parameter:
    """Make a spring's parameter from its unit, or from (unit, least, greatest)."""
    if name in _RESERVED:
        raise InputError(f"Every storey has '{name}' already. Leave it out of the spring's parameters.")
    if not isinstance(stated, str):
        unit, low, high = stated
        if not -math.inf < low < high < math.inf:
            raise InputError(f"The range of '{name}' must be finite, with the least value first.")
        return Parameter(name, unit, low, high, positive=low > 0)
    if not _FORCE_AND_LENGTH.fullmatch(stated):
        raise InputError(f"yure cannot guess the size of '{name}' in {stated}. Give it as (unit, least, greatest).")
    return Parameter(name, high=1.0) if stated == "1" else Parameter(name, stated, positive=True)


def _drawn(parameter: Parameter, secant: float, drift: float, draw: float) -> float:
    """Map a `draw` between 0 and 1 to a starting value: within the bounds, or else by dimensional analysis."""
    if math.isfinite(parameter.high):
        low, high = parameter.low, parameter.high
        return between(low, high, draw) if parameter.positive else low + (high - low) * draw
    unit = _FORCE_AND_LENGTH.fullmatch(parameter.unit)
    assert unit
    power = 1 if unit["length"] else -int(unit["power"] or bool(unit["per"]))
    return (secant * drift if unit["force"] == "N" else 1.0) * drift**power * between(0.03, 3, draw)
