"""Picking modes from a stabilisation diagram: a mode's pole returns at every model order, and noise's do not."""

from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._modal.poles import Pole, deviations
from yure._modal.realisation import Cloud, Realisation

_LEAST_SUPPORT = 0.5
_LEAST_MAC = 0.85
_LEAST_CLARITY = 0.4
_MEDIAN_TO_DEVIATION = 1.48


def distances(cloud: Cloud, duration: float) -> Array:
    """Between all poles, in units of what still counts as the same pole; infinite where the shapes differ."""
    widths = np.abs(cloud.values.real)
    tolerance = 0.4 * np.minimum.outer(widths, widths) + 1.5 / duration
    unit = cloud.shapes / np.maximum(np.linalg.norm(cloud.shapes, axis=1, keepdims=True), np.finfo(float).tiny)
    alike = np.abs(unit @ unit.conj().T) ** 2 > _LEAST_MAC
    return np.where(alike, np.abs(np.subtract.outer(cloud.values, cloud.values)) / tolerance, np.inf)


def _clusters(cloud: Cloud, least: float, duration: float) -> list[Array]:
    """Indices of the clusters, best supported first, each with one pole to an order and its centre first."""
    apart = distances(cloud, duration)
    by_order = (cloud.orders[:, None] == np.unique(cloud.orders)).astype(float)
    closeness = np.maximum(1 - apart, 0)
    clusters = []
    while len(apart):
        support = np.count_nonzero(closeness @ by_order, axis=1)
        centre = int(np.argmax(support + closeness.sum(axis=1) / len(apart)))
        if support[centre] < least:
            break
        near = np.flatnonzero(closeness[centre])
        near = near[np.argsort(apart[centre, near])]
        members = near[np.sort(np.unique(cloud.orders[near], return_index=True)[1])]
        closeness[members], closeness[:, members] = 0, 0
        clusters.append(members)
    return clusters


def _summary(cloud: Cloud, members: Array) -> Pole:
    """The median pole. Its scatter over the orders adds to the sampling error at any one of them."""
    values = cloud.values[members]
    value = complex(np.median(values.real), np.median(values.imag))
    scatter = _MEDIAN_TO_DEVIATION * np.median(deviations(values, (values - value)[None]), axis=1)
    frequency_std, damping_std = np.hypot(np.median(cloud.deviations[:, members], axis=1), scatter)
    return Pole(value, cloud.shapes[members[0]], float(frequency_std), float(damping_std))


def stable_poles(realisation: Realisation, duration: float) -> list[tuple[Pole, int]]:
    """The poles that at least half of the orders agree on, each with the order that is most typical of it."""
    cloud = realisation.cloud(realisation.orders)
    least = max(_LEAST_SUPPORT * len(realisation.orders), 1)
    clusters = [each for each in _clusters(cloud, least, duration) if np.median(cloud.clarity[each]) > _LEAST_CLARITY]
    return [(_summary(cloud, each), int(cloud.orders[each[0]])) for each in clusters]


def with_shape_errors(pole: Pole, order: int, realisation: Realisation) -> Pole:
    shape, errors = realisation.shape_errors(order, pole.value)
    return replace(pole, shape=shape, shape_errors=errors)


def without_twins(poles: list[Pole], duration: float) -> list[Pole]:
    """Of poles that describe one mode, the first."""
    kept: list[Pole] = []
    for pole in poles:
        if not any(pole.twin_of(other, duration) for other in kept):
            kept.append(pole)
    return kept
