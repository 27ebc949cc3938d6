"""The features of a frequency track that a bridge engineer looks for: the unloaded level, and the dips below it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from yure._core.arrays import Array
from yure._tvvar.tracked import ModeTrack, median_and_interval

_END_SHARE = 0.1
"""The share of the track at each end that is taken to be free of load."""
_LEAST_CHANGE = 0.01
"""Smaller relative changes are not reported, however certain."""
_SURE, _LIKELY = 0.995, 0.9
"""A dip is sought at every instant, so it must be surer than one comparison would have to be."""


@dataclass(frozen=True)
class Dip:
    """A local minimum of a frequency track, at the index `instant`.

    `time`, `frequency` and `depth`, which is a share of the unloaded frequency, each hold median, low and high.
    """

    instant: int
    time: Array
    frequency: Array
    depth: Array


@dataclass(frozen=True)
class TrackFeatures:
    """The levels and the dips of one frequency track.

    `unloaded` holds draws, and `calm` the instants that they are the mean of. `ends` are draws of the levels at the
    start and at the end, if these differ. `extremes` are the lowest and the highest frequency, and `rises` says
    whether the highest is clearly above the unloaded level. `possible_depth` is the share by which the band's lowest
    point lies below that level.
    """

    unloaded: Array
    calm: Array
    dips: list[Dip]
    ends: tuple[Array, Array] | None
    extremes: tuple[float, float]
    rises: bool
    possible_depth: float

    @property
    def deepest_dip(self) -> Dip | None:
        return max(self.dips, key=lambda dip: dip.depth[0], default=None)


def _above(higher: Array, lower: Array, certainty: float) -> bool:
    """Say whether the draws of one frequency exceed those of another notably, and with this posterior probability."""
    change = (higher - lower) / higher
    return bool(np.median(change) > _LEAST_CHANGE and np.mean(change > 0) >= certainty)


def track_features(mode: ModeTrack, time: Array, unloaded_hz: float | None = None) -> TrackFeatures:
    """Find the unloaded level, and the minima of the median track that the draws confirm as dips.

    The unloaded level is the mean at the record's two ends, or at the higher one if they differ.
    """
    seen = np.flatnonzero(mode.seen)
    centre, low, _ = median_and_interval(mode.frequency[:, seen])
    draws = np.where(np.isnan(mode.frequency[:, seen]), centre, mode.frequency[:, seen])
    count = max(round(_END_SHARE * len(seen)), 1)
    first, last = np.arange(count), np.arange(len(seen) - count, len(seen))
    opening, closing = draws[:, first].mean(axis=1, dtype=float), draws[:, last].mean(axis=1, dtype=float)
    fell, rose = _above(opening, closing, _SURE), _above(closing, opening, _SURE)
    calm = first if fell else last if rose else np.r_[first, last]
    unloaded = np.full(len(draws), unloaded_hz) if unloaded_hz else draws[:, calm].mean(axis=1, dtype=float)
    # After a lasting change, a dip must fall below both levels.
    ceiling = unloaded if unloaded_hz else closing if fell else opening if rose else unloaded
    places, facts = find_peaks(-centre, prominence=_LEAST_CHANGE * np.median(unloaded))
    dips = []
    for place, *bases in zip(places, facts["left_bases"], facts["right_bases"], strict=True):
        lowest = draws[:, place]
        if _above(ceiling, lowest, _SURE) and all(_above(draws[:, base], lowest, _LIKELY) for base in bases):
            dips.append((place, bases))
    bounds = [0, *(a + int(np.argmax(centre[a:b])) for (a, _), (b, _) in pairwise(dips)), len(seen) - 1]
    found = []
    for (place, (left, right)), (start, end) in zip(dips, pairwise(bounds), strict=False):
        start, end = max(start, left), min(end, right)
        when = median_and_interval(time[seen[start + draws[:, start : end + 1].argmin(axis=1)]])
        when[0] = moment = time[seen[place]]
        when[1:] = min(when[1], moment), max(when[2], moment)
        found.append(
            Dip(
                int(seen[place]),
                when,
                median_and_interval(draws[:, place]),
                median_and_interval(1 - draws[:, place] / unloaded),
            )
        )
    ends = (opening, closing) if fell or rose else None
    rises = _above(draws[:, centre.argmax()], unloaded, _SURE)
    possible = max(float(1 - low.min() / np.median(unloaded)), 0.0)
    return TrackFeatures(unloaded, seen[calm], found, ends, (float(centre.min()), float(centre.max())), rises, possible)
