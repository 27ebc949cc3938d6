"""The initial estimate of a mode's AR(2) model by local least squares, which chooses the weighting of its signal."""

from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._signal.smoothing import moving_mean
from yure._tvvar.coordinates import Coordinate
from yure._tvvar.zoom import SIGNALS

LEAST_ROWS = 15
"""The fewest samples, each with all its lags, to which a model is fitted."""
_COEFFICIENT_REACH, _FORCING_REACH = 20, 6
"""The samples on either side over which the coefficients and the variance of the forcing are averaged."""
_DITHER = 3e-3  # relative to the local amplitude
_LEAST_IMPROVEMENT = 4.0
"""Twice the log-likelihood by which a weighting must beat leaving the signal as it was sampled."""


@dataclass(frozen=True)
class InitialEstimate:
    """A rough time-varying AR(2) model, from which the chains start.

    `signal` is the weighted coordinate over `scale`. Each row, from sample `order` on, is `usable` or not. `start`
    (3, rows) holds the two reflection coefficients and the log variance of the forcing. `deviance` is minus twice
    each row's log-likelihood, up to a constant.
    """

    kind: str
    signal: Array
    scale: float
    usable: Array
    start: Array
    deviance: Array

    @property
    def excess(self) -> Array:
        """The amount by which each row's log forcing exceeds the usual level and its scatter, or zero."""
        return self.usable * np.maximum(self.start[2] - np.quantile(self.start[2, self.usable], 0.25) - 2, 0)

    @property
    def loud(self) -> Array:
        return self.excess > 0


def usable_rows(present: Array, order: int) -> Array:
    """Say for each sample from `order` on whether it and all its lags are present."""
    missing = np.r_[0, np.cumsum(~present)]
    return missing[order + 1 :] == missing[: -order - 1]


def initial_estimate(coordinate: Coordinate, present: Array, order: int, kind: str) -> InitialEstimate:
    """Fit the model by alternating weighted least squares, for one of `SIGNALS` or, with "auto", the likeliest."""
    if kind == "auto":
        fits = [initial_estimate(coordinate, present, order, each) for each in SIGNALS]
        # Shocks have a colour of their own, and would outvote the many quiet samples.
        quiet = fits[0].usable & ~fits[-1].loud
        return min(fits, key=lambda fit: fit.deviance[quiet].sum() + _LEAST_IMPROVEMENT * (fit.kind != "sampled"))
    view, usable = coordinate.zoom, usable_rows(present, order)
    if usable.sum() < LEAST_ROWS:
        raise InputError(
            f"The mode near {coordinate.frequency:.3g} Hz has {usable.sum()} decimated samples with {order} unbroken "
            f"lags, and needs {LEAST_ROWS}. Use a lower `order`, a wider `band` or more of the record."
        )
    signal = coordinate.signal(view.correction(kind, coordinate.frequency, view.frequencies)).real * present
    scale = float(np.sqrt(np.mean(signal[present] ** 2)))
    signal /= scale
    # In a record without any noise, the filters' faint ringing would otherwise be the strongest evidence.
    signal += (
        _DITHER * np.sqrt(moving_mean(signal**2, 2) + 1e-8) * np.random.default_rng(0).standard_normal(len(signal))
    )
    now, last, before = signal[order:], signal[order - 1 : -1], signal[order - 2 : -2]

    def slope(target: Array, regressor: Array) -> Array:
        sums = moving_mean(
            np.column_stack([target, regressor]) * (regressor / variance * usable)[:, None], _COEFFICIENT_REACH
        )
        return np.clip(sums[:, 0] / (sums[:, 1] + 1e-12), -1, 1)

    def local_power(values: Array) -> Array:
        return (moving_mean(usable * values**2, _FORCING_REACH) + 1e-14) / (
            moving_mean(usable * 1.0, _FORCING_REACH) + 1e-12
        )

    variance, reflection2 = local_power(now), np.full(len(now), 0.9)
    for _ in range(3):
        reflection1 = slope(now + reflection2 * before, (1 + reflection2) * last)
        reflection2 = np.maximum(slope(now - reflection1 * last, reflection1 * last - before), 0)
        variance = local_power(now - reflection1 * (1 + reflection2) * last + reflection2 * before)
    deviance = np.log(variance * scale**2)
    return InitialEstimate(
        kind, signal, scale, usable, np.array([reflection1, reflection2, np.log(variance)]), deviance
    )
