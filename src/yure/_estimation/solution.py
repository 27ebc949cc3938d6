"""What every estimator of constant parameters hands back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._estimation.transform import ParameterTransform
from yure._results.charts import Chart
from yure._results.parts import Table

if TYPE_CHECKING:
    from yure._estimation.least_squares.residual_analysis import ResidualAnalysis


class EstimationError(Exception):
    """The estimator has no answer. The message says why, and what to try; the result is `failed`."""


@dataclass
class Solution:
    """The estimate `variables` (unknowns,) with its `covariance`, both in the scaled variables of `unknowns`.

    `initial` (states,) and the inputs' `offsets` (inputs,) are None where they were taken to be zero.
    The model of `unknowns` may be a simpler one than was asked for; what it lacks, and what is
    `unreached`, describes yielding that the record does not show.
    `residual_analysis` is what the residuals show, if the estimator has already examined them.
    `rivals` holds the values (parameters,) at the other minima that a search came across.
    """

    unknowns: ParameterTransform
    variables: Array
    covariance: Array
    initial: Array | None = None
    offsets: Array | None = None
    doubts: list[Doubt] = field(default_factory=list)
    unreached: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    residual_analysis: "ResidualAnalysis | None" = None
    rivals: list[Array] = field(default_factory=list)
    charts: Callable[[], Iterable[Chart]] = tuple

    @property
    def values(self) -> Array:
        return self.unknowns.decode(self.variables)
