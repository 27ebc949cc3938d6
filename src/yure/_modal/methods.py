"""Choosing a method by name, and running all that apply."""

from dataclasses import replace

from yure._core.errors import InputError
from yure._core.progress import task
from yure._modal.classical import DECAY, SPECTRAL, by_fdd, by_peaks
from yure._modal.estimate import ModalEstimate
from yure._modal.parametric import automatic, by_srim, by_ssi, by_var
from yure._modal.settings import ModalSettings
from yure._modal.signals import Signals, is_one_event

_STANDALONE = {"auto": automatic, "ssi": by_ssi, "fdd": by_fdd, "srim": by_srim, "var": by_var}
OUTPUT_ONLY = ("ssi", "fdd", "var", *DECAY)
METHODS = (*_STANDALONE, *SPECTRAL, *DECAY, "all")


def _single_input(settings: ModalSettings) -> tuple[str, ...]:
    """Name the methods that cannot take more than one input."""
    return tuple(SPECTRAL) if settings.published else ("half-power",)


def identify(method: str, signals: Signals, settings: ModalSettings) -> ModalEstimate:
    """Run the method of this name. For "all", that is the automatic one."""
    if signals.inputs.shape[1] > 1 and method in _single_input(settings):
        raise InputError(f"{method} reads the ratio to a single input. Name one in `input`, or use `method='srim'`.")
    with task("Finding the modes"):
        estimate = _STANDALONE.get(method, automatic)(signals, settings)
        return by_peaks(method, estimate, settings) if method in (*SPECTRAL, *DECAY) else estimate


def _applicable(signals: Signals, settings: ModalSettings) -> list[str]:
    """Name the methods, besides the automatic one, whose assumptions suit this kind of record."""
    if signals.excitation == "ambient":
        return ["var", "fdd", *SPECTRAL, *DECAY]
    if signals.excitation == "decay":
        return ["srim", *SPECTRAL, "autocorrelation"]
    spectral = [name for name in SPECTRAL if signals.inputs.shape[1] == 1 or name not in _single_input(settings)]
    return ["srim", *spectral, *(() if is_one_event(signals) else OUTPUT_ONLY)]


def cross_checks(signals: Signals, located: ModalEstimate, settings: ModalSettings) -> dict[str, ModalEstimate]:
    """Run every other method that applies."""
    methods, found = _applicable(located.signals, settings), {}
    # Each check is judged by its own doubts alone.
    located = replace(located, modes=[replace(pole, doubts=()) for pole in located.modes])
    with task("Cross-checking with the other methods", len(methods)) as advance:
        for method in methods:
            standalone = _STANDALONE.get(method)
            found[method] = standalone(signals, settings) if standalone else by_peaks(method, located, settings)
            advance(1)
    return found
