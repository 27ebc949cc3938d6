"""Single-mode curve fitting and the half-power bandwidth method (Furukawa 1999, §2.2.2 and §2.2.3)."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._modal.output_error import OutputErrorFit, SpectralLines, levenberg_marquardt
from yure._modal.poles import Pole, pole_stds
from yure._modal.refinement import robust_stds
from yure._modal.separation import IsolatedMode
from yure._results.charts import Line, Panel
from yure._signal.smoothing import moving_mean
from yure._stats.covariance import regularised_inverse
from yure._stats.modes import pole_at

# So far from its top, a resonance has under half a percent of its power left.
_HALF_WIDTHS_FITTED = 15
# Twice the five unknowns of the fit to a spectrum.
_LEAST_LINES_FITTED = 10
# With fewer lines across the peak, the record ends before the mode has decayed to a hundredth.
_LINES_FOR_RATIO = 1.5
# The lines across a peak that its width needs. A random spectrum needs more, since it must be smoothed.
_LINES_FOR_HALF_POWER, _LINES_FOR_RANDOM_HALF_POWER = 4, 20
_TINY = np.finfo(float).tiny ** 0.25


class Peak(NamedTuple):
    """A peak holds the spectra of the `response` and its `drive` (1 if unmeasured), at `padding` points to a line."""

    frequencies: Array
    response: Array
    drive: Array
    padding: float

    @property
    def ratio(self) -> Array:
        return np.abs(self.response) / (np.abs(self.drive) + _TINY)


def _peak(mode: IsolatedMode, published: bool, padding: int = 1) -> Peak:
    """Transform the mode's motion and its input around the peak.

    If `published`, follow the thesis: pad the record with zeros to a power of two, and look an octave to either side.
    """
    signals, centre = mode.signals, mode.guess.frequency
    samples = len(signals.outputs)
    length = 2 ** (2 * samples - 1).bit_length() if published else padding * samples
    reach = max(min(mode.reach, _HALF_WIDTHS_FITTED * mode.guess.half_width), 6 / signals.duration)
    low, high = (centre / 2, 2 * centre) if published else (max(centre - reach, centre / 4), centre + reach)
    frequencies = np.fft.rfftfreq(length, signals.dt)
    kept = (frequencies >= low) & (frequencies <= high)
    # Scaled to the channel that moves most, so that the ratio to the input is the physical one.
    lead = np.argmax(np.abs(mode.guess.shape))
    weights = mode.weights / (mode.weights @ mode.guess.shape) * mode.guess.shape[lead]
    response = np.fft.fft(signals.outputs @ weights, length)[: len(kept)][kept]
    drive = np.ones(len(response))
    if signals.excitation == "measured":
        drive = np.fft.rfft(signals.inputs[:, 0], length)[kept] * (signals.input_sizes[0] / signals.sizes[lead])
    return Peak(frequencies[kept], response, drive, length / samples)


def _resonance(frequencies: Array, frequency: float, damping: float) -> Array:
    """Give an oscillator's dynamic amplification at these frequencies."""
    squared = (frequencies / frequency) ** 2
    return ((1 - squared) ** 2 + 4 * damping**2 * squared + _TINY) ** -0.5


def _panel(frequencies: Array, measured: Array, fitted_at: Array, fitted: Array) -> Panel:
    top = np.max(fitted)
    marks = [Line(frequencies, measured / top, "from the record", "measured"), Line(fitted_at, fitted / top, "as read")]
    return Panel(marks, "frequency [Hz]", "relative amplitude")


def _deviance(powers: Array) -> Array:
    """Turn the periodogram over its expectation into residuals whose squares sum to Whittle's deviance."""
    return np.sign(powers - 1) * np.sqrt(2 * np.abs(powers - 1 - np.log(powers + _TINY)))


