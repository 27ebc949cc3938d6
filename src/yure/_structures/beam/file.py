"""Model files of ``kind = "beam"``."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from pydantic import Field

from yure._core.errors import InputError, require_choice
from yure._core.settings import Section
from yure._model.model import Sensor
from yure._model.parameters import Parameter, Stated, quantity, state
from yure._model.schema import SensorSection
from yure._signal.interpolation import Hold
from yure._structures.beam.model import AXLE_QUANTITIES, QUANTITIES, Axle, Beam, Formulation, Reading
from yure._structures.beam.roughness import SPECTRA, random_waves

# These bound the size of the compiled equations.
_MOST_MODES = 100
_MOST_WAVES = 2000


class _File(Section):
    kind: str
    span: Stated
    mass_per_length: Stated = None
    modes: int | None = Field(None, ge=1, le=_MOST_MODES)
    bending_stiffness: Stated = None
    at_rest: bool = True
    mode: list[dict[str, Any]] = []
    load: dict[str, Any] = {}
    axle: list[dict[str, Any]] = []
    deck: dict[str, Any] | None = None
    output: list[dict[str, Any]] = []


class _Oscillator(Section):
    frequency: Stated = None
    damping_ratio: Stated = None


class _Carrier(Section):
    weight: Stated = None
    acceleration_channel: str | None = None
    acceleration_scale: float = 1.0


class _Load(_Carrier, _Oscillator):
    kind: Literal["force", "sprung"] | None = None
    speed: Stated = None
    entry_time: Stated = None
    hold: Hold = "band-limited"


class _Axle(_Carrier):
    distance: Stated = None
    share: float | None = Field(None, gt=0)


class _Deck(Section):
    roughness: str | None = None
    seed: int = Field(0, ge=0)
    band: tuple[float, float] | None = None
    heights: list[Stated] | None = Field(None, min_length=3)


class _Output(SensorSection):
    position: Stated = None
    axle: int | None = None
    quantity: str = "acceleration"


def build(document: Mapping[str, Any]) -> Beam:
    """Check a model file's content, and make its beam."""
    file = _File.check("", document)
    load = _Load.check("[load]", file.load)
    listed = [_Axle.check(f"[[axle]] {number}", table) for number, table in enumerate(file.axle, 1)]
    span = _known(Parameter("span", "m", positive=True), file.span)
    mass = state(Parameter("beam.mass_per_length", "kg/m", positive=True), file.mass_per_length)
    modal = _modal_parameters(file, span, mass)
    axles, weights = _axles(load, listed)
    if mass.unknown and all(p.value is None for p in weights if p.unit == "N"):
        raise InputError(
            "the response shows only the ratio of the load's weight to the beam's mass. Give mass_per_length, "
            "or a weight."
        )
    inputs = _inputs(load, listed)
    formulation: Formulation = "measured" if inputs else load.kind or "force"
    suspension = _oscillator("load", load)
    if formulation == "force" and (load.frequency, load.damping_ratio) != (None, None):
        raise InputError('[load]: a moving force has no frequency or damping_ratio. Add kind = "sprung".')
    if formulation == "measured" and any(isinstance(stated, dict) for stated in (load.frequency, load.damping_ratio)):
        raise InputError(
            "[load]: beside an acceleration_channel, give frequency and damping_ratio as values or omit them."
        )
    speed = state(Parameter("load.speed", "m/s", positive=True), load.speed)
    entry = state(Parameter("load.entry_time", "s", low=-math.inf), load.entry_time)
    outputs, observed = _outputs(file, span, len(axles) if formulation == "sprung" else 0)
    return Beam(
        parameters=(*modal, mass, *weights, speed, entry, *(suspension if formulation == "sprung" else ())),
        inputs=inputs,
        outputs=outputs,
        observed=observed,
        hold=load.hold,
        document=document,
        span=span,
        mode_count=len(modal) // 2,
        formulation=formulation,
        axles=axles,
        waves=() if file.deck is None else _waves(_Deck.check("[deck]", file.deck), span, formulation),
        suspension=(suspension[0].value, suspension[1].value),
        at_rest=file.at_rest,
        earliest_entry=min(
            t for t in (entry.value, entry.start, entry.low, entry.high) if t is not None and t > -math.inf
        ),
    )


