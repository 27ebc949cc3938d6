"""Changing the sampling rate without aliasing and without phase shift."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._core.arrays import Array
from yure._signal.gaps import bridged
from yure._signal.interpolation import KAISER_SHAPE, REACH, interpolation_weights, interpolation_weights_at
from yure._signal.prediction import extended

PASSBAND = 0.8
"""The share of the new Nyquist frequency that resampling leaves unchanged, within 1e-4."""

# Times are rounded to so many parts of a sample, so that the interpolation weights can be tabulated.
_PHASES = 4096


def resampled(values: Array, first: float, stride: float, count: int) -> Array:
    """Interpolate the signal at the positions first, first + stride and so on, in samples, less what would alias."""
    if stride > 1.001:
        values = _without_aliases(values, stride)
    ticks = np.rint((first + stride * np.arange(count)) * _PHASES).astype(np.int64)
    whole, phase = np.divmod(np.clip(ticks, 0, (len(values) - 1) * _PHASES), _PHASES)
    if not phase.any():
        return values[whole]
    windows, result = sliding_window_view(extended(values, REACH)[1:], 2 * REACH), np.empty(count)
    for start in range(0, count, 4096):
        block = slice(start, start + 4096)
        result[block] = np.einsum("ij,ij->i", windows[whole[block]], _weights_by_phase()[phase[block]])
    return result


@cache
def _weights_by_phase() -> Array:
    return np.ascontiguousarray(interpolation_weights(_PHASES, "band-limited").T)


def _anti_alias_weights(stride: float) -> Array:
    """Design the symmetric Kaiser filter that falls from 1 at `PASSBAND` to 1e-4 at the new Nyquist frequency."""
    reach = math.ceil(30 * stride)
    lags = np.arange(-reach, reach + 1)
    weights = np.sinc((1 + PASSBAND) / 2 / stride * lags) * np.kaiser(len(lags), KAISER_SHAPE)
    return weights / weights.sum()


def _without_aliases(values: Array, stride: float) -> Array:
    """Apply the anti-alias filter by FFT convolution, to the signal continued by linear prediction."""
    from scipy.fft import irfft, next_fast_len, rfft

    weights = _anti_alias_weights(stride)
    padded = extended(values, len(weights) // 2)
    length = next_fast_len(len(padded), real=True)
    return irfft(rfft(padded, length) * rfft(weights, length), length)[len(weights) - 1 : len(padded)]


def decimated(values: Array, factor: int) -> Array:
    """Keep every so many samples of (samples, channels), less what would alias. Gaps stay gaps.

    The ends are mirrored rather than predicted, which is quicker, and close enough for a search for starts.
    """
    weights = _anti_alias_weights(factor)
    padded = np.pad(bridged(values), ((len(weights) // 2,) * 2, (0, 0)), mode="reflect", reflect_type="odd")
    kept = np.einsum("tcw,w->tc", sliding_window_view(padded, len(weights), axis=0)[::factor], weights)
    return np.ascontiguousarray(np.where(np.isfinite(values[::factor]), kept, np.nan))


def delayed(values: Array, samples: float) -> Array:
    """Delay one signal by any number of samples, through band-limited interpolation. Gaps move along.

    What would come from beyond either end is predicted.
    """
    whole, phase = math.floor(-samples), -samples % 1
    margin = REACH + abs(whole) + 1
    weights = interpolation_weights_at(np.array([phase]))[:, 0]
    first = margin + whole - REACH + 1
    moved = np.correlate(extended(bridged(values), margin)[first : first + len(values) + 2 * REACH - 1], weights)
    if (missing := ~np.isfinite(values)).any():
        moved[np.interp(np.arange(len(values)) - samples, np.arange(len(values)), missing) > 0] = np.nan
    return moved
