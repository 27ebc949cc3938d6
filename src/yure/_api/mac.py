"""Compare mode shapes by the modal assurance criterion (MAC)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._results.parts import Mode
from yure._results.result import Result
from yure._stats.modes import mac_matrix

_Shape = dict[Any, complex]


def mac(first: Any, second: Any = None) -> Any:
    """Compute the modal assurance criterion, |aᴴb|² / (aᴴa · bᴴb), between complex mode shapes.

    Parameters
    ----------
    first, second : Mode, mapping, array (places,), a list of these, array (modes, places) or Result
        A mode or a mapping gives its shape by place, and places that only one of a pair has are left out. Arrays are
        compared entry by entry, and NaN is left out. Without `second`, `first` is compared with itself.

    Returns
    -------
    float, or ndarray of shape (first's modes, second's modes)
        From 0 for orthogonal shapes to 1 for the same shape, whatever its scale and phase. A single shape adds no axis.
    """
    sides = [
        _shapes(name, given) for name, given in (("first", first), ("second", first if second is None else second))
    ]
    places = [list(dict.fromkeys(place for shape in shapes for place in shape)) for shapes, _ in sides]
    shared = [place for place in places[0] if place in places[1]]
    numbered = all(isinstance(place, int) for place in shared)
    if all(places) and (len(shared) < 2 or (numbered and places[0] != places[1])):
        raise InputError(
            f"The shapes have {len(places[0])} and {len(places[1])} places, of which {len(shared)} are the same. Give "
            "arrays of one length, or modes that share the names of at least two places."
        )
    tables = (
        np.array([[shape.get(place, np.nan) for place in shared] for shape in shapes]).reshape(len(shapes), len(shared))
        for shapes, _ in sides
    )
    found: Array = np.minimum(mac_matrix(*tables), 1.0)[tuple(0 if single else slice(None) for _, single in sides)]
    return found if found.ndim else float(found)


def _shapes(argument: str, given: Any) -> tuple[list[_Shape], bool]:
    """Give the shapes by place, and whether a single one was given."""
    given = given.modes if isinstance(given, Result) else given
    try:
        several = isinstance(given, Sequence | np.ndarray) and not (len(given) and np.isscalar(given[0]))
        return [_shape(each) for each in (given if several else [given])], not several
    except (TypeError, ValueError):
        raise InputError(f"`{argument}`: is no mode shape. Give a mode, its components, or a list of either.") from None


def _shape(given: Any) -> _Shape:
    if isinstance(given, Mode):
        return {place: complex(real, given.shape_imaginary.get(place, 0)) for place, real in given.shape.items()}
    pairs = given.items() if isinstance(given, Mapping) else enumerate(given)
    return {place: complex(value) for place, value in pairs}
