"""Covariance-driven stochastic subspace identification, weighted by canonical variates.

The past p(t) and the future f(t) are runs of `rows` samples. The leading canonical variates of the past estimate
the state x(t), and the poles are those of the pencil Σ u(t + 1) x(t)ᵀ − z Σ u(t) x(t)ᵀ, where u is the future
projected on the observable subspace. To first order a pole's error is this same sum between its left and right
vectors. Its terms are uncorrelated beyond `rows` samples however light the damping, so sums over short blocks give
the variance of every pole at every order, with no matrix of covariances of covariances.
"""

import math

import numpy as np

from yure._core.arrays import Array
from yure._modal.lagged import cholesky_factor, window_products, windows
from yure._modal.multirate import Rung
from yure._modal.poles import student_factor
from yure._modal.realisation import Moments, Realisation, upper_orders

_SPARE_ORDERS = 14
_MOST_ORDER = 100
_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 64


def default_rows(samples: int, channels: int) -> int:
    """Enough to span a few cycles, and few enough that chance correlations stay well below 1."""
    return max(min(max(128 // channels, 12), 64, samples // (12 * channels)), 4)


def _block_moments(values: Array, rows: int, to_state: Array, to_future: Array) -> Moments:
    """The pencil summed over separate blocks, scaled so that their squares add up to the total's variance."""
    channels, used = values.shape[1], len(values) - 2 * rows + 1
    blocks = min(max(used // (4 * rows), _FEWEST_BLOCKS), _MOST_BLOCKS)
    # A sample of a very long record tells the variance as well as all of it does.
    length = min(used // blocks, 40 * rows)
    weights = np.hstack([to_state, np.vstack([np.zeros((channels, to_future.shape[1])), to_future])])
    order, parts = to_state.shape[1], []
    for first in np.linspace(0, used - length, blocks).astype(int):
        stretch = values[first : first + length + 2 * rows - 1]
        projected = windows(stretch, rows) @ weights
        states, futures = projected[:length, :order], projected[rows - 1 :, order:]
        parts.append((futures[:-1].T @ states, futures[1:].T @ states, stretch[rows : rows + length].T @ states))
    # The fit has used up some of the very scatter that is measured here.
    freedom = max(1 - rows * channels / used, 0.25)
    scale = student_factor(blocks) * math.sqrt(used / (blocks * length) / freedom)
    return Moments(*(scale * (part - part.mean(axis=0)) for part in map(np.array, zip(*parts, strict=True))))


def _clear_states(correlations: Array, samples: int) -> int:
    """How many canonical correlations exceed the largest that two unrelated sets of this size would show."""
    share = min(len(correlations) / samples, 0.5)
    return int(np.sum(correlations > min(2.15 * math.sqrt(share * (1 - share)), 0.98)))


def _orders(clear: int, room: int) -> range:
    lowest = clear + clear % 2
    highest = min(lowest + _SPARE_ORDERS, room - room % 2, _MOST_ORDER)
    return range(max(min(lowest, highest - 6), 2), highest + 1, 2)


def realise(rung: Rung, rows: int | None = None, order: int | None = None) -> Realisation | None:
    """None if the past tells nothing of the future. `order`, if given, is the highest to try."""
    values = np.ascontiguousarray(rung.outputs)
    samples, channels = values.shape
    rows = rows or default_rows(samples, channels)
    size, room = rows * channels, (rows - 1) * channels
    products = window_products(values, 2 * rows)
    hankel = products[size:, :size]
    past, future = (np.linalg.inv(cholesky_factor(part)) for part in (products[:size, :size], products[size:, size:]))
    left, correlations, right = np.linalg.svd(future @ hankel @ past.T)
    clear = _clear_states(correlations, samples - 2 * rows)
    orders = upper_orders(min(order, room)) if order else _orders(clear, room)
    if not (clear and orders):
        return None
    to_state = past.T @ right[: orders[-1]].T
    to_future = future[:room, :room].T @ np.linalg.qr(left[:room, : orders[-1]])[0]
    observability = hankel @ to_state
    total = Moments(
        to_future.T @ observability[:room], to_future.T @ observability[channels:], observability[:channels]
    )
    parts = _block_moments(values, rows, to_state, to_future)
    total, parts = (moments._replace(output=rung.mixing.T @ moments.output) for moments in (total, parts))
    return Realisation(total, parts, rung.dt, rung.reach, orders, clear)
