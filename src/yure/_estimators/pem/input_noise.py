"""How much noise the measured input carries, judged by what it leaves in the residuals."""

import numpy as np

from yure._arrays import Array

# Twice the log-likelihood ratio above which the residuals are taken to show input noise.
_EVIDENT = 3.0


def band_means(values: Array, width: int) -> Array:
    """Means over bands of about `width` neighbours along the first axis."""
    edges = np.linspace(0, len(values), max(1, len(values) // width) + 1).astype(int)
    return (np.add.reduceat(values, edges[:-1]).T / np.diff(edges)).T


def periodogram(signals: Array) -> Array:
    """Along the first axis, without the mean, and scaled so that white noise gives its variance."""
    return np.abs(np.fft.rfft(signals, axis=0)[1:]) ** 2 / len(signals)


def noise_ceiling(inputs: Array) -> float:
    """The most white noise that the inputs can hold, as a share of their variance: their spectrum's floor."""
    taper = np.hanning(len(inputs))[:, None] * np.sqrt(8 / 3)
    spectrum = periodogram(taper * (inputs - inputs.mean(axis=0)) / inputs.std(axis=0))
    return float(band_means(spectrum, max(8, len(spectrum) // 10)).min())


def split_noise(observed: Array, from_input: Array, white: Array) -> tuple[float, Array]:
    """Fit ``a · from_input + b · white`` to a positive periodogram (frequencies, outputs) by Whittle's likelihood.

    Returns a, which is zero unless the residuals call for it, and b for each output.
    """
    plain = (observed / white).mean(axis=0)
    if not from_input.any():
        return 0.0, plain

    def deviance(spectrum: Array) -> float:
        return float(2 * np.sum(np.log(spectrum) + observed / spectrum))

    share, levels = 0.5 * observed.sum() / from_input.sum(), 0.5 * np.median(observed / white, axis=0)
    for _ in range(60):
        spectrum = share * from_input + levels * white
        ratio, weight = observed / spectrum**2, 1 / spectrum
        change = (from_input * ratio).sum() / (from_input * weight).sum()
        share, levels = share * change, levels * (white * ratio).sum(axis=0) / (white * weight).sum(axis=0)
        if abs(change - 1) < 1e-3:
            break
    evident = deviance(plain * white) - deviance(share * from_input + levels * white) > _EVIDENT
    return (float(share), levels) if evident else (0.0, plain)
