"""The diagnoses of one structure's trend: what to know before trusting its flags, or their absence."""

from collections.abc import Iterator

import numpy as np

from yure._core.doubts import Doubt
from yure._monitoring.baseline import LEAST_RECORDS, lost_runs
from yure._monitoring.trend import Trend
from yure._records.origin import some

_COARSEST_LIMIT = 0.05
"""A comparison that cannot show this relative change in any quantity is warned of."""
_MOST_AUTOCORRELATION = 0.4
"""A baseline whose neighbouring residuals are more alike than this is drifting."""
_NOTABLE = 0.02
"""A mode's absence from the latest records is noted once it is less likely than this."""


def counted(count: int, noun: str = "record") -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _names(trend: Trend, chosen: np.ndarray) -> str:
    return some((trend.records[number].name for number in np.flatnonzero(chosen)), 3)


def trend_doubts(trend: Trend) -> list[Doubt]:
    """Diagnose a trend. A doubt's `affects` names the quantities whose changes it makes unreliable."""
    if not trend.analysed.any():
        return []
    if not trend.compared:
        return [Doubt("not-compared", text) for text in _why_not_compared(trend)]
    return [*_baseline_doubts(trend), *_temperature_doubts(trend), *_absent_modes(trend)]


def _why_not_compared(trend: Trend) -> Iterator[str]:
    """Say why nothing was compared, unless nothing is watched or the default baseline is still being gathered."""
    options, members = trend.structure.part.trend, int(trend.in_baseline.sum())
    if members < LEAST_RECORDS:
        if options.names_baseline:
            yield (
                f"The baseline holds {counted(members)}, and needs {LEAST_RECORDS}, so nothing was compared with it. "
                f"Check it against the records' names and times: {_names(trend, trend.analysed)}."
            )
    elif not trend.quantities:
        yield "No mode recurs in the baseline's records, so nothing was compared. Check the channels and the band."
    elif options.watch or (options.watch is None and any(quantity.watched for quantity in trend.quantities)):
        known = some(quantity.name for quantity in trend.quantities)
        yield f"Nothing was compared: too few of the baseline's records give what is watched. They give {known}."


def _baseline_doubts(trend: Trend) -> Iterator[Doubt]:
    if (unjudged := trend.analysed & ~trend.judged).any():
        text = f"Nothing that is watched was found in {counted(unjudged.sum())}: {_names(trend, unjudged)}."
        yield Doubt("not-compared", text)
    if trend.step is not None:
        text = (
            f"The baseline holds two states, with a step at {trend.records[trend.step].name}. That widens its scatter "
            f"and hides changes. Name a baseline of one state, with {LEAST_RECORDS} records or more."
        )
        yield Doubt("baseline-step", text)
    finest = min(comparison.detectable for _, comparison in trend.compared)
    if finest > max(_COARSEST_LIMIT, trend.structure.part.trend.least_change):
        text = (
            f"Changes below {100 * finest:.2g} % go unseen. Lengthen the baseline or the records, or give a table of "
            "temperatures."
        )
        yield Doubt("wide-limits", text)
    drifting = tuple(q.name for q, comparison in trend.compared if comparison.autocorrelation > _MOST_AUTOCORRELATION)
    if drifting and trend.flagged.any():
        text = (
            "The baseline drifts from record to record, as with the weather, so flags may show a season that it has "
            "not seen. Regress the temperature out, and let the baseline span a year."
        )
        yield Doubt("baseline-drift", text, affects=drifting)


def _temperature_doubts(trend: Trend) -> Iterator[Doubt]:
    table = trend.structure.temperatures
    lacking = trend.analysed & np.isnan(trend.temperatures).any(axis=1)
    if table and lacking.any():
        undated = table.names is None and any(trend.records[n].time is None for n in np.flatnonzero(lacking))
        remedy = "Date the records with time_format." if undated else "Extend the table."
        text = (
            f"{table.source} has no temperature for {counted(lacking.sum())} ({_names(trend, lacking)}), so nothing "
            f"was regressed out of these. {remedy}"
        )
        yield Doubt("temperature-missing", text)
    extrapolated = trend.extrapolated & trend.judged
    if (table or trend.structure.part.trend.regress_level) and not any(c.regressed for _, c in trend.compared):
        text = (
            "Nothing was regressed out: the baseline needs 4 records, and 4 more for each condition, which must vary."
        )
        yield Doubt("not-regressed", text)
    elif extrapolated.any():
        text = (
            f"The temperature of {counted(extrapolated.sum())} lies beyond the baseline's "
            f"({_names(trend, extrapolated)}), so its effect there is extrapolated, and no stiffening in the cold is "
            "flagged."
        )
        yield Doubt("temperature-extrapolated", text)


def _absent_modes(trend: Trend) -> Iterator[Doubt]:
    """Note the modes that the latest records lack, though not yet for long enough to flag them."""
    for quantity in (quantity for quantity, _ in trend.compared if quantity.lost is not None):
        absent = lost_runs(np.isfinite(quantity.values)[trend.judged], trend.in_baseline[trend.judged], _NOTABLE)
        if absent[-1] and not quantity.flagged[trend.judged][-1]:
            count = int(absent[::-1].argmin())
            text = f"{quantity.name} was not found in the last {counted(count)}. If that goes on, they will be flagged."
            yield Doubt("mode-absent", text, quantity.name, warns=False)


def trend_notes(trend: Trend) -> Iterator[str]:
    """Say which records are the baseline, and how the records are ordered."""
    members, named = np.flatnonzero(trend.in_baseline), trend.structure.part.trend.names_baseline
    if len(members) >= LEAST_RECORDS:
        span = f"{counted(len(members))}, {trend.records[members[0]].name} to {trend.records[members[-1]].name}"
        default = f" These are the earliest{', up to a step' if trend.cut else ''}; choose your own under [trend]."
        yield f"The baseline is {span}.{'' if named else default}"
    elif len(members) and not named:
        yield f"Changes are flagged once there is a baseline of {LEAST_RECORDS} records."
    dated = np.array([record.time is not None for record in trend.records])
    if (undated := trend.analysed & ~dated).any() and (trend.analysed & dated).any():
        yield f"Records are in order of name, since some have no time: {_names(trend, undated)}."
