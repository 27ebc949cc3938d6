"""Model files of ``kind = "modal"``."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from yure._core.errors import InputError, require_choice, suggestion
from yure._core.settings import Section
from yure._model.parameters import Parameter, Stated, state
from yure._model.schema import QUANTITIES, SensorSection
from yure._signal.interpolation import Hold
from yure._structures.modal.model import ModalModel

# This bounds the size of the compiled equations and of the search for starts.
_MOST_MODES = 20


class _File(Section):
    kind: str
    modes: int | None = Field(None, ge=1, le=_MOST_MODES)
    input: dict[str, Any]
    mode: list[dict[str, Any]] = Field([], max_length=_MOST_MODES)
    output: list[dict[str, Any]] = Field(min_length=1)


class _Input(SensorSection):
    hold: Hold = "band-limited"


class _Output(SensorSection):
    quantity: str = "acceleration"


class _Mode(Section):
    frequency: Stated = None
    damping_ratio: Stated = None
    participation: Stated = None


def build(document: Mapping[str, Any]) -> ModalModel:
    """Check a model file's content, and make its modal model."""
    file = _File.check("", document)
    source = _Input.check("[input]", file.input)
    if file.modes and file.modes < len(file.mode):
        raise InputError(f"modes = {file.modes}, and there are {len(file.mode)} [[mode]] tables. Leave out 'modes'.")
    if not (file.modes or file.mode):
        raise InputError("says nothing of its modes. Write modes = 2 above the first table, or a [[mode]] for each.")
    outputs = [_Output.check(f"[[output]] {number}", table) for number, table in enumerate(file.output, 1)]
    channels = [output.channel for output in outputs]
    for number, output in enumerate(outputs, 1):
        require_choice(f"quantity in [[output]] {number} named", output.quantity, QUANTITIES)
        if output.channel in channels[: number - 1]:
            raise InputError(f"[[output]] {number}: '{output.channel}' is named twice. Give each sensor its own.")
    tables = file.mode + [{}] * ((file.modes or 0) - len(file.mode))
    return ModalModel(
        parameters=tuple(p for number, table in enumerate(tables, 1) for p in _parameters(number, table, channels)),
        inputs=(source.sensor("m/s^2"),),
        outputs=tuple(output.sensor(QUANTITIES[output.quantity]) for output in outputs),
        observed=tuple(output.quantity for output in outputs),
        hold=source.hold,
        document=document,
    )


def _parameters(number: int, table: Mapping[str, Any], channels: Sequence[str]) -> list[Parameter]:
    """List one mode's frequency, its damping ratio, and its participation at each output."""
    mode, name = _Mode.check(f"[[mode]] {number}", table), f"mode{number}"
    shares = _by_channel(f"{name}.participation", mode.participation, channels)
    return [
        state(Parameter(f"{name}.frequency", "Hz", positive=True), mode.frequency),
        state(Parameter(f"{name}.damping_ratio", high=0.99), mode.damping_ratio),
        *(state(Parameter(f"{name}.participation.{c}", low=-math.inf), shares.get(c)) for c in channels),
    ]


def _by_channel(place: str, stated: Stated, channels: Sequence[str]) -> Mapping[str, Stated]:
    """Key the stated participations by output channel. With one output, its name may be left out."""
    if stated is None:
        return {}
    if len(channels) == 1 and not (isinstance(stated, dict) and channels[0] in stated):
        return {channels[0]: stated}
    if not isinstance(stated, dict):
        raise InputError(f'{place}: differs from sensor to sensor. Write it like {{ "{channels[0]}" = 1.2 }}.')
    for key in stated:
        if key not in channels:
            raise InputError(f"{place}: there is no output '{key}'. {suggestion(key, channels)}")
    return stated
