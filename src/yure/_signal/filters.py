"""Filtering and calculus of complete signals. Only the sections of `butterworth` shift a phase."""

import math
from collections.abc import Callable

import numpy as np

from yure._core.arrays import Array
from yure._signal.gaps import bridged
from yure._signal.interpolation import KAISER_SHAPE, REACH
from yure._signal.prediction import extended

# In samples. It bounds the cost of continuing a signal for a very low corner.
_MOST_EXTENSION = 4000


def _forward_backward_gain(hertz: Array, highpass: float | None, lowpass: float | None) -> Array:
    """Compute the gain of a fourth-order Butterworth filter that is run forwards and backwards."""
    gain = np.ones(len(hertz))
    with np.errstate(divide="ignore", over="ignore"):
        if highpass:
            gain /= 1 + (highpass / hertz) ** 8
        if lowpass:
            gain /= 1 + (hertz / lowpass) ** 8
    return gain


def band_passed(values: Array, dt: float, highpass: float | None, lowpass: float | None) -> Array:
    """Filter one signal as a fourth-order Butterworth filter run forwards and backwards does."""
    return _zero_phase(values, dt, highpass, lowpass, lambda hertz: _forward_backward_gain(hertz, highpass, lowpass))


def within_band(values: Array, dt: float, band: tuple[float, float]) -> Array:
    """Weight the frequencies of (samples, channels) by `band_response`, without phase shift. Gaps stay gaps.

    This is what a `band` means to every estimator of a model, whether it filters signals or errors.
    """
    passed = values.copy()
    for column, signal in enumerate(bridged(values).T):
        passed[:, column] = _zero_phase(signal, dt, *band, lambda hertz: band_response(band, dt, hertz * dt))
    return np.where(np.isfinite(values), passed, np.nan)


def _zero_phase(
    values: Array, dt: float, highpass: float | None, lowpass: float | None, gain: Callable[[Array], Array]
) -> Array:
    """Multiply the cosine series of a signal, continued by linear prediction, by a `gain` for each frequency in Hz."""
    from scipy.fft import dct, idct

    lowest = min(corner for corner in (highpass, lowpass) if corner)
    margin = math.ceil(min(4 / (lowest * dt), len(values), _MOST_EXTENSION))
    if highpass:
        values = detrended(values, 1)
    spectrum = dct(extended(values, margin))
    return idct(spectrum * gain(np.arange(len(spectrum)) / (2 * len(spectrum) * dt)))[margin:-margin]


def detrended(values: Array, degree: int) -> Array:
    """Subtract the least-squares polynomial of this degree. Missing samples stay missing, and do not count."""
    position, present = np.linspace(-1, 1, len(values)), np.flatnonzero(np.isfinite(values))
    if len(present) <= degree:
        return values - values
    gram, moments = np.zeros((degree + 1, degree + 1)), np.zeros(degree + 1)
    for block in np.array_split(present, len(present) // 2**16 + 1):
        basis = np.polynomial.legendre.legvander(position[block], degree)
        gram += basis.T @ basis
        moments += basis.T @ values[block]
    return values - np.polynomial.legendre.legval(position, np.linalg.lstsq(gram, moments)[0])


def integrated(values: Array, dt: float, highpass: float) -> Array:
    """Integrate in the frequency domain, above `highpass` in Hz.

    Each sine of the signal's series becomes a cosine, which is exact up to Nyquist and needs no starting value.
    """
    from scipy.fft import dst, idct

    sines = dst(detrended(values, 1), norm="ortho")[:-1]
    hertz = np.arange(1, len(values)) / (2 * len(values) * dt)
    cosines = -sines * _forward_backward_gain(hertz, highpass, None) / (math.tau * hertz)
    return idct(np.concatenate([[0.0], cosines]), norm="ortho")


def differentiated(values: Array, dt: float) -> Array:
    """Differentiate the band-limited signal with a Kaiser-windowed ideal differentiator.

    Central differences would lose a quarter of the slope at a fifth of the rate.
    """
    lags = np.arange(-REACH, REACH + 1)
    weights = np.kaiser(len(lags), KAISER_SHAPE) * (-1.0) ** lags / np.where(lags, lags, np.inf)
    slope = (values[-1] - values[0]) / max(len(values) - 1, 1)
    return (np.convolve(extended(values - slope * np.arange(len(values)), REACH), weights, "valid") + slope) / dt


def butterworth(band: tuple[float, float], dt: float, order: int = 4) -> Array:
    """Design a causal Butterworth band-pass by the bilinear transform, as biquad sections (b0, b1, b2, a1, a2)."""
    sections = []
    for corner, sign in zip(band, (-1, 1), strict=True):
        if 0 < corner * dt < 0.49:
            w = math.tan(math.pi * corner * dt)
            for pair in range(order // 2):
                width, gain = 2 * w * math.sin(math.pi * (2 * pair + 1) / (2 * order)), w * w if sign > 0 else 1.0
                terms = np.array([gain, 2 * sign * gain, gain, 2 * (w * w - 1), 1 - width + w * w])
                sections.append(terms / (1 + width + w * w))
    return np.array(sections).reshape(-1, 5)


def band_response(band: tuple[float, float], dt: float, cycles_per_sample: Array) -> Array:
    """Compute the amplitude response of the band's `butterworth` filter."""
    delay = np.exp(-2j * np.pi * cycles_per_sample[:, None])
    b0, b1, b2, a1, a2 = butterworth(band, dt).T
    return np.abs((b0 + delay * (b1 + delay * b2)) / (1 + delay * (a1 + delay * a2))).prod(axis=1)
