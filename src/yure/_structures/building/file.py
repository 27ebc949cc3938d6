"""Model files of ``kind = "shear"``."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from yure._core.errors import InputError, require_choice
from yure._core.settings import Section
from yure._model.model import Sensor
from yure._model.parameters import Parameter, Stated, state
from yure._model.schema import QUANTITIES, SensorSection
from yure._model.springs import spring_named
from yure._model.springs.spring import Spring
from yure._signal.interpolation import Hold
from yure._structures.building.model import ShearBuilding
from yure._structures.building.storey_model import SpringPlace


class _File(Section):
    kind: str
    input: dict[str, Any]
    storey: list[dict[str, Any]] = Field(min_length=1)
    output: list[dict[str, Any]] = []
    damping: dict[str, Any] = {}


class _Input(SensorSection):
    kind: Literal["acceleration", "force"] = "acceleration"
    floor: int | None = None
    hold: Hold = "band-limited"


class _Output(SensorSection):
    floor: int
    quantity: str = "acceleration"


class _Damping(Section):
    kind: Literal["storey", "stiffness-proportional", "rayleigh"] = "storey"
    mass_coefficient: Stated = None
    stiffness_coefficient: Stated = None
    allow_negative: bool = False


class _Sharing(Section):
    same_as: int
    factor: float = Field(1.0, gt=0)


def build(document: Mapping[str, Any]) -> ShearBuilding:
    file = _File.check("", document)
    source, damping = _Input.check("[input]", file.input), _Damping.check("[damping]", file.damping)
    if (source.kind == "force") != (source.floor is not None):
        raise InputError('[input]: kind = "force" and floor go together. For base acceleration give neither.')
    laws, parameters = [], []
    for number, table in enumerate(file.storey, 1):
        laws.append(spring_named(f"storey {number}", table, ("mass", "damping")))
        parameters += _storey_parameters(number, table, laws[-1], damping)
    parameters = resolve_sharing(parameters) + _rayleigh(damping)
    if source.kind == "acceleration":
        require_a_scale(parameters)
    outputs, observed = [], []
    for number, table in enumerate(file.output, 1):
        output = _Output.check(f"[[output]] {number}", table)
        require_choice(f"quantity in [[output]] {number} named", output.quantity, QUANTITIES)
        outputs.append(output.sensor(QUANTITIES[output.quantity]))
        observed.append((floor_index(f"[[output]] {number}", output.floor, len(laws)), output.quantity))
    if not outputs:
        outputs = [Sensor(f"floor{floor + 1}", "m/s^2") for floor in range(len(laws))]
        observed = [(floor, "acceleration") for floor in range(len(laws))]
    return ShearBuilding(
        parameters=tuple(parameters),
        inputs=(source.sensor("N" if source.kind == "force" else "m/s^2"),),
        outputs=tuple(outputs),
        hold=source.hold,
        document=document,
        springs=tuple(laws),
        proportional=tuple(damping.kind != "storey" and "damping" not in table for table in file.storey),
        observed=tuple(observed),
        loaded_floor=None if source.floor is None else floor_index("[input]", source.floor, len(laws)),
    )


def floor_index(place: str, floor: int, storeys: int) -> int:
    if not 1 <= floor <= storeys:
        raise InputError(f"{place}: floor must be from 1 to {storeys}, and is {floor}. Floor n tops storey n.")
    return floor - 1


def _storey_parameters(number: int, table: Mapping[str, Any], spring: Spring, damping: _Damping) -> list[Parameter]:
    dashpot = Parameter("damping", "N*s/m", low=-math.inf if damping.allow_negative else 0.0)
    if damping.kind != "storey" and "damping" not in table:
        dashpot = replace(dashpot, value=0.0)
    own = [Parameter("mass", "kg", positive=True), dashpot, *spring.parameters]
    return [storey_parameter(SpringPlace(number), p, table.get(p.name)) for p in own]


def storey_parameter(place: SpringPlace, parameter: Parameter, stated: Stated) -> Parameter:
    """Name a parameter for its storey, and give it what the file states, which may be that it follows another's."""
    exponent = parameter.exponent and place.name(parameter.exponent)
    named = replace(parameter, name=place.name(parameter.name), exponent=exponent)
    if not (isinstance(stated, dict) and "same_as" in stated):
        return state(named, stated)
    sharing = _Sharing.check(named.name, stated)
    return replace(named, follows=place._replace(storey=sharing.same_as).name(parameter.name), factor=sharing.factor)


def resolve_sharing(parameters: list[Parameter]) -> list[Parameter]:
    """Point each shared parameter at the end of its chain, or make it known if that one is."""
    by_name, resolved = {parameter.name: parameter for parameter in parameters}, []
    for parameter in parameters:
        leader, factor, seen = parameter, 1.0, {parameter.name}
        while leader.follows:
            if leader.follows not in by_name or leader.follows in seen:
                raise InputError(f"{leader.name}: same_as must lead to another storey that has this parameter itself.")
            seen.add(leader.follows)
            leader, factor = by_name[leader.follows], factor * leader.factor
        if leader.value is not None:
            resolved.append(
                replace(
                    parameter,
                    value=factor * leader.value,
                    follows=None,
                    factor=1.0,
                    std=factor * leader.std,
                    source=leader.source,
                )
            )
        else:
            resolved.append(replace(parameter, follows=parameter.follows and leader.name, factor=factor))
    return resolved


def _rayleigh(damping: _Damping) -> list[Parameter]:
    parameters = []
    for key, unit, used in (
        ("mass_coefficient", "1/s", damping.kind == "rayleigh"),
        ("stiffness_coefficient", "s", damping.kind != "storey"),
    ):
        stated = getattr(damping, key)
        if stated is not None and not used:
            raise InputError(f'[damping]: {key} has no meaning for kind = "{damping.kind}". Use "rayleigh".')
        parameters.append(state(Parameter(f"damping.{key}", unit), stated if used else 0))
    return parameters


def require_a_scale(parameters: list[Parameter]) -> None:
    """Refuse a building under base shaking in which no storey's mass or stiffness is known."""
    if not any(p.value is not None for p in parameters if re.fullmatch(r"storey\d+\.(mass|stiffness(_.)?)", p.name)):
        raise InputError(
            "no storey has a known mass. Base shaking shows only the ratio of stiffness to mass, so give the "
            'masses (mass = "100 t"), or use kind = "modal".'
        )
