"""This module turns a tracker's variables into graded tracks with their bands, a table of changes, and a verdict."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np

from yure._assessment.changes import find_changes
from yure._assessment.grades import grade, graded_track, imprecise
from yure._assessment.track_charts import Band, tracking_charts
from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._estimation.problem import Problem
from yure._estimation.recursive import correlation_factor
from yure._estimation.structure import Structure
from yure._estimation.tracking.scales import FREQUENCY_UNITS, cycle_samples, leading_names
from yure._estimation.tracking.tracked import Tracked
from yure._estimation.transform import ParameterTransform
from yure._model.parameters import is_damping
from yure._results.parts import Grade, Table, Track
from yure._results.result import Result, conclude
from yure._signal.smoothing import running_median
from yure._stats.covariance import NINETY_FIVE

# This bounds the size of the JSON and of the report.
_MOST_POINTS = 4000
# A band reaches at most this far in a scaled variable, which keeps its exponential finite.
_WIDEST_BAND = 10.0
# The least change that is listed, by unit. A frequency goes with the root of a stiffness.
_LEAST_CHANGE, _LEAST_OTHER_CHANGE = dict.fromkeys(FREQUENCY_UNITS, 0.02) | {"Hz": 0.01}, 0.15
# A band of this relative half-width would hide even heavy damage: for what sets a frequency, and for the rest.
_VAGUE, _VAGUE_OTHER = 0.25, 1.0
# The median size of a standard normal number.
_MEDIAN_NORMAL = 0.6745
# Innovations this many times their expected size make a 95 % band one of 68 %.
_TOO_LARGE = 2.0
# Correlated innovations that inflate the variance by more than this are taken for an error of the model.
_FAR_FROM_WHITE = 3.0
_QUOTED_CHANGES = 2


class _Reported(NamedTuple):
    """These points are reported: `variables` and their `stds` are (unknowns, points), and `cycle` is in points."""

    time: Array
    variables: Array
    stds: Array
    cycle: int


def _quantities(unknowns: ParameterTransform, variables: Array) -> dict[str, tuple[Array, str]]:
    model = unknowns.model
    values = unknowns.decode(np.clip(variables, unknowns.low[:, None], unknowns.high[:, None]))
    own = {p.name: (values[row], p.unit) for row, p in enumerate(model.parameters) if p.value is None}
    return own | model.derived(values)


def _bands(unknowns: ParameterTransform, reported: _Reported) -> tuple[dict[str, Band], dict[str, set[str]]]:
    """Give the band of each parameter and derived quantity, and the unknowns that each rests on.

    Each variable is moved to either end of its band, and the effects are added as independent.
    """
    centre = _quantities(unknowns, reported.variables)
    squares = {name: np.zeros((2, len(reported.time))) for name in centre}
    rests_on = {name: {name} & set(unknowns.names) for name in centre}
    for index, std in enumerate(reported.stds):
        for side in (-1, 1):
            moved = reported.variables.copy()
            moved[index] += side * np.minimum(NINETY_FIVE * std, _WIDEST_BAND)
            for name, (values, _) in _quantities(unknowns, moved).items():
                change = values - centre[name][0]
                squares[name] += np.array([np.minimum(change, 0), np.maximum(change, 0)]) ** 2
                if change.any():
                    rests_on[name].add(unknowns.names[index])
    bands = {
        name: Band(values, values - np.sqrt(squares[name][0]), values + np.sqrt(squares[name][1]), unit)
        for name, (values, unit) in centre.items()
        if rests_on[name]
    }
    return bands, rests_on


def _changes(
    structure: Structure, unknowns: ParameterTransform, reported: _Reported, doubts: Sequence[Doubt]
) -> Iterator[dict[str, Any]]:
    """Yield the rows of the table of changes. A change is graded by its size's interval, beside the value before."""
    reach = min(reported.cycle, len(reported.time) - 1)
    for index, name in enumerate(unknowns.names):
        unit, logarithmic = unknowns.model.parameters[unknowns.rows[index]].unit, unknowns.logarithmic[index]
        level, std = (running_median(part[index], reach) for part in (reported.variables, reported.stds))
        for change in find_changes(level, std, _LEAST_CHANGE.get(unit, _LEAST_OTHER_CHANGE), reported.cycle):
            ends = [change.before, change.after]
            steps = np.diff(level[ends]) + NINETY_FIVE * math.hypot(*std[ends]) * np.array([0, -1, 1])
            size, low, high = np.expm1(steps) if logarithmic else steps / max(abs(level[change.before]), 1e-9)
            yield {
                "storey": structure.storey_of(name),
                "parameter": name,
                "kind": "sudden" if change.sudden else "gradual",
                "time": reported.time[change.middle],
                "start": reported.time[change.start],
                "end": reported.time[change.end],
                "size": size,
                "size_low": low,
                "size_high": high,
                "grade": grade(name, unit, 1.0, (high - low) / (2 * NINETY_FIVE), doubts),
            }


