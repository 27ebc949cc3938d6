"""The result of tracking without a model: graded tracks and parameters, posterior draws, and the summary."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from yure._assessment.grades import graded_estimate, graded_track, imprecise
from yure._assessment.mode_track_doubts import mode_track_doubts
from yure._assessment.mode_track_tables import dip_grade, mode_track_tables, spectra_table
from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._records.record import Record
from yure._results.parts import Estimate, Grade, Track
from yure._results.result import Result, conclude
from yure._stats.covariance import NINETY_FIVE
from yure._tvvar.added_mass import Loading
from yure._tvvar.charts import charts
from yure._tvvar.dips import TrackFeatures, track_features
from yure._tvvar.tracked import TrackedModes, median_and_interval

_FIRST_TRACK, _FIRST_UNLOADED = "mode1.frequency", "mode1.unloaded_frequency"
_NO_MODE = (
    "No mode stands out of the noise in this band. Check `band` and `channels`, or choose a `window` in which the "
    "structure vibrates."
)


def mode_track_result(
    record: Record,
    tracked: TrackedModes,
    loading: Loading | None,
    unloaded_hz: float | None,
    spectrum_times: Sequence[float],
    **fields: Any,
) -> Result:
    """Check, grade and word the tracks. `unloaded_hz` is the user's for the first mode; `fields` go into the result."""
    all_features = [
        track_features(mode, tracked.time, None if index else unloaded_hz) for index, mode in enumerate(tracked.modes)
    ]
    fields |= {"notes": tracked.notes, "charts": lambda: charts(record, tracked, all_features)}
    if not tracked.modes:
        doubts = [Doubt("no-modes", _NO_MODE), *tracked.doubts]
        return conclude("track", record, failed=True, summary="No mode could be tracked.", doubts=doubts, **fields)

    doubts = [*record.doubts, *mode_track_doubts(tracked, all_features)]
    tracks, parameters = dict(_tracks(tracked, record.names, doubts)), _parameters(tracked, all_features, doubts)
    if unloaded_hz:
        parameters[_FIRST_UNLOADED] = Estimate(
            value=unloaded_hz, std=None, unit="Hz", note="as given", grade="reliable"
        )
    tables = mode_track_tables(tracked, all_features, loading, doubts)
    if spectrum_times:
        tables["spectra"] = spectra_table(tracked, record, spectrum_times)
    for name, what, found in _main_findings(all_features[0], parameters[_FIRST_UNLOADED], tracks[_FIRST_TRACK], doubts):
        doubts += imprecise(name, what, found, doubts)
    return conclude(
        "track",
        record,
        summary=_summary(all_features, parameters[_FIRST_UNLOADED], tracks[_FIRST_TRACK], loading),
        doubts=doubts,
        time=tracked.time,
        tracks=tracks,
        parameters=parameters,
        tables=tables,
        processing=tracked.processing,
        draws=_posterior_draws(tracked) if tracked.from_posterior else {},
        **fields,
    )


def _tracks(tracked: TrackedModes, channels: Sequence[str], doubts: Sequence[Doubt]) -> Iterator[tuple[str, Track]]:
    for number, mode in enumerate(tracked.modes, 1):
        bands = {"frequency": mode.frequency_band()}
        if mode.damping is not None:
            bands["damping_ratio"] = median_and_interval(mode.damping)
        if len(channels) > 1:
            bands |= {f"shape.{channel}": mode.shape[:, :, index] for index, channel in enumerate(channels)}
        for quantity, (value, low, high) in bands.items():
            name = f"mode{number}.{quantity}"
            yield name, graded_track(name, value, low, high, "Hz" if quantity == "frequency" else "1", doubts)


def _posterior_draws(tracked: TrackedModes) -> dict[str, Array]:
    """Give read-only draws (draws, times) by the track's name, which are NaN wherever its band is not theirs."""
    found = {}
    for number, mode in enumerate(tracked.modes, 1):
        assert mode.damping is not None
        has_damping = np.isfinite(median_and_interval(mode.damping)[0])
        found[f"mode{number}.frequency"] = np.where(mode.seen, mode.frequency, np.nan)
        found[f"mode{number}.damping_ratio"] = np.where(has_damping, mode.damping, np.nan)
    for draws in found.values():
        draws.flags.writeable = False
    return found


