"""Grading a number by its 95 % interval and by the doubts that touch it."""

from collections.abc import Iterable, Sequence
from typing import Any, get_args

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._model.parameters import is_damping
from yure._results.parts import Estimate, Grade, Mode, Table, Track
from yure._stats.covariance import NINETY_FIVE

# Half-widths of the 95 % interval at which a number can be acted on. A fall of 2 % in frequency, or of 10 % in one
# storey's stiffness, is about the least that counts as damage; damping varies by 40 % from one record to the next.
_FREQUENCY, _SIZE, _DAMPING = 0.02, 0.10, 0.40
# Every track is vague in the quiet before and after the shaking, which is seldom over a quarter of a record.
_MOST_OF_A_TRACK = 0.75
_MORE_DATA = "Use a longer or stronger record, or more sensors."


def reliable_within(name: str, unit: str) -> float:
    """Give the relative half-width up to which the 95 % interval of such a quantity is reliable."""
    if is_damping(name, unit):
        return _DAMPING
    return _FREQUENCY if unit in ("Hz", "rad/s") else _SIZE


def grade(name: str, unit: str, size: float | None, std: float | None, doubts: Iterable[Doubt]) -> Grade:
    """Grade a number of this `size`. One that has no standard deviation promises nothing, and is unreliable."""
    if size is None or std is None or not np.isfinite([size, std]).all() or any(d.touches(name) for d in doubts):
        return "unreliable"
    return "reliable" if NINETY_FIVE * std <= reliable_within(name, unit) * abs(size) else "rough"


def note_on(name: str, doubts: Iterable[Doubt]) -> str | None:
    """Give the few words of the last doubt that has any for this number."""
    return next((doubt.note for doubt in reversed(list(doubts)) if doubt.note and doubt.touches(name)), None)


def graded_estimate(name: str, estimate: Estimate, doubts: Sequence[Doubt], natural_size: float = 0.0) -> Estimate:
    """Add the grade. A quantity that may well be zero is judged against its `natural_size` if that is larger."""
    size = None if estimate.value is None else max(abs(estimate.value), natural_size)
    marks = {"grade": grade(name, estimate.unit, size, estimate.std, doubts)}
    return estimate.model_copy(update={**marks, "note": note_on(name, doubts) or estimate.note})


def graded_modes(modes: Iterable[Mode], doubts: Sequence[Doubt]) -> list[Mode]:
    """Add both grades to modes that doubts know as "mode1" and so on. A mode that may not exist has no damping."""
    graded = []
    for number, mode in enumerate(modes, 1):
        frequency = grade(f"mode{number}.frequency", "Hz", mode.frequency_hz, mode.frequency_std_hz, doubts)
        damping = grade(f"mode{number}.damping_ratio", "1", mode.damping_ratio, mode.damping_std, doubts)
        marks = {"grade": frequency, "damping_grade": frequency if frequency == "unreliable" else damping}
        graded.append(mode.model_copy(update=marks))
    return graded


def graded_track(name: str, value: Array, low: Array, high: Array, unit: str, doubts: Sequence[Doubt]) -> Track:
    """Make a track that is graded by the width within which its band keeps for most of the time that it has one."""
    with np.errstate(all="ignore"):
        stds = np.asarray((np.asarray(high, float) - np.asarray(low, float)) / (2 * NINETY_FIVE * np.abs(value)))
    known = stds[~np.isnan(stds)]
    usual = min(float(np.quantile(known, _MOST_OF_A_TRACK, method="higher")), 1e9) if len(known) else None
    return Track(value=value, low=low, high=high, unit=unit, grade=grade(name, unit, 1.0, usual, doubts))


def graded_peaks(table: Table, doubts: Sequence[Doubt]) -> Table:
    """Give each row of a table of demands the worst grade among its peaks."""
    rows = []
    for row in table.rows:
        peaks: list[Any] = [
            (row[key], row.get(f"{key}_std")) for key in row if key[:4] == "peak" and key[-4:] != "_std"
        ]
        grades = [
            grade("peak", "1", value, std, doubts) if (std or 0) <= (value or 0) else "unreliable"
            for value, std in peaks
        ]
        rows.append(row | {"grade": max(grades, key=get_args(Grade).index)} if grades else row)
    return table.model_copy(update={"rows": rows})


def imprecise(
    name: str, what: str, found: Grade | None, doubts: Iterable[Doubt], remedy: str = _MORE_DATA
) -> list[Doubt]:
    """Give the warning that a summary's main finding needs if it is not reliable and nothing else says so.

    `what` names the finding in words, as in "The first mode's frequency".
    """
    if found == "reliable" or any(doubt.warns for doubt in doubts):
        return []
    how = "is known only roughly" if found == "rough" else "is unreliable"
    return [Doubt("imprecise", f"{what} {how}. {remedy}", name)]
