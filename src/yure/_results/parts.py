"""The pieces that results are made of. Their fields are the JSON format."""

import math
import os
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

Status = Literal["ok", "doubtful", "failed"]
Cell = bool | int | float | str | None

if TYPE_CHECKING:
    Series = Any  # arrays go in, and lists come out
else:
    Series = list[float | None]


def plain(value: Any) -> Any:
    """NumPy values, tuples, paths and dates as JSON's own types, and what is not finite as None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _made_plain(cls, fields: Any) -> Any:
        return plain(fields)


class Estimate(Part):
    """A value with its standard deviation. `note` says what to distrust about it."""

    value: float | None
    std: float | None
    unit: str
    note: str | None = None


class Mode(Part):
    """A mode of vibration. `shape` is the real part of the shape whose largest component is 1."""

    frequency_hz: float
    frequency_std_hz: float | None = None
    damping_ratio: float | None = None
    damping_std: float | None = None
    shape: dict[str, float] = {}
    shape_imaginary: dict[str, float] = {}
    shape_std: dict[str, float | None] = {}
    complexity: float | None = None
    note: str | None = None


class Track(Part):
    """A quantity at each of the result's times, with its 95 % band."""

    value: Series
    low: Series
    high: Series
    unit: str


class Table(Part):
    """Rows with the same keys. `units` names the unit of those columns that have one; ``X_std`` is X's deviation."""

    title: str
    rows: list[dict[str, Cell]]
    units: dict[str, str] = {}
    caption: str = ""


class Source(Part):
    name: str
    sha256: str