def _innovation_doubts(problem: Problem, tracked: Tracked, inflation: float) -> Iterator[Doubt]:
    """Doubt everything if the innovations are too large, or if their correlation's `inflation` of the variance is."""
    # The median lets a few samples around a sudden change pass.
    sizes = np.nanmedian(np.abs(tracked.innovations), axis=0) / _MEDIAN_NORMAL
    if sizes.max() > _TOO_LARGE:
        channel = problem.output_names[sizes.argmax()]
        text = (
            f"The errors in predicting {channel} are {sizes.max():.1f} times what the filter expects, so the bands "
            "are too narrow. Check the model, and leave the noise to be learnt."
        )
        yield Doubt("noise-exceeded", text, channel, EVERYTHING)
    if inflation > _FAR_FROM_WHITE:
        text = (
            "The prediction errors are far from white, so the model misses part of the response, and changes may "
            f"stand for what it lacks. The bands were widened {math.sqrt(inflation):.1f} times, perhaps too little."
        )
        yield Doubt("model-error", text, affects=EVERYTHING)


def _vague_tracks(unknowns: ParameterTransform, bands: Mapping[str, Band]) -> Iterator[Doubt]:
    """Doubt the unknowns whose bands are too wide for most of the time. Vague damping alone calls for no action."""
    natural_sizes, vague = unknowns.model.magnitudes(unknowns.coding.reference), []
    for name, row in zip(unknowns.names, unknowns.rows, strict=True):
        value, low, high, unit = bands[name]
        # A quantity that may well be zero, such as an instant, is judged against its natural size.
        size = np.maximum(np.abs(value), natural_sizes[row] if unknowns.model.parameters[row].low < 0 else 0.0)
        if np.median((high - low) / 2 - (_VAGUE if unit in FREQUENCY_UNITS else _VAGUE_OTHER) * size) > 0:
            vague.append(name)
    if vague:
        text = (
            f"The record hardly shows {', '.join(vague)}, so a change there could pass unseen. "
            "Add sensors, or fix or share parameters."
        )
        warns = not all(is_damping(name, bands[name].unit) for name in vague)
        yield Doubt.about("not-determined", text, vague, warns=warns)


def _tracks(bands: Mapping[str, Band], rests_on: Mapping[str, set[str]], doubts: Sequence[Doubt]) -> dict[str, Track]:
    """Grade each track. A derived or tied one inherits the doubts of the unknowns that it rests on."""
    tracks = {}
    for name, band in bands.items():
        own = [replace(doubt, affects=(name,)) for doubt in doubts if any(map(doubt.touches, {name, *rests_on[name]}))]
        tracks[name] = graded_track(name, *band, own)
    return tracks


def _further_tracks(tracked: Tracked, kept: slice, doubts: Sequence[Doubt]) -> Iterator[tuple[str, Track]]:
    """Yield the levels of the system noise, and the redrawn loops. Those have no bands, and so promise nothing."""
    if tracked.levels is not None:
        for name, (value, low, high) in zip(tracked.unknowns.names, tracked.levels[kept].T, strict=True):
            yield f"{name}.level", graded_track(f"{name}.level", value, low, high, "1", doubts)
    for side, (quantity, unit) in enumerate((("drift", "m"), ("force", "N")) if tracked.tangent else ()):
        for place, loop in tracked.loops.items():
            name, values = f"{place}.{quantity}", loop[side][kept]
            no_band = np.full(len(values), np.nan)
            yield name, graded_track(name, values, no_band, no_band, unit, doubts)


def _sentence(change: Mapping[str, Any]) -> str:
    when = "at {time:.4g} s" if change["kind"] == "sudden" else "between {start:.3g} and {end:.3g} s"
    verb = "fell" if change["size"] < 0 else "rose"
    return f"{change['parameter']} {verb} by {100 * abs(change['size']):.0f} % {when.format(**change)}"


