"""The classes with which users write a model, and the tracing that turns one into a model file's content."""

import copy
import math
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from yure._compiled.tracing import Graph
from yure._core.errors import InputError, suggestion
from yure._core.units import parse_quantity, to_si

KIND = "equations"
_LIBRARIES = {"numpy": "NumPy", "scipy": "SciPy"}


@dataclass(frozen=True)
class Parameter:
    """A parameter of a `Model`. It is unknown unless it has a value.

    Parameters
    ----------
    unit : str
        Its SI unit, such as "N/m", or "1". The equations see it in this unit.
    value : float or str, optional
        A number in that unit, or text with any unit, such as "120 t". So are the following.
    start : float or str, optional
        A guess. None is needed where the unit, the known parameters and the record tell its order of magnitude.
    min, max : float or str, optional
        Bounds. An unknown is positive unless `min` says otherwise, and one that may be negative needs both.
    """

    unit: str = "1"
    value: float | str | None = None
    _: KW_ONLY
    start: float | str | None = None
    min: float | str | None = None
    max: float | str | None = None


class Model:
    """The base of a model of your own, for `fit`, `track`, `simulate` and `Stream`, with any method.

    A subclass states its sensors, the number of its states, a `Parameter` attribute for each parameter, and its
    `equations`. Pass the class or an instance wherever a model file would go.

    Parameters
    ----------
    **parameters : float, str or Parameter
        Values that make parameters of this instance known, or other definitions of them.

    Attributes
    ----------
    inputs, outputs : mapping
        The SI unit of each channel, by its name in the record, in the order in which `equations` uses them.
    states : int
        The number of states. All are zero when the structure is at rest.
    hold : {"band-limited", "linear"}
        How the inputs run between their samples. Measured signals are band-limited.

    Examples
    --------
    >>> class Machine(yure.Model):
    ...     inputs = {"floor": "m/s^2", "motor": "N"}
    ...     outputs = {"casing": "m/s^2"}
    ...     states = 2
    ...     mass = yure.Parameter("kg", "1.2 t")
    ...     stiffness = yure.Parameter("N/m")
    ...     damping = yure.Parameter("N*s/m")
    ...
    ...     def equations(self, state, inputs, time):
    ...         (x, v), (floor, force) = state, inputs
    ...         a = (force - self.stiffness * x - self.damping * v) / self.mass
    ...         return [v, a - floor], [a]
    """

    inputs: Mapping[str, str] = {}
    outputs: Mapping[str, str] = {}
    states: int = 0
    hold: str = "band-limited"

    def __init__(self, **parameters: float | str | Parameter) -> None:
        own = _parameters(self)
        for name, given in parameters.items():
            if name not in own:
                raise InputError(f"{type(self).__name__}: has no parameter '{name}'. {suggestion(name, own)}")
            setattr(self, name, given if isinstance(given, Parameter) else replace(own[name], value=given))

    def equations(self, state: Any, inputs: Any, time: Any) -> tuple[Sequence[Any], Sequence[Any]]:
        """Give the states' rates of change and the outputs, in SI.

        It is called once, with stand-ins that record the arithmetic, which is then compiled. So use arithmetic and
        NumPy functions such as `where`, `clip` and `tanh`, and no ``if`` on a state, an input or a parameter.

        Parameters
        ----------
        state : array, shape (states,)
        inputs : array, shape (inputs,)
        time : float
            Seconds from the record's first sample.

        Returns
        -------
        rates : sequence, length states
        outputs : sequence, length outputs
        """
        raise InputError("has no equations. Define equations(self, state, inputs, time), which returns rates, outputs.")


def _parameters(model: Model) -> dict[str, Parameter]:
    """Collect the parameters in the order in which they were written, those of base classes first."""
    names = dict.fromkeys(name for owner in (*type(model).__mro__[::-1], model) for name in vars(owner))
    # Properties may use parameters, and must not run before those have their stand-ins.
    found = {name: vars(model).get(name, getattr(type(model), name, None)) for name in names if name[:2] != "__"}
    return {name: value for name, value in found.items() if isinstance(value, Parameter)}


def _si_unit(place: str, unit: Any) -> str:
    if not isinstance(unit, str):
        raise InputError(f'{place}: needs its SI unit as text, such as "m/s^2" or "N/m", and has {unit!r}.')
    factor, name = to_si(unit) or (1.0, unit)
    if not math.isclose(factor, 1):
        raise InputError(f"{place}: '{unit}' is not the SI unit, in which the equations work. Write '{name}'.")
    return name


