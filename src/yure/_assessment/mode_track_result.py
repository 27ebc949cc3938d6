"""Tracks, tables and sentences for the engineer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._records.record import Record
from yure._results.parts import Estimate, Table, Track
from yure._signal.gaps import runs
from yure._stats.covariance import NINETY_FIVE
from yure._tvvar.added_mass import Loading
from yure._tvvar.convergence import LEAST_EFFECTIVE, MOST_R_HAT, Convergence
from yure._tvvar.dips import TrackFeatures
from yure._tvvar.tracked import ModeTrack, TrackedModes, median_and_interval

_SPECTRUM_LINES = 60
_UNSEEN_SHARE = 0.1


def tracks(tracked: TrackedModes, names: Sequence[str]) -> dict[str, Track]:
    found = {}
    for number, mode in enumerate(tracked.modes, 1):
        bands = {"frequency": mode.frequency_band()}
        if mode.damping is not None:
            bands["damping_ratio"] = median_and_interval(mode.damping)
        if len(names) > 1:
            bands |= {f"shape.{name}": mode.shape[:, :, channel] for channel, name in enumerate(names)}
        for quantity, (value, low, high) in bands.items():
            unit = "Hz" if quantity == "frequency" else "1"
            found[f"mode{number}.{quantity}"] = Track(value=value, low=low, high=high, unit=unit)
    return found


def _deviation(draws: Array) -> float:
    """From the 95 % interval, which a few wild draws do not sway."""
    _, low, high = median_and_interval(draws)
    return float(high - low) / (2 * NINETY_FIVE)


def parameters(tracked: TrackedModes, all_features: Sequence[TrackFeatures]) -> dict[str, Estimate]:
    found = {}
    for number, (mode, features) in enumerate(zip(tracked.modes, all_features, strict=True), 1):
        spread = _deviation(features.unloaded) or None
        found[f"mode{number}.unloaded_frequency"] = Estimate(
            value=float(np.median(features.unloaded)), std=spread, unit="Hz", note=None if spread else "as given"
        )
        if mode.damping is not None:
            calm = mode.damping[:, features.calm]
            draws = np.where(np.isnan(calm), median_and_interval(calm)[0], calm).mean(axis=1, dtype=float)
            found[f"mode{number}.unloaded_damping_ratio"] = Estimate(
                value=np.median(draws), std=_deviation(draws), unit="1"
            )
    return found


def _with_interval(name: str, values: Array) -> dict[str, Any]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _units(**units: str) -> dict[str, str]:
    return {name + suffix: unit for name, unit in units.items() for suffix in ("", "_low", "_high")}


def tables(tracked: TrackedModes, all_features: Sequence[TrackFeatures], loading: Loading | None) -> dict[str, Table]:
    dips = [
        {
            "mode": number,
            **_with_interval("time", dip.time),
            "frequency": dip.frequency[0],
            **_with_interval("depth", 100 * dip.depth),
        }
        for number, features in enumerate(all_features, 1)
        for dip in features.dips
    ]
    levels = [
        {
            "mode": number,
            "unloaded": np.median(features.unloaded),
            "lowest": features.extremes[0],
            "highest": features.extremes[1],
            "stationary_var": mode.stationary_hz,
        }
        for number, (mode, features) in enumerate(zip(tracked.modes, all_features, strict=True), 1)
    ]
    caption = "A stationary VAR gives one figure for the whole record, which leans to its loudest part."
    if loading:
        levels[0]["added_mass"] = levels[0]["unloaded"] * loading.lowest_ratio()
        caption += " Added mass: the lowest first frequency of a uniform beam with the axles fixed to it."
    judged: list[dict[str, Any]] = [
        {
            "quantity": c.quantity,
            "r_hat": c.r_hat,
            "effective_draws": c.effective_draws,
            "geweke_passed": 100 * c.geweke_passed,
        }
        for c in tracked.convergence
    ]
    return {
        "levels": Table(
            title="Frequencies", rows=levels, units=dict.fromkeys(list(levels[0])[1:], "Hz"), caption=caption
        ),
        "dips": Table(
            title="Dips",
            rows=dips,
            units=_units(time="s", depth="%") | {"frequency": "Hz"},
            caption="Depth is the fall below the unloaded frequency. Low and high bound the 95 % interval.",
        ),
        "convergence": Table(
            title="Convergence of the chains",
            rows=judged,
            units={"geweke_passed": "%"},
            caption=f"The worst over time. R-hat should be at most {MOST_R_HAT} and the effective draws at least "
            f"{LEAST_EFFECTIVE:.0f}. Converged chains pass Geweke's test some 85 to 95 % of the time.",
        ),
    }


def spectra_table(tracked: TrackedModes, record: Record, times: Sequence[float]) -> Table:
    """Power and transfer function at chosen times, with intervals from the draws."""
    assert tracked.spectra
    instants = np.array([np.argmin(np.abs(tracked.time - moment)) for moment in times])
    frequencies = np.linspace(*tracked.band, _SPECTRUM_LINES + 2)[1:-1]
    rows = []
    for instant in instants:
        power, transfer = (part[:, 0] for part in tracked.spectra(frequencies, instant[None], True))
        powers, gains, phases = (
            median_and_interval(power),
            median_and_interval(np.abs(transfer)),
            np.angle(transfer.mean(axis=0), deg=True),
        )
        rows += [
            {
                "time": tracked.time[instant],
                "channel": name,
                "frequency": frequency,
                **_with_interval("power", powers[:, line, channel]),
                **_with_interval("gain", gains[:, line, channel]),
                "phase": phases[line, channel],
            }
            for channel, name in enumerate(record.names)
            for line, frequency in enumerate(frequencies)
        ]
    caption = (
        "Power is one-sided, in the channel's unit squared per Hz. Gain and phase are the transfer function from "
        f"channel {record.names[tracked.reference]}."
    )
    units = {"time": "s", "frequency": "Hz", "phase": "deg"}
    return Table(title="Instantaneous spectra", rows=rows, units=units, caption=caption)


def summary(all_features: Sequence[TrackFeatures], loading: Loading | None) -> str:
    features, unloaded = all_features[0], float(np.median(all_features[0].unloaded))
    if features.ends:
        text = f"Mode 1 starts at {features.ends[0]:.4g} Hz and ends at {features.ends[1]:.4g} Hz"
    else:
        text = f"Mode 1 is at {unloaded:.4g} Hz unloaded"
    if features.rises:
        text += f", rises to {features.extremes[1]:.4g} Hz"
    if features.dips:
        deepest, count = max(features.dips, key=lambda dip: dip.depth[0]), len(features.dips)
        depth, low, high = 100 * deepest.depth
        text += " and dips once," if count == 1 else f" and dips {'twice' if count == 2 else f'{count} times'}, deepest"
        text += f" at {deepest.time[0]:.2f} s: to {deepest.frequency[0]:.3g} Hz,"
        text += f" by {depth:.1f} % ({low:.1f} to {high:.1f})."
    elif features.ends or features.rises:
        text += " and shows no dip."
    else:
        text += (
            f" and shows no dip; where it is seen, a fall of {100 * features.possible_depth:.1f} % is not ruled out."
        )
    if loading:
        text += f" The axles as rigid added mass would lower it by {100 * (1 - loading.lowest_ratio()):.1f} %."
    return text + (f" {len(all_features)} modes were tracked." if len(all_features) > 1 else "")


def convergence_warnings(judged: Sequence[Convergence]) -> list[str]:
    poor = [f"{c.quantity} (R-hat {c.r_hat:.2f}, {c.effective_draws:.0f} effective draws)" for c in judged if c.poor]
    if not poor:
        return []
    return [f"The chains have not converged for {', '.join(poor)}. Distrust the bands, and raise `burn` and `draws`."]


def unseen(number: int, mode: ModeTrack, time: Array) -> tuple[str, bool] | None:
    """A sentence on when the record does not show a mode, and whether that is much of the time."""
    if not (spans := [(first, first + length) for first, length in zip(*runs(~mode.seen), strict=True)]):
        return None
    longest = sorted(sorted(spans, key=lambda span: span[0] - span[1])[:3])
    listed = ", ".join(f"from {time[first]:.2f} to {time[last - 1]:.2f} s" for first, last in longest)
    more = f" and in {len(spans) - 3} shorter stretches" if len(spans) > 3 else ""
    text = (
        f"Mode {number} is not seen {listed}{more}: samples are missing, or it does not stand out of the noise or the "
        "forcing. There its track is empty or only bridges the gap, and a dip would go unnoticed."
    )
    return text, bool(np.mean(~mode.seen) > _UNSEEN_SHARE)
