"""Gaussian elimination of a banded system in plain arithmetic, so that it can be traced or run on lanes."""

from collections.abc import Mapping, Sequence

from yure._compiled.runge_kutta import Lanes

# No equation here holds an unknown that is further than this from its own.
_BANDWIDTH = 3


class Elimination:
    """The LU factors of a system whose `rows` hold their coefficients by column. It must need no pivoting."""

    def __init__(self, rows: Sequence[Mapping[int, Lanes]]) -> None:
        self._upper = [dict(row) for row in rows]
        self._lower: list[dict[int, Lanes]] = [{} for _ in rows]
        self._pivots: list[Lanes] = []
        for column, own in enumerate(self._upper):
            self._pivots.append(1 / own.pop(column))
            for row, lower in zip(
                *(each[column + 1 :][:_BANDWIDTH] for each in (self._upper, self._lower)), strict=True
            ):
                if column in row:
                    lower[column] = row.pop(column) * self._pivots[-1]
                    for other, value in own.items():
                        row[other] = row.get(other, 0.0) - lower[column] * value

    def solve(self, right: Sequence[Lanes]) -> list[Lanes]:
        found = list(right)
        for row, lower in enumerate(self._lower):
            for column, value in lower.items():
                found[row] = found[row] - value * found[column]
        for row in reversed(range(len(found))):
            for column, value in self._upper[row].items():
                found[row] = found[row] - value * found[column]
            found[row] = found[row] * self._pivots[row]
        return found
