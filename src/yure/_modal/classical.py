"""The classical methods: frequency domain decomposition (FDD), and those that treat one peak at a time.

The latter are told by the automatic method where the peaks are, and measure frequency and damping for themselves.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from yure._core.errors import InputError
from yure._modal.decrement import from_decay
from yure._modal.estimate import ModalEstimate
from yure._modal.fdd import fdd_poles
from yure._modal.parametric import with_classified
from yure._modal.poles import Pole, by_frequency
from yure._modal.separation import IsolatedMode, by_band_pass, by_shapes, with_peak_shape
from yure._modal.settings import ModalSettings
from yure._modal.signals import Signals
from yure._modal.spectral import curve_fit, half_power
from yure._modal.two_storey import two_storeys
from yure._stats.modes import pole_at

SPECTRAL = {"curve-fit": curve_fit, "half-power": half_power}
DECAY = ("autocorrelation", "random-decrement")
# It only sets the first width of a peak that the user has named and the automatic method has not found.
_USUAL_DAMPING = 0.02


def by_fdd(signals: Signals, settings: ModalSettings) -> ModalEstimate:
    """Identify the modes by enhanced frequency domain decomposition, from the outputs alone."""
    signals = signals.as_ambient()
    return with_classified(ModalEstimate(signals, []), fdd_poles(signals))


def _guesses(located: ModalEstimate, frequencies: tuple[float, ...]) -> list[Pole]:
    """Choose the peaks to read: those at the user's `frequencies` in Hz, or else the located modes."""
    guesses = []
    for frequency in sorted(set(frequencies)):
        if not located.signals.in_band(frequency):
            raise InputError(
                f"`settings['frequencies']`: {frequency:g} Hz lies outside the band or outside what the record can "
                "show. Leave it out, or widen `band`."
            )
        near = (p for p in located.modes if abs(p.frequency - frequency) < p.half_width + 0.02 * frequency)
        unlocated = with_peak_shape(Pole(pole_at(frequency, _USUAL_DAMPING), np.empty(0)), located.signals)
        guesses.append(next(near, unlocated))
    return list(dict.fromkeys(guesses)) or located.modes


def _reader(method: str, settings: ModalSettings) -> Callable[[IsolatedMode], Pole | None]:
    if method in SPECTRAL:
        return partial(SPECTRAL[method], published=settings.published)
    kind = "correlation" if method == "autocorrelation" else settings.segments
    return partial(from_decay, kind=kind, length=settings.length, sharp=settings.published)


def by_peaks(method: str, located: ModalEstimate, settings: ModalSettings) -> ModalEstimate:
    """Apply one of the `SPECTRAL` or `DECAY` methods to each mode that the automatic method has `located`."""
    signals, guesses = located.signals, _guesses(located, settings.frequencies)
    if method in DECAY and signals.excitation == "measured":
        signals = signals.as_ambient()
    estimate = ModalEstimate(signals, [], list(located.harmonics), processing=list(located.processing))
    if signals is located.signals:
        estimate.warnings += located.warnings
    if settings.masses and len(guesses) == 2:
        isolated = by_shapes(guesses, two_storeys(settings.masses, guesses, signals.sizes).shapes, signals)
        estimate.processing.append("separated the two modes by the shapes that follow from the masses")
    else:
        isolated = by_band_pass(guesses, signals, settings.bandwidth)
    for mode in isolated:
        pole = _reader(method, settings)(mode)
        if pole and abs(pole.frequency - mode.guess.frequency) < mode.reach + 2 / signals.duration:
            estimate.modes.append(with_peak_shape(pole, signals))
        else:
            estimate.warnings.append(
                f"The peak near {mode.guess.frequency:.4g} Hz is too short of lines, or too close to another, for "
                f"{method}. Use `method='auto'`."
            )
    return replace(estimate, modes=by_frequency(estimate.modes))
