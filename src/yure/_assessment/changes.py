"""This module detects the sudden and the gradual changes in one track."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array

# Two levels differ if their bands of this many standard deviations lie apart by the least change that matters.
_BAND_STDS = 2.5
# A change is sudden if it is this many times what happens in as long a time on either side.
_ABRUPT = 3.0


class Change(NamedTuple):
    """A change is given by positions in the track. Its levels are read at `before` and `after`.

    Nine tenths of the change lie between `start` and `end`, and it is half done at `middle`.
    """

    before: int
    start: int
    middle: int
    end: int
    after: int
    sudden: bool


def _located(level: Array, before: int, after: int, sudden: bool) -> Change:
    done = (level[before : after + 1] - level[before]) / (level[after] - level[before])
    middle = int(np.argmax(done >= 0.5))
    start, end = np.flatnonzero(done[:middle] <= 0.05)[-1], middle + np.argmax(done[middle:] >= 0.95)
    return Change(before, before + int(start), before + middle, before + int(end), after, sudden)


def _sudden(level: Array, margin: Array, reach: int) -> list[Change]:
    """Find the steps within `reach` positions to either side that exceed both margins and the changes beside them."""
    places = np.arange(len(level))
    before, after = np.maximum(places - reach, 0), np.minimum(places + reach, len(level) - 1)
    steps = level[after] - level[before]
    excess, found = np.abs(steps) - margin[before] - margin[after], []
    unvisited = excess > 0
    while unvisited.any():
        peak = int(np.argmax(np.where(unvisited, np.abs(steps), 0)))
        middle = _located(level, before[peak], after[peak], True).middle
        unvisited[max(0, middle - 2 * reach) : middle + 2 * reach + 1] = False
        first, last = before[middle], after[middle]
        beside = level[first] - level[before[before[first]]], level[after[after[last]]] - level[last]
        if excess[middle] > 0 and _ABRUPT * max(np.sign(steps[middle]) * side for side in beside) < abs(steps[middle]):
            found.append(_located(level, first, last, True))
    return sorted(found)


def _turning_points(low: Array, high: Array, first: int, last: int) -> Iterator[tuple[int, int]]:
    """Yield each rise or fall between these positions, from the surest point at one extreme to that at the next."""
    top = bottom = origin = first
    direction = 0
    for place in range(first, last + 1):
        top = place if low[place] > low[top] else top
        bottom = place if high[place] < high[bottom] else bottom
        if direction >= 0 and high[place] < low[top]:
            if direction:
                yield origin, top
            direction, origin, bottom = -1, top, place
        elif direction <= 0 and low[place] > high[bottom]:
            if direction:
                yield origin, bottom
            direction, origin, top = 1, bottom, place
    if direction:
        yield origin, top if direction > 0 else bottom


def find_changes(level: Array, std: Array, least: float, cycle: int) -> list[Change]:
    """List the changes beyond both the uncertainty and `least`, in order. `cycle` is a period in positions."""
    margin = _BAND_STDS * std + least / 2
    sudden = _sudden(level, margin, 2 * cycle)
    firsts, lasts = [0, *(change.after for change in sudden)], [*(change.before for change in sudden), len(level) - 1]
    gradual = [
        _located(level, before, after, False)
        for first, last in zip(firsts, lasts, strict=True)
        for before, after in _turning_points(level - margin, level + margin, first, last)
    ]
    return sorted(sudden + gradual)
