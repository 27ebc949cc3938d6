"""Covariance-driven stochastic subspace identification (SSI-COV), with canonical variate (CVA) weighting.

The past p(t) and the future f(t) are runs of `rows` samples. The leading canonical variates of the past estimate the
state x(t), and the poles are those of the pencil Σ u(t + 1) x(t)ᵀ − z Σ u(t) x(t)ᵀ, where u is the future projected on
the observable subspace. To first order a pole's error is this same sum between its left and right vectors. Its terms
are uncorrelated beyond `rows` samples however light the damping, so sums over short blocks give the variance of every
pole at every order, with no matrix of covariances of covariances.
"""

import math

import numpy as np

from yure._core.arrays import Array
from yure._modal.hankel import block_hankel, cholesky_factor, hankel_products
from yure._modal.multirate import Stage
from yure._modal.poles import student_factor
from yure._modal.realisation import Pencil, Realisation, upper_orders

# Beyond the significant states, so that eight even orders are compared.
_SPARE_ORDERS = 14
# It bounds the size of the eigenproblems.
_MOST_ORDER = 100
# Fewer blocks tell a variance too poorly, and more only cost time.
_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 64


def default_rows(samples: int, channels: int) -> int:
    """Choose enough block rows to span a few cycles, and few enough that chance correlations stay well below 1."""
    return max(min(max(128 // channels, 12), 64, samples // (12 * channels)), 4)


def _block_pencils(values: Array, rows: int, to_state: Array, to_future: Array) -> Pencil:
    """Sum the pencil over separate blocks, scaled so that their squares add up to the total's variance."""
    channels, used = values.shape[1], len(values) - 2 * rows + 1
    blocks = min(max(used // (4 * rows), _FEWEST_BLOCKS), _MOST_BLOCKS)
    # A sample of a very long record tells the variance as well as all of it does.
    length = min(used // blocks, 40 * rows)
    weights = np.hstack([to_state, np.vstack([np.zeros((channels, to_future.shape[1])), to_future])])
    order, parts = to_state.shape[1], []
    for first in np.linspace(0, used - length, blocks).astype(int):
        stretch = values[first : first + length + 2 * rows - 1]
        projected = block_hankel(stretch, rows) @ weights
        states, futures = projected[:length, :order], projected[rows - 1 :, order:]
        parts.append((futures[:-1].T @ states, futures[1:].T @ states, stretch[rows : rows + length].T @ states))
    # The fit has used up some of the very scatter that is measured here.
    freedom = max(1 - rows * channels / used, 0.25)
    scale = student_factor(blocks) * math.sqrt(used / (blocks * length) / freedom)
    return Pencil(*(scale * (part - part.mean(axis=0)) for part in map(np.array, zip(*parts, strict=True))))


def _significant_states(correlations: Array, samples: int) -> int:
    """Count the canonical correlations above the largest that two unrelated sets of this size would show."""
    share = min(len(correlations) / samples, 0.5)
    return int(np.sum(correlations > min(2.15 * math.sqrt(share * (1 - share)), 0.98)))


def _orders(significant: int, room: int) -> range:
    """Choose the even orders to compare, from the number of significant states upwards."""
    lowest = significant + significant % 2
    highest = min(lowest + _SPARE_ORDERS, room - room % 2, _MOST_ORDER)
    return range(max(min(lowest, highest - 6), 2), highest + 1, 2)


def realise(stage: Stage, rows: int | None = None, order: int | None = None) -> Realisation | None:
    """Realise the stage by SSI-COV, up to `order` if given. Give None if the past tells nothing of the future."""
    values = np.ascontiguousarray(stage.outputs)
    samples, channels = values.shape
    rows = rows or default_rows(samples, channels)
    size, room = rows * channels, (rows - 1) * channels
    products = hankel_products(values, 2 * rows)
    hankel = products[size:, :size]
    past, future = (np.linalg.inv(cholesky_factor(part)) for part in (products[:size, :size], products[size:, size:]))
    left, correlations, right = np.linalg.svd(future @ hankel @ past.T)
    significant = _significant_states(correlations, samples - 2 * rows)
    orders = upper_orders(min(order, room)) if order else _orders(significant, room)
    if not (significant and orders):
        return None
    to_state = past.T @ right[: orders[-1]].T
    to_future = future[:room, :room].T @ np.linalg.qr(left[:room, : orders[-1]])[0]
    observability = hankel @ to_state
    total = Pencil(to_future.T @ observability[:room], to_future.T @ observability[channels:], observability[:channels])
    parts = _block_pencils(values, rows, to_state, to_future)
    total, parts = (pencil._replace(output=stage.mixing.T @ pencil.output) for pencil in (total, parts))
    return Realisation(total, parts, stage.dt, stage.usable_band, orders, significant)
