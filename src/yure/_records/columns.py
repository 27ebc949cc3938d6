"""From titled columns to channels: names, units, and which column is the time."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._core.units import channel_unit
from yure._records import stamps
from yure._records.limits import require_room
from yure._records.origin import Origin, some
from yure._records.record import Channel
from yure._records.sampling import make_even
from yure._records.stamps import Times

_BRACKETED = re.compile(r"(.*?)[\s_/]*(?:[\[［【{]([^\[\]]*)[\]］】}]|[(（]((?:[^()]|\([^()]*\))*)[)）])", re.DOTALL)
_TIME_TITLE = re.compile(
    r"(?:(?:rel|relative|elapsed|sample|epoch|unix|gps|test|date)[ _.]?)?"
    r"(?:t|times?|time[ _]?(?:stamps?|domain|vector|axis)|elapsed|seconds?(?:_elapsed)?|secs?|x_value|zeit|temps|"
    r"tiempo|tempo|時間|時刻|経過時間|时间|시간|время)"
    r"(?:(?:[ _/,]+|(?<=time))(?:in )?(?P<unit>[mnuμ]?s|m?sec|seconds|min))?"
)
_COUNTER_TITLE = re.compile(
    r"|#|n|i|no\.?|nr\.?|index|idx|row|number|samples?|record|tick|packetcounter|unnamed: 0|番号"
)
_DIRECTION = re.compile(r"\([EHLTUW]\)$")
"""Beside such a title, (N) is north and (V) vertical."""
_MISSING_MARKS = (999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999)
_SPREADSHEET_ZERO = datetime(1899, 12, 30)


@dataclass(frozen=True)
class Column:
    """A column's `values` are floats, NumPy dates or durations, or texts. `unit` is as stated apart from the title."""

    title: str | None
    values: Any
    unit: str | None = None

    @property
    def kind(self) -> str:
        """NumPy's letter: "f" for numbers, "M" for dates and "m" for durations."""
        return self.values.dtype.kind if isinstance(self.values, np.ndarray) else "O"


@dataclass(frozen=True)
class _Named(Column):
    name: str = ""
    number: int = 0

    @property
    def key(self) -> str:
        return unicodedata.normalize("NFKC", self.name).casefold()


def split_title(title: str) -> tuple[str, str | None]:
    """Split a title into name and unit. What stands in round brackets is a unit only if it is known as one."""
    title = " ".join(title.split())
    if match := _BRACKETED.fullmatch(title):
        inside = (match[3] if match[2] is None else match[2]).strip()
        # x(t) is not in tonnes, and a[1] is an index.
        if inside != "t" and not inside.isdigit() and (match[2] is not None or channel_unit(inside)):
            return match[1], inside
    return title, None


def is_time_title(title: str) -> bool:
    return bool(_TIME_TITLE.fullmatch(unicodedata.normalize("NFKC", split_title(title)[0]).casefold()))


def to_channels(
    columns: Sequence[Column], origin: Origin, dt: float | None = None, start: datetime | None = None
) -> list[Channel]:
    """Make channels of equally long columns. `dt` and `start` are what a header states; a time column outranks them."""
    require_room(origin.name, sum(len(column.values) for column in columns), len(columns))
    directions = any(_DIRECTION.search(column.title or "") for column in columns)
    named = [_named(column, number, directions) for number, column in enumerate(columns, 1)]
    if len(named) > 1 and named[0].unit == "Hz" and _rises(named[0].values):
        raise origin.no_record("holds a spectrum, since its first column is in Hz. Use the time record.")
    clocks, dated = _time_columns(named, origin), [column for column in named if _holds_stamps(column)]
    if len(named) == len(clocks) == 1 and not origin.name:
        # A model without an input needs no more than a time axis to be simulated on.
        times = _seconds(clocks[0], origin) if _rises(clocks[0].values) else None
        return _timed([replace(clocks[0], unit=None)], times, clocks[0].name, origin, dt, start)
    signals = _signals([c for c in named if not any(c is other for other in (*clocks, *dated))], origin)
    if len(signals) == 1 and not signals[0].title and origin.name:
        signals = [replace(signals[0], name=origin.stem)]
    if _choice(origin)[0].casefold() == "none":
        if clocks or dated:
            origin.note("ignored the time column")
        return [origin.channel(c.name, c.values, None, c.unit, start) for c in signals]
    stamped = _stamped(dated, origin) if dated else None
    if stamped and (part := next((c for c in (*clocks, *signals[:-1]) if _holds_milliseconds(c, stamped)), None)):
        stamped = replace(stamped, seconds=stamped.seconds + part.values / 1000)
        clocks, signals = ([column for column in group if column is not part] for group in (clocks, signals))
    if not clocks:
        return _timed(signals, stamped, dated[0].name if dated else "", origin, dt, start)
    if stamped and stamped.zero and np.isfinite(stamped.seconds[0]):
        start = stamped.zero + timedelta(seconds=stamped.seconds[0])
    channels = []
    for clock, group in _groups(clocks, signals):
        channels += _timed(group, _seconds(clock, origin), clock.name, origin, dt, start)
    return channels


