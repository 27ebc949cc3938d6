"""An immutable set of channels in SI units, with the history of how it was prepared."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PurePath
from types import MappingProxyType

import numpy as np

from yure._arrays import Array
from yure._errors import InputError


@dataclass(frozen=True, eq=False)
class Channel:
    """One evenly sampled signal.

    Attributes
    ----------
    name : str
    values : ndarray, shape (samples,)
        Read-only, in `unit`. A missing sample is NaN.
    dt : float or None
        Seconds between samples, if known.
    unit : str or None
        The SI unit, if known.
    source : str
        The file that it came from; empty for data from memory.
    start : datetime or None
        The time of the first sample, if the file states it.
    metadata : mapping
        What else the file says, such as location and azimuth.
    """

    name: str
    values: Array
    dt: float | None = None
    unit: str | None = None
    source: str = ""
    start: datetime | None = None
    metadata: Mapping[str, str | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        values = np.asarray(self.values, dtype=np.float64).view()
        values.flags.writeable = False
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "metadata", MappingProxyType(dict(self.metadata)))

    @property
    def label(self) -> str:
        """The name together with the file's, which tells apart channels of one name."""
        return f"{PurePath(self.source).name}:{self.name}" if self.source else self.name


@dataclass(frozen=True, eq=False)
class Record:
    """Channels recorded together. Make one with `yure.read`; every operation returns a new record.

    Attributes
    ----------
    channels : tuple of Channel
    history : tuple of str
        The processing steps, oldest first.
    hashes : tuple of (str, str)
        Each input's name and SHA-256.
    first_time : float
        Seconds from the first sample that was read to the first that remains.
    """

    channels: tuple[Channel, ...]
    history: tuple[str, ...] = ()
    hashes: tuple[tuple[str, str], ...] = ()
    first_time: float = 0.0

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def dt(self) -> float:
        """Seconds between samples, which all channels must share."""
        steps = []
        for channel in self.channels:
            if channel.dt is None:
                raise InputError(
                    f"{channel.label}: no sampling rate is known. Give --rate HZ or --dt S, or add a time column."
                )
            steps.append(channel.dt)
        if max(steps) > min(steps) * (1 + 1e-9):
            raise InputError("The channels differ in sampling rate. Align the record first.")
        return steps[0]

    @property
    def values(self) -> Array:
        """A copy of the samples, shape (samples, channels)."""
        if len({len(channel.values) for channel in self.channels}) > 1:
            raise InputError("The channels differ in length. Align the record first.")
        return np.column_stack([channel.values for channel in self.channels])

    @property
    def time(self) -> Array:
        """Seconds from the first sample that was read, shape (samples,)."""
        return self.first_time + self.dt * np.arange(len(self.channels[0].values))

    def __getitem__(self, name: str) -> Channel:
        """The channel of this exact name, or else the only one that contains it in any letter case."""
        name, folded = str(name), str(name).casefold()
        for matches in (
            [c for c in self.channels if name in (c.name, c.label)],
            [c for c in self.channels if folded in c.name.casefold()],
            [c for c in self.channels if folded in c.label.casefold()],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(f"'{name}' matches several channels. Name one of: {_listed(matches)}.")
        raise InputError(f"There is no channel '{name}'. The channels are: {_listed(self.channels)}.")

    def select(self, names: Iterable[str]) -> "Record":
        """Keep the named channels, in the order given."""
        return replace(self, channels=tuple(self[name] for name in names))

    def _after(self, step: str, channels: Iterable[Channel]) -> "Record":
        return replace(self, channels=tuple(channels), history=(*self.history, step))

    def __repr__(self) -> str:
        return f"<Record of {_listed(self.channels)}>"


def _listed(channels: Iterable[Channel]) -> str:
    return ", ".join(channel.label for channel in channels)
