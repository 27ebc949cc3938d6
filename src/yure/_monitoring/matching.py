"""Mode tracking across records, by frequency, damping and the modal assurance criterion (MAC).

The baseline's modes are gathered into clusters. A record's modes are then paired with the clusters near them, at the
least total cost (the Hungarian method). A cluster that is left without one may reach further, for a shape that is
clearly its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._stats.modes import mac_matrix, paired

_FREQUENCY_SCALE, _SHAPE_SCALE, _DAMPING_SCALE = 0.05, 0.2, 2.5
"""The differences in log frequency, in MAC and in log damping that each cost 1."""
_NEAR = 1.5
"""The greatest cost of a near match: 6 % in frequency, or a MAC of 0.7."""
_REACH, _REACH_WITHOUT_SHAPE, _CLEAR_MAC = 0.36, 0.16, 0.85
"""A far match spans a fall of 30 % in frequency with at least this MAC, or of 15 % where there is one channel."""
_FAR = 2 * (_REACH / _FREQUENCY_SCALE) ** 2
"""The limit on the cost of a far match, which is above that of any within reach."""
_REGULAR_SHARE = 0.4
"""The share of the baseline's records that must show a mode for it to be followed."""
_MOST_CLUSTERED = 200  # records, spread over the baseline; this bounds the cost


class ObservedMode(NamedTuple):
    """A mode as one record shows it. `doubted` and `damping_doubted` say that it, or its damping, is unreliable."""

    frequency: float
    frequency_std: float
    damping: float
    damping_std: float
    shape: dict[str, complex]
    doubted: bool = False
    damping_doubted: bool = False


