"""Model files of ``kind = "building"``."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from yure._core.errors import InputError, suggestion
from yure._core.settings import Section
from yure._model.parameters import Parameter, Stated, state
from yure._model.springs import linear, spring_named
from yure._model.springs.spring import Spring
from yure._structures.building.building import Building
from yure._structures.building.documents import one_table_a_storey
from yure._structures.building.file import require_a_scale, resolve_sharing, storey_parameter
from yure._structures.building.layout import across, spring_places
from yure._structures.building.sensor_tables import Sensors, read_sensors
from yure._structures.building.storey_model import SpringPlace

NOMINAL_HEIGHT = 3.5
"""In m, where the file states none. Only the stiffnesses in bending and rocking depend on it."""
_MOST_STOREYS = 200
# Beams that are weaker still, beside the columns, leave a cantilever, which is what bending describes.
_WEAKEST_BEAMS = 0.01
_OF_A_STOREY = ("count", "mass", "height")
_IN_SPACE = ("plan", "torsional_stiffness", "torsional_damping", "eccentricity_x", "eccentricity_y")

TERMS = {
    "bending": [Parameter("bending.stiffness", "N*m^2", positive=True, value=math.inf)],
    "frame": [Parameter("frame.joint_rotation_index", low=_WEAKEST_BEAMS, positive=True, value=math.inf)],
    "rocking": [
        Parameter("foundation.rocking_stiffness", "N*m/rad", positive=True, value=math.inf),
        Parameter("foundation.rocking_inertia", "kg*m^2", positive=True, value=0.0),
    ],
    "sway": [
        Parameter("foundation.sway_stiffness", "N/m", positive=True, value=math.inf),
        Parameter("foundation.mass", "kg", positive=True, value=0.0),
    ],
    "softening": [
        Parameter("softening.elastic_share", high=0.95, value=0.0),
        Parameter("softening.hysteretic_share", high=0.95, value=0.0),
        Parameter("softening.drift", "m", positive=True, value=0.0),
    ],
    "torsion": [
        Parameter("torsion.eccentricity", high=2.0, value=0.0),
        Parameter("torsion.frequency_ratio", positive=True, value=0.0),
        Parameter("torsion.sensor_offset", low=-3.0, high=3.0, value=0.0),
    ],
}
"""The parameters of each term, with the values that they have where it is absent."""
_IN_EACH_DIRECTION = (
    "bending.stiffness",
    "frame.joint_rotation_index",
    *(f"foundation.{key}" for key in ("rocking_stiffness", "rocking_inertia", "sway_stiffness")),
)
_DAMPING = {"mass_coefficient": ("1/s", math.inf), "stiffness_coefficient": ("s", math.inf), "ratio": ("1", 0.99)}
_FORMS = {
    "storey": (),
    "stiffness-proportional": ("stiffness_coefficient",),
    "rayleigh": ("mass_coefficient", "stiffness_coefficient"),
    "modal": ("ratio",),
}


class _File(Section):
    kind: str
    input: dict[str, Any] | list[dict[str, Any]]
    storey: list[dict[str, Any]] = Field(min_length=1)
    output: list[dict[str, Any]] = []
    damping: dict[str, Any] | None = None
    terms: dict[str, Any] = {}
    bending: dict[str, Any] = {}
    frame: dict[str, Any] = {}
    foundation: dict[str, Any] = {}
    softening: dict[str, Any] = {}
    torsion: dict[str, Any] = {}


class _Terms(Section):
    """True keeps a term in and false keeps it out. What is not mentioned is left to the record."""

    bending: bool | None = None
    frame: bool | None = None
    rocking: bool | None = None
    sway: bool | None = None
    torsion: bool | None = None
    softening: bool | None = None
    masses: bool | None = None
    gains: bool | None = None
    delays: bool | None = None
    polarity: bool | None = None
    smooth: bool | None = None


class _Damping(Section):
    kind: Literal["storey", "stiffness-proportional", "rayleigh", "modal"] | None = None
    mass_coefficient: Stated = None
    stiffness_coefficient: Stated = None
    ratio: Stated = None
    allow_negative: bool = False

    @property
    def coefficients(self) -> tuple[str, ...]:
        """Those of its kind; without a kind, those that it states."""
        return _FORMS[self.kind] if self.kind else tuple(key for key in _DAMPING if getattr(self, key) is not None)


class _Count(Section):
    count: int = Field(1, ge=1, le=_MOST_STOREYS)


def term_parameters(term: str, axis: str, spatial: bool) -> list[Parameter]:
    """List a term's parameters for one direction, as they are where it is absent."""
    return [replace(p, name=f"{p.name}_{axis}") if spatial and p.name in _IN_EACH_DIRECTION else p for p in TERMS[term]]


