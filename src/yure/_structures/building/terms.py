"""The further terms of a building: what real ones do, and a shear model leaves out."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from yure._core.arrays import Array
from yure._estimation.simulation import Simulation
from yure._estimation.terms import Estimates, Term, sensor_terms
from yure._model.parameters import Parameter
from yure._results.rounding import with_std
from yure._structures.building.building import Building, building_of
from yure._structures.building.building_file import TERMS, term_parameters
from yure._structures.building.loops import storey_loops
from yure._structures.building.priors import usual_inertia

TALL = 9
"""From so many storeys on, a building is taken to bend until its record says otherwise."""
# How likely each effect is to be large enough to matter. They weigh far less than any record that shows the effect.
_STRUCTURAL, _DAMPING, _ANY_MASS, _ANY_DASHPOT = 0.15, 0.2, 0.2, 0.2
# In tenths of the first mode's flexibility.
_LOW_RISE, _HIGH_RISE = 2.0, 5.0
# The usual sizes of a mass's logarithmic error, and of the inverse joint rotation index.
_MASS, _BEAMS = 0.15, 2.0
# Less than this share of a stiffness is within what the steps of the integration can mimic.
_LEAST_SOFTENING = 0.01
USUAL_INDICES = (4.0, 0.7, 0.125)
"""The joint rotation indices of frames with stiff, ordinary and weak beams."""
# Beyond so many degrees of freedom, complex modes and a nonlinear response each cost more than the rest of the fit.
_MOST_FOR_DASHPOTS, _MOST_FOR_SOFTENING = 18, 12


def _along(axis: str, model: Building) -> str:
    return f" in {axis}" if model.spatial else ""


def lengthening(model: Building, values: Array, name: str, axis: str) -> float:
    """Give the share by which the flexibility `name` lengthens the lowest period along an axis."""
    rigid = values.copy()
    # A foundation with inertia is held by a spring that is stiff, since it cannot be rigid.
    rigid[model.row[name]] *= 1e6
    periods = []
    for modes in model.modes_in_lanes(np.column_stack([values, rigid])):
        own = np.array([not model.spatial or place.endswith(f" {axis}") for place in modes.places])
        along = (np.abs(modes.shapes[own]) ** 2).sum(axis=0) / (np.abs(modes.shapes) ** 2).sum(axis=0)
        periods.append(1 / abs(modes.poles[np.argmax(along >= min(0.5, along.max()))]) if len(along) else np.nan)
    return float(periods[0] / periods[1] - 1)


def _flexibility_words(what: str, name: str, axis: str, fitted: Simulation, estimates: Estimates) -> str:
    model = building_of(fitted.problem)
    longer = 100 * lengthening(model, fitted.values, name, axis)
    return f"{what}{_along(axis, model)}, which lengthens the first period by {longer:.2g} %"


def _inertia_starts(axis: str, fitted: Simulation) -> list[dict[str, float]]:
    model = building_of(fitted.problem)
    usual = float(usual_inertia(model, fitted.values[:, None], axis)[0])
    return [{model.layout.name("foundation.rocking_inertia", axis): usual * factor} for factor in (1, 0.3, 0.01)]


def _flexibilities(model: Building) -> Iterator[Term]:
    """A single storey's stiffness holds them all, since no record could tell them from it."""
    for axis in model.axes if model.storeys > 1 else ():
        for term, label, what in (
            ("bending", "overall bending", "The building bends as a whole"),
            ("rocking", "rocking of the foundation", "The foundation rocks"),
        ):
            own = tuple(term_parameters(term, axis, model.spatial))
            if term in model.switches or model.has(own[0].name):
                continue
            words = partial(_flexibility_words, what, own[0].name, axis)
            width = _HIGH_RISE if term == "bending" and model.storeys >= TALL else _LOW_RISE
            found = Term(
                term, axis if model.spatial else None, label + _along(axis, model), own, words, _STRUCTURAL, width
            )
            yield replace(found, starts=partial(_inertia_starts, axis)) if term == "rocking" else found


def _frame_words(name: str, axis: str, fitted: Simulation, estimates: Estimates) -> str:
    along, index = _along(axis, building_of(fitted.problem)), " ± ".join(with_std(*estimates[name]))
    return f"The joints rotate{along}, as in a frame whose beams are {index} times as stiff as its columns"


def _frame_starts(name: str, fitted: Simulation) -> list[dict[str, float]]:
    return [{name: index} for index in USUAL_INDICES]


def _frames(model: Building) -> Iterator[Term]:
    """In a single storey, frame action only changes the stiffness. A few uneven storeys can mimic it."""
    for axis in model.axes if "frame" not in model.switches and model.storeys > 1 else ():
        (own,) = term_parameters("frame", axis, model.spatial)
        if not model.has(own.name):
            words, starts = partial(_frame_words, own.name, axis), partial(_frame_starts, own.name)
            subject, label = axis if model.spatial else None, f"frame action{_along(axis, model)}"
            yield Term(
                "frame-action",
                subject,
                label,
                (own,),
                words,
                _STRUCTURAL,
                _BEAMS,
                starts=starts,
                elusive=model.storeys < TALL,
            )


def _mass_words(parameter: Parameter, fitted: Simulation, estimates: Estimates) -> str:
    value, std = estimates[parameter.name]
    ratio, floor = value / (parameter.value or value), parameter.name.removeprefix("storey").split(".")[0]
    amount = " ± ".join(with_std(abs(ratio - 1), std * ratio / value, 100))
    return f"Beside the other floors, floor {floor} is {amount} % {'heavier' if ratio > 1 else 'lighter'} than stated"


