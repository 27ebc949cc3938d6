"""Repeat the published experiments, and compare the figures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from yure._api.prepare import prepare
from yure._core.doubts import Doubt
from yure._core.errors import InputError, require_choice
from yure._core.progress import task
from yure._records.checks import require_signal
from yure._records.loading import Data, ReadOptions
from yure._records.record import Record
from yure._results.charts import Chart
from yure._results.parts import Table
from yure._results.result import Result, conclude
from yure._results.rounding import number
from yure._studies.catalogue import all_studies
from yure._studies.study import Comparison, Context, Outcome, Study


def reproduce(
    studies: str | Sequence[str] = (),
    *,
    full: bool = False,
    ground_motion: Data = None,
    list_only: bool = False,
    seed: int = 0,
    **reading: Unpack[ReadOptions],
) -> Result:
    """Repeat the papers' numerical experiments, and compare the figures with the published ones.

    Parameters
    ----------
    studies : str or list of str
        Their names; all if none is given.
    full : bool
        Use the published sizes, which takes much longer.
    ground_motion : path, array or Record, optional
        An earthquake record such as El Centro, in place of a simulated motion. Its first channel is used.
    list_only : bool
        Name the studies, and run none.
    seed : int
    **reading
        The options of `yure.read`, for the ground motion.

    Returns
    -------
    Result
        `studies` holds each one's name, status, comparisons and notes.
    """
    known = all_studies()
    names = [studies] if isinstance(studies, str) else list(dict.fromkeys(studies)) or list(known)
    for name in names:
        require_choice("study", name, known)
    if list_only:
        rows: list[dict[str, Any]] = [{"name": n, "source": known[n].source, "title": known[n].title} for n in names]
        tables = {"studies": Table(title="Studies", rows=rows)}
        return conclude("reproduce", summary=f"{len(rows)} studies.", studies=rows, tables=tables)
    record = None if ground_motion is None else _motion(ground_motion, reading)
    entries, tables, charts, doubts = [], {}, [], []
    with task("Repeating the experiments", len(names)) as advance:
        for name in names:
            context = Context(seed, full, record.channels[0] if record else None)
            outcome = _outcome(known[name], context)
            entries.append(_entry(known[name], outcome, context))
            tables[name] = _table(entries[-1])
            charts.append(replace(outcome.chart, name=name, title=f"{name}: {outcome.chart.title}"))
            if missed := [comparison.quantity for comparison in outcome.comparisons if not comparison.holds]:
                doubts.append(Doubt("not-reproduced", f"{name} does not repeat in: {'; '.join(missed)}.", name))
            advance(1)
    overview = [{key: entry[key] for key in ("name", "source", "title", "status")} for entry in entries]
    simulated = any(entry["ground_motion"] == "simulated" for entry in entries)
    return conclude(
        "reproduce",
        record,
        summary=f"{len(names) - len(doubts)} of {len(names)} studies repeat in every figure that is compared.",
        doubts=doubts,
        notes=["Ground motions are simulated. Give El Centro or Kobe with `ground_motion=FILE`."] if simulated else [],
        studies=entries,
        tables=tables | {"studies": Table(title="Studies", rows=overview)},
        charts=lambda: charts,
        settings={"full": full, **reading},
        seed=seed,
    )


def _outcome(study: Study, context: Context) -> Outcome:
    """Run a study. With another motion or seed an estimator may give no answer, which must not end the others."""
    try:
        return study.run(context)
    except (LookupError, StopIteration, InputError) as error:
        unanswered = Comparison("every estimator answers", "", None, None, None, "as in the paper", False)
        note = f"An estimator gave no answer on this motion and seed ({type(error).__name__}: {error})."
        return Outcome([unanswered], Chart(study.name, study.title, "", []), [note])


def _motion(data: Data, reading: ReadOptions) -> Record:
    """Read the user's ground motion, which must be an acceleration without gaps."""
    record = prepare(data, reading).record
    record = record.select(record.names[:1])
    require_signal(record, 100)
    channel = record.channels[0]
    if channel.unit not in (None, "m/s^2") or not np.isfinite(channel.values).all():
        raise InputError(f"{channel.place}: `ground_motion` needs an acceleration without gaps. Choose `channels`.")
    return record


def _over_seeds(values: ArrayLike | None) -> dict[str, float] | None:
    """Summarise a figure by its median and quartiles over the seeds."""
    if values is None:
        return None
    figures = np.asarray(values, dtype=float).ravel()
    low, high = np.percentile(figures, [25, 75], method="nearest")
    return {"median": float(np.median(figures)), "low": low, "high": high, "seeds": len(figures)}


def _entry(study: Study, outcome: Outcome, context: Context) -> dict[str, Any]:
    """Describe a study's outcome as its entry in the result's `studies`."""

    def compared(row: Comparison) -> dict[str, Any]:
        ours = {"same_method": _over_seeds(row.same_method), "defaults": _over_seeds(row.defaults)}
        return vars(row) | ours | {"holds": bool(row.holds)}

    return {
        "name": study.name,
        "status": "ok" if all(comparison.holds for comparison in outcome.comparisons) else "doubtful",
        "source": study.source,
        "title": study.title,
        "ground_motion": ("recorded" if context.recorded else "simulated") if context.motion_used else None,
        "comparisons": [compared(row) for row in outcome.comparisons],
        "notes": list(outcome.notes),
    }


def _shown(figures: dict[str, float] | None) -> str:
    if figures is None:
        return "–"
    median, low, high = (
        number(figures[key]) if np.isfinite(figures[key]) else "no answer" for key in ("median", "low", "high")
    )
    return median if figures["seeds"] == 1 else f"{median} ({low} to {high})"


def _table(entry: dict[str, Any]) -> Table:
    """Lay out a study's comparisons, with its notes as the caption."""
    rows = [
        {key: row[key] for key in ("quantity", "unit")}
        | {"published": number(row["published"], 5)}
        | {key: _shown(row[key]) for key in ("same_method", "defaults")}
        | {key: row[key] for key in ("criterion", "holds")}
        for row in entry["comparisons"]
    ]
    notes = list(entry["notes"])
    if any(" to " in row[key] for row in rows for key in ("same_method", "defaults")):
        notes.append("Random figures are the median over seeds, with the quartiles.")
    if entry["ground_motion"]:
        notes.append(f"The ground motion is {entry['ground_motion']}.")
    return Table(title=f"{entry['name']}: {entry['title']} ({entry['source']})", rows=rows, caption=" ".join(notes))