def build(document: Mapping[str, Any]) -> Building:
    file = _File.check("", document)
    switches = _Terms.check("[terms]", file.terms).model_dump(exclude_none=True)
    counts = [_Count.check(f"[[storey]] {n}", {"count": t.get("count", 1)}).count for n, t in enumerate(file.storey, 1)]
    if sum(counts) > _MOST_STOREYS:
        raise InputError(f"has {sum(counts)} storeys, and at most {_MOST_STOREYS} are possible. Check each count.")
    tables = one_table_a_storey(document)["storey"]
    sensors = read_sensors(file.input, file.output, len(tables), any("plan" in table for table in tables), switches)
    axes, spatial = sensors.axes, sensors.spatial
    damping = _Damping.check("[damping]", {"kind": "stiffness-proportional"} if file.damping is None else file.damping)

    places, springs, own = spring_places(len(tables), axes, spatial), {}, {}
    parameters = list[Parameter]()
    for number, table in enumerate(tables, 1):
        mass, *others = _storey(number, table, tables[0], sensors, damping)
        parameters.append(mass)
        for place in places[number - 1 :: len(tables)]:
            springs[place], own[place], found = _spring(place, table, axes, damping, chosen=file.damping is None)
            parameters += found
        parameters += others
    parameters = _with_free_masses(resolve_sharing(parameters), switches)
    _require_within_plans(sensors, {p.name: p.value for p in (*parameters, *sensors.parameters)})
    if all(station.quantity != "force" for station in sensors.drives):
        require_a_scale(parameters)
    return Building(
        parameters=(*parameters, *_damping(damping), *_terms(file, switches, sensors), *sensors.parameters),
        inputs=sensors.inputs,
        outputs=sensors.outputs,
        observed=sensors.observed,
        hold=sensors.hold,
        document=document,
        springs=tuple(springs[place] for place in places),
        proportional=tuple(not own[place] for place in places),
        axes=axes,
        spatial=spatial,
        drives=sensors.drives,
        switches=switches,
        has_heights="height" in tables[0],
    )


def _storey(
    number: int, table: Mapping[str, Any], first: Mapping[str, Any], sensors: Sensors, damping: _Damping
) -> Iterator[Parameter]:
    """Yield the parameters that a storey has once, whatever the direction."""
    place = SpringPlace(number)
    if ("height" in table) != ("height" in first):
        raise InputError(f"storey {number}: give every storey a height, or none, which makes them all equal.")
    yield storey_parameter(place, Parameter("mass", "kg", positive=True), table.get("mass"))
    height = storey_parameter(
        place, Parameter("height", "m", positive=True), table.get("height", f"{NOMINAL_HEIGHT} m")
    )
    yield _known(height)
    if not sensors.spatial:
        if spatial := [key for key in table if key in _IN_SPACE[1:] or key.endswith(("_x", "_y"))]:
            raise InputError(
                f"storey {number}: '{spatial[0]}' belongs to a model in space. Write [[input]] with a direction for "
                "each channel of the base, and give each storey a plan."
            )
        return
    plan = table.get("plan")
    if not isinstance(plan, list) or len(plan) != 2:
        raise InputError(
            f"storey {number}: a model in space needs each floor's extent in x and y, for its rotary inertia. "
            'Add it like plan = ["24 m", "16 m"].'
        )
    for axis, stated in zip("xy", plan, strict=True):
        yield _known(storey_parameter(place, Parameter(f"plan_{axis}", "m", positive=True), stated))
    yield storey_parameter(
        place, Parameter("torsional_stiffness", "N*m/rad", positive=True), table.get("torsional_stiffness")
    )
    dashpot = table.get("torsional_damping", 0 if damping.coefficients else None)
    yield storey_parameter(place, Parameter("torsional_damping", "N*m*s/rad"), dashpot)
    for axis in "xy":
        # Only a storey that moves across an axis shows where its centre of stiffness lies along it.
        stated = table.get(f"eccentricity_{axis}", None if across(axis) in sensors.axes else 0)
        yield storey_parameter(place, Parameter(f"eccentricity_{axis}", "m", low=-math.inf), stated)


def _require_within_plans(sensors: Sensors, values: Mapping[str, float | None]) -> None:
    """Refuse a place that is further from the centre of mass than the floor is long."""
    for station in (*sensors.drives, *sensors.observed):
        for axis, name in zip("xy", station.at or (), strict=False):
            place, extent = values[name], values.get(f"storey{station.floor}.plan_{axis}")
            if place and extent and abs(place) > extent:
                raise InputError(
                    f"{name}: {place:g} m lies outside floor {station.floor}, whose plan is {extent:g} m in {axis}. "
                    "Give the place from the floor's centre of mass."
                )


