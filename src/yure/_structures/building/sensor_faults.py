"""Why a fit is poor: a reversed sensor, a wrong unit, or floors in the wrong order.

The record's first resonance suggests corrections, and one is reported only if the model then fits.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._core.units import GRAVITY
from yure._estimation.problem import Problem
from yure._structures.building.first_resonance import Resonance, first_resonance, has_known_masses
from yure._structures.building.model import ShearBuilding, shear_of

_MISFIT_LEFT = 0.6
"""The share of the misfit that a correction may leave."""
_FAIR_FIT = 50.0
_FIT_SCATTER = 5.0
_CLEARLY_EXPLAINED = 0.4
_MIX_UPS = {
    "m/s^2": {
        GRAVITY: ("g", "m/s²"),
        100.0: ("m/s²", "gal"),
        100 * GRAVITY: ("g", "gal"),
    },
    "m/s": {10.0: ("cm/s", "mm/s"), 100.0: ("m/s", "cm/s"), 1000.0: ("m/s", "mm/s")},
    "m": {10.0: ("cm", "mm"), 100.0: ("m", "cm"), 1000.0: ("m", "mm")},
    "N": {1000.0: ("kN", "N"), 1000 * GRAVITY: ("tf", "N"), GRAVITY: ("tf", "kN")},
}
"""By the factor between them, units that are taken for each other: the larger and the smaller."""


@dataclass(frozen=True)
class _Suspicion:
    """A corrected problem and the causes behind the correction.

    It is `evident` if the record leaves no other explanation. A channel that is far too small needs that, since it
    has too little weight in the fit for its correction to show there.
    """

    problem: Problem
    causes: list[Doubt]
    evident: bool = False


def probable_causes(problem: Problem, refit: Callable[[Problem], float]) -> list[Doubt]:
    """Diagnose what seems wrong with the record. `refit` gives the fit in percent of a changed problem."""
    first_fit = None
    for start in filter(None, (_Suspicion(problem, []), _with_other_input(problem))):
        causes, fit = [], None
        for suspicion in _suspicions(start):
            first_fit = refit(problem) if first_fit is None else first_fit
            found, before = refit(suspicion.problem), first_fit if fit is None else fit
            better = 100 - found <= _MISFIT_LEFT * (100 - before)
            if found >= _FAIR_FIT and (better or (suspicion.evident and fit is None and found > before - _FIT_SCATTER)):
                causes, fit = suspicion.causes, found
        if causes:
            last = replace(causes[-1], text=f"{causes[-1].text} So corrected, the record is fitted to {fit:.0f} %.")
            return [*causes[:-1], last]
    return []


def reversed_channels(problem: Problem) -> list[str]:
    """Name the channels whose sign the first resonance contradicts. What most outputs share is the input's fault."""
    model = shear_of(problem)
    if (resonance := first_resonance(problem, model)) is None:
        return []
    against = _factors(resonance, model)[0] < 0
    shared = against.sum() > max(1, len(against) / 2)
    pairs = zip(model.inputs + model.outputs, (shared, *(against != shared)), strict=True)
    return [sensor.channel for sensor, wrong in pairs if wrong]


def _suspicions(start: _Suspicion) -> list[_Suspicion]:
    """Corrections to try, each of which includes the one before it."""
    model = shear_of(start.problem)
    resonance = first_resonance(start.problem, model)
    if resonance is None:
        return [start] if start.causes else []
    factors, evident = _factors(resonance, model)
    rescaled = _rescaled(start, factors, evident)
    reordered = _reordered(rescaled, model, factors * resonance.modal)
    return [suspicion for suspicion in (rescaled, reordered) if suspicion and suspicion.causes]


def _factors(resonance: Resonance, model: ShearBuilding) -> tuple[Array, bool]:
    """What each output must be multiplied by to be physically possible, and whether that is beyond doubt."""
    factors, evident = np.ones(len(model.outputs)), False
    scale_is_known = model.loaded_floor is None or has_known_masses(model)
    for index, (floor, _) in enumerate(model.observed):
        static, modal = resonance.static[index], resonance.modal[index]
        if not resonance.explained[index] > _CLEARLY_EXPLAINED:
            continue
        if static * modal > 0 or abs(static) > abs(modal):
            # Yielding blurs the resonance, and the static term with it.
            sign, size, leeway = np.sign(static), abs(static), 1.6 if resonance.explained[index] > 0.8 else 2.5
            evident |= size < 0.2 and abs(modal) < 0.2 and resonance.explained[index] > 0.7
        else:
            # Only the size of the mode shape is left to go by, which a soft or a stiff storey changes.
            usual = 1.3 * np.sin(np.pi / 2 * (floor + 1) / model.storeys)
            sign, size, leeway = np.sign(modal), abs(modal) / usual if scale_is_known else 1.0, 4.0
        if not 1 / leeway < size < leeway:
            mix_ups = (_nearest_mix_up(1 / size, s.unit, leeway) for s in (model.outputs[index], model.inputs[0]))
            factors[index] = next(filter(None, mix_ups), float(f"{1 / size:.2g}"))
        factors[index] *= sign
    return factors, bool(evident)


