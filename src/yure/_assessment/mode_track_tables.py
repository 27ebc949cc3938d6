"""The tables of tracking without a model: levels, dips, convergence and instantaneous spectra."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from yure._assessment.grades import reliable_within
from yure._assessment.mode_track_doubts import all_convergence
from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._records.record import Record
from yure._results.parts import Grade, Table
from yure._tvvar.added_mass import Loading
from yure._tvvar.convergence import LEAST_EFFECTIVE, MOST_R_HAT
from yure._tvvar.dips import Dip, TrackFeatures
from yure._tvvar.tracked import TrackedModes, median_and_interval

_SPECTRUM_LINES = 60


def dip_grade(dip: Dip, track: str, doubts: Sequence[Doubt]) -> Grade:
    """Grade a dip of the named frequency track by whether it is real.

    It is, if its whole interval is deeper than the error that even a reliable frequency may have.
    """
    if any(doubt.touches(track) for doubt in doubts):
        return "unreliable"
    return "reliable" if dip.depth[1] > reliable_within(track, "Hz") else "rough"


def _with_interval(name: str, values: Array) -> dict[str, Any]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _units(**units: str) -> dict[str, str]:
    return {name + suffix: unit for name, unit in units.items() for suffix in ("", "_low", "_high")}


def mode_track_tables(
    tracked: TrackedModes, all_features: Sequence[TrackFeatures], loading: Loading | None, doubts: Sequence[Doubt]
) -> dict[str, Table]:
    """Tabulate the levels of each frequency, its graded dips, and the convergence of the chains."""
    dips = [
        {
            "mode": number,
            **_with_interval("time", dip.time),
            "frequency": dip.frequency[0],
            **_with_interval("depth", 100 * dip.depth),
            "grade": dip_grade(dip, f"mode{number}.frequency", doubts),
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
        for c in all_convergence(tracked)
    ]
    return {
        "levels": Table(
            title="Frequencies", rows=levels, units=dict.fromkeys(list(levels[0])[1:], "Hz"), caption=caption
        ),
        "dips": Table(
            title="Dips",
            rows=dips,
            units=_units(time="s", depth="%") | {"frequency": "Hz"},
            caption="Depth is the fall below the unloaded frequency. Low and high bound the 95 % interval. A "
            "reliable dip is real: that whole interval is deeper than 2 %.",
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
    """Tabulate the PSD and the transfer function at chosen times, with intervals from the draws."""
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
