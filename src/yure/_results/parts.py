"""The pieces that results are made of. Their fields are the JSON format."""

import math
import os
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

Status = Literal["ok", "doubtful", "failed"]
Grade = Literal["reliable", "rough", "unreliable"]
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
    """An estimated quantity.

    Attributes
    ----------
    value, std : float or None
        The estimate and its standard deviation, in `unit`; None where the record gives none.
    unit : str
        An SI unit, or "1".
    note : str or None
        A few words on what to distrust about it.
    grade : {"reliable", "rough", "unreliable"} or None
        How far it can be believed. None in a result that was saved without grades.
    """

    value: float | None
    std: float | None
    unit: str
    note: str | None = None
    grade: Grade | None = None


class Mode(Part):
    """A mode of vibration.

    Attributes
    ----------
    frequency_hz, frequency_std_hz : float
        The undamped natural frequency and its standard deviation.
    damping_ratio, damping_std : float or None
        The share of critical damping and its standard deviation.
    shape, shape_imaginary, shape_std : dict
        By place: both parts of the complex shape whose largest component is 1, and the real part's standard deviation.
    complexity : float or None
        0 where all places move in phase or in opposition, and 1 where their phases are evenly scattered.
    note : str or None
        A few words on what to distrust about it.
    grade, damping_grade : {"reliable", "rough", "unreliable"} or None
        How far its existence and frequency, and its damping, can be believed.
    """

    frequency_hz: float
    frequency_std_hz: float | None = None
    damping_ratio: float | None = None
    damping_std: float | None = None
    shape: dict[str, float] = {}
    shape_imaginary: dict[str, float] = {}
    shape_std: dict[str, float | None] = {}
    complexity: float | None = None
    note: str | None = None
    grade: Grade | None = None
    damping_grade: Grade | None = None


class Track(Part):
    """A quantity at each of the result's times: its `value`, its 95 % band from `low` to `high`, and its `grade`."""

    value: Series
    low: Series
    high: Series
    unit: str
    grade: Grade | None = None


class Table(Part):
    """Rows with the same keys, of which `units` names the units. A column ``X_std`` is X's standard deviation."""

    title: str
    rows: list[dict[str, Cell]]
    units: dict[str, str] = {}
    caption: str = ""


class Diagnosis(Part):
    """A cause that the record shows, whether or not it was corrected.

    Attributes
    ----------
    code : str
        A fixed word for the kind of cause, such as "sensor-reversed".
    subject : str or None
        The channel, parameter or mode that it is about, if there is a single one.
    text : str
        The explanation, for people.
    """

    code: str
    subject: str | None = None
    text: str


class Covariance(Part):
    """The covariance of a fit's parameters, in products of their SI units.

    ``numpy.asarray(covariance)`` gives the matrix, and ``covariance[a, b]`` one entry by the parameters' names.

    Attributes
    ----------
    names : list of str
        The rows and columns, in the order of the result's `parameters`.
    matrix : list of list of float
        Entries of a parameter that has no standard deviation are None here, and NaN in the array.
    """

    names: list[str]
    matrix: list[Series]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.matrix, dtype=dtype or float).reshape(len(self.names), len(self.names))

    def __getitem__(self, pair: tuple[str, str]) -> float | None:
        first, second = map({name: index for index, name in enumerate(self.names)}.__getitem__, pair)
        return self.matrix[first][second]


class Source(Part):
    """An input of an analysis: its file's `name`, and the `sha256` of its content."""

    name: str
    sha256: str
