"""An immutable set of channels in SI units, with the history of how it was prepared."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import PurePath
from types import MappingProxyType
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._core.errors import InputError

Gain = float | str | Mapping[str, float | str]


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
    doubts : tuple of Doubt
        What to distrust about it. Results repeat them, and `warnings` gives their sentences.
    """

    name: str
    values: Array
    dt: float | None = None
    unit: str | None = None
    source: str = ""
    start: datetime | None = None
    metadata: Mapping[str, str | float] = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()

    def __post_init__(self) -> None:
        values = np.asarray(self.values, dtype=np.float64)
        owner = values if values.base is None else values.base
        if values.flags.writeable or not isinstance(owner, np.ndarray) or owner.flags.writeable:
            values = frozen(values.copy())
        object.__setattr__(self, "values", values.view())
        object.__setattr__(self, "metadata", MappingProxyType(dict(self.metadata)))

    def __reduce__(self) -> tuple[Any, ...]:
        parts = {part.name: getattr(self, part.name) for part in fields(self)} | {"metadata": dict(self.metadata)}
        return Channel, tuple(parts.values())

    @property
    def warnings(self) -> tuple[str, ...]:
        """The sentences on what to distrust about it."""
        return tuple(doubt.text for doubt in self.doubts if doubt.warns)

    def _doubted(self, code: str, text: str, **details: Any) -> "Channel":
        """Copy the channel with a further doubt, whose subject it is unless the `details` name another."""
        return replace(self, doubts=(*self.doubts, Doubt(code, text, **{"subject": self.name, **details})))

    @property
    def label(self) -> str:
        """The name together with the file's, which tells apart channels of one name."""
        file = PurePath(self.source).name
        return self.name if file in self.name else f"{file}:{self.name}"

    @property
    def place(self) -> str:
        """The file and the name, as messages give them."""
        return f"{self.source}, channel {self.name}" if self.source else f"Channel {self.name}"


