"""Complex mode shapes as results state them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._stats.modes import complexity, normalised


def shape_fields(names: Sequence[str], shape: Array) -> dict[str, Any]:
    """The fields of a `Mode` that describe this shape."""
    shape = normalised(np.asarray(shape, dtype=complex))
    return {
        "shape": dict(zip(names, shape.real, strict=True)),
        "shape_imaginary": dict(zip(names, shape.imag, strict=True)),
        "complexity": complexity(shape),
    }
