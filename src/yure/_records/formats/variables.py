"""Channels from named arrays, as MATLAB, HDF5 and NumPy files hold them. Nothing there says which is what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from yure._records.columns import Column, is_time_title, to_channels
from yure._records.frames import columns_of
from yure._records.limits import require_room
from yure._records.origin import File, some
from yure._records.record import Channel
from yure._records.sampling import tidy_step

_LEAST_SAMPLES = 5
_RATE = re.compile(r"(?i)(?:.*_)?(?:fs|sr|f_s|(?:sampl(?:e|ing)_?)?rate|sampl(?:e|ing)_?freq(?:uency)?)(?:_hz)?")
_STEP = re.compile(r"(?i)dt|ts|delta_?t|time_?step|sampl(?:e|ing)_?(?:interval|period|time)")


@dataclass(frozen=True, eq=False)
class Variable:
    """`path` has slashes between groups. `array` has a shape and a dtype, and may not be loaded yet."""

    path: str
    array: Any
    unit: str | None = None
    dt: float | None = None

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def group(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def sides(self) -> list[int]:
        return [side for side in self.array.shape or () if side != 1]

    @property
    def is_signal(self) -> bool:
        return (
            self.array.dtype.kind in "fiu"
            and len(self.sides) in (1, 2)
            and min(self.sides) > 0
            and self.length >= _LEAST_SAMPLES
        )

    @property
    def length(self) -> int:
        return max(self.sides, default=1)


def step_in(scalars: Mapping[str, Any]) -> float | None:
    """The time step, from a number with a name such as fs or dt."""
    for name, value in scalars.items():
        array = np.asarray(value)
        positive = array.size == 1 and array.dtype.kind in "fiu" and 0 < array.item() < np.inf
        if positive and (_RATE.fullmatch(name) or _STEP.fullmatch(name)):
            return tidy_step(array.item() if _STEP.fullmatch(name) else 1 / array.item())
    return None


def channels_of(variables: list[Variable], file: File) -> list[Channel]:
    signals = [variable for variable in variables if variable.is_signal]
    require_room(file.name, sum(float(np.prod(v.sides, dtype=float)) for v in signals), len(signals))
    wanted = (file.hints.time_column or "").partition("[")[0].strip()
    clocks = [v for v in signals if len(v.sides) == 1 and (is_time_title(v.name) or v.name == wanted)]
    # Beside a time vector, arrays of other lengths are spectra and the like.
    if lengths := {v.length for v in signals if v not in clocks} & {clock.length for clock in clocks}:
        if others := [variable.path for variable in signals if variable.length not in lengths]:
            file.note(f"passed over {some(others)}, which differ in length from the time vector")
        signals = [variable for variable in signals if variable.length in lengths]
    if not signals:
        found = f" It holds {some(variable.path for variable in variables)}." if variables else ""
        raise file.no_record(
            f"holds no vector or matrix of at least {_LEAST_SAMPLES} real numbers, so no time record.{found}"
        )
    names = [variable.name for variable in signals if variable not in clocks]
    groups: dict[tuple[Variable | None, int, float | None], list[Column]] = {}
    for variable in signals:
        if variable not in clocks:
            fitting = [clock for clock in clocks if clock.length == variable.length]
            clock = next((c for c in fitting if c.group == variable.group), fitting[0] if fitting else None)
            name = variable.name if names.count(variable.name) == 1 else variable.path
            key = (clock, variable.length, variable.dt or _step_near(variable, variables))
            groups.setdefault(key, []).extend(_columns(variable, name, len(names) == 1, file))
    channels = []
    for (clock, _, dt), columns in groups.items():
        channels += to_channels(columns + (_columns(clock, clock.name, False, file) if clock else []), file, dt)
    return channels


def _step_near(signal: Variable, variables: list[Variable]) -> float | None:
    """The step that a scalar in the signal's own group gives, or else one in any group."""
    scalars = sorted(
        (v for v in variables if not v.sides and v.array.shape is not None), key=lambda v: v.group != signal.group
    )
    return next(filter(None, (step_in({scalar.name: scalar.array}) for scalar in scalars)), None)


def _columns(variable: Variable, name: str, alone: bool, file: File) -> list[Column]:
    matrix = np.asarray(variable.array).reshape(variable.sides)
    signals = columns_of(matrix if len(matrix) == variable.length else matrix.T, file)
    if len(signals) == 1:
        return [Column(name, signals[0], variable.unit)]
    return [Column(None if alone else f"{name}.{n}", signal, variable.unit) for n, signal in enumerate(signals, 1)]
