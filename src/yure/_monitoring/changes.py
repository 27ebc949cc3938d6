"""The changes of a trend: runs of flagged records, with their sizes and grades."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from yure._assessment.grades import grade
from yure._core.doubts import Doubt
from yure._monitoring.trend import Quantity, Trend
from yure._records.origin import some
from yure._results.parts import Cell, Grade

_NEW_STATE = 1.5
"""In half-widths of the interval: how far a quantity must jump between two flagged records to begin a new change."""
_NARROW = 2.0
"""In the same half-widths: how far out a single record may lie and yet be a false alarm."""


@dataclass(frozen=True)
class Change:
    """Consecutive flagged records in one state, by their numbers in the trend. `doubts` are the trend's."""

    trend: Trend
    numbers: list[int]
    doubts: Sequence[Doubt]

    @cached_property
    def quantities(self) -> list[Quantity]:
        """The flagged quantities: those flagged most often first, and among these the furthest out."""

        def weight(quantity: Quantity) -> tuple[int, float]:
            excess = quantity.comparison.excess[self.numbers] if quantity.comparison else 0
            return quantity.flagged[self.numbers].sum(), np.nansum(np.abs(excess))

        flagged = [quantity for quantity in self.trend.quantities if quantity.flagged[self.numbers].any()]
        return sorted(flagged, key=weight, reverse=True)

    @property
    def is_latest(self) -> bool:
        return not self.trend.judged[self.numbers[-1] + 1 :].any()

    @property
    def is_isolated(self) -> bool:
        """Whether it is one record, with unflagged ones before and after it."""
        judged = np.flatnonzero(self.trend.judged)
        position = int(np.searchsorted(judged, self.numbers[0]))
        return not self.is_latest and self.trend.flagged[judged[max(position - 1, 0) : position + 2]].sum() == 1

    @cached_property
    def is_narrow(self) -> bool:
        """Whether it is one record, which lies not far outside its limits."""
        excess = [abs(comparison.excess[self.numbers[0]]) for _, comparison in self.trend.compared]
        return len(self.numbers) == 1 and bool(np.fmax.reduce(excess, initial=0) < _NARROW)

    @cached_property
    def may_be_chance(self) -> bool:
        """Whether it is what the false-alarm rate allows for: narrow, isolated, and in one quantity."""
        return self.is_narrow and len(self.quantities) == 1 and self.is_isolated

    @property
    def is_extrapolated(self) -> bool:
        """Whether most of its records have a temperature beyond the baseline's."""
        return bool(self.trend.extrapolated[self.numbers].mean() > 0.5)

    @cached_property
    def grade(self) -> Grade:
        """The grade of the best quantity that shows it, unless chance or the weather may explain it."""
        if self.is_narrow or self.is_extrapolated:
            return "unreliable"
        return min(map(self._grade_in, self.quantities), key=get_args(Grade).index)

    def _grade_in(self, quantity: Quantity) -> Grade:
        """Grade the change of one quantity by the greater of the records' own uncertainty and the baseline's scatter.

        A quantity shows nothing reliably if it is missing, is flagged in few of the records, or is mostly unreliable
        in them or in the baseline.
        """
        comparison, numbers = quantity.comparison, np.array(self.numbers)
        if comparison is None:
            return "unreliable"
        showing = numbers[comparison.flagged[numbers] & ~quantity.doubted[numbers]]
        baseline = self.trend.in_baseline & np.isfinite(quantity.values)
        if 2 * len(showing) < len(numbers) or quantity.doubted[baseline].mean() > 0.5:
            return "unreliable"
        size, own_std = np.median(np.abs(comparison.expected[showing])), np.median(quantity.stds[showing])
        return grade(quantity.name, quantity.unit, size, np.fmax(own_std, size * comparison.scatter), self.doubts)

    def median(self, values: np.ndarray) -> float | None:
        known = values[self.numbers][np.isfinite(values[self.numbers])]
        return float(np.median(known)) if len(known) else None

    def describe(self, quantity: Quantity) -> str:
        size = self.median(quantity.changes)
        return f"{quantity.name} " + ("not found" if size is None else f"{100 * size:+.2f} %")

    @property
    def span(self) -> str:
        first, last = (self.trend.records[number].name for number in (self.numbers[0], self.numbers[-1]))
        return first if len(self.numbers) == 1 else f"{first} to {last} ({len(self.numbers)} records)"

    @property
    def remarks(self) -> list[str]:
        trend, numbers = self.trend, self.numbers
        applying = {
            "isolated": self.is_isolated,
            "continues": self.is_latest,
            "inside the baseline": trend.in_baseline[numbers].any(),
            "temperature beyond the baseline's": self.is_extrapolated,
            "doubtful records": all(trend.records[number].status == "doubtful" for number in numbers),
        }
        return [remark for remark, applies in applying.items() if applies]

    def row(self) -> dict[str, Cell]:
        """Describe the change by its leading quantity, as a row of the table."""
        leading, records = self.quantities[0], self.trend.records
        size, limit = self.median(leading.changes), None
        if leading.comparison and size is not None:
            limit = self.median(leading.relative(leading.comparison.low if size < 0 else leading.comparison.high))
        others = [q for q in self.trend.quantities if any(q is other for other in self.quantities[1:])]
        return {
            "first": records[self.numbers[0]].name,
            "last": records[self.numbers[-1]].name,
            "records": len(self.numbers),
            "quantity": f"{leading.name} not found" if size is None else leading.name,
            "change": None if size is None else round(100 * size, 2),
            "limit": None if limit is None else round(100 * limit, 2),
            "also": some(map(self.describe, others), 3),
            "remark": ", ".join(self.remarks),
            "grade": self.grade,
        }


def changes_of(trend: Trend, doubts: Sequence[Doubt]) -> list[Change]:
    """Group flagged records into changes. Records that could not be judged neither end one nor belong to one."""
    runs: list[list[int]] = []
    previous = None
    for number in np.flatnonzero(trend.judged).tolist():
        if trend.flagged[number]:
            if previous is None or not trend.flagged[previous] or _jumps(trend, previous, number):
                runs.append([])
            runs[-1].append(number)
        previous = number
    return [Change(trend, numbers, doubts) for numbers in runs]


def _jumps(trend: Trend, earlier: int, later: int) -> bool:
    """Say whether most of what is flagged has moved again. One quantity alone may only have been mismatched."""
    moved = []
    for quantity, comparison in trend.compared:
        both = [earlier, later]
        if comparison.flagged[both].any() and np.isfinite(comparison.excess[both]).all():
            width = np.abs(quantity.relative(comparison.low)[both]).max()
            moved.append(np.ptp(quantity.changes[both]) > _NEW_STATE * width)
    return 2 * sum(moved) > len(moved)
