"""What a tracker's variables mean: tracks by name with their bands, the changes, and what to distrust."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from yure._assessment.changes import find_changes
from yure._assessment.track_charts import Band, tracking_charts
from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._estimation.recursive import correlation_factor
from yure._estimation.structure import Structure
from yure._estimation.tracking.scales import FREQUENCY_UNITS, cycle_samples, sets_frequency
from yure._estimation.tracking.tracked import Tracked
from yure._estimation.transform import ParameterTransform
from yure._results.parts import Table, Track
from yure._results.result import Result, conclude
from yure._signal.smoothing import running_median

_MOST_POINTS = 4000
_NINETY_FIVE = 1.96
# The least change that is listed, by unit. A frequency goes with the root of a stiffness.
_LEAST_CHANGE, _LEAST_OTHER_CHANGE = dict.fromkeys(FREQUENCY_UNITS, 0.02) | {"Hz": 0.01}, 0.15
_VAGUE, _VAGUE_OTHER = 0.25, 1.0


class _Reported(NamedTuple):
    """The points that are reported: `variables` and `stds` are (unknowns, points), `cycle` is in points."""

    time: Array
    variables: Array
    stds: Array
    cycle: int


def _quantities(unknowns: ParameterTransform, variables: Array) -> dict[str, tuple[Array, str]]:
    model = unknowns.model
    values = unknowns.decode(np.clip(variables, unknowns.low[:, None], unknowns.high[:, None]))
    own = {p.name: (values[row], p.unit) for row, p in enumerate(model.parameters) if p.value is None}
    return own | model.derived(values)


def _bands(unknowns: ParameterTransform, reported: _Reported) -> dict[str, Band]:
    """Each variable is moved to either end of its band, and the effects are added as independent."""
    centre = _quantities(unknowns, reported.variables)
    squares = {name: np.zeros((2, len(reported.time))) for name in centre}
    for index, std in enumerate(reported.stds):
        for side in (-1, 1):
            moved = reported.variables.copy()
            moved[index] += side * np.minimum(_NINETY_FIVE * std, 10)
            for name, (values, _) in _quantities(unknowns, moved).items():
                change = values - centre[name][0]
                squares[name] += np.array([np.minimum(change, 0), np.maximum(change, 0)]) ** 2
    return {
        name: Band(values, values - np.sqrt(squares[name][0]), values + np.sqrt(squares[name][1]), unit)
        for name, (values, unit) in centre.items()
        if squares[name].any() or name in unknowns.names
    }


def _changes(
    structure: Structure, unknowns: ParameterTransform, reported: _Reported, bands: dict[str, Band]
) -> Iterator[dict[str, Any]]:
    reach = min(reported.cycle, len(reported.time) - 1)
    for index, name in enumerate(unknowns.names):
        least, logarithmic = _LEAST_CHANGE.get(bands[name].unit, _LEAST_OTHER_CHANGE), unknowns.logarithmic[index]
        level, std = (running_median(part[index], reach) for part in (reported.variables, reported.stds))
        for change in find_changes(level, std, least, reported.cycle):
            ends = [change.before, change.after]
            steps = np.diff(level[ends]) + _NINETY_FIVE * math.hypot(*std[ends]) * np.array([0, -1, 1])
            sizes = np.expm1(steps) if logarithmic else steps / max(abs(level[change.before]), 1e-9)
            yield {
                "storey": structure.storey_of(name),
                "parameter": name,
                "kind": "sudden" if change.sudden else "gradual",
                "time": reported.time[change.middle],
                "start": reported.time[change.start],
                "end": reported.time[change.end],
                **dict(zip(("size", "size_low", "size_high"), sizes, strict=True)),
            }


def _sentence(change: dict[str, Any]) -> str:
    when = "at {time:.4g} s" if change["kind"] == "sudden" else "between {start:.3g} and {end:.3g} s"
    verb = "fell" if change["size"] < 0 else "rose"
    return f"{change['parameter']} {verb} by {100 * abs(change['size']):.0f} % {when.format(**change)}"


def _summary(changes: list[dict[str, Any]], unknowns: ParameterTransform, tangent: bool) -> str:
    if tangent:
        return "The storeys' loops were redrawn with no law assumed. Each stiffness is the slope of its loop."
    if not changes:
        return f"None of the {len(unknowns)} tracked parameters changed beyond its uncertainty."
    # Loss of stiffness is what an engineer looks for first.
    stiff = dict(zip(unknowns.names, sets_frequency(unknowns), strict=True))
    ranked = sorted(changes, key=lambda c: (not stiff[c["parameter"]], c["size"] > 0, -abs(c["size"])))
    rest = f" The table lists all {len(changes)} changes." if len(changes) > 2 else ""
    return f"{'; '.join(map(_sentence, ranked[:2]))}.{rest}"


def _doubts(problem: Problem, tracked: Tracked, bands: dict[str, Band], factor: float) -> Iterator[str]:
    # The median lets a few samples around a sudden change pass.
    sizes = np.nanmedian(np.abs(tracked.innovations), axis=0) / 0.6745
    if sizes.max() > 2:
        yield (
            f"The errors in predicting {problem.output_names[sizes.argmax()]} are {sizes.max():.1f} times what the "
            "filter expects, so the bands are too narrow. Check the model, and leave the noise to be learnt."
        )
    if factor > 3:
        yield (
            "The prediction errors are far from white, so the model misses part of the response, and changes may "
            f"stand for what it lacks. The bands were widened {math.sqrt(factor):.1f} times to allow for that."
        )
    vague = [
        name
        for name in tracked.unknowns.names
        if np.median((bands[name].high - bands[name].low) / 2 - _vague(bands[name]) * np.abs(bands[name].value)) > 0
    ]
    if vague and not tracked.tangent:
        yield (
            f"The record hardly shows {', '.join(vague)}, so a change there could pass unseen. "
            "Add sensors, or fix or share parameters."
        )


def _vague(band: Band) -> float:
    return _VAGUE if band.unit in FREQUENCY_UNITS else _VAGUE_OTHER


def _further_tracks(tracked: Tracked, kept: slice) -> Iterator[tuple[str, Track]]:
    if tracked.levels is not None:
        for name, (value, low, high) in zip(tracked.unknowns.names, tracked.levels[kept].T, strict=True):
            yield f"{name}.level", Track(value=value, low=low, high=high, unit="1")
    for side, (quantity, unit) in enumerate((("drift", "m"), ("force", "N")) if tracked.tangent else ()):
        for place, loop in tracked.loops.items():
            unknown = [None] * len(values := loop[side][kept])
            yield f"{place}.{quantity}", Track(value=values, low=unknown, high=unknown, unit=unit)


def conclude_tracking(problem: Problem, tracked: Tracked, common: dict[str, Any]) -> Result:
    unknowns, step = tracked.unknowns, -(-len(problem.outputs) // _MOST_POINTS)
    kept, cycle = slice(None, None, step), cycle_samples(unknowns.model, unknowns.coding.reference, problem.dt)
    factor = correlation_factor(tracked.innovations, problem.outputs)
    if problem.band:
        # Filtered errors are correlated by design.
        factor = max(1.0, factor * min(1.0, 2 * problem.dt * (problem.band[1] - problem.band[0])))
    stds = math.sqrt(factor) * tracked.deviations[kept].T
    reported = _Reported(problem.time[kept], tracked.variables[kept].T, stds, max(2, round(cycle / step)))
    bands = _bands(unknowns, reported)
    changes = (
        []
        if tracked.tangent
        else sorted(_changes(problem.structure, unknowns, reported, bands), key=lambda change: change["start"])
    )
    table = Table(
        title="Changes",
        rows=changes,
        units=dict.fromkeys(("time", "start", "end"), "s"),
        caption="A size is relative to the value before, so −0.2 is a loss of 20 %; low and high are its 95 % "
        "interval. A change is half done at its time, and nine tenths of it lie between start and end.",
    )
    return conclude(
        "track",
        problem.record,
        summary=_summary(changes, unknowns, tracked.tangent),
        doubts=tracked.doubts,
        warnings=list(_doubts(problem, tracked, bands, factor)),
        notes=tracked.notes,
        time=reported.time,
        tracks={name: Track(**band._asdict()) for name, band in bands.items()} | dict(_further_tracks(tracked, kept)),
        tables={"changes": table},
        settings=tracked.settings,
        charts=lambda: tracking_charts(problem, tracked, reported.time, bands, changes),
        **common,
    )