def _estimate(name: str, draws: Array, unit: str, doubts: Sequence[Doubt]) -> Estimate:
    """Grade the draws' median. Its standard deviation is that of their 95 % interval, which outliers do not sway."""
    _, low, high = median_and_interval(draws)
    std = (high - low) / (2 * NINETY_FIVE)
    return graded_estimate(name, Estimate(value=np.median(draws), std=std, unit=unit), doubts)


def _parameters(
    tracked: TrackedModes, all_features: Sequence[TrackFeatures], doubts: Sequence[Doubt]
) -> dict[str, Estimate]:
    """Estimate each mode's unloaded frequency and damping ratio."""
    found = {}
    for number, (mode, features) in enumerate(zip(tracked.modes, all_features, strict=True), 1):
        name = f"mode{number}.unloaded_frequency"
        found[name] = _estimate(name, features.unloaded, "Hz", doubts)
        if mode.damping is not None:
            name, calm = f"mode{number}.unloaded_damping_ratio", mode.damping[:, features.calm]
            draws = np.where(np.isnan(calm), median_and_interval(calm)[0], calm).mean(axis=1, dtype=float)
            found[name] = _estimate(name, draws, "1", doubts)
    return found


def _main_findings(
    features: TrackFeatures, unloaded: Estimate, track: Track, doubts: Sequence[Doubt]
) -> list[tuple[str, str, Grade | None]]:
    """List the name, the wording and the grade of what the status rests on, which is about the first mode.

    That is its deepest dip, or else its level. If the user gave the level, the track itself is all that was found.
    """
    if dip := features.deepest_dip:
        return [(_FIRST_TRACK, "The first mode's deepest dip", dip_grade(dip, _FIRST_TRACK, doubts))]
    if features.ends:
        grades = (_estimate(_FIRST_TRACK, draws, "Hz", doubts).grade for draws in features.ends)
        return [(_FIRST_TRACK, "The first mode's change of frequency", found) for found in grades]
    if unloaded.std is not None:
        return [(_FIRST_UNLOADED, "The first mode's unloaded frequency", unloaded.grade)]
    return [(_FIRST_TRACK, "The first mode's frequency", track.grade)]


def _summary(all_features: Sequence[TrackFeatures], unloaded: Estimate, track: Track, loading: Loading | None) -> str:
    """Word the first mode's course, and quote no number or dip that is unreliable."""
    features = all_features[0]
    if track.grade != "unreliable":
        text = _course(features)
    elif unloaded.grade == "unreliable" or features.ends:
        text = "Mode 1 was tracked, but is unreliable, for the reasons given."
    else:
        text = f"Mode 1 is at {unloaded.value:.4g} Hz unloaded; its track is unreliable, for the reasons given."
    if loading:
        text += f" The axles as rigid added mass would lower it by {100 * (1 - loading.lowest_ratio()):.1f} %."
    return text + (f" {len(all_features)} modes were tracked." if len(all_features) > 1 else "")


def _course(features: TrackFeatures) -> str:
    """Word the level, any rise and the dips of a first mode whose track can be believed."""
    if features.ends:
        start, end = np.median(features.ends, axis=1)
        text = f"Mode 1 starts at {start:.4g} Hz and ends at {end:.4g} Hz"
    else:
        text = f"Mode 1 is at {np.median(features.unloaded):.4g} Hz unloaded"
    if features.rises:
        text += f", rises to {features.extremes[1]:.4g} Hz"
    if deepest := features.deepest_dip:
        count, (depth, low, high) = len(features.dips), 100 * deepest.depth
        often = {1: "once,", 2: "twice, deepest"}.get(count, f"{count} times, deepest")
        return (
            f"{text} and dips {often} at {deepest.time[0]:.2f} s: to {deepest.frequency[0]:.3g} Hz, "
            f"by {depth:.1f} % ({low:.1f} to {high:.1f})."
        )
    if features.ends or features.rises:
        return f"{text} and shows no dip."
    return (
        f"{text} and shows no dip; where it is seen, a fall of {100 * features.possible_depth:.1f} % is not ruled out."
    )
