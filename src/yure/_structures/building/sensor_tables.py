"""The [[input]] and [[output]] tables of a building's model file."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from pydantic import Field

from yure._core.errors import InputError, require_choice
from yure._model.model import Sensor
from yure._model.parameters import Parameter, Stated, state
from yure._model.schema import QUANTITIES, SensorSection, delay_of, gain_of
from yure._signal.interpolation import Hold
from yure._structures.building.layout import Station


class _Placed(SensorSection):
    direction: Literal["x", "y", "z", "-x", "-y", "-z"] | None = None
    at: list[Stated] | None = Field(None, min_length=2, max_length=2)


class _Input(_Placed):
    kind: Literal["acceleration", "force"] = "acceleration"
    floor: int | None = None
    hold: Hold = "band-limited"


class _Output(_Placed):
    floor: int
    quantity: str = "acceleration"


class Sensors(NamedTuple):
    """A building's channels with their stations, and the `parameters` that are their places.

    `needs` holds the terms, each with an axis, without which a sensor on the foundation would have nothing to measure.
    """

    inputs: tuple[Sensor, ...]
    outputs: tuple[Sensor, ...]
    drives: tuple[Station, ...]
    observed: tuple[Station, ...]
    parameters: list[Parameter]
    axes: tuple[str, ...]
    spatial: bool
    hold: Hold
    needs: set[tuple[str, str]]


def every_floor(axes: tuple[str, ...], storeys: int, spatial: bool) -> list[dict[str, Any]]:
    """Write the [[output]] tables that a file without any implies."""
    floors = [(axis, floor) for axis in axes for floor in range(1, storeys + 1)]
    return [{"channel": f"floor{n}" + f"_{a}" * spatial, "floor": n, "direction": a} for a, n in floors]


def read_sensors(
    given: Any, listed: list[dict[str, Any]], storeys: int, has_plan: bool, switches: Mapping[str, bool]
) -> Sensors:
    """Check the tables. One [input] table makes the model planar, and so does one direction without a plan."""
    single = isinstance(given, dict)
    labels = ["[input]"] if single else [f"[[input]] {number}" for number in range(1, len(given) + 1)]
    sources = {
        label: _Input.check(label, table) for label, table in zip(labels, [given] if single else given, strict=True)
    }
    axes = _driven_axes(sources)
    spatial = not single and (len(axes) > 1 or has_plan)
    listed = listed or every_floor(axes, storeys, spatial)
    outputs = {f"[[output]] {n}": _Output.check(f"[[output]] {n}", table) for n, table in enumerate(listed, 1)}

    sensors, stations, parameters = list[Sensor](), list[Station](), list[Parameter]()
    tables: dict[str, _Input | _Output] = {**sources, **outputs}
    for label, table in tables.items():
        if table.channel in [sensor.channel for sensor in sensors]:
            raise InputError(f"{label}: '{table.channel}' is named twice. Give each sensor its own channel.")
        if table.direction is None and len(axes) > 1:
            raise InputError(f'{label}: say which way it points: direction = "x", "y", "-x" or "-y".')
        axis = (table.direction or axes[0])[-1]
        if isinstance(table, _Output):
            require_choice(f"quantity in {label} named", table.quantity, QUANTITIES)
            station, unit = Station(table.quantity, table.floor, axis), QUANTITIES[table.quantity]
            _require_driven(label, station, stations[: len(sources)], axes, storeys)
        else:
            station, unit = _drive(label, table, axis, storeys)
        # In a plane, only a vertical sensor's place matters.
        if table.at and (spatial or axis == "z"):
            at = [
                state(Parameter(f"{table.channel}.at_{a}", "m", low=-math.inf), s)
                for a, s in zip("xy", table.at, strict=True)
            ]
            station, parameters = station._replace(at=(at[0].name, at[1].name)), parameters + at
        elif axis == "z":
            raise InputError(f'{label}: a vertical sensor needs its place on the foundation: at = ["-10 m", "0 m"].')
        sensors.append(_sensor(table, unit, switches, is_reference=not sensors))
        stations.append(station)
    if len({source.hold for source in sources.values()}) > 1:
        raise InputError("[[input]]: give every input the same hold.")
    inputs = len(sources)
    return Sensors(
        tuple(sensors[:inputs]),
        tuple(sensors[inputs:]),
        tuple(stations[:inputs]),
        tuple(stations[inputs:]),
        parameters,
        axes,
        spatial,
        next(iter(sources.values())).hold,
        _needs(stations[:inputs], stations[inputs:], {p.name: p.value for p in parameters}, axes),
    )


def _driven_axes(sources: Mapping[str, _Input]) -> tuple[str, ...]:
    shaken = list[str]()
    for label, source in sources.items():
        if source.direction is None and len(sources) > 1:
            raise InputError(f'{label}: say which way it acts: direction = "x", "y", "-x" or "-y".')
        axis = (source.direction or "x")[-1]
        if source.kind == "acceleration" and axis in shaken:
            raise InputError(
                f"{label}: the base already has an input in {axis}. Keep the one nearest to its centre"
                + (", and make this one an [[output]] on floor 0." if axis == "z" else ".")
            )
        shaken += [axis] if source.kind == "acceleration" else []
    axes = {(source.direction or "x")[-1] for source in sources.values()} - {"z"}
    if not axes:
        raise InputError('[[input]]: needs one that is horizontal. Add it, with direction = "x" or "y".')
    return tuple(sorted(axes))


def _drive(label: str, table: _Input, axis: str, storeys: int) -> tuple[Station, str]:
    if (table.kind == "force") != (table.floor is not None):
        raise InputError(f'{label}: kind = "force" and floor go together. For base acceleration give neither.')
    if table.floor is None:
        return Station("acceleration", 0, axis), "m/s^2"
    if axis == "z" or not 1 <= table.floor <= storeys:
        raise InputError(f"{label}: a force must be horizontal, and on a floor from 1 to {storeys}.")
    return Station("force", table.floor, axis), "N"


def _require_driven(label: str, station: Station, drives: list[Station], axes: tuple[str, ...], storeys: int) -> None:
    if not 0 <= station.floor <= storeys:
        raise InputError(
            f"{label}: floor must be from 0 to {storeys}, and is {station.floor}. Floor n tops storey n, and floor 0 "
            "is the foundation."
        )
    if station.axis == "z" and (station.floor or not station.quantity.endswith("acceleration")):
        raise InputError(f"{label}: a vertical sensor must be an accelerometer on floor 0. Leave out any other.")
    if station.axis not in {drive.axis for drive in drives}:
        remedy = "Make one vertical sensor of the foundation" if station.axis == "z" else "Add the base's channel as"
        raise InputError(
            f"{label}: points along {station.axis}, and no input drives that direction. {remedy} an [[input]] with "
            f'direction = "{station.axis}", or leave this output out.'
        )


def _sensor(table: _Placed, unit: str, switches: Mapping[str, bool], is_reference: bool) -> Sensor:
    """Make the sensor. Where all gains or delays are to be estimated, they are relative to the first input's."""
    sensor = table.sensor(unit)
    if (table.direction or "").startswith("-"):
        sensor = replace(sensor, scale=-sensor.scale)
    if switches.get("gains") and not is_reference:
        sensor = replace(sensor, gain=sensor.gain or gain_of(sensor.channel))
    if switches.get("delays") and not is_reference:
        sensor = replace(sensor, delay=sensor.delay or delay_of(sensor.channel))
    return sensor


def _needs(
    drives: list[Station], observed: list[Station], places: Mapping[str, float | None], axes: tuple[str, ...]
) -> set[tuple[str, str]]:
    needs = {("sway", station.axis) for station in observed if station.floor == 0 and station.axis != "z"}
    reference = next((drive.at for drive in drives if drive.axis == "z"), None)
    for station in observed:
        if station.axis == "z" and station.at and reference:
            pairs = zip("xy", station.at, reference, strict=True)
            levers = {axis for axis, own, other in pairs if places[own] is None or places[own] != places[other]}
            if not levers & set(axes):
                raise InputError(
                    f"a vertical output lies no further along {' or '.join(axes)} than the vertical input, so it "
                    "cannot show the foundation's rocking. Correct its place, or leave it out."
                )
            needs |= {("rocking", axis) for axis in levers}
    return needs