def _parameter_table(name: str, parameter: Parameter) -> dict[str, Any]:
    _si_unit(name, parameter.unit)
    table: dict[str, Any] = {"name": name, "unit": parameter.unit}
    for key in ("value", "start", "min", "max"):
        stated = getattr(parameter, key)
        try:
            if stated is not None:
                table[key] = parse_quantity(stated, parameter.unit) if isinstance(stated, str) else float(stated)
        except (TypeError, InputError) as error:
            cause = error if isinstance(error, InputError) else f"must be a number or text, and is {stated!r}."
            raise InputError(f"{name}.{key}: {cause}") from None
    return {key: value for key, value in table.items() if (key, value) != ("max", math.inf)}


def _sensor_tables(model: Model, kind: str) -> list[dict[str, str]]:
    sensors = getattr(model, kind)
    if not isinstance(sensors, Mapping):
        raise InputError(f"{kind}: must map each channel's name to its unit, as in {{'roof': 'm/s^2'}}.")
    return [{"channel": str(name), "unit": _si_unit(f"{kind}['{name}']", unit)} for name, unit in sensors.items()]


def _failure(model: Model, error: Exception) -> str:
    """Word an error that the equations raised, with the library's function or the user's line that raised it."""
    line = ""
    for frame, number in list(traceback.walk_tb(error.__traceback__))[1:]:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package in _LIBRARIES:
            return (
                f"{_LIBRARIES[package]}'s {frame.f_code.co_name}{line} cannot be compiled with a state, an input or a "
                "parameter in it. Write it out in arithmetic. A matrix of plain numbers may be inverted, and applied "
                "with @."
            )
        line = f" in line {number} of {Path(frame.f_code.co_filename).name}"
    text = f"equations fails{line}: {str(error).rstrip('. ')}."
    if isinstance(error, TypeError):
        return f"{text} It takes (self, state, inputs, time), and may use arithmetic and NumPy's simple functions."
    return (
        f"{text} Check that it uses as many states and inputs as are declared: {model.states} and {len(model.inputs)}."
    )


def _traced(model: Model, names: Sequence[str]) -> tuple[Graph, list[int], list[int]]:
    """Run the equations once, and give their graph with its nodes of the rates and of the outputs."""
    graph, stand_in = Graph(), copy.copy(model)
    vars(stand_in).update(zip(names, graph.sources("parameter", len(names)), strict=True))
    state, inputs = (
        np.array(graph.sources(name, count), dtype=object)
        for name, count in (("state", model.states), ("input", len(model.inputs)))
    )
    try:
        found = stand_in.equations(state, inputs, graph.value("time", 0))
    except (IndexError, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(_failure(model, error)) from error
    try:
        rates, outputs = ([graph.number_of(value) for value in part] for part in found)
    except (TypeError, ValueError):
        raise InputError("equations must return two flat sequences, as in: return [v, a], [a].") from None
    for what, numbers, count in (("rates", rates, model.states), ("outputs", outputs, len(model.outputs))):
        if len(numbers) != count:
            raise InputError(f"equations returns {len(numbers)} {what}, and the model needs {count}. Make them agree.")
    return graph, rates, outputs


def document_of(source: Model | type[Model]) -> dict[str, Any]:
    """Describe a user's model as plain data, so that its result can be saved, and opened without the class."""
    model = source() if isinstance(source, type) else source
    name, parameters = type(model).__name__, _parameters(model)
    try:
        if not isinstance(model.states, int | np.integer) or model.states < 1:
            raise InputError(f"states: must be their number, such as states = 2, and is {model.states!r}.")
        inputs, outputs = (_sensor_tables(model, kind) for kind in ("inputs", "outputs"))
        tables = [_parameter_table(*each) for each in parameters.items()]
        graph, rates, readings = _traced(model, list(parameters))
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    return {
        "kind": KIND,
        "name": name,
        "hold": model.hold,
        "parameter": tables,
        "input": inputs,
        "output": [table | {"node": node} for table, node in zip(outputs, readings, strict=True)],
        "rates": rates,
        "nodes": [" ".join(map(str, node)) for node in graph.nodes],
    }