def _whittle_fit(mode: IsolatedMode) -> Pole | None:
    """Fit a resonance to the periodogram by Whittle's likelihood. A smooth factor stands for input and noise."""
    from scipy.optimize import least_squares

    peak, guess = _peak(mode, published=False), mode.guess
    if len(peak.frequencies) < _LEAST_LINES_FITTED:
        return None
    width = max(guess.half_width, 0.1 / mode.signals.duration)
    across = np.log(peak.frequencies / guess.frequency)
    powers = np.vander(across / np.abs(across).max(), 3, increasing=True)

    def curve(unknowns: Array) -> Array:
        shape = _resonance(peak.frequencies, guess.frequency + width * unknowns[0], math.exp(unknowns[1]))
        return shape * np.exp(powers @ unknowns[2:])

    start, room = np.array([0.0, math.log(width / guess.frequency), 0.0, 0.0, 0.0]), np.array([3, 4, 20, 20, 20])
    start[2] = np.mean(np.log(peak.ratio / curve(start) + _TINY))
    best = least_squares(
        lambda x: _deviance((peak.ratio / curve(x)) ** 2), start, bounds=(start - room, start + room)
    ).x
    jacobian = np.array([np.log(curve(best + step) / curve(best - step)) / 1e-5 for step in 1e-5 * np.eye(len(start))])
    shift_std, log_std = np.sqrt(np.diag(regularised_inverse(jacobian @ jacobian.T))[:2])
    damping, fit_panel = math.exp(best[1]), partial(_panel, peak.frequencies, peak.ratio, peak.frequencies, curve(best))
    value = pole_at(guess.frequency + width * best[0], damping)
    return Pole(value, guess.shape, width * shift_std, damping * log_std, fit_panel=fit_panel) if damping < 1 else None


def _transmissibility_fit(mode: IsolatedMode) -> Pole:
    """Fit one storey's transmissibility (2.8) to the unsmoothed ratio of amplitudes, as published."""
    from scipy.optimize import least_squares

    peak = _peak(mode, published=True)

    def curve(logarithms: Array) -> Array:
        frequency, damping = np.exp(logarithms)
        return _resonance(peak.frequencies, frequency, damping) * np.hypot(
            1, 2 * damping * peak.frequencies / frequency
        )

    start = np.log([mode.guess.frequency, max(mode.guess.damping, 1e-3)])
    found = least_squares(lambda x: peak.ratio - curve(x), start, bounds=(start - [0.7, 5], [start[0] + 0.7, 0]))
    influence = np.linalg.pinv(found.jac)
    stds = np.exp(found.x) * np.sqrt(peak.padding * influence**2 @ moving_mean(found.fun**2, 4))
    fit_panel = partial(_panel, peak.frequencies, peak.ratio, peak.frequencies, curve(found.x))
    pole = Pole(pole_at(*np.exp(found.x)), mode.guess.shape, stds[0], stds[1], fit_panel=fit_panel)
    if _lines_across(pole, mode) < _LINES_FOR_RATIO:
        return pole.damping_doubted(
            "short-record", "the record is shorter than the mode takes to die away, so the spectral ratio is distorted"
        )
    return pole


def _one_pole(mode: IsolatedMode, numbers: Array) -> OutputErrorFit:
    signals = mode.signals
    response, drives = signals.spectrum[numbers] @ mode.weights[:, None], signals.input_spectrum[numbers]
    lines = SpectralLines(
        numbers, response, drives, signals.duration, signals.dt, np.ones(len(numbers)), np.eye(1), True
    )
    return levenberg_marquardt(
        levenberg_marquardt(OutputErrorFit(lines, np.array([mode.guess.value])).reweighted(), 10).reweighted(),
        10,
        enough=0.02,
    )


