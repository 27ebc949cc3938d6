"""The changes of a trend: runs of flagged records, with their sizes and grades."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yure._monitoring.trend import Quantity, Trend
from yure._records.origin import some
from yure._results.parts import Cell

_NEW_STATE = 1.5
"""In half-widths of the interval: how far a quantity must jump between two flagged records to begin a new change."""


@dataclass(frozen=True)
class Change:
    """Consecutive flagged records in one state, by their numbers in the trend."""

    trend: Trend
    numbers: list[int]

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
            "temperature beyond the baseline's": trend.extrapolated[numbers].mean() > 0.5,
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
            "quantity": leading.name + " not found" * (size is None),
            "change": None if size is None else round(100 * size, 2),
            "limit": None if limit is None else round(100 * limit, 2),
            "also": some(map(self.describe, others), 3),
            "remark": ", ".join(self.remarks),
        }


def changes_of(trend: Trend) -> list[Change]:
    """Group flagged records into changes. Records that could not be judged neither end one nor belong to one."""
    runs: list[list[int]] = []
    previous = None
    for number in np.flatnonzero(trend.judged).tolist():
        if trend.flagged[number]:
            if previous is None or not trend.flagged[previous] or _jumps(trend, previous, number):
                runs.append([])
            runs[-1].append(number)
        previous = number
    return [Change(trend, numbers) for numbers in runs]


def _jumps(trend: Trend, earlier: int, later: int) -> bool:
    """Say whether most of what is flagged has moved again. One quantity alone may only have been mismatched."""
    moved = []
    for quantity, comparison in trend.compared:
        both = [earlier, later]
        if comparison.flagged[both].any() and np.isfinite(comparison.excess[both]).all():
            width = np.abs(quantity.relative(comparison.low)[both]).max()
            moved.append(np.ptp(quantity.changes[both]) > _NEW_STATE * width)
    return 2 * sum(moved) > len(moved)
