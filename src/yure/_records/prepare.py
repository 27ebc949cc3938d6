"""Preparation steps. Each returns a new record and adds a line to its history."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._core.errors import InputError, require_choice
from yure._core.units import MOTIONS, SI_UNITS, UNCALIBRATED, require_unit
from yure._records.alignment import align, on_axis
from yure._records.origin import some
from yure._records.record import Channel, Gain, Record, step_of
from yure._signal import filters, resampling
from yure._signal.gaps import bridged

TRENDS = ("mean", "linear", "quadratic", "cubic")
_DRIFT_HERTZ = 0.1
_INTEGRALS = {"m/s^3": "m/s^2", "m/s^2": "m/s", "m/s": "m", "rad/s^2": "rad/s", "rad/s": "rad", "1/s": "1"}
_GAIN = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)(?:\s*/\s*(?:V|counts?))?\s*")


def by_channel(record: Record, given: Any, option: str) -> dict[Channel, Any]:
    """Give each channel its part of an option that is one value for all, a mapping, or text like ``a=1,b=2``."""
    if isinstance(given, str) and "=" in given:
        pairs = [part.rpartition("=") for part in given.split(",") if part.strip()]
        if not all(name.strip() for name, _, _ in pairs):
            raise InputError(f"`{option}={given!r}`: write it as CHANNEL=VALUE,CHANNEL=VALUE, with decimal points.")
        given = {name.strip(): value.strip() for name, _, value in pairs}
    if not isinstance(given, Mapping):
        return dict.fromkeys(record.channels, given)
    return dict(zip(record.select(list(given)).channels, given.values(), strict=True))


def _span(record: Record, start: float, end: float, option: str) -> tuple[int, int]:
    """Find the first sample and the one after the last, in an aligned record."""
    dt, samples = record.dt, len(record.channels[0].values)
    bounds = (np.array([start, end], dtype=float) - record.first_time) / dt
    first, last = np.clip([np.ceil(bounds[0] - 1e-6), np.floor(bounds[1] + 1e-6) + 1], 0, samples)
    if not last - first >= 2:
        raise InputError(
            f"`{option}=({start:g}, {end:g})` holds no samples: {record.channels[0].source or 'the record'} runs from "
            f"{record.first_time:g} to {record.first_time + (samples - 1) * dt:g} s."
        )
    return int(first), int(last)


def window(record: Record, start: float, end: float) -> Record:
    """Keep the part from `start` to `end`, in seconds from the first sample that was read."""
    record = align(record)
    dt, (first, last) = record.dt, _span(record, start, end, "window")
    begin = record.first_time + first * dt
    cut = (on_axis(channel, first * dt, dt, last - first) for channel in record.channels)
    return replace(record._after(f"kept {begin:g} to {begin + (last - first - 1) * dt:g} s", cut), first_time=begin)


def scale(record: Record, gain: Gain) -> Record:
    gains = by_channel(record, gain, "gain")
    step = ", ".join(f"{channel.name} by {value}" for channel, value in gains.items())
    return record._after(f"multiplied {step}", (_scaled(c, gains[c]) if c in gains else c for c in record.channels))


def _scaled(channel: Channel, gain: float | str) -> Channel:
    match = _GAIN.fullmatch(str(gain).replace("−", "-"))
    if not match or match[2].startswith(",") or not 0 < abs(float(match[1])) < math.inf:
        raise InputError(f"`gain={gain!r}`: give a number other than zero, with or without a unit: -1, 9.8 or '0.5 g'.")
    number, unit, doubts = float(match[1]), channel.unit, channel.doubts
    if match[2]:
        if unit in SI_UNITS and unit not in UNCALIBRATED:
            raise InputError(
                f"{channel.place}: is already in {unit}, so `gain={gain!r}` would calibrate it twice. "
                "Leave the gain out, or give a plain number to correct it."
            )
        factor, unit = require_unit(match[2])
        number, doubts = number * factor, tuple(doubt for doubt in doubts if doubt.code != "unit")
    elif unit in UNCALIBRATED and abs(number) != 1:
        unit = None
    metadata = {key: value for key, value in channel.metadata.items() if key != "stated_unit" or unit == channel.unit}
    return replace(channel, values=number * channel.values, unit=unit, metadata=metadata, doubts=doubts)


def correct_baseline(record: Record, start: float, end: float) -> Record:
    record = align(record)
    quiet, corrected = slice(*_span(record, start, end, "baseline")), []
    for channel in record.channels:
        if np.isnan(channel.values[quiet]).all():
            raise InputError(
                f"{channel.place}: has a gap throughout `baseline=({start:g}, {end:g})`. Choose other times."
            )
        corrected.append(replace(channel, values=channel.values - np.nanmean(channel.values[quiet])))
    return record._after(f"subtracted each channel's mean from {start:g} to {end:g} s", corrected)


def detrend(record: Record, trend: str) -> Record:
    require_choice("trend", trend, TRENDS)
    flat = (replace(c, values=filters.detrended(c.values, TRENDS.index(trend))) for c in record.channels)
    return record._after("subtracted the mean" if trend == "mean" else f"subtracted a {trend} trend", flat)


def _across_gaps(channel: Channel, change: Callable[[Array, float], Array]) -> Channel:
    """Apply a function of the values and their step, which needs them complete. Gaps stay gaps."""
    dt, missing = step_of(channel), np.isnan(channel.values)
    if np.count_nonzero(~missing) < 4:
        raise InputError(f"{channel.place}: has too few samples to filter. Use a longer record or a wider `window`.")
    return replace(channel, values=np.where(missing, np.nan, change(bridged(channel.values), dt)))


def _require_corner(record: Record, option: str, hertz: float | None) -> None:
    slowest = max(record.channels, key=step_of)
    nyquist = 0.5 / step_of(slowest)
    if hertz is not None and not 0 < hertz < nyquist:
        raise InputError(
            f"`{option}={hertz:g}`: must lie between zero and {nyquist:g} Hz, the Nyquist frequency of {slowest.label}."
        )


def filter_band(record: Record, highpass: float | None, lowpass: float | None) -> Record:
    _require_corner(record, "highpass", highpass)
    _require_corner(record, "lowpass", lowpass)
    if not (highpass or lowpass) or (highpass or 0) >= (lowpass or math.inf):
        raise InputError("Give a `highpass` or a `lowpass` frequency; with both, the high-pass must be the lower one.")
    kept = " and ".join(f"{side} {hertz:g} Hz" for side, hertz in (("above", highpass), ("below", lowpass)) if hertz)
    passed = (_across_gaps(c, lambda v, dt: filters.band_passed(v, dt, highpass, lowpass)) for c in record.channels)
    return record._after(f"kept frequencies {kept} (Butterworth, order 4, zero phase)", passed)


def resample(record: Record, rate: float) -> Record:
    if not 0 < rate < math.inf:
        raise InputError(f"`resample={rate:g}`: give a positive rate in Hz.")
    record = align(record)
    count = math.floor((len(record.channels[0].values) - 1) * record.dt * rate + 1e-6) + 1
    if count < 2:
        raise InputError(
            f"At {rate:g} Hz, {record.channels[0].label} would have a single sample. Choose a higher rate."
        )
    step = f"resampled from {1 / record.dt:.6g} to {rate:.6g} Hz"
    if rate * record.dt < 0.999:
        step += f", after an anti-aliasing filter that is flat up to {resampling.PASSBAND * rate / 2:.4g} Hz"
    return record._after(step, (on_axis(channel, 0.0, 1 / rate, count) for channel in record.channels))


def decimate(record: Record, factor: int) -> Record:
    if not (factor >= 1 and float(factor).is_integer()):
        raise InputError(f"`decimate={factor}`: give a whole number from 1 up, or use `resample=HZ`.")
    record = align(record)
    return resample(record, 1 / (factor * record.dt))


def integrate(record: Record, highpass: float | None = None) -> Record:
    _require_corner(record, "highpass", highpass)
    # Fewer than two cycles in the record cannot be told from drift.
    corner = highpass or max(_DRIFT_HERTZ, 2 / min(step_of(c) * len(c.values) for c in record.channels))
    step = f"integrated {some(record.names)}, removing drift below {corner:.3g} Hz"
    return record._after(step, (_integral(channel, corner) for channel in record.channels))


def _integral(channel: Channel, corner: float) -> Channel:
    result = _across_gaps(channel, lambda values, dt: filters.integrated(values, dt, corner))
    values = bridged(result.values)
    if filters.band_passed(values, step_of(channel), None, 2 * corner).var() > 0.5 * values.var():
        result = result._doubted(
            "integration-drift",
            f"{channel.label}: most of its integral lies near {corner:.3g} Hz, where drift is cut off, so its size "
            "depends on that choice. Set `highpass` well below the first mode and above the sensor's drift.",
        )
    unit = channel.unit and _INTEGRALS.get(channel.unit, f"{channel.unit}*s")
    return replace(result, unit=unit)


def differentiate(record: Record) -> Record:
    rates = {integral: unit for unit, integral in _INTEGRALS.items()}
    slopes = (
        replace(_across_gaps(c, filters.differentiated), unit=c.unit and rates.get(c.unit, f"{c.unit}/s"))
        for c in record.channels
    )
    return record._after(f"differentiated {some(record.names)}", slopes)


def wanted_units(record: Record, quantities: str | Mapping[str, str]) -> dict[str, str]:
    """Give the unit that each channel is to be converted to, by its name."""
    chosen, units = by_channel(record, quantities, "convert_to"), {}
    for_all = isinstance(quantities, str) and "=" not in quantities
    for channel, quantity in chosen.items():
        require_choice("quantity", quantity, MOTIONS)
        if channel.unit in MOTIONS.values():
            units[channel.name] = MOTIONS[quantity]
        elif not for_all or not any(other.unit in MOTIONS.values() for other in chosen):
            raise InputError(
                f"{channel.place}: is in {channel.unit or 'no known unit'}, so it cannot be converted to {quantity}. "
                "Give `unit` or `gain`."
            )
    return units


def convert(record: Record, units: Mapping[str, str], highpass: float | None) -> Record:
    """Integrate or differentiate the named channels until they have these units."""
    order = list(MOTIONS.values())
    for direction in (1, 1, -1, -1):
        due = tuple(
            c
            for c in record.channels
            if c.name in units and direction * (order.index(units[c.name]) - order.index(str(c.unit))) > 0
        )
        if due:
            part = replace(record, channels=due)
            part = integrate(part, highpass) if direction > 0 else differentiate(part)
            changed = dict(zip(due, part.channels, strict=True))
            record = replace(part, channels=tuple(changed.get(channel, channel) for channel in record.channels))
    return record


def relative_to(record: Record, name: str) -> Record:
    record = align(record)
    base = record[name]
    others = [channel for channel in record.channels if channel is not base and channel.unit == base.unit]
    if not others:
        raise InputError(
            f"{base.place}: no other channel has its unit, so `relative_to` has nothing to subtract it from."
        )
    relative = (_less(channel, base) if channel in others else channel for channel in record.channels)
    return record._after(f"subtracted {base.name} from {some(channel.name for channel in others)}", relative)


def _less(channel: Channel, base: Channel) -> Channel:
    channel = replace(channel, doubts=(*channel.doubts, *base.doubts))
    own, other = (c.metadata.get("azimuth") for c in (channel, base))
    if own is not None and other is not None and math.cos(math.radians(float(own) - float(other))) < 0.98:
        channel = channel._doubted(
            "sensor-direction",
            f"{channel.label} points to {own:g}° and {base.label} to {other:g}°, so their difference is no relative "
            "motion. Choose parallel sensors, and reverse an opposite one with `gain`.",
        )
    return replace(channel, values=channel.values - base.values)
