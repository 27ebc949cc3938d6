"""The poles of a vector autoregression at every instant, and which of them are the same mode."""

from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._stats.modes import frequency_and_damping, mac_matrix, paired

_SHAPE_WEIGHT = 0.5
"""What an entirely different shape counts for, beside the distance between two poles in the unit circle."""
_STATIONARY_WEIGHT = 0.1
"""What the distance from the stationary pole counts for at each instant, beside the jump from the one before."""
_LEAST_SHARE = 0.02
"""A pair of poles with a smaller median share of the motion is taken to be numerical."""


@dataclass(frozen=True)
class DiscretePoles:
    """Discrete poles (instants, count) and their shapes (instants, count, channels), each of unit length."""

    roots: Array
    shapes: Array

    def picked(self, places: Array) -> "DiscretePoles":
        instants = np.arange(len(places))[:, None]
        return DiscretePoles(self.roots[instants, places], self.shapes[instants, places])

    def in_seconds(self, dt: float) -> tuple[Array, Array]:
        """Give the frequency in Hz and the damping ratio, which are NaN for a pole that does not oscillate."""
        return frequency_and_damping(np.log(np.where(self.roots.imag > 0, self.roots, np.nan + 0j)) / dt)


def _eigenvectors(coefficients: Array) -> tuple[Array, Array]:
    """Solve the eigenproblem of each instant's companion matrix."""
    instants, channels, size = len(coefficients), coefficients.shape[1], coefficients.shape[2] - 1
    if size == 2:  # one channel and two lags, where the closed form is many times quicker
        half, last = coefficients[:, 0, 1] / 2, coefficients[:, 0, 2]
        roots = half[:, None] + np.sqrt(half**2 + last + 0j)[:, None] * [1, -1]
        return roots, np.stack([roots, np.ones_like(roots)], axis=1)
    shift = np.broadcast_to(np.eye(size - channels, size), (instants, size - channels, size))
    roots, vectors = np.linalg.eig(np.concatenate([coefficients[:, :, 1:], shift], axis=1))
    return roots.astype(complex), vectors.astype(complex)


def poles_of(coefficients: Array) -> DiscretePoles:
    """Find the poles of coefficients (instants, channels, 1 + channels · order): the intercept, then the lags."""
    roots, vectors = _eigenvectors(coefficients)
    shapes = np.swapaxes(vectors[:, -coefficients.shape[1] :], 1, 2)
    return DiscretePoles(roots, shapes / (np.linalg.norm(shapes, axis=2, keepdims=True) + 1e-300))


def _distances(first: DiscretePoles, second: DiscretePoles) -> Array:
    """Measure how far poles differ in place and in MAC, shape (instants, first's poles, second's poles)."""
    macs = mac_matrix(first.shapes, second.shapes)
    return np.abs(first.roots[:, :, None] - second.roots[:, None, :]) + _SHAPE_WEIGHT * (1 - macs)


def matched(reference: DiscretePoles, drawn: DiscretePoles) -> DiscretePoles:
    """Pick the nearest drawn pole for each reference pole. Where two would share one, the Hungarian method decides."""
    distances = _distances(reference, drawn)
    places = distances.argmin(axis=2)
    for instant in np.flatnonzero((np.diff(np.sort(places, axis=1)) == 0).any(axis=1)):
        places[instant] = paired(distances[instant])[1]
    return drawn.picked(places)


def physical_modes(
    coefficients: Array,
    stationary: DiscretePoles,
    past: Array,
    dt: float,
    band: tuple[float, float],
    max_damping: float,
) -> tuple[DiscretePoles, Array]:
    """Follow each pole of the stationary VAR through time, and keep those mostly in the band, light and excited.

    `past` (instants, channels · order) holds the lagged samples, less their mean. Also returns each mode's place
    among the stationary poles.
    """
    everything, shares = poles_of(coefficients), _participation(coefficients, past)
    before, after = (
        DiscretePoles(everything.roots[part], everything.shapes[part]) for part in (slice(-1), slice(1, None))
    )
    jumps = _distances(before, after)
    departures = _STATIONARY_WEIGHT * _distances(stationary, everything) + (everything.roots.imag <= 0)[:, None]
    found: dict[int, Array] = {}
    for index in np.argsort(-np.abs(stationary.roots[0])):
        if stationary.roots[0, index].imag <= 0:
            continue
        places = _viterbi_path(jumps, departures[:, index])[:, None]
        frequency, damping = everything.picked(places).in_seconds(dt)
        plausible = (frequency >= band[0]) & (frequency <= band[1]) & (np.abs(damping) <= max_damping)
        excited = 2 * np.median(np.take_along_axis(shares, places, axis=1)) > _LEAST_SHARE
        if plausible.mean() > 0.5 and excited and all(np.mean(places == other) < 0.3 for other in found.values()):
            found[int(index)] = places
    order = sorted(found, key=lambda index: np.nanmedian(everything.picked(found[index]).in_seconds(dt)[0]))
    return everything.picked(np.hstack([np.empty((len(past), 0), int), *(found[index] for index in order)])), np.array(
        order
    )


def _viterbi_path(jumps: Array, costs: Array) -> Array:
    """Choose a pole at each instant by Viterbi's algorithm, from costs (instants, poles) and those of the jumps."""
    totals, origins = costs[0], []
    for jump, cost in zip(jumps, costs[1:], strict=True):
        arrivals = totals[:, None] + jump
        origins.append(arrivals.argmin(axis=0))
        totals = arrivals.min(axis=0) + cost
    path = [totals.argmin()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def _participation(coefficients: Array, past: Array) -> Array:
    """Give each pole's share of the motion at each instant. A conjugate pair holds it in equal halves."""
    _, vectors = _eigenvectors(coefficients)
    amplitudes = (np.linalg.pinv(vectors) @ past[..., None])[..., 0]
    power = np.abs(amplitudes) ** 2 * (np.abs(vectors[:, : coefficients.shape[1]]) ** 2).sum(axis=1)
    return power / (power.sum(axis=1, keepdims=True) + 1e-300)