def _named(column: Column, number: int, directions: bool) -> _Named:
    name, unit = split_title(column.title or "")
    if directions and column.title and column.title.endswith(("(N)", "(V)")):
        name, unit = column.title, None
    return _Named(name and column.title, column.values, unit or column.unit, name or str(number), number)


def _choice(origin: Origin) -> tuple[str, str | None]:
    """Parse the name and the unit in `time_column`."""
    return split_title(str(origin.hints.time_column or ""))


def _rises(values: Any, evenness: float | None = None) -> bool:
    """Whether the values go up nearly throughout, and by steps that mostly agree within `evenness`."""
    if not isinstance(values, np.ndarray) or values.dtype.kind != "f":
        return False
    steps = np.diff(values[:2000])
    steps = steps[np.isfinite(steps)]
    if not len(steps) or steps.sum() <= 0 or (steps >= 0).mean() < 0.95:
        return False
    return evenness is None or (np.abs(steps - np.median(steps)) <= evenness * np.median(steps)).mean() >= 0.9


def _time_columns(columns: list[_Named], origin: Origin) -> list[_Named]:
    numeric = [column for column in columns if column.kind in "fm"]
    wanted, _ = _choice(origin)
    if wanted and wanted.casefold() != "none":
        found = [c for c in columns if c.key == wanted.casefold()] or [c for c in columns if str(c.number) == wanted]
        if not found:
            raise origin.error(f"has no column '{wanted}' for `time_column`. It has {some(c.name for c in columns)}.")
        return [column for column in found if column.kind in "fm"]
    titled = [column for column in numeric if _is_time(column)]
    if titled or wanted or len(numeric) < 2 or any(map(_holds_stamps, columns)):
        return titled
    if not origin.name and origin.hints.rate_given:
        return []
    # Without a title, only a steady rise tells. Jitter is allowed where time usually stands, in the first column.
    rising = [
        c for c in numeric if not c.title and len(c.values) > 2 and _rises(c.values, 0.6 if c.number == 1 else 0.3)
    ]
    if len(numeric[0].values) < 8:
        rising = [column for column in rising if _rises(column.values, 1e-3)]
    chosen = [column for column in rising if not _counts(column.values)][:1] or [c for c in rising if c.number == 1]
    if chosen:
        role = "a counter" if _counts(chosen[0].values) else "the time"
        origin.note(f"took column {chosen[0].number} for {role}, as it rises steadily")
    return chosen


def _is_time(column: _Named) -> bool:
    if column.kind == "m":
        return True
    unit = channel_unit(column.unit) if column.unit else None
    if unit and unit[1] not in (None, "s"):
        return False
    if _TIME_TITLE.fullmatch(column.key):
        # T may be a temperature or the transverse direction.
        return len(column.key) > 1 or _rises(column.values)
    return bool(unit and unit[1] == "s" and _rises(column.values))


def _holds_stamps(column: _Named) -> bool:
    if column.kind in "fmM":
        return column.kind == "M" or (column.key == "date" and column.kind == "f")
    return any(isinstance(cell, str) and stamps.is_stamp(cell.strip(' "')) for cell in column.values[:5])


def _holds_milliseconds(column: _Named, stamped: Times) -> bool:
    """Whether this column completes stamps of whole seconds."""
    titled = column.kind == "f" and re.fullmatch(r"ms|msec|milli(?:s|sec|seconds?)", column.key)
    return bool(titled and np.nanmax(column.values) < 1000 and not np.any(stamped.seconds % 1 > 0))


def _counts(values: Array) -> bool:
    return len(values) > 2 and bool((np.diff(values[:2000]) == 1).mean() > 0.9)


def _signals(columns: list[_Named], origin: Origin) -> list[_Named]:
    signals, passed = [], []
    for column in columns:
        if column.kind != "f":
            passed.append(f"{column.name} (text)")
        elif not np.isfinite(column.values[:1]).any() and not np.isfinite(column.values).any():
            passed.append(f"{column.name} (empty)")
        elif (
            column.title is not None
            and _COUNTER_TITLE.fullmatch(column.title and column.key)
            and _counts(column.values)
        ):
            passed.append(f"{column.name} (a counter)")
        else:
            signals.append(_without_marks(column, origin) if origin.name else column)
    if not signals:
        raise origin.no_record("has no column of numbers beside the time. Check that it is the right file.")
    if passed:
        origin.note(f"passed over the columns {some(passed)}")
    return signals


def _groups(clocks: list[_Named], signals: list[_Named]) -> list[tuple[_Named, list[_Named]]]:
    """Group the signals by time column. Where time columns alternate with signals, each serves those that follow it."""
    if clocks[0].number > signals[0].number or clocks[-1].number > signals[-1].number:
        return [(clocks[0], signals)]
    ends = [clock.number for clock in clocks[1:]] + [signals[-1].number + 1]
    groups = [(c, [s for s in signals if c.number < s.number < end]) for c, end in zip(clocks, ends, strict=True)]
    return [(clock, group) for clock, group in groups if group]


