"""The result of a batch: its verdict, its diagnoses and its tables."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from yure._core.doubts import Doubt
from yure._monitoring.changes import Change, changes_of
from yure._monitoring.charts import trend_charts
from yure._monitoring.doubts import counted, trend_doubts, trend_notes
from yure._monitoring.observations import Observation
from yure._monitoring.trend import Trend
from yure._records.origin import some
from yure._results.parts import Cell, Table
from yure._results.result import Result, conclude

TABLES = ("changes", "structures", "baseline", "failures")
# These bound the length of the terminal's output for many structures, or for many changes of one.
_MOST_MESSAGES, _MOST_CHANGES = 12, 4
_MANY_DOUBTFUL = 0.1
"""Doubtful records are warned of from this share on, and below it only noted."""

Row = dict[str, Cell]


def batch_result(trends: Sequence[Trend], job_doubts: Sequence[Doubt], **fields: Any) -> Result:
    """Diagnose, grade and word the trends. `fields` go into the result."""
    records = [record for trend in trends for record in trend.records]
    changes, of_changes, of_trends = [], [], []
    for trend in trends:
        own = trend_doubts(trend)
        changes.append(changes_of(trend, own))
        of_changes += [_about(trend, doubt) for doubt in _change_doubts(trend, changes[-1])]
        of_trends += [_about(trend, doubt) for doubt in own]
    doubts = [*_few(of_changes), *_few(job_doubts), *_record_doubts(records), *_few([d for d in of_trends if d.warns])]
    doubts += [*_chance_doubts(trends, changes), *_few([doubt for doubt in of_trends if not doubt.warns])]
    return conclude(
        "batch",
        summary=f"{_work_done(trends)} {_verdict(trends, changes)}".strip(),
        failed=all(record.status == "failed" for record in records),
        doubts=doubts,
        notes=_shortened([_named(trend, note) for trend in trends for note in trend_notes(trend)]),
        tables=_tables(trends, changes),
        charts=lambda: trend_charts(trends),
        **fields,
    )


def _named(trend: Trend, message: str) -> str:
    return f"{trend.name}: {message}" if trend.name else message


def _about(trend: Trend, doubt: Doubt) -> Doubt:
    """Make a named structure the subject of its doubt."""
    return replace(doubt, text=_named(trend, doubt.text), subject=trend.name or doubt.subject)


def _shortened(messages: list[str]) -> list[str]:
    more = len(messages) - _MOST_MESSAGES
    return messages if more <= 1 else [*messages[:_MOST_MESSAGES], f"And {more} more of this kind; see the tables."]


def _few(doubts: Sequence[Doubt]) -> list[Doubt]:
    """Keep the first of many doubts, and let one more stand for the rest."""
    texts = _shortened([doubt.text for doubt in doubts])
    if len(texts) == len(doubts):
        return list(doubts)
    return [*doubts[: len(texts) - 1], Doubt("more", texts[-1], warns=doubts[-1].warns)]


def _record_doubts(records: Sequence[Observation]) -> Iterator[Doubt]:
    """Count the records that failed and those that are doubtful, each with the commonest cause."""
    if failures := [record for record in records if record.status == "failed"]:
        cause = Counter(record.cause for record in failures).most_common(1)[0][0]
        yield Doubt(
            "records-failed", f"{counted(len(failures))} failed: {some((r.name for r in failures), 3)}. {cause}"
        )
    if doubtful := [record for record in records if record.status == "doubtful"]:
        commonest = Counter(warning for record in doubtful for warning in record.warnings).most_common(1)[0][0]
        text = f"Doubtful: {counted(len(doubtful))}, whose warnings are in trend.csv. The commonest: {commonest}"
        yield Doubt("records-doubtful", text, warns=len(doubtful) >= _MANY_DOUBTFUL * len(records))


def _beyond_chance(trend: Trend, isolated: int) -> bool:
    """Say by a binomial test at 1 % whether there are more isolated flags than the false-alarm rate gives."""
    from scipy.special import bdtrc

    rate = trend.structure.part.trend.false_alarm_rate
    return isolated > 1 and bool(bdtrc(isolated - 1, int(trend.judged.sum()), rate) < 0.01)


def _change_doubts(trend: Trend, changes: list[Change]) -> Iterator[Doubt]:
    """Warn of the latest change and the longest ones. One record far outside is no accident, even if it is alone."""
    serious = [change for change in changes if not change.may_be_chance]
    chosen = sorted(serious, key=lambda change: (not change.is_latest, -len(change.numbers)))[:_MOST_CHANGES]
    for change in sorted(chosen, key=lambda change: change.numbers[0]):
        text = f"Changed from the baseline in {change.span}: {some(map(change.describe, change.quantities), 3)}."
        if len(change.numbers) == 1 and change.is_latest:
            text += " It is one record so far."
        if change.grade == "unreliable":
            text += " This may be an artefact."
        yield Doubt("change", text, change.quantities[0].name)
    if _beyond_chance(trend, single := len(changes) - len(serious)):
        text = (
            f"{counted(single)} are flagged singly, which is more than chance would give. Look for a small change, or "
            "for conditions that the baseline lacks."
        )
        yield Doubt("many-single-flags", text)


def _chance_doubts(trends: Sequence[Trend], changes: list[list[Change]]) -> Iterator[Doubt]:
    if single := sum(change.may_be_chance for own in changes for change in own):
        expected = sum(trend.judged.sum() * trend.structure.part.trend.false_alarm_rate for trend in trends)
        text = f"Flagged singly and narrowly: {counted(single)}, where chance allows about {expected:.2g}."
        yield Doubt("single-flags", text, warns=False)


def _work_done(trends: Sequence[Trend]) -> str:
    records = [record for trend in trends for record in trend.records]
    analysed = sum(int(trend.analysed.sum()) for trend in trends)
    if not analysed:
        return f"None of {counted(len(records))} could be analysed."
    text = f"Analysed {analysed:,} of {counted(len(records))}"
    if len(trends) > 1:
        text += f" from {len(trends):,} structures"
    reused = sum(record.key is not None and not record.new for record in records)
    return f"{text} ({reused:,} stored before)." if reused else f"{text}."


def _verdict(trends: Sequence[Trend], changes: list[list[Change]]) -> str:
    """Say how many records differ from the baseline. Unreliable changes are counted apart, and chance not at all."""
    if not any(trend.analysed.any() for trend in trends):
        return ""
    serious = [change for own in changes for change in own if not change.may_be_chance]
    believed = [change for change in serious if change.grade != "unreliable"]
    differing, flagged = (sum(len(change.numbers) for change in group) for group in (believed, serious))
    where = f", at {some(dict.fromkeys(c.trend.name for c in believed or serious), 5)}" if len(trends) > 1 else ""
    if differing:
        text = f"{differing:,} {'differs' if differing == 1 else 'differ'} from the baseline{where}."
        return f"{text} The flags of {flagged - differing:,} more are unreliable." if flagged > differing else text
    if flagged:
        return f"{flagged:,} {'is' if flagged == 1 else 'are'} flagged{where}, which may be an artefact."
    if not any((trend.judged & ~trend.in_baseline).any() for trend in trends):
        return "No record beyond a baseline was compared."
    finest = max(min(comparison.detectable for _, comparison in trend.compared) for trend in trends if trend.compared)
    beyond = ", apart from single narrow flags" if any(changes) else ""
    return f"None differs from the baseline{beyond}; the narrowest limit is {100 * finest:.2g} %."


def _tables(trends: Sequence[Trend], changes: list[list[Change]]) -> dict[str, Table]:
    """Build the tables that have rows, with the structures that have most flags first."""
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
            caption="Each row is a run of flagged records, with its median change. A reliable change is beyond chance, "
            "but a change is not yet damage.",
        ),
        "structures": Table(title="Structures", rows=rows(lambda n: [_overview(trends[n])] if len(trends) > 1 else [])),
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
