"""The classical methods: frequency domain decomposition (FDD), and those that treat one peak at a time.

The latter are told by the automatic method where the peaks are, and measure frequency and damping for themselves.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from yure._core.doubts import Doubt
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
        guesses.append(next(near, unlocated.doubted("unconfirmed-mode", "the automatic method finds no mode here")))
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
        estimate.doubts += located.doubts
    one_storey = len(located.modes) <= 1 and signals.outputs.shape[1] == 1
    if method == "curve-fit" and settings.published and signals.excitation == "measured" and not one_storey:
        # The curve has no participation factor, so the damping makes up for the height of the peak.
        clause = "the published curve is that of a single storey, and misreads the damping of any other structure"
        guesses = [guess.damping_doubted("model-error", clause) for guess in guesses]
    if settings.masses and len(guesses) == 2:
        building = two_storeys(settings.masses, guesses, signals.sizes)
        if building.doubts:
            clause = "the shapes that separate the modes follow from masses that do not suit the record"
            guesses = [guess.doubted("shape-mismatch", clause) for guess in guesses]
        isolated = by_shapes(guesses, building.shapes, signals)
        estimate.processing.append("separated the two modes by the shapes that follow from the masses")
    else:
        isolated = by_band_pass(guesses, signals, settings.bandwidth)
    for mode in isolated:
        pole = _reader(method, settings)(mode)
        if pole and abs(pole.frequency - mode.guess.frequency) < mode.reach + 2 / signals.duration:
            # Reading a peak again does not show that it is a mode.
            estimate.modes.append(with_peak_shape(replace(pole, doubts=mode.guess.doubts + pole.doubts), signals))
        else:
            text = (
                f"The peak near {mode.guess.frequency:.4g} Hz is too short of lines, or too close to another, for "
                f"{method}. Use `method='auto'`."
            )
            estimate.doubts.append(Doubt("unreadable-peak", text))
    return replace(estimate, modes=by_frequency(estimate.modes))
