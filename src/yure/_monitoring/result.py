"""The result of a batch: its verdict, its warnings and its tables."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from yure._monitoring.changes import Change, changes_of
from yure._monitoring.charts import trend_charts
from yure._monitoring.doubts import counted, notes_of, warnings_of
from yure._monitoring.trend import Trend
from yure._records.origin import some
from yure._results.parts import Cell, Table
from yure._results.result import Result, conclude

TABLES = ("changes", "structures", "baseline", "failures")
_MOST_MESSAGES = 12
_MANY_DOUBTFUL = 0.1

Row = dict[str, Cell]


def batch_result(trends: Sequence[Trend], warnings: list[str], **fields: Any) -> Result:
    records = [record for trend in trends for record in trend.records]
    failures = [record for record in records if record.status == "failed"]
    changes = [changes_of(trend) for trend in trends]
    told = [message for own in changes for message in _change_warnings(own)]
    doubts = [_about(trend, message) for trend in trends for message in warnings_of(trend)]
    notes = [_about(trend, message) for trend in trends for message in notes_of(trend)]
    if failures:
        cause = Counter(record.cause for record in failures).most_common(1)[0][0]
        warnings = [*warnings, f"{counted(len(failures))} failed: {some((r.name for r in failures), 3)}. {cause}"]
    if doubtful := [record for record in records if record.status == "doubtful"]:
        commonest = Counter(warning for record in doubtful for warning in record.warnings).most_common(1)[0][0]
        text = f"Doubtful: {counted(len(doubtful))}, whose warnings are in trend.csv. The commonest: {commonest}"
        (doubts if len(doubtful) >= _MANY_DOUBTFUL * len(records) else notes).insert(0, text)
    return conclude(
        "batch",
        summary=_summary(trends),
        failed=len(failures) == len(records),
        warnings=[*_shortened(told), *_shortened(warnings), *_shortened(doubts)],
        notes=[
            *_chance_notes(trends, changes),
            *_shortened(notes),
        ],
        tables=_tables(trends, changes),
        charts=lambda: trend_charts(trends),
        **fields,
    )


def _about(trend: Trend, message: str) -> str:
    return f"{trend.name}: {message}" if trend.name else message


def _shortened(messages: list[str]) -> list[str]:
    more = len(messages) - _MOST_MESSAGES
    return messages if more <= 1 else [*messages[:_MOST_MESSAGES], f"And {more} more of this kind; see the tables."]


def _beyond_chance(trend: Trend, isolated: int) -> bool:
    """Whether there are more isolated flags than the false-alarm rate gives once in a hundred times."""
    from scipy.special import bdtrc

    rate = trend.structure.part.trend.false_alarm_rate
    return isolated > 1 and bool(bdtrc(isolated - 1, int(trend.judged.sum()), rate) < 0.01)


def _change_warnings(changes: list[Change]) -> Iterator[str]:
    """The three longest changes and the latest. One record far outside is no accident, even if it is alone."""
    serious = [change for change in changes if not _may_be_chance(change)]
    chosen = sorted(serious, key=lambda change: (not change.is_latest, -len(change.numbers)))[:4]
    for change in sorted(chosen, key=lambda change: change.numbers[0]):
        what = some(map(change.describe, change.quantities), 3)
        alone = " It is one record so far." * (len(change.numbers) == 1 and change.is_latest)
        yield _about(change.trend, f"Changed from the baseline in {change.span}: {what}.{alone}")
    if changes and _beyond_chance(changes[0].trend, len(changes) - len(serious)):
        text = f"{counted(len(changes) - len(serious))} are flagged singly, which is more than chance would give."
        yield _about(changes[0].trend, f"{text} Look for a small change, or for conditions that the baseline lacks.")


def _may_be_chance(change: Change) -> bool:
    excess = [abs(comparison.excess[change.numbers[0]]) for _, comparison in change.trend.compared]
    return change.is_isolated and len(change.quantities) == 1 and np.fmax.reduce(excess, initial=0) < 2


def _chance_notes(trends: Sequence[Trend], changes: list[list[Change]]) -> list[str]:
    single = sum(_may_be_chance(change) for own in changes for change in own)
    expected = sum(trend.judged.sum() * trend.structure.part.trend.false_alarm_rate for trend in trends)
    return [f"Flagged singly and narrowly: {counted(single)}, where chance allows about {expected:.2g}."] * bool(single)


def _summary(trends: Sequence[Trend]) -> str:
    records = [record for trend in trends for record in trend.records]
    analysed, flagged = (sum(int(getattr(trend, key).sum()) for trend in trends) for key in ("analysed", "flagged"))
    if not analysed:
        return f"None of {counted(len(records))} could be analysed."
    reused = sum(record.key is not None and not record.new for record in records)
    text = f"Analysed {analysed:,} of {counted(len(records))}"
    text += f" from {len(trends):,} structures" * (len(trends) > 1) + f" ({reused:,} stored before)" * bool(reused)
    finest = [min(comparison.detectable for _, comparison in trend.compared) for trend in trends if trend.compared]
    if flagged:
        changed = [trend.name for trend in trends if trend.flagged.any()]
        where = f", at {some(changed, 5)}" * (len(trends) > 1)
        return f"{text}. {flagged:,} differ{'s' * (flagged == 1)} from the baseline{where}."
    if not any((trend.judged & ~trend.in_baseline).any() for trend in trends):
        return f"{text}. No record beyond a baseline was compared."
    return f"{text}. None differs from the baseline; the narrowest limit is {100 * max(finest):.2g} %."


def _tables(trends: Sequence[Trend], changes: list[list[Change]]) -> dict[str, Table]:
    # A report shows only the top of a long table.
    ranked = sorted(enumerate(trends), key=lambda numbered: -numbered[1].flagged.sum())

    def rows(of: Callable[[int], Iterable[Row]]) -> list[Row]:
        named = any(trend.name for trend in trends)
        return [({"structure": t.name} if named else {}) | row for n, t in ranked for row in of(n)]

    tables = {
        "changes": Table(
            title="Changes from the baseline",
            rows=rows(lambda n: (change.row() for change in changes[n])),
            units={"change": "%", "limit": "%"},
            caption="Each row is a run of flagged records, with its median change. A change is not yet damage.",
        ),
        "structures": Table(title="Structures", rows=rows(lambda n: [_overview(trends[n])] * (len(trends) > 1))),
        "baseline": Table(
            title="The baseline",
            rows=rows(lambda n: _baseline_rows(trends[n])),
            units={"scatter": "%", "limit": "%"},
            caption="The scatter is one standard deviation, after any regression. Beyond the limit, a record of the "
            "usual quality is flagged.",
        ),
        "failures": Table(
            title="Records that failed",
            rows=rows(lambda n: ({"name": r.name, "cause": r.cause} for r in trends[n].records if r.cause)),
        ),
    }
    return {name: table for name, table in tables.items() if table.rows}


def _overview(trend: Trend) -> Row:
    judged = np.flatnonzero(trend.judged)
    return {
        "records": len(trend.records),
        "failed": int((~trend.analysed).sum()),
        "baseline": int(trend.in_baseline.sum()),
        "compared": len(judged),
        "flagged": int(trend.flagged.sum()),
        "latest": "–" if not len(judged) else "flagged" if trend.flagged[judged[-1]] else "as the baseline",
    }


def _baseline_rows(trend: Trend) -> Iterator[Row]:
    for quantity, comparison in trend.compared:
        yield {
            "quantity": quantity.name,
            "median": float(np.nanmedian(quantity.values[trend.in_baseline])),
            "unit": "" if quantity.unit == "1" else quantity.unit,
            "records": comparison.records,
            "scatter": float(f"{100 * comparison.scatter:.2g}"),
            "limit": float(f"{100 * comparison.detectable:.2g}"),
            "flagged": int(quantity.flagged.sum()),
        }
