"""What a reader should know before trusting one structure's flags, or their absence."""

from collections.abc import Iterator

import numpy as np

from yure._monitoring.baseline import LEAST_RECORDS, lost_runs
from yure._monitoring.trend import Trend
from yure._records.origin import some

_COARSEST_LIMIT = 0.05
_MOST_AUTOCORRELATION = 0.4
_NOTABLE = 0.02


def counted(count: int, noun: str = "record") -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _names(trend: Trend, chosen: np.ndarray) -> str:
    return some((trend.records[number].name for number in np.flatnonzero(chosen)), 3)


def warnings_of(trend: Trend) -> Iterator[str]:
    options, members = trend.structure.part.trend, int(trend.in_baseline.sum())
    if not trend.analysed.any():
        return
    if members < LEAST_RECORDS:
        if options.names_baseline:
            yield (
                f"The baseline holds {counted(members)}, and needs {LEAST_RECORDS}, so nothing was compared with it. "
                f"Check it against the records' names and times: {_names(trend, trend.analysed)}."
            )
        return
    if not trend.compared:
        if not trend.quantities:
            yield "No mode recurs in the baseline's records, so nothing was compared. Check the channels and the band."
        elif options.watch or (options.watch is None and any(quantity.watched for quantity in trend.quantities)):
            known = some(quantity.name for quantity in trend.quantities)
            yield f"Nothing was compared: too few of the baseline's records give what is watched. They give {known}."
        return
    if (unjudged := trend.analysed & ~trend.judged).any():
        yield f"Nothing that is watched was found in {counted(unjudged.sum())}: {_names(trend, unjudged)}."
    if trend.step is not None:
        yield (
            f"The baseline holds two states, with a step at {trend.records[trend.step].name}. That widens its scatter "
            f"and hides changes. Name a baseline of one state, with {LEAST_RECORDS} records or more."
        )
    finest = min(comparison.detectable for _, comparison in trend.compared)
    if finest > max(_COARSEST_LIMIT, options.least_change):
        yield (
            f"Changes below {100 * finest:.2g} % go unseen. Lengthen the baseline or the records, or give a table of "
            "temperatures."
        )
    if (
        trend.flagged.any()
        and max(comparison.autocorrelation for _, comparison in trend.compared) > _MOST_AUTOCORRELATION
    ):
        yield (
            "The baseline drifts from record to record, as with the weather, so flags may show a season that it has "
            "not seen. Regress the temperature out, and let the baseline span a year."
        )
    yield from _temperature_warnings(trend)


def _temperature_warnings(trend: Trend) -> Iterator[str]:
    table = trend.structure.temperatures
    lacking = trend.analysed & np.isnan(trend.temperatures).any(axis=1)
    if table and lacking.any():
        undated = table.names is None and any(trend.records[n].time is None for n in np.flatnonzero(lacking))
        remedy = "Date the records with time_format." if undated else "Extend the table."
        yield (
            f"{table.source} has no temperature for {counted(lacking.sum())} ({_names(trend, lacking)}), so nothing "
            f"was regressed out of these. {remedy}"
        )
    if (table or trend.structure.part.trend.regress_level) and not any(c.regressed for _, c in trend.compared):
        yield "Nothing was regressed out: the baseline needs 4 records, and 4 more for each condition, which must vary."
    elif table and (extrapolated := trend.extrapolated & trend.judged).any():
        yield (
            f"The temperature of {counted(extrapolated.sum())} lies beyond the baseline's "
            f"({_names(trend, extrapolated)}), so its effect there is extrapolated, and no stiffening in the "
            "cold is flagged."
        )


def notes_of(trend: Trend) -> Iterator[str]:
    members, named = np.flatnonzero(trend.in_baseline), trend.structure.part.trend.names_baseline
    if len(members) >= LEAST_RECORDS:
        span = f"{counted(len(members))}, {trend.records[members[0]].name} to {trend.records[members[-1]].name}"
        default = f" These are the earliest{', up to a step' * trend.cut}; choose your own under [trend]."
        yield f"The baseline is {span}.{'' if named else default}"
    elif len(members) and not named:
        yield f"Changes are flagged once there is a baseline of {LEAST_RECORDS} records."
    for quantity in (quantity for quantity, _ in trend.compared if quantity.lost is not None):
        absent = lost_runs(np.isfinite(quantity.values)[trend.judged], trend.in_baseline[trend.judged], _NOTABLE)
        if absent[-1] and not quantity.flagged[trend.judged][-1]:
            count = int(absent[::-1].argmin())
            yield f"{quantity.name} was not found in the last {counted(count)}. If that goes on, they will be flagged."
    dated = np.array([record.time is not None for record in trend.records])
    if (undated := trend.analysed & ~dated).any() and (trend.analysed & dated).any():
        yield f"Records are in order of name, since some have no time: {_names(trend, undated)}."
