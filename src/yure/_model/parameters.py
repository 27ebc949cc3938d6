"""A model's parameters, and how a model file states them."""

import math
from dataclasses import dataclass, replace
from typing import Any

from yure._core.errors import InputError, suggestion
from yure._core.units import parse_quantity
from yure._stats.covariance import NINETY_FIVE

Stated = Any
"""What a model file says of a parameter: a value, a table of hints, or None where it is left out."""

_HINTS, _TOLERATED = ("start", "min", "max"), ("value", "tolerance")
LARGEST = 1e20
"""No mass, stiffness or gain in SI is larger than this, or smaller than its inverse; their products would overflow."""


@dataclass(frozen=True)
class Parameter:
    """One parameter, in SI.

    It is known if it has a `value`, shared if it `follows` another (times `factor`), and otherwise unknown.
    A `positive` one is estimated through its logarithm. `exponent` names the parameter n of a coefficient
    whose size goes with a force to the power −n. The response is in proportion to a `load`.

    A known value may be uncertain by `std`; those that have one `source` are all off alike. A `reciprocal` unknown
    is estimated through its inverse, so that a stiffness can pass through rigid.
    """

    name: str
    unit: str = "1"
    low: float = 0.0
    high: float = math.inf
    positive: bool = False
    value: float | None = None
    start: float | None = None
    follows: str | None = None
    factor: float = 1.0
    exponent: str | None = None
    load: bool = False
    std: float = 0.0
    source: str | None = None
    reciprocal: bool = False

    @property
    def unknown(self) -> bool:
        return self.value is None and self.follows is None


def quantity(place: str, stated: Stated, unit: str) -> float:
    """The SI value of a model file's entry; an error names its `place`."""
    if not isinstance(stated, str | int | float):
        raise InputError(f'{place}: must be a single value, such as "1.5 {unit}".')
    try:
        # A unit that depends on another parameter cannot be written, so such a value is a number in SI.
        return parse_quantity(stated, "1" if "^(" in unit else unit)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def state(parameter: Parameter, stated: Stated) -> Parameter:
    """The parameter as a model file states it. Its own bounds are the physical ones, which hints may narrow."""
    if stated is None:
        return parameter
    if not isinstance(stated, dict):
        return replace(parameter, value=_within(parameter, parameter.name, stated))
    if stated.keys() & _TOLERATED:
        return _with_tolerance(parameter, stated)
    for key in stated:
        if key not in _HINTS:
            raise InputError(
                f"{parameter.name}: unknown key '{key}'. {suggestion(key, (*_HINTS, *_TOLERATED, 'same_as'))}"
            )
    hints = {key: _within(parameter, f"{parameter.name}.{key}", stated[key], key != "start") for key in stated}
    low, high = hints.get("min", parameter.low), hints.get("max", parameter.high)
    if low >= high:
        raise InputError(f"{parameter.name}: min must be below max. To fix it, give a value in place of the table.")
    if not low <= hints.get("start", low) <= high:
        raise InputError(f"{parameter.name}: start must lie between min and max.")
    return replace(parameter, low=low, high=high, start=hints.get("start"))


def _with_tolerance(parameter: Parameter, stated: dict[str, Stated]) -> Parameter:
    """Read a known value and the half-width of its 95 % interval, in its own unit or in percent of it."""
    if stated.keys() != set(_TOLERATED):
        example = f'{{ value = "1.5 {parameter.unit}", tolerance = "5 %" }}'.replace(' 1"', '"')
        raise InputError(f"{parameter.name}: value and tolerance go together, and with no other key: {example}.")
    value, place = _within(parameter, f"{parameter.name}.value", stated["value"]), f"{parameter.name}.tolerance"
    if str(stated["tolerance"]).rstrip().endswith("%"):
        tolerance = abs(value) * quantity(place, stated["tolerance"], "1")
    else:
        tolerance = quantity(place, stated["tolerance"], parameter.unit)
    if not 0 < tolerance < (value if parameter.positive else math.inf):
        limit = " and below the value" if parameter.positive else ""
        raise InputError(f"{place}: must be above zero{limit}, and is {stated['tolerance']!r}.")
    return replace(parameter, value=value, std=tolerance / NINETY_FIVE, source=parameter.name)


def _within(parameter: Parameter, place: str, stated: Stated, bound: bool = False) -> float:
    value = quantity(place, stated, parameter.unit)
    if not bound and not math.isfinite(value):
        raise InputError(f"{place}: must be finite.")
    if parameter.positive and (value < 0 or (value == 0 and not bound)):
        raise InputError(f"{place}: must be positive, and is {stated!r}.")
    if parameter.positive and not bound and not 1 / LARGEST <= value <= LARGEST:
        raise InputError(f"{place}: no structure has {stated!r}. Check the number and its unit.")
    if not parameter.low <= value <= parameter.high:
        limit = f"at least {parameter.low:g}" if value < parameter.low else f"at most {parameter.high:g}"
        raise InputError(f"{place}: must be {limit}, and is {stated!r}.")
    return value


def is_damping(name: str, unit: str) -> bool:
    """Say whether a parameter or a derived quantity describes damping, by its name or by a dashpot's unit."""
    return "damping" in name or unit in ("N*s/m", "N*m*s/rad")
