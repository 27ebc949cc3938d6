"""Missing samples, predicted from those around them by an autoregressive model.

A vibration is a sum of decaying waves, so this follows it through several samples where a spline would cut across.
"""

import numpy as np

from yure._core.arrays import Array
from yure._signal.gaps import bridged

# The order allows for sixteen modes. The number of fitted samples bounds the cost on a long record.
_ORDER = 32
_FITTED_SAMPLES = 20_000


def _whitening_filter(signal: Array) -> Array:
    """Fit an autoregression to a centred signal by Burg's method, which keeps it stable.

    Returns the coefficients of its prediction-error filter, of which the first is 1.
    """
    scaled = signal / (np.abs(signal).max() or 1.0)
    forward, backward, coefficients = scaled[1:], scaled[:-1], np.ones(1)
    floor = 1e-9 * (scaled @ scaled)
    for _ in range(min(_ORDER, len(signal) // 4)):
        energy = forward @ forward + backward @ backward
        if energy <= floor:
            break
        reflection = -2 * (forward @ backward) / energy
        coefficients = np.append(coefficients, 0.0)
        coefficients = coefficients + reflection * coefficients[::-1]
        forward, backward = (forward + reflection * backward)[1:], (backward + reflection * forward)[:-1]
    return coefficients


def extended(values: Array, samples: int) -> Array:
    """Continue a complete signal both ways by linear prediction, so that a filter finds no edge."""
    return np.concatenate([_continuation(values[::-1], samples)[::-1], values, _continuation(values, samples)])


def _continuation(values: Array, samples: int) -> Array:
    recent = values[-max(1000, 2 * samples) :]
    level = recent.mean()
    weights = -_whitening_filter(recent - level)[:0:-1]
    order = len(weights)
    series = np.concatenate([recent[len(recent) - order :] - level, np.zeros(samples)])
    for index in range(samples):
        series[index + order] = weights @ series[index : index + order]
    return series[order:] + level


def filled(values: Array, wanted: Array) -> Array:
    """Fill the missing samples at the indices `wanted` by least-squares autoregressive interpolation.

    They are chosen so that the whole signal is as predictable as it can be.
    """
    from scipy.linalg import solveh_banded

    level, present, margin = np.nanmean(values), np.flatnonzero(~np.isnan(values)), 2 * _ORDER
    signal = extended(bridged(values[present[0] : present[-1] + 1]) - level, margin)
    unknown = wanted - present[0] + margin
    first = max(margin, min(int(np.median(unknown)) - _FITTED_SAMPLES // 2, len(signal) - _FITTED_SAMPLES))
    # The model is fitted to the filled signal, so the two are improved in turn.
    for _ in range(3):
        whitening = _whitening_filter(signal[first:-margin][:_FITTED_SAMPLES])
        order = len(whitening) - 1
        autocorrelation = np.correlate(whitening, whitening, "full")
        by_distance = np.append(autocorrelation[order:], 0.0)
        bands = np.zeros((min(order + 1, len(unknown)), len(unknown)))
        for band in range(len(bands)):
            distance = unknown[band:] - unknown[: len(unknown) - band]
            bands[band, : len(distance)] = by_distance[np.minimum(distance, order + 1)]
        bands[0] *= 1 + 1e-10
        signal[unknown] = 0.0
        right_side = sum(weight * signal[unknown + lag] for lag, weight in enumerate(autocorrelation, -order))
        signal[unknown] = solveh_banded(bands, -right_side, lower=True)
    result = values.copy()
    result[wanted] = signal[unknown] + level
    return result