def _frequency_response_fit(mode: IsolatedMode) -> Pole | None:
    """Fit one pole to amplitude and phase, with terms for the ends of the record and for the other modes."""
    least = _LEAST_LINES_FITTED * (mode.signals.inputs.shape[1] + 1)
    reach = max(min(mode.reach, _HALF_WIDTHS_FITTED * mode.guess.half_width), 0.7 * least / mode.signals.duration)
    if len(mode.lines(0.75 * reach)) < 0.7 * least:
        return None
    fit, narrower = (_one_pole(mode, mode.lines(share * reach)) for share in (1, 0.75))
    # What the neighbouring modes add shows in how the pole moves with the width of the band.
    stds = np.hypot(robust_stds(fit, [0])[0], 2 * pole_stds(fit.poles[0], narrower.poles - fit.poles))
    frequencies, response = fit.lines.numbers / fit.lines.duration, fit.lines.outputs[:, 0]
    fit_panel = partial(_panel, frequencies, np.abs(response), frequencies, np.abs(response - fit.missed[0]))
    return Pole(complex(fit.poles[0]), mode.guess.shape, stds[0], stds[1], fit_panel=fit_panel)


def curve_fit(mode: IsolatedMode, published: bool = False) -> Pole | None:
    """Fit a resonance curve to the frequency response, or to the spectrum where the excitation is random."""
    if mode.signals.excitation == "ambient":
        return _whittle_fit(mode)
    return (
        _transmissibility_fit(mode)
        if published and mode.signals.excitation == "measured"
        else _frequency_response_fit(mode)
    )


def _lines_across(pole: Pole, mode: IsolatedMode) -> float:
    return 2 * min(pole.half_width, mode.guess.half_width) * mode.signals.duration


def _crossing(frequencies: Array, power: Array) -> float | None:
    """Find the frequency at which the power, which starts at its peak, has first fallen to half."""
    below = np.flatnonzero(power < power[0] / 2)
    pair = [below[0], below[0] - 1] if len(below) else []
    return float(np.interp(power[0] / 2, power[pair], frequencies[pair])) if pair else None


def half_power(mode: IsolatedMode, published: bool = False) -> Pole | None:
    """Read the damping ratio from the half-power bandwidth, by (2.14). Give None if a side never falls to half."""
    random, guess = mode.signals.excitation == "ambient", mode.guess
    peak = _peak(mode, published, padding=1 if random else 4)
    blur = 0 if published else int(guess.half_width * mode.signals.duration * peak.padding / (3 if random else 5) + 0.5)

    def mean(values: Array) -> Array:
        return moving_mean(moving_mean(values, blur), blur)

    power = mean(np.abs(peak.response) ** 2) / (mean(np.abs(peak.drive) ** 2) + _TINY) + _TINY
    near = np.abs(peak.frequencies - guess.frequency) < 2 * guess.half_width + 1 / mode.signals.duration
    top = int(np.argmax(power * near))
    low, high = _crossing(peak.frequencies[top::-1], power[top::-1]), _crossing(peak.frequencies[top:], power[top:])
    if low is None or high is None:
        return None
    frequency, width = peak.frequencies[top] if published else (low + high) / 2, (high - low) / 2
    marked = np.array([low, peak.frequencies[top], high, low])
    fit_panel = partial(
        _panel, peak.frequencies, np.sqrt(power), marked, np.sqrt(power[top] * np.array([0.5, 1, 0.5, 0.5]))
    )
    pole = Pole(pole_at(frequency, min(width / frequency, 0.99)), guess.shape, fit_panel=fit_panel)
    # At the half-power points a relative error in the power moves the crossing by as many half-widths.
    offsets = (peak.frequencies - frequency) / width
    raggedness = np.sqrt(np.mean(np.log(power / power[top] * (1 + offsets**2))[near | (np.abs(offsets) < 2)] ** 2))
    lines = _lines_across(pole, mode)
    error = math.hypot(max(raggedness, (3 * blur + 1) ** -0.5 if random else 0), 0.3 / max(lines, 0.3))
    pole = replace(pole, frequency_std=0.8 * error * width, damping_std=error * pole.damping)
    if lines < (needed := _LINES_FOR_RANDOM_HALF_POWER if random else _LINES_FOR_HALF_POWER):
        return pole.damping_doubted(
            "short-record", f"fewer than {needed} spectral lines lie across the peak, too few to read its width"
        )
    if pole.damping > 0.1:
        return pole.damping_doubted("heavy-damping", "half-power assumes light damping, and errs above 10 %")
    return pole
