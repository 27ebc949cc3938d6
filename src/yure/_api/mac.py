"""Compare mode shapes by the modal assurance criterion (MAC)."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from yure._core.errors import InputError
from yure._results.parts import Mode
from yure._results.result import Result
from yure._stats.modes import mac_matrix

_Shape = dict[Any, complex]


class _Entry(NamedTuple):
    """The place of an array's component, which matches no named or numbered place of a mode or a mapping."""

    position: int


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
        A pair with fewer than two places in common gives NaN.
    """
    rows, one_row = _shapes("first", first)
    columns, one_column = _shapes("second", first if second is None else second)
    places = _shared_places(rows, columns)
    tables = (
        np.array([[shape.get(place, np.nan) for place in places] for shape in shapes]).reshape(len(shapes), len(places))
        for shapes in (rows, columns)
    )
    found = np.minimum(mac_matrix(*tables), 1.0)[0 if one_row else slice(None), 0 if one_column else slice(None)]
    return found if found.ndim else float(found)


def _shared_places(rows: list[_Shape], columns: list[_Shape]) -> list[Any]:
    """List the places that occur on both sides, and refuse shapes that have too little in common."""
    if not rows or not columns:
        return []
    lengths = {len(shape) for shape in rows + columns if _Entry(0) in shape}
    if len(lengths) > 1:
        raise InputError(f"The shapes have {max(lengths)} and {min(lengths)} places. Give arrays of one length.")
    first, second = (dict.fromkeys(place for shape in shapes for place in shape) for shapes in (rows, columns))
    shared = [place for place in first if place in second]
    if len(shared) < 2:
        raise InputError(
            f"The shapes have {len(first)} and {len(second)} places, of which {len(shared)} are the same. Give "
            "arrays on both sides, or modes on both sides, with at least two places in common."
        )
    return shared


def _shapes(argument: str, given: Any) -> tuple[list[_Shape], bool]:
    """Give the shapes by place, and whether a single one was given."""
    given = given.modes if isinstance(given, Result) else given
    try:
        several = isinstance(given, Sequence | np.ndarray) and not (len(given) and np.isscalar(given[0]))
        return [_shape(each) for each in (given if several else [given])], not several
    except (TypeError, ValueError):
        raise InputError(f"`{argument}`: is no mode shape. Give a mode, its components, or a list of either.") from None


def _shape(given: Any) -> _Shape:
    """Key one shape's complex components by place, or raise TypeError or ValueError if it is none."""
    if isinstance(given, Mode):
        return {place: complex(real, given.shape_imaginary.get(place, 0)) for place, real in given.shape.items()}
    if isinstance(given, Mapping):
        return {place: complex(value) for place, value in given.items()}
    components = np.asarray(given, dtype=complex)
    if components.ndim != 1:
        raise ValueError
    return {_Entry(index): value for index, value in enumerate(components)}
