"""From files, arrays and data frames to a record."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

from yure._core.errors import InputError, require_choice, suggestion
from yure._core.units import channel_unit, require_unit
from yure._records import prepare
from yure._records.checks import require_pair
from yure._records.frames import from_memory
from yure._records.limits import require_room
from yure._records.origin import Hints, Origin, some
from yure._records.record import Channel, Gain, Record, channel_names, step_of
from yure._records.sources import from_paths, named_apart

__all__ = ["Data", "ReadOptions", "channel_names", "read", "read_aligned"]

Data = Any
"""A Record, a path or several, an array (samples, channels), a mapping of columns or a data frame."""

_SECONDS = "the start and the end in seconds"


class ReadOptions(TypedDict, total=False):
    """The keywords that every function which takes data shares with `read`."""

    channels: str | Sequence[str] | None
    rate: float | None
    dt: float | None
    unit: str | Mapping[str, str] | None
    window: tuple[float, float] | None
    gain: Gain | None
    baseline: tuple[float, float] | None
    detrend: str | None
    highpass: float | None
    lowpass: float | None
    resample: float | None
    decimate: int | None
    convert_to: str | Mapping[str, str] | None
    relative_to: str | None
    ignore_start: bool
    time_column: str | None
    decimal: str | None
    encoding: str | None


def read(data: Data, **options: Unpack[ReadOptions]) -> Record:
    """Read files, arrays or a data frame into a record in SI units.

    The format is told by the content. Steps of preparation are taken in the order of the list below, and each is
    added to the record's `history`. Without any, the channels keep their own rates, lengths and gaps.

    Parameters
    ----------
    data : path, list of paths, array (samples, channels), mapping, data frame or Record
        A path may be a folder or a zip archive. Titles such as ``"roof [gal]"`` give names and units.
    channels : str or list of str, optional
        The channels to keep.
    rate, dt : float, optional
        The sampling rate in Hz or the step in s, for data that state none.
    unit : str or mapping, optional
        The unit of channels that state none: one for all, or by name, as in ``{"force": "kN", "roof": "gal"}``.
    time_column : str, optional
        The time column's title or number, with its unit if it states none: ``"stamp [ms]"``. Or ``"none"``.
    decimal : {".", ","}, optional
        The decimal mark, where a table leaves it open.
    encoding : str, optional
        The encoding of text, such as ``"cp932"``, where it is detected wrongly.
    gain : float, str or mapping, optional
        A factor for all channels, or by name: ``{"roof": -1, "base": "0.5 g"}``. See `Record.scale`.
    ignore_start : bool, optional
        Take all channels to begin together, whatever their clocks say.
    baseline : (float, float), optional
        Subtract the mean between these seconds.
    window : (float, float), optional
        Start and end in seconds from the first sample.
    detrend : {"mean", "linear", "quadratic", "cubic"}, optional
    highpass, lowpass : float, optional
        Corners in Hz of a filter without phase shift.
    resample, decimate : float and int, optional
        A new rate in Hz, or the factor by which to lower it.
    convert_to : {"acceleration", "velocity", "displacement"} or mapping, optional
        Integrate or differentiate all motions, or those named. `highpass` then also sets where drift is cut off.
    relative_to : str, optional
        The channel to subtract from the others.
    """
    return _read(data, options, None, aligned=False)


Step = Callable[[Record], Record]


def read_aligned(data: Data, options: ReadOptions, choose: Step | None = None, screen: Step | None = None) -> Record:
    """Read the channels that an analysis works on, and put them on one time axis. Long gaps remain as NaN.

    `choose` picks them from all that was read, in place of the `channels` option. `screen` then sees them as they
    were recorded, before any filter has smeared a fault.
    """
    return _read(data, options, choose, aligned=True, screen=screen)


def _read(data: Data, options: ReadOptions, choose: Step | None, aligned: bool, screen: Step | None = None) -> Record:
    for key in options:
        if key not in ReadOptions.__annotations__:
            raise TypeError(f"Unexpected keyword '{key}'. {suggestion(key, ReadOptions.__annotations__)}")
    step = _given_step(options)
    record = _gathered(data, options)
    if step:
        record = _with_step(record, step)
    if (gain := options.get("gain")) is not None:
        record = prepare.scale(record, gain)
    if unit := options.get("unit"):
        record = _with_units(record, unit)
    quantities, base_name = options.get("convert_to"), options.get("relative_to")
    units = prepare.wanted_units(record, quantities) if quantities else {}
    chosen = _chosen(record, options, choose, units)
    base = record[base_name] if base_name else None
    extra = (base,) if base and base not in chosen.channels else ()
    record = replace(chosen, channels=(*chosen.channels, *extra))
    record = _prepared(screen(record) if screen else record, options, units, aligned)
    if base:
        record = prepare.relative_to(record, base.name)
    return replace(record, channels=record.channels[: len(chosen.channels)])


def _chosen(record: Record, options: ReadOptions, choose: Step | None, units: Mapping[str, str]) -> Record:
    if choose is None:
        return record.select(names) if (names := options.get("channels")) else record
    # A model checks the units of its channels, and must see those that they will have.
    previews = {replace(c, unit=units[c.name]) if c.name in units else c: c for c in record.channels}
    chosen = choose(replace(record, channels=tuple(previews)))
    return replace(chosen, channels=tuple(previews.get(channel, channel) for channel in chosen.channels))


def _prepared(record: Record, options: ReadOptions, units: Mapping[str, str], aligned: bool) -> Record:
    highpass, lowpass = options.get("highpass"), options.get("lowpass")
    rate, factor = options.get("resample"), options.get("decimate")
    if rate is not None and factor is not None:
        raise InputError("Give `resample` or `decimate`, not both.")
    if aligned or options.get("ignore_start"):
        record = prepare.align(record, options.get("ignore_start", False))
    if span := options.get("baseline"):
        record = prepare.correct_baseline(record, *require_pair("baseline", span, _SECONDS))
    if span := options.get("window"):
        record = prepare.window(record, *require_pair("window", span, _SECONDS))
    if trend := options.get("detrend"):
        record = prepare.detrend(record, trend)
    if highpass is not None or lowpass is not None:
        record = prepare.filter_band(record, highpass, lowpass)
    if rate is not None:
        record = prepare.resample(record, rate)
    if factor is not None:
        record = prepare.decimate(record, factor)
    return prepare.convert(record, units, highpass)


def _gathered(data: Data, options: ReadOptions) -> Record:
    if isinstance(data, Record):
        return data
    if decimal := options.get("decimal"):
        require_choice("decimal mark", decimal, (".", ","))
    rate_given = bool(options.get("rate") or options.get("dt"))
    hints = Hints(options.get("encoding"), decimal, options.get("time_column"), rate_given)
    if isinstance(data, str | os.PathLike):
        data = [data]
    elif isinstance(data, Iterator):
        data = list(data)
    if isinstance(data, list | tuple) and data and all(isinstance(path, str | os.PathLike) for path in data):
        record = from_paths([Path(path) for path in data], hints)
    else:
        origin = Origin("", hints)
        channels, digest = from_memory(data, origin)
        warned = tuple(replace(channel, doubts=(*origin.doubts, *channel.doubts)) for channel in channels)
        record = Record(warned, tuple(origin.notes), (("<memory>", digest),))
    require_room(record.channels[0].source, sum(len(c.values) for c in record.channels), len(record.channels))
    return replace(record, channels=named_apart(record.channels))


def _given_step(options: ReadOptions) -> float | None:
    rate, dt = options.get("rate"), options.get("dt")
    if rate is not None and dt is not None:
        raise InputError("Give `rate` or `dt`, not both.")
    if any(given is not None and not 1e-12 < given < 1e12 for given in (rate, dt)):
        raise InputError("`rate` and `dt` must be positive and finite.")
    return 1 / rate if rate else dt


def _with_step(record: Record, step: float) -> Record:
    """Apply `rate` or `dt` where no step is stated. Warn if it contradicts a file and serves no other."""
    untimed = [channel for channel in record.channels if channel.dt is None]
    differing = [channel for channel in record.channels if channel.dt and abs(channel.dt / step - 1) > 1e-3]
    if untimed:
        timed = (replace(channel, dt=channel.dt or step) for channel in record.channels)
        kept = f"; {some(channel.name for channel in differing)} keep the rate that they state" if differing else ""
        return record._after(f"took channels without a rate to be sampled at {1 / step:.6g} Hz{kept}", timed)
    stated = {channel: f"{1 / step_of(channel):.6g} Hz" for channel in differing}
    return _contradicted(record, stated, f"{1 / step:.6g} Hz", "To overrule a table's times, add `time_column='none'`.")


def _with_units(record: Record, given: str | Mapping[str, str]) -> Record:
    """Apply `unit`. One that is given by name must hold for its own channel, whatever the others need."""
    units = prepare.by_channel(record, given, "unit")
    if not all(isinstance(unit, str) for unit in units.values()):
        raise InputError(
            f"`unit`: is {given!r:.60}. Give one for all channels, or name them, as in `unit='force=kN,roof=gal'`."
        )
    if isinstance(given, str) and "=" not in given:
        return _with_unit(record, given, "channels without a unit")
    for channel, unit in units.items():
        alone = _with_unit(replace(record, channels=(channel,)), unit, channel.name)
        record = replace(alone, channels=tuple(alone.channels[0] if c is channel else c for c in record.channels))
    return record


def _with_unit(record: Record, unit: str, subject: str) -> Record:
    factor, si = require_unit(unit)

    def agrees(channel: Channel) -> bool:
        stated = channel_unit(str(channel.metadata.get("stated_unit", channel.unit)))
        return bool(stated and stated[1] == si and math.isclose(stated[0], factor))

    differing = [channel for channel in record.channels if channel.unit and not agrees(channel)]
    if any(channel.unit is None for channel in record.channels):
        converted = (
            c if c.unit else replace(c, values=factor * c.values, unit=si, metadata={**c.metadata, "stated_unit": unit})
            for c in record.channels
        )
        kept = f"; {some(channel.name for channel in differing)} keep the unit that they state" if differing else ""
        return record._after(f"took {subject} to be in {unit}{kept}", converted)
    stated = {channel: f"the unit {channel.metadata.get('stated_unit', channel.unit)}" for channel in differing}
    return _contradicted(record, stated, unit, "To correct or calibrate its values, use `gain`.")


def _contradicted(record: Record, stated: Mapping[Channel, str], given: str, remedy: str) -> Record:
    def warned(channel: Channel) -> Channel:
        warning = (
            f"{channel.source or 'The data'}: states {stated[channel]}, which was used in place of {given}. {remedy}"
        )
        return channel._doubted("option-overruled", warning, subject=None)

    return replace(record, channels=tuple(warned(c) if c in stated else c for c in record.channels))
