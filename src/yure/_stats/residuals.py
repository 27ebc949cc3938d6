"""Three ways to ask whether residuals are white, side by side: by a test, by their excess, and by its effect."""

import numpy as np

from yure._core.arrays import Array

_LAGS = 10
# Sampling error alone can raise the spectrum of white errors this far at the few frequencies that matter.
_WHITE = 1.8


def is_white(errors: Array) -> bool:
    """Apply Box and Pierce's test to errors (samples, outputs), at five standard deviations of its statistic."""
    counts, errors = np.isfinite(errors).sum(axis=0), np.nan_to_num(errors)
    products = np.array([np.sum(errors[lag:] * errors[:-lag], axis=0) for lag in range(1, _LAGS + 1)])
    correlations = products / np.maximum(np.sum(errors**2, axis=0), np.finfo(float).tiny)
    return bool(np.sum(counts * correlations**2) < products.size + 5 * np.sqrt(2 * products.size))


def coloured_variance(spectra: Array, samples: int) -> Array:
    """Estimate how much of each output's variance stands above the median of its smoothed spectrum (bands, outputs).

    What chance would give in so many `samples`, at five standard deviations, is taken off.
    """
    return spectra.mean(axis=0) - np.median(spectra, axis=0) * (1 + 5 / np.sqrt(samples))


def variance_inflation(error_spectra: Array, response_spectra: Array) -> float:
    """Estimate how many samples of these errors tell as much as one would if they were white, at least 1.

    It is the errors' smoothed spectrum (bands, outputs) where the structure responds, over their variance.
    """
    response = np.sqrt(response_spectra)
    weighted = (error_spectra * response).sum(axis=0) / response.sum(axis=0)
    factor = float(np.mean(weighted / error_spectra.mean(axis=0)))
    return factor if factor > _WHITE else 1.0