def _masses(model: Building) -> Iterator[Term]:
    """Free one mass at a time. Under base shaking, the others set the scale."""
    stated = [p for p in model.parameters if p.name[:6] == "storey" and p.name.endswith(".mass") and p.value]
    forced = any(station.quantity == "force" for station in model.drives)
    if "masses" not in model.switches and len(stated) + forced > 1:
        for parameter in (p for p in stated if not p.std):
            words = partial(_mass_words, parameter)
            yield Term(
                "mass",
                parameter.name,
                f"a wrong {parameter.name}",
                (parameter,),
                words,
                _ANY_MASS / len(stated),
                _MASS,
                signed=True,
            )


def _damping_words(clause: str, fitted: Simulation, estimates: Estimates) -> str:
    return f"Damping does not follow stiffness: {clause}"


def _damping(model: Building) -> Iterator[Term]:
    """Yield the forms of damping that the model lacks, unless its file has chosen one."""
    if model.switches.get("damping", "damping" not in model.document) is False:
        return

    def term(name: str, clause: str, chance: float, subject: str | None = None) -> Term:
        absent = replace(model.parameters[model.row[name]], value=0.0)
        words = partial(_damping_words, clause)
        return Term("damping-form", subject, "another form of damping", (absent,), words, chance, 1.0)

    if model.parameters[model.row["damping.stiffness_coefficient"]].unknown:
        yield replace(term("damping.stiffness_coefficient", "", 0.5), code=None)
    for name, clause in (
        ("ratio", "part of it is the same in every mode"),
        ("mass_coefficient", "part of it follows mass"),
    ):
        if not model.has(f"damping.{name}"):
            yield replace(term(f"damping.{name}", clause, _DAMPING), elusive=name == "ratio" and model.storeys < TALL)
    tied = [place for place, own in zip(model.spring_places, model.proportional, strict=True) if own]
    for place in tied if len(model.layout.freedoms) <= _MOST_FOR_DASHPOTS and len(tied) > 1 else ():
        if not model.has(name := place.name("added_damping")):
            yield term(
                name, f"storey {place.storey}{_along(place.direction, model)} has more", _ANY_DASHPOT / len(tied), name
            )


def softening_guess(peak: float, share: float = 0.1) -> dict[str, float]:
    """Guess the softening of storeys whose drift reaches this `peak`."""
    return {"softening.elastic_share": share, "softening.hysteretic_share": share, "softening.drift": peak}


def _elastic_peak(fitted: Simulation) -> float:
    model = building_of(fitted.problem)
    return float(np.median(np.delete(np.abs(storey_loops(fitted)[0]).max(axis=0), model.hysteretic)))


def _softening_starts(fitted: Simulation) -> list[dict[str, float]]:
    """The storeys are made stiffer at rest by as much as they lose at the usual amplitude."""
    model, peak, starts = building_of(fitted.problem), _elastic_peak(fitted), []
    rows = [model.spring_rows(index).start for index in range(len(model.springs)) if index not in model.hysteretic]
    for share in (0.05, 0.25):
        stiffer = {model.names[row]: fitted.values[row] / (1 - 0.6 * share) for row in rows}
        starts.append(softening_guess(peak, share) | stiffer)
    return starts


def secant_loss(fitted: Simulation) -> float:
    """Give the largest share of its stiffness that a softening storey had lost at its peak drift."""
    model, (drifts, forces) = building_of(fitted.problem), storey_loops(fitted)
    peaks, springs = np.abs(drifts).argmax(axis=0), np.arange(len(model.springs))
    kept = forces[peaks, springs] / (drifts[peaks, springs] * model.stiffnesses(fitted.values))
    return float(1 - np.delete(kept, model.hysteretic).min())


def _softens(fitted: Simulation) -> bool:
    return secant_loss(fitted) > _LEAST_SOFTENING


def _softening_words(fitted: Simulation, estimates: Estimates) -> str:
    return f"The storeys soften with amplitude, by up to {100 * secant_loss(fitted):.0f} % at their peak drifts"


def torsion_guesses() -> list[dict[str, float]]:
    """Guess a planar building's torsion: slower to twice as fast as sway, with the sensors at either edge."""
    keys = ("torsion.frequency_ratio", "torsion.sensor_offset", "torsion.eccentricity")
    return [dict(zip(keys, guess, strict=True)) for guess in product(np.geomspace(0.7, 2.2, 16), (-1, 1), [0.1])]


def _torsion_words(fitted: Simulation, estimates: Estimates) -> str:
    ratio = " ± ".join(with_std(*estimates["torsion.frequency_ratio"]))
    return f"The building twists, {ratio} times as fast as it sways, and the sensors lie off its centre"


def further_terms(model: Building) -> list[Term]:
    """List the terms that the model's file neither has nor rules out."""
    switches = model.switches
    terms = [*_flexibilities(model), *_frames(model), *_damping(model), *_masses(model)]
    terms += sensor_terms(model, "gains" not in switches, "delays" not in switches)
    if not (model.spatial or model.layout.twisting or "torsion" in switches):
        own = tuple(TERMS["torsion"])
        terms.append(
            Term("torsion", None, "torsion", own, _torsion_words, _STRUCTURAL, starts=lambda fitted: torsion_guesses())
        )
    affordable = len(model.layout.freedoms) <= _MOST_FOR_SOFTENING and len(model.hysteretic) < len(model.springs)
    if affordable and not (model.layout.softening or "softening" in switches):
        terms.append(
            Term(
                "softening",
                None,
                "softening",
                tuple(TERMS["softening"]),
                _softening_words,
                _STRUCTURAL,
                starts=_softening_starts,
                matters=_softens,
            )
        )
    return terms