@dataclass(frozen=True)
class _Modes:
    """Logarithms of frequency and damping (modes,), and `shapes` (modes, channels) that are NaN without a sensor."""

    frequencies: Array
    damping: Array
    shapes: Array
    doubted: Array

    @classmethod
    def of(cls, observed: Sequence[ObservedMode], channels: list[str]) -> "_Modes":
        shapes = [[each.shape.get(name, math.nan) for name in channels] for each in observed]
        return cls(
            np.log([each.frequency for each in observed]),
            np.log([each.damping if each.damping > 1e-4 else 1e-4 for each in observed]),
            np.array(shapes, dtype=complex).reshape(len(observed), len(channels)),
            np.array([each.doubted for each in observed], dtype=bool),
        )

    def __len__(self) -> int:
        return len(self.frequencies)

    def picked(self, numbers: list[int]) -> "_Modes":
        return _Modes(*(values[numbers] for values in vars(self).values()))

    def joined(self, other: "_Modes") -> "_Modes":
        return _Modes(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


ModeCluster = dict[int, int]
"""For each record that shows the mode, its number there."""


@dataclass(frozen=True)
class Matches:
    """Each mode's number in each record or -1, and its MAC with the baseline's shape, both (records, modes)."""

    numbers: Array
    macs: Array


def _costs(references: _Modes, found: _Modes) -> tuple[Array, Array, Array]:
    """Give the cost of each match, whether it is credible from afar, and its MAC, all (references, found).

    The cost is convex in frequency, so that neighbours which look alike keep their order.
    """
    shift = references.frequencies[:, None] - found.frequencies
    # A single channel has no shape to compare.
    macs = mac_matrix(references.shapes, found.shapes) if found.shapes.shape[1] > 1 else np.full(shift.shape, np.nan)
    damping = np.minimum(((references.damping[:, None] - found.damping) / _DAMPING_SCALE) ** 2, 0.5)
    costs = (shift / _FREQUENCY_SCALE) ** 2 + np.nan_to_num(1 - macs) / _SHAPE_SCALE + damping
    reached = np.where(np.isnan(macs), np.abs(shift) < _REACH_WITHOUT_SHAPE, np.abs(shift) < _REACH)
    credible = reached & ~(macs < _CLEAR_MAC) & (references.doubted[:, None] | ~found.doubted)
    return costs, credible, macs


def _match(references: _Modes, regular: Array, found: _Modes) -> tuple[Array, Array]:
    """Give each reference's number among the modes found, or -1, and their MAC.

    Rare clusters choose after the regular ones and never reach far: they only keep their own from being taken.
    """
    costs, credible, macs = _costs(references, found)
    numbers = np.full(len(references), -1)
    for eligible, limit in (regular[:, None], _NEAR), (~regular[:, None], _NEAR), (regular[:, None] & credible, _FAR):
        free = (numbers < 0)[:, None] & (np.arange(len(found)) != numbers[:, None]).all(axis=0)
        rows, columns = paired(np.where(eligible & free, costs, np.inf), limit)
        numbers[rows] = columns
    return numbers, np.column_stack([macs, np.full(len(references), np.nan)])[np.arange(len(references)), numbers]


def _typical_shape(shapes: Array) -> Array:
    """Average shapes that are each turned and scaled to agree with the most complete one."""
    present = np.isfinite(shapes)
    shapes = np.nan_to_num(shapes)
    turns = shapes.conj() @ shapes[present.sum(axis=1).argmax()]
    aligned = shapes * (np.exp(1j * np.angle(turns)) / np.maximum(np.linalg.norm(shapes, axis=1), 1e-300))[:, None]
    return np.where(present.any(axis=0), aligned.sum(axis=0) / np.maximum(present.sum(axis=0), 1), np.nan)


def _references(clusters: list[ModeCluster], records: list[_Modes]) -> _Modes:
    """Represent each cluster by its median frequency and damping and its mean shape."""

    def gathered(field: str) -> list[Array]:
        return [np.array([getattr(records[r], field)[n] for r, n in cluster.items()]) for cluster in clusters]

    shapes = np.array([_typical_shape(own) for own in gathered("shapes")], dtype=complex)
    return _Modes(
        np.array([np.median(own) for own in gathered("frequencies")]),
        np.array([np.median(own) for own in gathered("damping")]),
        shapes.reshape(len(clusters), records[0].shapes.shape[1]),
        np.array([own.mean() > 0.2 for own in gathered("doubted")], dtype=bool),
    )


def _leader_clusters(records: list[_Modes]) -> list[ModeCluster]:
    """Cluster by the leader algorithm: each mode joins the cluster whose first member it is near, or starts one."""
    clusters: list[ModeCluster] = []
    leaders = records[0].picked([])
    for record, found in enumerate(records):
        rows, numbers = paired(_costs(leaders, found)[0], _NEAR)
        for row, number in zip(rows, numbers, strict=True):
            clusters[row][record] = number
        unpaired = [number for number in range(len(found)) if number not in numbers]
        clusters += [{record: number} for number in unpaired]
        leaders = leaders.joined(found.picked(unpaired))
    return clusters


def _merged(clusters: list[ModeCluster], records: list[_Modes]) -> list[ModeCluster]:
    """Merge clusters that look alike and are hardly ever seen together, since they are one mode that has wandered."""
    clusters = sorted(clusters, key=len, reverse=True)
    references = _references(clusters, records)
    costs, credible, _ = _costs(references, references)
    kept: dict[int, ModeCluster] = {}
    for index, cluster in enumerate(clusters):
        for other in sorted(kept, key=lambda other: costs[other, index]):
            by_chance = len(cluster) * len(kept[other]) / len(records)
            alike = costs[other, index] < _NEAR or (credible[other, index] and by_chance >= 1)
            if alike and len(cluster.keys() & kept[other].keys()) < 0.5 * by_chance:
                kept[other] = cluster | kept[other]
                break
        else:
            kept[index] = cluster
    return [cluster for cluster in kept.values() if len(cluster) > 1 or len(records) < 3]


def match_modes(observed: Sequence[Sequence[ObservedMode]], in_baseline: Array) -> Matches:
    """Follow the modes that the baseline shows regularly through all records. They are in order of frequency."""
    channels = sorted({name for own in observed for each in own[:1] for name in each.shape})
    records = [_Modes.of(own, channels) for own in observed]
    sample = [records[number] for number in np.flatnonzero(in_baseline) if len(records[number])]
    sample = sample[:: math.ceil(len(sample) / _MOST_CLUSTERED) or 1]
    if not sample:
        return Matches(np.zeros((len(records), 0), dtype=int), np.zeros((len(records), 0)))
    clusters, least = _merged(_leader_clusters(sample), sample), _REGULAR_SHARE * len(sample)
    # The first members were near by luck or not. Matching once more, to the clusters' middles, evens that out.
    references, regular = _references(clusters, sample), np.array([len(f) >= least for f in clusters], dtype=bool)
    again = np.array([_match(references, regular, found)[0] for found in sample])
    clusters = [{record: n for record, n in enumerate(own) if n >= 0} for own in again.T if (own >= 0).any()]
    references, regular = _references(clusters, sample), np.array([len(f) >= least for f in clusters], dtype=bool)
    numbers, macs = map(np.array, zip(*(_match(references, regular, found) for found in records), strict=True))
    order = [index for index in np.argsort(references.frequencies) if regular[index]]
    return Matches(numbers[:, order], macs[:, order])
