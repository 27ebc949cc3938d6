"""Comparing the methods mode by mode, which is the closing advice of Furukawa (1999)."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from yure._core.doubts import Doubt
from yure._modal.clustering import without_duplicates
from yure._modal.poles import Pole
from yure._results.charts import Chart, Panel, Points, Rule
from yure._results.parts import Cell, Table
from yure._stats.modes import mac, paired

# A difference counts if chance does not explain it and it is also large enough to matter.
_STDS, _FREQUENCY_SHARE, _DAMPING_SHARE = 2.5, 0.01, 0.25
# Each mode takes a row of the figure, and the table has them all.
_MOST_CHARTED = 8


class Entry(NamedTuple):
    """An entry is what a method says of the mode with this `number`, which is None if the leading method lacks it."""

    number: int | None
    method: str
    pole: Pole | None
    verdict: str


def _pairs(leading: Sequence[Pole], others: Sequence[Pole], duration: float) -> dict[int, Pole]:
    """Map the index of each leading mode to the other method's pole on its peak, if there is one."""

    def distance(one: Pole, other: Pole) -> float:
        reach = one.half_width + other.half_width + 0.02 * one.frequency + 1 / duration
        return abs(one.frequency - other.frequency) / reach

    distances = np.reshape([distance(one, other) for one in leading for other in others], (len(leading), len(others)))
    # Under the square root, one close pair is worth more than two loose ones.
    rows, columns = paired(np.sqrt(distances), limit=1.0)
    return {int(row): others[column] for row, column in zip(rows, columns, strict=True)}


def _verdict(one: Pole, other: Pole | None) -> str:
    """Say whether another method's pole bears out the reported `one`."""
    if other is None:
        return "not found"
    if other.doubts:
        return f"outside its range: {other.doubts[0].text}"
    quantities = (
        ("frequency", one.frequency, other.frequency, (one.frequency_std, other.frequency_std), _FREQUENCY_SHARE),
        ("damping", one.damping, other.damping, (one.damping_std, other.damping_std), _DAMPING_SHARE),
    )
    differing = [
        name
        for name, value, theirs, stds, share in quantities
        if abs(theirs - value) > max(_STDS * math.hypot(*stds), share * abs(value))
    ]
    return f"disagrees on {' and '.join(differing)}" if differing else "agrees"


def compare(name: str, leading: Sequence[Pole], checks: Mapping[str, Sequence[Pole]], duration: float) -> list[Entry]:
    """Set the poles of the `checks` beside the `leading` modes, which the method of this `name` found."""
    partners = {method: _pairs(leading, poles, duration) for method, poles in checks.items()}
    entries = []
    for index, pole in enumerate(leading):
        entries.append(Entry(index + 1, name, pole, "reported"))
        entries += [
            Entry(index + 1, m, pairs.get(index), _verdict(pole, pairs.get(index))) for m, pairs in partners.items()
        ]
    for method, poles in checks.items():
        entries += [Entry(None, method, p, f"not found by {name}") for p in poles if p not in partners[method].values()]
    return entries


def disputed(leading: Sequence[Pole], entries: Sequence[Entry]) -> list[Pole]:
    """Doubt each leading mode that no other method finds, and whatever a method within its range disagrees on."""
    marked = []
    for number, pole in enumerate(leading, 1):
        others = [entry for entry in entries if entry.number == number][1:]
        against = [entry for entry in others if entry.verdict.startswith("disagrees")]
        clause = f"the methods disagree ({', '.join(entry.method for entry in against)})"
        if any("frequency" in entry.verdict for entry in against):
            pole = pole.doubted("methods-disagree", clause)
        elif against:
            pole = pole.damping_doubted("methods-disagree", clause)
        elif not any(entry.pole for entry in others):
            pole = pole.doubted("unconfirmed-mode", "no other method finds it")
        marked.append(pole)
    return marked


def overlooked(entries: Sequence[Entry], duration: float) -> list[Doubt]:
    """Make a doubt of each pole that two of the other methods found and the leading one did not."""
    extra = [(entry.method, entry.pole) for entry in entries if entry.number is None and entry.pole]
    doubts = []
    for pole in without_duplicates([pole for _, pole in extra], duration):
        *others, last = dict.fromkeys(
            method for method, other in extra if other is pole or pole.duplicates(other, duration)
        )
        if others:
            found = f"{', '.join(others)} and {last} find a mode near {pole.frequency:.3g} Hz"
            doubts.append(Doubt("missed-mode", f"{found} that is not reported. See the spectra."))
    return doubts


def comparison_table(leading: Sequence[Pole], entries: Sequence[Entry]) -> Table:
    """Tabulate each method's values for each mode, with its verdict."""
    rows: list[dict[str, Cell]] = [
        {
            "mode": number,
            "method": method,
            "frequency": pole.frequency if pole else None,
            "frequency_std": pole.frequency_std if pole else None,
            "damping_ratio": pole.damping if pole else None,
            "damping_ratio_std": pole.damping_std if pole else None,
            "mac": round(mac(pole.shape, leading[number - 1].shape), 3) if pole and number else None,
            "verdict": verdict,
        }
        for number, method, pole, verdict in entries
    ]
    caption = (
        f"A method disagrees if it is more than {_STDS:g} joint standard deviations from the reported value, and "
        f"also {100 * _FREQUENCY_SHARE:g} % in frequency or {100 * _DAMPING_SHARE:g} % in damping."
    )
    units = {"frequency": "Hz", "frequency_std": "Hz"}
    return Table(title="The methods side by side", rows=rows, units=units, caption=caption)


def comparison_chart(entries: Sequence[Entry]) -> Chart:
    """Draw each method's frequency and damping ratio for each mode, with their 95 % intervals."""
    panels = []
    for number in sorted({entry.number for entry in entries if entry.number})[:_MOST_CHARTED]:
        own = [entry for entry in entries if entry.number == number][::-1]
        found = [(row, e.verdict, e.pole) for row, e in enumerate(own) if e.pole]
        values = np.array([(p.frequency, p.frequency_std, 100 * p.damping, 100 * p.damping_std) for *_, p in found])
        rows, kinds = np.array([row for row, *_ in found]), np.array([verdict.split()[0] for _, verdict, _ in found])
        for column, label in ((0, "frequency [Hz]"), (2, "damping [%]")):
            marks: list[Points | Rule] = [Rule(x=values[-1, column])]
            for kind, legend, colour in (
                ("reported", "reported", 0),
                ("agrees", "agrees", 2),
                ("outside", "outside its range", "measured"),
                ("disagrees", "disagrees", "alert"),
            ):
                if (mine := kinds == kind).any():
                    errors = 2 * values[mine, column + 1]
                    marks.append(Points(values[mine, column], rows[mine], legend, colour, x_error=errors))  # type: ignore[arg-type]
            ticks = [entry.method if column == 0 else "" for entry in own]
            panels.append(Panel(marks, label, title=f"Mode {number}", y_ticks=ticks, y_limits=(-0.6, len(own) - 0.4)))
    return Chart("methods", "The methods side by side", "Bars are 95 % intervals.", panels, columns=2)
