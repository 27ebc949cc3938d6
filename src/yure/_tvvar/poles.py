"""The poles of a vector autoregression at every instant, and which of them are the same mode."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from yure._arrays import Array
from yure._tvvar.tracked import frequency_and_damping

_SHAPE_WEIGHT = 0.5
"""What an entirely different shape counts for, beside the distance between two poles in the unit circle."""
_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class Poles:
    """Discrete poles (instants, count) and their shapes (instants, count, channels), each of unit length."""

    roots: Array
    shapes: Array

    def picked(self, places: Array) -> "Poles":
        instants = np.arange(len(places))[:, None]
        return Poles(self.roots[instants, places], self.shapes[instants, places])

    def in_seconds(self, dt: float) -> tuple[Array, Array]:
        """Frequency and damping ratio, which are NaN for a pole that does not oscillate."""
        return frequency_and_damping(np.log(np.where(self.roots.imag > 0, self.roots, np.nan + 0j)) / dt)


def _eigenvectors(coefficients: Array) -> tuple[Array, Array]:
    instants, channels, size = len(coefficients), coefficients.shape[1], coefficients.shape[2] - 1
    if size == 2:  # one channel and two lags, where the closed form is many times quicker
        half, last = coefficients[:, 0, 1] / 2, coefficients[:, 0, 2]
        roots = half[:, None] + np.sqrt(half**2 + last + 0j)[:, None] * [1, -1]
        return roots, np.stack([roots, np.ones_like(roots)], axis=1)
    shift = np.broadcast_to(np.eye(size - channels, size), (instants, size - channels, size))
    roots, vectors = np.linalg.eig(np.concatenate([coefficients[:, :, 1:], shift], axis=1))
    return roots.astype(complex), vectors.astype(complex)


def poles_of(coefficients: Array) -> Poles:
    """From (instants, channels, 1 + channels · order): the intercept, then the lags."""
    roots, vectors = _eigenvectors(coefficients)
    shapes = np.swapaxes(vectors[:, -coefficients.shape[1] :], 1, 2)
    return Poles(roots, shapes / (np.linalg.norm(shapes, axis=2, keepdims=True) + 1e-300))


def _distances(first: Poles, second: Poles) -> Array:
    """Shape (instants, first's poles, second's poles)."""
    likeness = np.abs(first.shapes.conj() @ np.swapaxes(second.shapes, 1, 2)) ** 2
    return np.abs(first.roots[:, :, None] - second.roots[:, None, :]) + _SHAPE_WEIGHT * (1 - likeness)


def matched(reference: Poles, drawn: Poles) -> Poles:
    """For each reference pole the nearest drawn one. Where two would share one, the best pairing decides."""
    distances = _distances(reference, drawn)
    places = distances.argmin(axis=2)
    for instant in np.flatnonzero((np.diff(np.sort(places, axis=1)) == 0).any(axis=1)):
        places[instant] = linear_sum_assignment(distances[instant])[1]
    return drawn.picked(places)


def physical_modes(coefficients: Array, past: Array, dt: float, band: tuple[float, float], max_damping: float) -> Poles:
    """Link the poles through time, and keep those that are mostly in the band, lightly damped and excited.

    `past` (instants, channels · order) holds the lagged samples, less their mean.
    """
    everything = poles_of(coefficients)
    before, after = (Poles(everything.roots[part], everything.shapes[part]) for part in (slice(-1), slice(1, None)))
    places = [np.arange(everything.roots.shape[1])]
    for distances in _distances(before, after):
        places.append(linear_sum_assignment(distances[places[-1]])[1])
    linked = everything.picked(np.array(places))
    # A pole and its conjugate may change places on the real axis, so each track is held in the upper half.
    lower = linked.roots.imag < 0
    upper = Poles(
        np.where(lower, linked.roots.conj(), linked.roots),
        np.where(lower[..., None], linked.shapes.conj(), linked.shapes),
    )
    frequency, damping = upper.in_seconds(dt)
    plausible = (frequency >= band[0]) & (frequency <= band[1]) & (np.abs(damping) <= max_damping)
    shares = np.take_along_axis(_shares(coefficients, past), np.array(places), axis=1)
    candidates = np.flatnonzero((plausible.mean(axis=0) > 0.5) & (np.median(shares, axis=0) > _LEAST_SHARE / 2))
    kept: list[int] = []
    for index in sorted(candidates, key=lambda i: -plausible[:, i].mean()):
        if all(np.mean(np.abs(upper.roots[:, index] - upper.roots[:, other]) < 1e-9) < 0.3 for other in kept):
            kept.append(index)
    kept.sort(key=lambda index: np.nanmedian(frequency[:, index]))
    return Poles(upper.roots[:, kept], upper.shapes[:, kept])


def _shares(coefficients: Array, past: Array) -> Array:
    """Each pole's share of the motion at each instant. A conjugate pair holds it in equal halves."""
    _, vectors = _eigenvectors(coefficients)
    amplitudes = (np.linalg.pinv(vectors) @ past[..., None])[..., 0]
    power = np.abs(amplitudes) ** 2 * (np.abs(vectors[:, : coefficients.shape[1]]) ** 2).sum(axis=1)
    return power / (power.sum(axis=1, keepdims=True) + 1e-300)