def _stamped(dated: list[_Named], origin: Origin) -> Times | None:
    """Read the times in the columns of dates and clock times."""
    wanted = [column for column in dated if column.key == _choice(origin)[0].casefold()]
    texts = [column for column in wanted or dated if column.kind not in "fM"]
    clocks = [column for column in texts if any(":" in str(cell) for cell in column.values[:5])]
    dates = [column for column in texts if not any(column is clock for clock in clocks)]
    if clocks:
        times = stamps.from_texts([column.values for column in (*dates[:1], clocks[0])], origin)
        serials = [column.values[0] for column in dated if column.kind == "f" and 3e4 < column.values[0] < 7e4]
        return (
            replace(times, zero=_SPREADSHEET_ZERO + timedelta(int(serials[0]))) if serials and not times.zero else times
        )
    for column in wanted or dated:
        if column.kind == "M":
            return stamps.from_datetimes(column.values)
        if column.kind == "f" and _rises(column.values) and (column.values[:5] % 1).any():
            return _seconds(column, origin)
    return None


def _seconds(clock: _Named, origin: Origin) -> Times | None:
    """Read the times in a column of numbers, or give None if their unit cannot be told."""
    if clock.kind == "m":
        return Times(clock.values / np.timedelta64(1, "s"))
    suffix = _TIME_TITLE.fullmatch(clock.key)
    stated = _choice(origin)[1] or clock.unit or (suffix and suffix["unit"]) or ("s" if "sec" in clock.key else "")
    known = clock.values[:2000][np.isfinite(clock.values[:2000])]
    first = float(known[0]) if len(known) else 0.0
    step = float(np.median(np.abs(np.diff(known)))) if len(known) > 1 else 0.0
    factor, unit = channel_unit(stated.lower()) or (1.0, "unknown")
    if unit not in (None, "s"):
        raise origin.error(f"'{stated}' is not a unit of time. Give one as in `time_column='{clock.name} [ms]'`.")
    for scale in (factor,) if unit else (1.0, 1e-3, 1e-6, 1e-9):
        if 9e8 < first * scale < 4e9 and step * scale < 1:  # Unix time since 1998
            zero = datetime.fromtimestamp(0, UTC)
            return Times(clock.values * scale, zero)
    if not unit and 3e4 < first < 7e4 and 0 < np.ptp(known) < 2e-5 * len(known):
        origin.note(f"read '{clock.name}' as a spreadsheet's days since 1900")
        return Times(np.round((clock.values - int(first)) * 86400, 5), _SPREADSHEET_ZERO + timedelta(int(first)))
    if not unit and step >= 1:
        return None
    return Times(clock.values if factor == 1 else clock.values * factor)


def _timed(
    signals: list[_Named], times: Times | None, title: str, origin: Origin, dt: float | None, start: datetime | None
) -> list[Channel]:
    if times is None or len(times.seconds) < 2:
        advice = None
        if title and dt is None and len(signals[0].values) > 1:
            advice = f"The column '{title}' states no unit of time. Give `rate=HZ`, or `time_column='{title} [ms]'`."
        return [origin.channel(c.name, _trimmed(c.values, origin), dt, c.unit, start, timing=advice) for c in signals]
    even = make_even(times.seconds, [column.values for column in signals], origin, title)
    if dt and abs(even.dt / dt - 1) > 0.01:
        origin.note(f"followed the time column ({1 / even.dt:.6g} Hz), though the header states {1 / dt:.6g} Hz")
    elif dt and abs(even.dt / dt - 1) < 1e-4 and "jitter" not in even.facts:
        even = replace(even, dt=dt)
    facts: dict[str, Any] = dict(even.facts)
    if times.zero:
        start = times.zero + timedelta(seconds=even.first)
    else:
        facts["clock"] = even.first
    return [
        origin.channel(column.name, _trimmed(values, origin), even.dt, column.unit, start, **facts)
        for column, values in zip(signals, even.columns, strict=True)
    ]


def _without_marks(column: _Named, origin: Origin) -> _Named:
    """Loggers write -9999 or the like for a missing sample. Ten times beyond all else, it is no measurement."""
    values = column.values
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if abs(extreme) in _MISSING_MARKS:
            rest = np.where(values == extreme, np.nan, values)
            if np.fmax.reduce(np.abs(rest)) < 0.1 * abs(extreme):
                origin.note(f"took {extreme:g} in {column.name} to mark missing samples")
                values = rest
    return replace(column, values=values)


def _trimmed(values: Array, origin: Origin) -> Array:
    """In a file, the empty cells below a column mean that it is shorter than its neighbours."""
    if not origin.name or not np.isnan(values[-1]):
        return values
    return values[: len(values) - np.argmax(np.isfinite(values[::-1]))]