def frozen(values: Array) -> Array:
    """Make an array that nobody else holds read-only, so that channels can share it without a copy."""
    values.flags.writeable = False
    return values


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
    def warnings(self) -> list[str]:
        """What to distrust about these channels."""
        return list(dict.fromkeys(warning for channel in self.channels for warning in channel.warnings))

    @property
    def doubts(self) -> list[Doubt]:
        return list(dict.fromkeys(doubt for channel in self.channels for doubt in channel.doubts))

    @property
    def dt(self) -> float:
        """Seconds between samples, which all channels must share."""
        steps = [step_of(channel) for channel in self.channels]
        if max(steps) > min(steps) * (1 + 1e-9):
            raise InputError("The channels differ in sampling rate. Use record.align() first.")
        return steps[0]

    @property
    def values(self) -> Array:
        """A copy of the samples, shape (samples, channels)."""
        if len({len(channel.values) for channel in self.channels}) > 1:
            raise InputError("The channels differ in length. Use record.align() first.")
        return np.column_stack([channel.values for channel in self.channels])

    @property
    def time(self) -> Array:
        """Seconds from the first sample that was read, shape (samples,)."""
        return self.first_time + self.dt * np.arange(len(self.channels[0].values))

    def __getitem__(self, name: str) -> Channel:
        """The channel of this exact name, or else the only one that contains it in any letter case."""
        name, part = str(name), _as_part(str(name))
        for fits in (
            lambda c: name in (c.name, c.label),
            lambda c: name.casefold() == c.name.casefold(),
            lambda c: part.search(c.name),
            lambda c: part.search(c.label) and not (name.isdigit() and c.name.isdigit()),
        ):
            matches = list(filter(fits, self.channels))
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(f"'{name}' matches several channels. Name one of: {_listed(matches)}.")
        raise InputError(f"There is no channel '{name}'. The channels are: {_listed(self.channels)}.")

    def select(self, names: str | Iterable[str]) -> "Record":
        """Keep the named channels, in the order given."""
        chosen = tuple(self[name] for name in channel_names(names))
        if not chosen:
            raise InputError(f"No channel is named. The channels are: {_listed(self.channels)}.")
        if twice := [channel for index, channel in enumerate(chosen) if channel in chosen[:index]]:
            raise InputError(f"{twice[0].place}: is named twice. Name each channel once.")
        return replace(self, channels=chosen)

    def align(self, *, ignore_start: bool = False) -> "Record":
        """Put all channels on one time axis: the span that they share, at the lowest of their rates.

        Short gaps are filled. With `ignore_start`, all channels are taken to begin together.
        """
        return _steps().align(self, ignore_start)

    def window(self, start: float, end: float) -> "Record":
        """Keep the part from `start` to `end`, in seconds from the first sample that was read."""
        return _steps().window(self, start, end)

    def scale(self, gain: Gain) -> "Record":
        """Multiply all channels, or those named in a mapping, by a gain; -1 reverses the polarity.

        A gain with a unit, such as ``"0.5 g"``, is what one volt or count stands for.
        """
        return _steps().scale(self, gain)

    def correct_baseline(self, start: float, end: float) -> "Record":
        """Subtract each channel's mean between two times in seconds, at which the structure is at rest."""
        return _steps().correct_baseline(self, start, end)

    def detrend(self, trend: str = "linear") -> "Record":
        """Subtract the best-fitting "mean", "linear", "quadratic" or "cubic" trend."""
        return _steps().detrend(self, trend)

    def filter(self, *, highpass: float | None = None, lowpass: float | None = None) -> "Record":
        """Keep what lies above `highpass` and below `lowpass`, in Hz, without shifting any phase."""
        return _steps().filter_band(self, highpass, lowpass)

    def resample(self, rate: float) -> "Record":
        """Change to another sampling rate in Hz, first removing what would alias."""
        return _steps().resample(self, rate)

    def decimate(self, factor: int) -> "Record":
        """Keep every `factor`-th sample, first removing what would alias."""
        return _steps().decimate(self, factor)

    def integrate(self, *, highpass: float | None = None) -> "Record":
        """Integrate over time. Drift is removed below `highpass`: by default 0.1 Hz, or more in a short record."""
        return _steps().integrate(self, highpass)

    def differentiate(self) -> "Record":
        """Differentiate with respect to time."""
        return _steps().differentiate(self)

    def relative_to(self, base: str) -> "Record":
        """Subtract the channel `base` from the others of its unit. It stays as it is."""
        return _steps().relative_to(self, base)

    def _after(self, step: str, channels: Iterable[Channel]) -> "Record":
        return replace(self, channels=tuple(channels), history=(*self.history, step))

    def __repr__(self) -> str:
        return f"<Record of {_listed(self.channels)}>"


def _steps() -> Any:
    # The steps are written in terms of Record, so they cannot be imported before it exists.
    from yure._records import prepare

    return prepare


def step_of(channel: Channel) -> float:
    if channel.dt is None:
        cause = channel.metadata.get("timing", "Give `rate=HZ` or `dt=SECONDS`, or name a `time_column`.")
        raise InputError(f"{channel.place}: no sampling rate is known. {cause}")
    return channel.dt


def channel_names(names: str | Iterable[str]) -> list[str]:
    if isinstance(names, str | int):
        return [name.strip() for name in str(names).split(",") if name.strip()]
    return [str(name) for name in names]


def _as_part(name: str) -> re.Pattern[str]:
    """Half a number is not a part: where channel 5 or floor1 is absent, 15 or floor12 must not stand in."""
    before = r"(?<![1-9])" if re.match(r"\d{1,2}(?!\d)", name) else ""
    after = r"(?!\d)" if re.search(r"(?<!\d)\d{1,2}$", name) else ""
    return re.compile(before + re.escape(name) + after, re.IGNORECASE)


def _listed(channels: Sequence[Channel]) -> str:
    sources = {channel.source for channel in channels}
    if len(sources) == 1 and (source := sources.pop()):
        return f"{', '.join(channel.name for channel in channels)} (in {source})"
    return ", ".join(channel.label for channel in channels)