def _nearest_mix_up(factor: float, unit: str, leeway: float) -> float | None:
    """The factor between two units of this kind, if the given one is near it. The sign is kept."""
    known = (np.sign(factor) * ratio**power for ratio in _MIX_UPS[unit] for power in (1, -1))
    nearest = min(known, key=lambda ratio: abs(np.log(ratio / factor)))
    return float(nearest) if abs(np.log(nearest / factor)) < np.log(leeway) else None


def _rescaled(start: _Suspicion, factors: Array, evident: bool) -> _Suspicion:
    problem, model = start.problem, start.problem.model
    # What most outputs share is the input's fault.
    commonest = max(factors, key=lambda factor: np.count_nonzero(np.abs(factors / factor - 1) < 0.25))
    sharing = np.abs(factors / commonest - 1) < 0.25
    shared = commonest if sharing.sum() > max(1, len(factors) / 2) else 1.0
    shared = _nearest_mix_up(shared, model.inputs[0].unit, 1.05) or shared
    own = np.where(np.abs(factors / shared - 1) < 0.25, 1.0, factors / shared)
    causes = []
    for sensor, factor in zip((model.inputs[0], *model.outputs), (1 / shared, *own), strict=True):
        if factor != 1:
            others = "the outputs" if sensor is model.inputs[0] else f"the input {model.inputs[0].channel}"
            text = (
                f"Probable cause: compared with {others}, {sensor.channel} {_fault(factor, sensor.unit)}. "
                f"If so, give it scale = {factor * sensor.scale:.6g} in the model file."
            )
            code = "sensor-reversed" if factor < 0 else "sensor-gain"
            causes.append(Doubt(code, text, sensor.channel, EVERYTHING))
    corrected = replace(problem, inputs=problem.inputs / shared, outputs=problem.outputs * own)
    return _Suspicion(corrected, [*start.causes, *causes], evident)


def _fault(factor: float, unit: str) -> str:
    faults, size = ["is reversed (its polarity is wrong)"] if factor < 0 else [], abs(factor)
    if size != 1:
        ratio = max(size, 1 / size)
        text = f"is about {ratio:.3g} times too {'small' if size > 1 else 'large'}"
        pair = next((units for known, units in _MIX_UPS[unit].items() if abs(known / ratio - 1) < 1e-3), None)
        true, taken = pair[:: 1 if size > 1 else -1] if pair else ("", "")
        faults.append(
            text + (f", as when a unit of {true} is taken for {taken}" if pair else ", so its gain or unit is wrong")
        )
    return " and ".join(faults)


def _reordered(start: _Suspicion, model: ShearBuilding, shape: Array) -> _Suspicion | None:
    """The outputs on the same floors, but in the order in which the first mode moves them."""
    floors = np.array([floor for floor, _ in model.observed])
    due = floors.copy()
    for quantity in {quantity for _, quantity in model.observed}:
        alike = np.flatnonzero([other == quantity for _, other in model.observed])
        due[alike[np.argsort(shape[alike])]] = np.sort(floors[alike])
    if (due == floors).all():
        return None
    observed = tuple((int(floor), quantity) for floor, (_, quantity) in zip(due, model.observed, strict=True))
    moves = ", ".join(f"{model.outputs[n].channel} on floor {due[n] + 1}" for n in np.flatnonzero(due != floors))
    text = f"Probable cause: the floors are in the wrong order. The first mode's shape puts {moves}."
    cause = Doubt("sensor-order", text, affects=EVERYTHING)
    return _Suspicion(replace(start.problem, model=replace(model, observed=observed)), [*start.causes, cause])


def _with_other_input(problem: Problem) -> _Suspicion | None:
    """The input exchanged with the output that moves least, as when the columns run from the roof down."""
    model = shear_of(problem)
    candidates = [n for n, (_, quantity) in enumerate(model.observed) if quantity == "acceleration"]
    if model.loaded_floor is not None or not candidates:
        return None
    index = min(candidates, key=lambda n: problem.output_sizes[n])
    base = problem.outputs[:, index]
    if np.isnan(base).any() or not 0.1 < problem.output_sizes[index] / problem.inputs.std() < 1:
        return None
    outputs, sensors = problem.outputs.copy(), list(model.outputs)
    outputs[:, index], sensors[index] = problem.inputs[:, 0], model.inputs[0]
    exchanged = replace(model, inputs=(model.outputs[index],), outputs=tuple(sensors))
    text = (
        f"Probable cause: the channels are in the wrong order. {model.outputs[index].channel} seems to be the base, "
        f"and {model.inputs[0].channel} a floor."
    )
    return _Suspicion(
        replace(problem, model=exchanged, inputs=(base - base.mean())[:, None], outputs=outputs),
        [Doubt("sensor-order", text, model.inputs[0].channel, EVERYTHING)],
    )
