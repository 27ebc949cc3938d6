"""Tracking from the response alone, from the files to the result."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from yure._api.prepare import prepare
from yure._assessment.mode_track_result import mode_track_result
from yure._core.doubts import Doubt
from yure._core.errors import InputError
from yure._core.threads import single_threaded_algebra
from yure._records.checks import require_band, require_signal
from yure._records.loading import Data, ReadOptions
from yure._records.record import Record
from yure._results.result import Result, conclude
from yure._tvvar.added_mass import Loading
from yure._tvvar.coordinates import LEAST_SAMPLES
from yure._tvvar.memory import require_memory
from yure._tvvar.options import (
    AdaptiveSettings,
    CommonSettings,
    PublishedSettings,
    Sampling,
    StftSettings,
    VarSettings,
    positive_quantity,
    quantities,
)
from yure._tvvar.tracked import TrackedModes

_BREAKDOWN = (
    "The sampler lost its precision, as happens with nearly identical channels. Use fewer, or leave out `published`."
)


def track_response(
    data: Data,
    *,
    method: str,
    band: tuple[float, float] | None,
    sampling: Mapping[str, Any],
    seed: int,
    settings: Mapping[str, Any] | None,
    reading: ReadOptions,
) -> Result:
    """Track modes as `yure.track` describes. `sampling` holds those options of "tv-var" that the user gave."""
    plan = Sampling.given(sampling)
    kind = StftSettings if method == "stft" else PublishedSettings if plan.published else AdaptiveSettings
    chosen = kind.given(settings)
    loading, unloaded_hz = Loading.given(chosen), positive_quantity("unloaded", chosen.unloaded, "Hz")
    record, channel_doubts = _usable(prepare(data, reading).record, band)
    require_memory(record, band, plan)
    times = _spectrum_times(chosen, record)
    stated = {"band": band, **({} if method == "stft" else asdict(plan)), **chosen.recorded(), **reading}
    stated.pop("fixed", None)
    fields: dict[str, Any] = {"method": method, "seed": seed, "settings": stated}
    try:
        with single_threaded_algebra():
            tracked = _tracked(record, band, plan, chosen, times, np.random.default_rng(seed))
    except (FloatingPointError, np.linalg.LinAlgError):
        doubts = [Doubt("no-answer", _BREAKDOWN), *channel_doubts]
        return conclude("track", record, failed=True, summary="The sampler broke down.", doubts=doubts, **fields)
    tracked = replace(
        tracked,
        time=(record.first_time + tracked.time).round(9),
        modes=[mode for mode in tracked.modes if mode.seen.any()],
        doubts=[*channel_doubts, *tracked.doubts],
    )
    return mode_track_result(record, tracked, loading, unloaded_hz, times, **fields)


def _tracked(
    record: Record,
    band: tuple[float, float] | None,
    plan: Sampling,
    settings: CommonSettings,
    times: list[float],
    rng: np.random.Generator,
) -> TrackedModes:
    """Run the method whose settings these are."""
    # Each method is imported when it is wanted, since the samplers bring the compiler with them.
    if isinstance(settings, PublishedSettings):
        from yure._tvvar.published import track_published

        return track_published(
            record.values, record.dt, band, plan, settings, [t - record.first_time for t in times], rng
        )
    if isinstance(settings, AdaptiveSettings):
        from yure._tvvar.adaptive import track_adaptive

        return track_adaptive(record.values, record.dt, band, plan, settings, rng)
    from yure._tvvar.stft import track_ridges

    assert isinstance(settings, StftSettings)
    return track_ridges(record.values, record.dt, band, settings, rng)


def _usable(record: Record, band: tuple[float, float] | None) -> tuple[Record, list[Doubt]]:
    """Leave out each channel that is mostly missing, since a sample counts only if every channel has it."""
    if band is not None:
        require_band(band, record.dt)
    counts = [np.isfinite(channel.values).sum() for channel in record.channels]
    poor = [channel for channel, count in zip(record.channels, counts, strict=True) if 2 * count < max(counts)]
    record = replace(record, channels=tuple(channel for channel in record.channels if channel not in poor))
    require_signal(record, 2 * LEAST_SAMPLES)
    doubts = []
    for channel in poor:
        text = f"Channel {channel.label} is left out: most of its samples are missing."
        doubts.append(Doubt("gap", text, channel.name, warns=False))
    if len({channel.unit for channel in record.channels}) > 1:
        text = "The channels differ in unit, so the shapes are ratios of unlike quantities, each in SI."
        doubts.append(Doubt("mixed-units", text, warns=False))
    return record, doubts


def _spectrum_times(settings: CommonSettings, record: Record) -> list[float]:
    """Give the times in seconds at which spectra are wanted, and refuse any outside the record."""
    times = quantities("spectra_at", settings.spectra_at, "s") if isinstance(settings, VarSettings) else []
    start, end = record.time[[0, -1]]
    if outside := [moment for moment in times if not start <= moment <= end]:
        raise InputError(f"`settings['spectra_at']`: {outside[0]:g} s is outside the record, {start:g} to {end:g} s.")
    return times