def _known(parameter: Parameter, stated: Stated) -> float:
    value = state(parameter, stated).value
    if value is None:
        raise InputError(f'{parameter.name}: must be known. Give a value, such as "30 {parameter.unit}".')
    return value


def _oscillator(name: str, table: _Oscillator) -> list[Parameter]:
    return [
        state(Parameter(f"{name}.frequency", "Hz", positive=True), table.frequency),
        state(Parameter(f"{name}.damping_ratio", high=1.0), table.damping_ratio),
    ]


def _modal_parameters(file: _File, span: float, mass: Parameter) -> list[Parameter]:
    """List each mode's frequency and damping ratio. A stated bending stiffness gives the missing frequencies."""
    count = file.modes or len(file.mode)
    if not count:
        raise InputError("'modes' is missing. Say how many modes to model, such as modes = 3.")
    if len(file.mode) > count:
        raise InputError(f"there are {len(file.mode)} [[mode]] tables, and modes = {count}. Make them agree.")
    parameters = []
    for n, table in enumerate([*file.mode, *[{}] * (count - len(file.mode))], 1):
        mode = _Oscillator.check(f"[[mode]] {n}", table)
        if mode.frequency is None and file.bending_stiffness is not None:
            mode = mode.model_copy(update={"frequency": _uniform_frequency(n, file.bending_stiffness, span, mass)})
        parameters += _oscillator(f"mode{n}", mode)
    return parameters


def _uniform_frequency(n: int, stated: Stated, span: float, mass: Parameter) -> Stated:
    """Convert a stated bending stiffness, or its hints, to the frequency of mode n of an Euler-Bernoulli beam."""
    if mass.value is None:
        raise InputError("bending_stiffness gives the frequencies only with a known mass_per_length. Add that.")
    stiffness = state(Parameter("bending_stiffness", "N*m^2", positive=True), stated)
    factor = math.pi * n**2 / (2 * span**2 * math.sqrt(mass.value))
    if stiffness.value is not None:
        return f"{factor * math.sqrt(stiffness.value)} Hz"
    hints = {key: quantity(stiffness.name, hint, stiffness.unit) for key, hint in stated.items()}
    return {key: f"{factor * math.sqrt(hint)} Hz" for key, hint in hints.items()}


def _axles(load: _Load, listed: list[_Axle]) -> tuple[tuple[Axle, ...], list[Parameter]]:
    """Make the axles, and the parameters that are their weights and distances."""
    total = state(Parameter("load.weight", "N", positive=True, load=True), load.weight)
    if not listed:
        return (Axle(total.name),), [total]
    shared = load.weight is not None or any(axle.share for axle in listed)
    if shared and any(axle.share is None or axle.weight is not None for axle in listed):
        raise InputError(
            "[[axle]]: give every axle a share of the weight under [load], or else give neither shares nor that "
            "weight, so that each axle has its own."
        )
    axles, parameters = [], [total] if shared else []
    for number, axle in enumerate(listed, 1):
        weight = state(replace(total, name=f"axle{number}.weight", value=None), axle.weight)
        if axle.share:
            share = axle.share / sum(other.share or 0 for other in listed)
            if total.value is None:
                weight = replace(weight, follows=total.name, factor=share)
            else:
                weight = replace(weight, value=share * total.value)
        distance = [_distance(number, axle.distance)] if number > 1 else []
        parameters += [weight, *distance]
        axles.append(Axle(weight.name, *(parameter.name for parameter in distance)))
    if listed[0].distance is not None and quantity("axle1.distance", listed[0].distance, "m") != 0:
        raise InputError("axle1.distance: distances are measured back from the first axle, so leave this one out.")
    for ahead, behind in pairwise(p for p in parameters if p.unit == "m"):
        if (behind.value or behind.start or 0) <= (ahead.value or ahead.start or 0):
            raise InputError(f"{behind.name}: must exceed {ahead.name}. Measure each from the first axle.")
    return tuple(axles), parameters


def _distance(number: int, stated: Stated) -> Parameter:
    distance = state(Parameter(f"axle{number}.distance", "m", positive=True), stated)
    if distance.value is None and distance.start is None:
        raise InputError(
            f'{distance.name}: say how far it is behind the first axle: distance = "4 m", or to refine a guess, '
            'distance = { start = "4 m" }.'
        )
    return distance