def weakest(grades: Mapping[str, Grade | None], names: Sequence[str]) -> str:
    """Pick the first of these names with the lowest grade."""
    return max(names, key=lambda name: get_args(Grade).index(grades[name]))


def _verdict(
    tracked: Tracked, tracks: Mapping[str, Track], changes: Sequence[dict[str, Any]], doubts: Sequence[Doubt]
) -> tuple[str, list[Doubt]]:
    """Word the main finding from what is not unreliable, and give the warning that it needs unless it is reliable.

    That finding is the gravest change. Without any, it is that the leading parameters stayed as they were.
    """
    names, leading = tracked.unknowns.names, leading_names(tracked.unknowns)
    believed = [change for change in changes if change["grade"] != "unreliable"]
    if believed:
        # Loss of stiffness is what an engineer looks for first.
        ranked = sorted(believed, key=lambda c: (c["parameter"] not in leading, c["size"] > 0, -abs(c["size"])))
        quoted, name = ranked[:_QUOTED_CHANGES], ranked[0]["parameter"]
        summary = f"{'; '.join(map(_sentence, quoted))}."
        if len(changes) > len(quoted):
            summary += f" The table lists all {len(changes)} changes."
        return summary, imprecise(name, f"The size of the change in {name}", ranked[0]["grade"], doubts)

    grades = {name: tracks[name].grade for name in names}
    unreliable = [name for name in names if grades[name] == "unreliable"]
    if tracked.tangent:
        summary = "The storeys' loops were redrawn with no law assumed. Each stiffness is the slope of its loop."
    elif len(unreliable) == len(names):
        summary = "The tracks are unreliable, so the record does not tell whether anything changed."
    elif unreliable:
        summary = (
            f"Whether {', '.join(unreliable)} changed cannot be told. The other tracked parameters did not change "
            "beyond their uncertainty."
        )
    else:
        summary = f"None of the {len(names)} tracked parameters changed beyond its uncertainty."
    name = weakest(grades, leading)
    return summary, imprecise(name, f"The track of {name}", grades[name], doubts)


def conclude_tracking(problem: Problem, tracked: Tracked, common: dict[str, Any]) -> Result:
    """Check, grade and word what a tracker found. The `common` fields go into the result as they are."""
    unknowns, step = tracked.unknowns, -(-len(problem.outputs) // _MOST_POINTS)
    kept, cycle = slice(None, None, step), cycle_samples(unknowns.model, unknowns.coding.reference, problem.dt)
    inflation = correlation_factor(tracked.innovations, problem.outputs)
    if problem.band and not any(doubt.code == "band-not-applied" for doubt in tracked.doubts):
        # Filtered errors are correlated by design.
        inflation = max(1.0, inflation * min(1.0, 2 * problem.dt * (problem.band[1] - problem.band[0])))
    stds = math.sqrt(inflation) * tracked.deviations[kept].T
    reported = _Reported(problem.time[kept], tracked.variables[kept].T, stds, max(2, round(cycle / step)))
    bands, rests_on = _bands(unknowns, reported)

    doubts = [*problem.record.doubts, *tracked.doubts, *_innovation_doubts(problem, tracked, inflation)]
    changes = []
    if not tracked.tangent:
        doubts += _vague_tracks(unknowns, bands)
        changes = sorted(_changes(problem.structure, unknowns, reported, doubts), key=lambda change: change["start"])
    tracks = _tracks(bands, rests_on, doubts) | dict(_further_tracks(tracked, kept, doubts))
    summary, imprecision = _verdict(tracked, tracks, changes, doubts)
    table = Table(
        title="Changes",
        rows=changes,
        units=dict.fromkeys(("time", "start", "end"), "s"),
        caption="A size is relative to the value before, so −0.2 is a loss of 20 %; low and high are its 95 % "
        "interval. A change is half done at its time, and nine tenths of it lie between start and end. "
        "An unreliable change may be an artefact.",
    )
    return conclude(
        "track",
        problem.record,
        summary=summary,
        doubts=[*doubts, *imprecision],
        notes=tracked.notes,
        time=reported.time,
        tracks=tracks,
        tables={"changes": table},
        settings=tracked.settings,
        charts=lambda: tracking_charts(problem, tracked, reported.time, bands, changes),
        **common,
    )
