"""Dates and clock times, in one column or two."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._records.origin import Origin

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = rf"(?P<a>\d{{1,4}}|{_MONTH})[-/. 年](?P<b>\d{{1,2}}|{_MONTH})(?:[-/. 月]|, )(?P<c>\d{{1,4}})日?"
_CLOCK = (
    r"(?:(?P<hour>\d{1,3}):)?(?P<minute>\d{1,2}):(?P<second>\d{1,2})(?:[.,:_](?P<fraction>\d+))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?"
)
_STAMP = rf"(?i)^(?:{_DATE})?(?:[t_]|,? +)?(?:{_CLOCK})?$"
_DAY = 86400
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Times:
    """Each row's seconds after `zero`, which is None where no date is given."""

    seconds: Array
    zero: datetime | None = None


def is_stamp(cell: str) -> bool:
    """Whether this is a date, a clock time or both."""
    match = re.match(_STAMP, cell)
    # Three numbers with spaces between them are three numbers.
    return bool(match and (match["a"] or match["minute"]) and not re.fullmatch(r"[\d .]* [\d .]*", cell))


def from_datetimes(values: Array) -> Times:
    present = values[~np.isnat(values)]
    if not len(present):
        return Times(np.full(len(values), np.nan))
    zero = present[0].astype("datetime64[s]")
    return Times((values - zero) / np.timedelta64(1, "s"), zero.item())


def from_texts(columns: Sequence[Any], origin: Origin) -> Times:
    """Read one column of stamps, or a column of dates and one of clock times."""
    import polars as pl

    texts = [pl.Series(c.tolist() if isinstance(c, np.ndarray) else c, dtype=pl.String, strict=False) for c in columns]
    texts = [column.str.strip_chars(' "') for column in texts]
    joined = texts[0] if len(texts) == 1 else texts[0] + " " + texts[1]
    if re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+", first := joined[0] or ""):
        # The commonest form, ten times as quickly.
        parsed = joined.str.to_datetime(f"%Y-%m-%d{first[10]}%H:%M:%S%.f", time_unit="ns", strict=False)
        if not parsed.null_count():
            return from_datetimes(parsed.to_numpy())
    parts = joined.str.extract_groups(_STAMP).struct.unnest()
    unread = (parts["a"].is_null() & parts["minute"].is_null() & joined.str.contains(r"\d")).arg_true()
    if len(unread):
        raise origin.error(
            f"'{joined[unread[0]]}' in data row {unread[0] + 1} is not a date or a time. Correct or remove the row."
        )
    seconds, fraction = _clock(parts)
    if parts["a"].is_null().all():
        period = 3600 if parts["hour"].is_null().all() else _DAY
        seconds, zero = _unwrapped(seconds, period), None
    else:
        days = _days(parts, "/" in (joined[0] or ""), origin)
        first_day = np.nanmin(days)
        seconds, zero = seconds + _DAY * (days - first_day), _EPOCH + timedelta(days=first_day)
        zero = zero if parts["zone"].is_null().all() else zero.replace(tzinfo=UTC)
    return Times(seconds + fraction, zero)


def _numbers(texts: Any) -> Array:
    return np.array(texts.cast(float, strict=False).to_numpy())


def _clock(parts: Any) -> tuple[Array, Array]:
    """Parse clock times into whole seconds since midnight, in UTC if a zone is given, and their fractions."""
    hour, minute, second = (_numbers(parts[name]) for name in ("hour", "minute", "second"))
    if not np.isnan(hour).all() or not parts["a"].is_null().all():
        # Beside a date, 13:05 is hours and minutes, and some writers leave midnight out altogether.
        short = np.isnan(hour) & parts["a"].is_not_null().to_numpy()
        hour[short], minute[short], second[short] = np.nan_to_num(minute[short]), np.nan_to_num(second[short]), 0
    hour, half = np.nan_to_num(hour), parts["half"].str.to_lowercase().fill_null("")
    hour = np.where((half != "").to_numpy(), hour % 12 + 12 * (half == "pm").to_numpy(), hour)
    zone = parts["zone"].str.replace(":", "").str.pad_end(5, "0")
    shift = np.nan_to_num(_numbers(zone))
    shift = 60 * np.trunc(shift / 100) + np.fmod(shift, 100)
    return 3600 * hour + 60 * (minute - shift) + second, np.nan_to_num(_numbers("0." + parts["fraction"]))


def _unwrapped(seconds: Array, period: int) -> Array:
    present = np.isfinite(seconds)
    seconds[present] += period * np.cumsum(np.diff(seconds[present], prepend=0) < -0.9 * period)
    return seconds


def _days(parts: Any, american_separator: bool, origin: Origin) -> Array:
    """Parse dates into days since 1970. Of the possible orders of day and month, take that of the shortest record."""
    keys = parts["a"] + "/" + parts["b"] + "/" + parts["c"]
    dates = keys.drop_nulls().unique(maintain_order=True).to_list()
    first, second, _ = dates[0].split("/")
    orders = ["ymd"] if len(first) == 4 and first.isdigit() else ["dmy", "mdy"]
    # Where both orders are possible, American habits show in AM and PM or in numbers without a leading zero.
    if min(len(first), len(second)) == 1 or parts["half"].is_not_null().any():
        orders = orders[::-1] if american_separator and second.isdigit() else orders
    readings = {}
    for order in orders if second.isdigit() else orders[:1]:
        try:
            readings[order] = [_day_number(date, order) for date in dates]
        except ValueError:
            continue
    if not readings:
        raise origin.error(
            f"its dates, from {dates[0]} on, are not all days of the calendar. Write them as 2024-01-31."
        )
    order = min(readings, key=lambda order: np.ptp(readings[order]))
    if len(dates) == 1 and len({days[0] for days in readings.values()}) > 1:
        origin.note(
            f"read the date {dates[0]} with the {'day' if order == 'dmy' else 'month'} first, which it leaves open"
        )
    return _numbers(keys.replace_strict(dates, readings[order], default=None))


def _day_number(date: str, order: str) -> int:
    parts = dict(zip(order, date.lower().split("/"), strict=True))
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3]) + 1
    return (datetime(full_year(int(parts["y"])), month, int(parts["d"])) - _EPOCH).days


def full_year(year: int) -> int:
    """Years of two digits are taken to lie from 1950 to 2049."""
    return year if year > 99 else year + (1900 if year >= 50 else 2000)
