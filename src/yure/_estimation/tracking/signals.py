"""Preparing a record for a filter, which sees one sample at a time, and judging the errors that it leaves."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._signal.filters import band_passed
from yure._signal.spectra import band_means, periodogram

_SPIKE = 12.0
_NEIGHBOURHOOD = 20
# Sampling error alone can raise the spectrum of white errors this far at the few frequencies that matter.
_WHITE = 1.8


def _bridged(signal: Array) -> Array:
    present = np.flatnonzero(np.isfinite(signal))
    return np.interp(np.arange(len(signal)), present, signal[present])


def find_spikes(signal: Array) -> Array:
    """Where one sample alone is far from the curve through its neighbours. A step or a burst is no spike."""
    shape = np.array([1, -4, 6, -4, 1]) / 6
    rough = np.convolve(np.pad(_bridged(signal), 2, mode="reflect"), shape, mode="valid")
    around = sliding_window_view(np.pad(rough, _NEIGHBOURHOOD, mode="reflect"), 2 * _NEIGHBOURHOOD + 1)
    found = []
    for sample in np.flatnonzero(np.abs(rough) > _SPIKE * np.median(np.abs(rough))):
        rest = around[sample] - np.pad(shape, _NEIGHBOURHOOD - 2) * rough[sample]
        if abs(rough[sample]) > _SPIKE / 3 * np.abs(rest).max() and abs(rough[sample]) > 0.1 * np.nanstd(signal):
            found.append(sample)
    return np.array(found, dtype=int)


def _band_passed(signals: Array, band: tuple[float, float], dt: float) -> Array:
    """What was missing stays missing."""
    passed = np.column_stack([band_passed(_bridged(signal), dt, *band) for signal in signals.T])
    return np.where(np.isfinite(signals), passed, np.nan)


def prepared(problem: Problem, linear: bool = True) -> tuple[Problem, list[str], list[str]]:
    """The problem without spikes in its outputs and within its band, with warnings and notes.

    `linear` is False where the structure is known to yield, whatever its model says.
    """
    outputs, warnings, notes = problem.outputs.copy(), [], []
    for name, signal in zip(problem.output_names, outputs.T, strict=True):
        if len(spikes := find_spikes(signal)):
            signal[spikes] = np.nan
            times = ", ".join(f"{time:.4g}" for time in problem.time[spikes[:5]])
            notes.append(f"Left out spikes of one sample in {name}: {len(spikes)}, at {times} s.")
    problem = replace(problem, outputs=outputs)
    if problem.band and linear and problem.model.time_invariant_linear:
        inputs, outputs = (_band_passed(signals, problem.band, problem.dt) for signals in (problem.inputs, outputs))
        problem = replace(problem, inputs=inputs, outputs=outputs)
    elif problem.band:
        warnings.append(
            "--band served the starting values only: this model is not linear in its input, so filtered signals "
            "would not obey it. fit --method pem can filter the errors instead."
        )
    return problem, warnings, notes


def correlation_factor(errors: Array, outputs: Array) -> float:
    """How many samples of these errors tell as much as one would if they were white, at least 1.

    It is their spectrum where the structure responds, over their variance.
    """

    def spectrum(signals: Array) -> Array:
        centred = np.nan_to_num(signals - np.nanmean(signals, axis=0))
        return band_means(periodogram(centred), 8) + np.finfo(float).tiny

    power, response = spectrum(errors), np.sqrt(spectrum(outputs))
    factor = float(np.mean((power * response).sum(axis=0) / response.sum(axis=0) / power.mean(axis=0)))
    return factor if factor > _WHITE else 1.0
