"""Starting values for a modal model: the record's own strongest modes, and participations by least squares."""

import math
from typing import cast

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError
from yure._estimation.starts.hints import named, stated_starts, within_bounds
from yure._modal.parametric import automatic
from yure._modal.poles import Pole
from yure._modal.settings import ModalSettings
from yure._modal.signals import Signals, standardised_signals
from yure._signal.gaps import bridged
from yure._structures.modal.model import ModalModel

_DERIVATIVES = {"relative-displacement": 0, "relative-velocity": 1}
_USUAL_DAMPING = 0.03


def _signals(problem: Problem) -> Signals:
    """Gaps are bridged, which is good enough for a start."""
    return standardised_signals(list(bridged(problem.outputs).T), list(problem.inputs.T), problem.dt, problem.band)


def _energy(pole: Pole, signals: Signals) -> float:
    across = np.abs(signals.frequencies - pole.frequency) < pole.half_width + 1 / signals.duration
    return float(
        np.sum(np.abs(signals.spectrum[across] @ pole.shape.conj()) ** 2) / np.vdot(pole.shape, pole.shape).real
    )


def _assigned(model: ModalModel, poles: list[Pole]) -> Array | None:
    """A frequency and damping ratio for each mode, shape (modes, 2), from `poles` in order of preference.

    A mode with a stated frequency takes the pole nearest to it, and the others share out the first of the rest.
    """
    stated = model.by_mode(model.values(stated_starts(model)))[:, :2].copy()
    limits = model.by_mode(np.array([(p.low, p.high) for p in model.parameters]))[:, :2]
    left, blank = list(poles), []
    for mode in np.argsort(np.isnan(stated[:, 0]), kind="stable"):
        (frequency, damping), (low, high) = stated[mode], limits[mode]
        if not math.isnan(frequency):
            near = [pole for pole in left if abs(math.log(pole.frequency / frequency)) < 0.2]
            pole = min(near, key=lambda pole: abs(pole.frequency - frequency), default=None)
        elif (low, high) == (0, math.inf):
            blank.append(mode)
            continue
        else:
            pole = next((pole for pole in left if low <= pole.frequency <= high), None)
        if pole:
            left.remove(pole)
            stated[mode] = pole.frequency, pole.damping
        else:
            middle = math.sqrt(max(low, high / 4) * high) if high < math.inf else 1.5 * low
            stated[mode] = np.nan_to_num(frequency, nan=middle), np.nan_to_num(damping, nan=_USUAL_DAMPING)
    if len(left) < len(blank):
        return None
    for mode, pole in zip(blank, sorted(left[: len(blank)], key=lambda pole: pole.frequency), strict=True):
        stated[mode] = pole.frequency, pole.damping
    return stated


def _completed(model: ModalModel, signals: Signals, modes: Array) -> Array:
    """All values, with the participations that match the spectra best."""
    kept = (signals.frequencies > signals.band[0]) & (signals.frequencies <= signals.band[1])
    s, natural = 1j * math.tau * signals.frequencies[kept, None], math.tau * modes[:, 0]
    ground = signals.input_spectrum[kept] * signals.input_sizes
    resonances = 1 / (s**2 + 2 * np.maximum(modes[:, 1], 1e-4) * natural * s + natural**2)
    table = np.column_stack([modes, np.empty((model.count, len(model.outputs)))])
    for place, quantity in enumerate(model.observed):
        forced = -ground * resonances * s ** _DERIVATIVES.get(quantity, 2)
        # The record neither starts nor ends at rest, which adds each mode's free vibration.
        terms = np.hstack([forced, resonances, s * resonances, np.ones_like(s)])
        target = signals.spectrum[kept, place] * signals.sizes[place] - (quantity == "acceleration") * ground[:, 0]
        sizes = np.linalg.norm(terms, axis=0)
        solved = np.linalg.lstsq(np.vstack([terms.real, terms.imag]) / sizes, np.r_[target.real, target.imag])[0]
        table[:, 2 + place] = (solved / sizes)[: model.count]
    return within_bounds(model, named(model, table.ravel()))


def candidates(problem: Problem, rng: np.random.Generator) -> list[Array]:
    model, signals = cast(ModalModel, problem.model), _signals(problem)
    lowest = automatic(signals, ModalSettings()).modes
    strongest = sorted(lowest, key=lambda pole: -_energy(pole, signals))
    choices = [modes for poles in (strongest, lowest, []) if (modes := _assigned(model, poles)) is not None]
    if not choices:
        raise EstimationError(
            f"The record shows {len(lowest)} of the model's {model.count} modes. Ask for fewer, give the others' "
            "frequencies, or see what yure modes finds."
        )
    distinct = {modes.tobytes(): modes for modes in choices}
    return [_completed(model, signals, modes) for modes in distinct.values()]