def _inputs(load: _Load, listed: list[_Axle]) -> tuple[Sensor, ...]:
    """Make a sensor for each axle's measured acceleration, if the file names them."""
    carriers: list[_Carrier] = [*listed] or [load]
    if listed and load.acceleration_channel is not None:
        raise InputError("[load]: with [[axle]] tables, each of them names its own acceleration_channel.")
    sensors = [
        Sensor(c.acceleration_channel, "m/s^2", c.acceleration_scale) for c in carriers if c.acceleration_channel
    ]
    if 0 < len(sensors) < len(carriers):
        raise InputError("[[axle]]: give every axle an acceleration_channel, or none.")
    if sensors and load.kind:
        raise InputError("[load]: an acceleration_channel takes the place of a model of the vehicle. Leave out kind.")
    if any(sensor.scale == 0 for sensor in sensors):
        raise InputError("acceleration_scale should not be zero.")
    return tuple(sensors)


def _outputs(file: _File, span: float, sprung_axles: int) -> tuple[tuple[Sensor, ...], tuple[Reading, ...]]:
    """Make each output's sensor, and say what it reads on the beam or on an axle."""
    if not file.output:
        raise InputError("there is no [[output]]. Add one for each sensor, with its channel and its position.")
    sensors, readings = [], []
    for number, table in enumerate(file.output, 1):
        place = f"[[output]] {number}"
        output = _Output.check(place, table)
        if (output.position is None) == (output.axle is None):
            raise InputError(f'{place}: give either position = "12 m" on the beam or axle = 1 on a sprung vehicle.')
        units = QUANTITIES if output.axle is None else AXLE_QUANTITIES
        require_choice(f"quantity in {place} named", output.quantity, units)
        sensors.append(output.sensor(units[output.quantity]))
        if output.axle is None:
            readings.append(Reading(output.quantity, _position(place, output.position, span)))
        elif not sprung_axles:
            raise InputError(f'{place}: a sensor on an axle needs kind = "sprung" under [load].')
        elif not 1 <= output.axle <= sprung_axles:
            raise InputError(f"{place}: axle must be from 1 to {sprung_axles}, and is {output.axle}.")
        else:
            readings.append(Reading(output.quantity, axle=output.axle - 1))
    return tuple(sensors), tuple(readings)


def _position(place: str, stated: Stated, span: float) -> float:
    position = quantity(f"{place}: position", stated, "m")
    if not 0 < position < span:
        fault = "on a support, which does not move" if position in (0, span) else "off the span"
        raise InputError(
            f"{place}: position {position:g} m is {fault}. It must lie between 0 and {span:g} m, measured from "
            "the support where the load enters."
        )
    return position


def _waves(deck: _Deck, span: float, formulation: Formulation) -> tuple[complex, ...]:
    """Give the Fourier coefficients of the deck's height over two spans, from surveyed heights or from a spectrum."""
    if formulation != "sprung":
        raise InputError(
            '[deck]: only a vehicle of kind = "sprung" feels a profile. Set that under [load], or leave this out.'
        )
    if (deck.roughness is None) == (deck.heights is None):
        raise InputError('[deck]: give either roughness = "B" for a simulated profile, or surveyed heights.')
    if deck.heights is not None:
        heights = np.array([quantity("[deck]: heights", height, "m") for height in deck.heights])
        if len(heights) > _MOST_WAVES or not np.isfinite(heights).all():
            raise InputError(f"[deck]: heights must be finite, and at most {_MOST_WAVES} in number.")
        # Mirrored about both supports, the heights are periodic, and the approaches join them without a step.
        waves = np.fft.rfft(np.concatenate([heights, heights[-2:0:-1]])).real / (len(heights) - 1)
        waves[[0, -1]] /= 2
        return tuple(waves.astype(complex))
    require_choice("roughness", str(deck.roughness), SPECTRA)
    spectrum = SPECTRA[str(deck.roughness)]
    low, high = deck.band or spectrum.band
    if not (0 <= low < high and 1 <= 2 * span * high <= _MOST_WAVES):
        raise InputError(
            f"[deck]: band must be two rising spatial frequencies, the higher from {0.5 / span:.3g} to "
            f"{_MOST_WAVES / (2 * span):.3g} cycles per metre, such as band = [0, 1]."
        )
    return tuple(random_waves(np.random.default_rng(deck.seed), spectrum._replace(band=(low, high)), 2 * span))