def _known(parameter: Parameter) -> Parameter:
    if parameter.unknown:
        raise InputError(f'{parameter.name}: must be known. Give a value, such as "4 m", with a tolerance if need be.')
    return parameter


def _spring(
    place: SpringPlace, table: Mapping[str, Any], axes: tuple[str, ...], damping: _Damping, chosen: bool
) -> tuple[Spring, bool, list[Parameter]]:
    """Give a spring's law, whether it has a dashpot of its own, and its parameters.

    In space, a key with the direction's suffix goes before the same key without one. Where the form of damping is
    left to be `chosen`, a hysteretic spring has its own dashpot, since its initial stiffness says little of that.
    """
    own = {key: stated for key, stated in table.items() if key not in (*_OF_A_STOREY, *_IN_SPACE)}
    if undriven := [key for key in own if key[-2:] in ("_x", "_y") and key[-1] not in axes]:
        raise InputError(f"storey {place.storey}: no input drives the direction of '{undriven[0]}'. Add an [[input]].")
    suffix = f"_{place.direction}"
    shared = {key: stated for key, stated in own.items() if key[-2:] not in ("_x", "_y")}
    own = shared | {key.removesuffix(suffix): stated for key, stated in own.items() if key.endswith(suffix)}
    known = (*_OF_A_STOREY, "damping", "added_damping", *(_IN_SPACE if place.direction else ()))
    law = spring_named(f"storey {place.storey}", own, known)
    alone = "damping" in own or not damping.coefficients or (chosen and law is not linear.SPRING)
    if alone and "added_damping" in own:
        raise InputError(f"storey {place.storey}: has a dashpot of its own, so write 'damping' for 'added_damping'.")
    key = "damping" if alone else "added_damping"
    dashpot = Parameter(key, "N*s/m", low=-math.inf if damping.allow_negative else 0.0)
    parameters = [storey_parameter(place, dashpot, own.get(key, None if alone else 0))]
    return law, alone, parameters + [storey_parameter(place, p, own.get(p.name)) for p in law.parameters]


def _with_free_masses(parameters: list[Parameter], switches: Mapping[str, bool]) -> list[Parameter]:
    """Where the file asks for it, make the masses unknown but for the first known one, which sets the scale."""
    stated = [p for p in parameters if p.name.endswith(".mass") and p.value and not p.std]
    freed = {p.name for p in stated[1:]} if switches.get("masses") else set()
    return [replace(p, value=None, start=p.value) if p.name in freed else p for p in parameters]


def _damping(damping: _Damping) -> Iterator[Parameter]:
    for key, (unit, most) in _DAMPING.items():
        stated = getattr(damping, key)
        if stated is not None and key not in damping.coefficients:
            raise InputError(f'[damping]: {key} has no meaning for kind = "{damping.kind}". Leave out the kind.')
        yield state(Parameter(f"damping.{key}", unit, high=most), stated if key in damping.coefficients else 0)


def _terms(file: _File, switches: Mapping[str, bool], sensors: Sensors) -> list[Parameter]:
    """List every term's parameters. A term is in if it is switched on, has a stated parameter, or a sensor needs it."""
    owners = ("bending", "frame", "foundation", "softening", "torsion")
    stated = {f"{owner}.{key}": value for owner in owners for key, value in getattr(file, owner).items()}
    found, keys = dict[str, Parameter](), set[str]()
    for term, general in TERMS.items():
        if term == "torsion" and sensors.spatial:
            if file.torsion or switches.get("torsion") is False:
                raise InputError("torsion: a model in space always twists. State its storeys' eccentricities instead.")
            continue
        for axis in sensors.axes:
            own = term_parameters(term, axis, sensors.spatial)
            given = [stated.get(p.name, stated.get(plain.name)) for p, plain in zip(own, general, strict=True)]
            needed = (term, axis) in sensors.needs
            present = needed or any(each is not None for each in given)
            if present and switches.get(term) is False:
                reason = "a sensor on the foundation measures it" if needed else "the file states its parameters"
                raise InputError(f"[terms]: {term} is false, and {reason}. Leave out one or the other.")
            for parameter, statement in zip(own, given, strict=True):
                if present or switches.get(term):
                    found[parameter.name] = state(replace(parameter, value=None), statement)
                found.setdefault(parameter.name, parameter)
            keys |= {p.name for p in (*own, *general)}
    for name in sorted(stated.keys() - keys):
        owner, key = name.split(".", 1)
        known = [each.split(".")[1] for each in sorted(keys) if each.startswith(f"{owner}.")]
        raise InputError(f"[{owner}]: unknown key '{key}'. {suggestion(key, known)}")
    return list(found.values())
