"""Where data come from, and what a reader has to say about them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path, PurePath

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._core.errors import InputError
from yure._core.files import read_bytes
from yure._core.units import channel_unit
from yure._records.record import Channel
from yure._records.text import decode, detect_encoding

_HEAD_BYTES = 2**16
_OVERLOAD = 1e30
"""Instruments write numbers such as 9.9e37 for a sample that they could not measure."""


class NoRecordError(InputError):
    """The file is sound, but is something other than a time record. In a folder it is passed over."""


@dataclass(frozen=True)
class Hints:
    """The options that settle what a file leaves open."""

    encoding: str | None = None
    decimal: str | None = None
    time_column: str | None = None
    rate_given: bool = False


@dataclass
class Origin:
    """The source of some channels, whose `name` is empty for data from memory.

    `notes` join the record's history, and `doubts` go with each channel.
    """

    name: str
    hints: Hints = field(default_factory=Hints)
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def stem(self) -> str:
        return PurePath(self.name).stem

    def note(self, text: str) -> None:
        self.notes.append(self._about(text))

    def warn(self, code: str, text: str) -> None:
        self.doubts.append(Doubt(code, self._about(text)))

    def _about(self, text: str) -> str:
        return f"{PurePath(self.name).name}: {text}" if self.name else text

    def error(self, text: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name or 'The data'}{f', line {line}' if line else ''}: {text}")

    def no_record(self, text: str) -> NoRecordError:
        return NoRecordError(str(self.error(text)))

    def truncated(self, evidence: str) -> InputError:
        return self.error(f"is truncated: {evidence}. Download or export it again.")

    def channel(
        self,
        name: str,
        values: Array,
        dt: float | None,
        unit: str | None = None,
        start: datetime | None = None,
        **metadata: str | float | None,
    ) -> Channel:
        """Make a channel in SI, from values in the unit that the file states."""
        if dt is not None and not 0 < dt < math.inf:
            raise self.error(f"states a time step of {dt:g} s, which cannot be. Check its header.")
        stated = (unit or "").strip()
        doubts: tuple[Doubt, ...] = ()
        factor, si = channel_unit(stated) or (1.0, stated)
        if not channel_unit(stated):
            remedy = f"Convert them with `gain='{name}=NUMBER UNIT'`."
            text = self._about(f"the unit '{stated}' of {name} is not known, so its values are as written. {remedy}")
            doubts = (Doubt("unit", text, name),)
        with np.errstate(all="ignore"):
            values = np.asarray(values, dtype=float) if factor == 1 else np.multiply(values, factor, dtype=float)
            if len(values) and not -_OVERLOAD < values.min() <= values.max() < _OVERLOAD:
                values = np.where(np.abs(values) < _OVERLOAD, values, np.nan)
        facts = {key: v for key, v in (metadata | {"stated_unit": si and stated}).items() if v not in (None, "")}
        return Channel(name, values, dt, si, self.name, start, facts, doubts)


@dataclass
class File(Origin):
    """A file on disk. For a member of an archive, `path` is its unpacked copy."""

    path: Path = field(kw_only=True)

    @cached_property
    def size(self) -> int:
        return self.path.stat().st_size

    @cached_property
    def head(self) -> bytes:
        """The first bytes, by which formats are told apart."""
        with self.path.open("rb") as stream:
            return stream.read(_HEAD_BYTES)

    @cached_property
    def encoding(self) -> str | None:
        """The text's encoding, or None for a binary file."""
        whole_lines = self.head[: self.head.rfind(b"\n") + 1] if len(self.head) == _HEAD_BYTES else b""
        return self.hints.encoding or detect_encoding(whole_lines or self.head)

    @cached_property
    def opening(self) -> str:
        """The first lines; empty for a binary file."""
        return decode(self.head[:8192], self.name, self.encoding).lstrip("\n") if self.encoding else ""

    def text(self) -> str:
        return decode(read_bytes(self.path), self.name, self.encoding)


def some(names: Iterable[str], most: int = 8) -> str:
    """Join names for a message, and cut the list short if it is long."""
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")
