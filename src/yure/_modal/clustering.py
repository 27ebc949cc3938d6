"""Clustering the poles of a stabilisation diagram: a mode's pole returns at every order, and noise's do not."""

from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._modal.poles import SAME_SHAPE, Pole, pole_stds
from yure._modal.realisation import Realisation, StabilisationDiagram
from yure._stats.modes import mac_matrix

# The share of the compared orders that must have a pole in the cluster.
_LEAST_SUPPORT = 0.5
# A pole that lives less than this in the statistically significant states describes noise.
_LEAST_PARTICIPATION = 0.4
# A Gaussian's standard deviation over its median absolute deviation.
_MAD_TO_STD = 1.48


def distances(values: Array, shapes: Array, other_values: Array, other_shapes: Array, duration: float) -> Array:
    """Measure the distances (poles, others) between two sets of poles in rad/s, with their shapes (poles, channels).

    Below 1, two count as the same pole: they lie within 0.4 half-widths of each other, plus about a quarter of the
    spacing of the record's spectral lines. The distance is infinite where the shapes differ.
    """
    tolerance = 0.4 * np.minimum.outer(np.abs(values.real), np.abs(other_values.real)) + 1.5 / duration
    alike = mac_matrix(shapes, other_shapes) > SAME_SHAPE
    return np.where(alike, np.abs(np.subtract.outer(values, other_values)) / tolerance, np.inf)


def _clusters(diagram: StabilisationDiagram, least: float, duration: float) -> list[Array]:
    """Cluster the poles greedily, and keep the clusters that at least `least` orders support.

    Each holds the indices of at most one pole to an order, its centre first. The best supported cluster comes first.
    """
    apart = distances(diagram.values, diagram.shapes, diagram.values, diagram.shapes, duration)
    by_order = (diagram.orders[:, None] == np.unique(diagram.orders)).astype(float)
    closeness = np.maximum(1 - apart, 0)
    clusters = []
    while len(apart):
        support = np.count_nonzero(closeness @ by_order, axis=1)
        centre = int(np.argmax(support + closeness.sum(axis=1) / len(apart)))
        if support[centre] < least:
            break
        near = np.flatnonzero(closeness[centre])
        near = near[np.argsort(apart[centre, near])]
        members = near[np.sort(np.unique(diagram.orders[near], return_index=True)[1])]
        closeness[members], closeness[:, members] = 0, 0
        clusters.append(members)
    return clusters


def _median_pole(diagram: StabilisationDiagram, members: Array) -> Pole:
    """Take a cluster's median pole. Its scatter over the orders adds to the sampling error at any one of them."""
    values = diagram.values[members]
    value = complex(np.median(values.real), np.median(values.imag))
    scatter = _MAD_TO_STD * np.median(pole_stds(values, (values - value)[None]), axis=1)
    frequency_std, damping_std = np.hypot(np.median(diagram.stds[:, members], axis=1), scatter)
    return Pole(value, diagram.shapes[members[0]], float(frequency_std), float(damping_std))


def stable_poles(realisation: Realisation, duration: float) -> list[tuple[Pole, int]]:
    """Find the poles that at least half of the orders agree on, each with the order that is most typical of it."""
    diagram = realisation.diagram(realisation.orders)
    least = max(_LEAST_SUPPORT * len(realisation.orders), 1)
    clusters = [
        each
        for each in _clusters(diagram, least, duration)
        if np.median(diagram.signal_participation[each]) > _LEAST_PARTICIPATION
    ]
    return [(_median_pole(diagram, each), int(diagram.orders[each[0]])) for each in clusters]


def with_shape_errors(pole: Pole, order: int, realisation: Realisation) -> Pole:
    """Give the pole its shape in the model of this order, and that shape's sampling errors."""
    shape, errors = realisation.shape_errors(order, pole.value)
    return replace(pole, shape=shape, shape_errors=errors)


def without_duplicates(poles: list[Pole], duration: float) -> list[Pole]:
    """Keep only the first of any poles that describe one mode."""
    kept: list[Pole] = []
    for pole in poles:
        if not any(pole.duplicates(other, duration) for other in kept):
            kept.append(pole)
    return kept
