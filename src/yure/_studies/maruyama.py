"""A load that crosses a beam: tables 5 to 15 of Maruyama, Saito and Hoshiya (1985)."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import yure
from yure._core.arrays import Array
from yure._results.charts import Chart, Line, Panel
from yure._results.result import Result
from yure._studies.study import Comparison, Context, Outcome, Study
from yure._synthetic.crossing import DT, SAMPLES, STARTS, TRUTH, beam_document, crossing_record, true_document

_PAPER = "Maruyama, Saito and Hoshiya 1985"
_AS_PUBLISHED = {"published": True, "weight": 100, "passes": 20, "add_modes": "one-at-a-time", "profile": False}
_TIME = DT * np.arange(SAMPLES)
_WEIGHT, _SPEED = "load.weight", "load.speed"
_SYMBOLS = {
    **{f"β{n}": (f"mode{n}.damping_ratio", "1", 1.0) for n in (1, 2, 3)},
    **{f"ω{n}": (f"mode{n}.frequency", "rad/s", math.tau) for n in (1, 2, 3)},
    "β": ("load.damping_ratio", "1", 1.0),
    "ω": ("load.frequency", "rad/s", math.tau),
    "P": (_WEIGHT, "kN", 1e-3),
    "V": (_SPEED, "m/s", 1.0),
}
_AXES = {"displacement": (1e3, "mm"), "velocity": (1e3, "mm/s"), "acceleration": (1.0, "m/s²")}
_NOTES = (
    "The records are simulated without noise, as in the paper, by the model that is then fitted.",
    "The same method is EK-WGI with W = 100 from the paper's starts, adding modes one at a time. Its covariances are "
    "yure's, in logarithms, and the weight is estimated alone first. The defaults are prediction error with no starts.",
    "Only the published values that are legible in our copy are listed. The largest error covers every parameter.",
)


class _Table(NamedTuple):
    """An experiment, and the paper's final estimates in its own symbols and units."""

    number: int
    formulation: str
    quantity: str
    known: tuple[str, ...]
    published: dict[str, float]
    one_mode_speed: float | None = None
    roughness: str | None = None
    modes: int = 3
    first_weight: float = STARTS[_WEIGHT]


def _final(*values: float) -> dict[str, float]:
    return dict(zip(("β1", "ω1", "β2", "ω2", "β3", "ω3"), values, strict=False))


_FORCE = (
    _Table(5, "force", "acceleration", (_WEIGHT, _SPEED), _final(0.04212, 10.689, 0.01054, 42.75, 0.00469, 96.203)),
    _Table(6, "force", "velocity", (_WEIGHT, _SPEED), _final(0.04212, 10.689, 0.01054, 42.756, 0.00467, 96.202)),
    _Table(7, "force", "displacement", (_WEIGHT, _SPEED), _final(0.04212, 10.689)),
    _Table(8, "force", "displacement", (_WEIGHT,), _final(0.04217), 12.42),
    _Table(9, "force", "displacement", (), _final(0.04211, 10.688) | {"P": 133.224, "V": 11.998}, 12.515),
)
_SPRUNG_LOAD = {"β": 0.03, "ω": 15.998, "P": 133.26, "V": 12.0}
_SPRUNG = _Table(10, "sprung", "displacement", (), _final(0.0422, 10.689) | _SPRUNG_LOAD, modes=1, first_weight=1e5)
_MEASURED = (
    _Table(11, "measured", "displacement", (_WEIGHT, _SPEED), _final(0.04212, 10.689, 0.01055, 42.756)),
    _Table(12, "measured", "displacement", (_WEIGHT,), _final(0.04253, 10.690) | {"V": 11.999}, 12.44),
    _Table(13, "measured", "displacement", (), _final(0.04212), 12.507),
)
_ON_VERY_GOOD = {"β1": 0.04212, "β2": 0.01052, "β3": 0.00465, "ω3": 96.209, "P": 133.162, "V": 11.999}
_ON_POOR = {"β1": 0.04210, "β2": 0.01052, "β3": 0.00474, "ω3": 96.209, "P": 133.447, "V": 12.0}
_ROUGH = (
    _Table(14, "measured", "displacement", (), _ON_VERY_GOOD, roughness="very-good"),
    _Table(15, "measured", "displacement", (), _ON_POOR, roughness="poor"),
)


def _record(table: _Table, seed: int) -> dict[str, Array]:
    return crossing_record(true_document(table.formulation, table.quantity, table.roughness, seed, table.modes))


def _fits(table: _Table, seed: int) -> tuple[Result, Result]:
    """Fit a table's record by the paper's method from its starts, and by the defaults from none."""
    record, known = _record(table, seed), {name: TRUTH[name] for name in table.known}
    started, bare = (
        beam_document(table.formulation, table.quantity, known, starts, table.modes)
        for starts in (STARTS | {_WEIGHT: table.first_weight}, None)
    )
    return (
        yure.fit(started, record, dt=DT, method="ek-wgi", settings=_AS_PUBLISHED, seed=seed),
        yure.fit(bare, record, dt=DT, settings={"profile": False}, seed=seed),
    )


def _value(result: Result, name: str) -> float:
    return (result.parameters[name].value or np.nan) if name in result.parameters else np.nan


def _largest_error(result: Result) -> float:
    return max((100 * abs(_value(result, name) / TRUTH[name] - 1) for name in result.parameters), default=np.nan)


def _comparisons(table: _Table, fits: Sequence[tuple[Result, Result]]) -> Iterator[Comparison]:
    """Compare each of a table's published estimates, and the largest error, with our fits over the seeds."""
    label, by_method = f"Table {table.number}", list(zip(*fits, strict=True))
    for symbol, published in table.published.items():
        name, unit, factor = _SYMBOLS[symbol]
        same, defaults = (factor * np.array([_value(result, name) for result in results]) for results in by_method)
        true = factor * TRUTH[name]
        holds = bool(np.all(np.abs(same / true - 1) <= 0.01))
        yield Comparison(f"{label}: {symbol}", unit, published, same, defaults, f"within 1 % of {true:.5g}", holds)
    same, defaults = (np.array([_largest_error(result) for result in results]) for results in by_method)
    yield Comparison(f"{label}: largest error", "%", None, same, defaults, "at most 1 %", bool(np.all(same <= 1)))
    if table.one_mode_speed:
        steps = by_method[0][0].tables["steps"].rows if by_method[0][0].status != "failed" else []
        speed = next((float(row[_SPEED] or np.nan) for row in steps if row["estimated"] == "up to mode 1"), np.nan)
        criterion = "1 to 10 % too high while the higher modes are missing"
        yield Comparison(
            f"{label}: V with one mode", "m/s", table.one_mode_speed, speed, None, criterion, 1.01 < speed / 12 < 1.1
        )


def _panel(table: _Table, seed: int, fit: Result, channel: str) -> Panel:
    quantity = "acceleration" if (table.formulation, channel) == ("measured", "vehicle") else table.quantity
    factor, unit = _AXES[quantity]
    marks = [Line(_TIME, factor * _record(table, seed)[channel], "simulated record", "measured")]
    if fit.response is not None and channel in fit.response.names:
        marks.append(Line(_TIME, factor * fit.response[channel].values, "identified by EK-WGI", dashed=True))
    place = "Beam at l/5" if channel == "deck" else "Vehicle"
    return Panel(marks, "time [s]", f"{quantity} [{unit}]", f"{place}, table {table.number}")


def _repeat(tables: Sequence[_Table], seeds: range, shown: Sequence[tuple[int, str]], title: str) -> Outcome:
    """Repeat these tables' experiments. `shown` are the table numbers and channels to draw."""
    comparisons, panels = list[Comparison](), []
    for table in tables:
        fits = [_fits(table, seed) for seed in seeds]
        comparisons += _comparisons(table, fits)
        panels += [_panel(table, seeds[0], fits[0][0], channel) for number, channel in shown if number == table.number]
    return Outcome(comparisons, Chart("response", title, "Downward is positive.", panels), _NOTES)


def moving_force(context: Context) -> Outcome:
    return _repeat(
        _FORCE, range(1), [(5, "deck"), (6, "deck"), (7, "deck")], "The beam under a moving force (figure 2)"
    )


def sprung_vehicle(context: Context) -> Outcome:
    return _repeat([_SPRUNG], range(1), [(10, "vehicle"), (10, "deck")], "A sprung vehicle and the beam (figure 3)")


def measured_vehicle(context: Context) -> Outcome:
    return _repeat(_MEASURED, range(1), [(13, "vehicle"), (13, "deck")], "The vehicle's record as the input (figure 4)")


def rough_deck(context: Context) -> Outcome:
    """Repeat the fits on rough decks, and compare their peak deflections with that on a smooth one."""
    shown = [(number, channel) for number in (14, 15) for channel in ("vehicle", "deck")]
    seeds = range(context.seed, context.seed + (10 if context.full else 2))
    outcome = _repeat(_ROUGH, seeds, shown, "On a very good and on a poor deck (figures 8 and 9)")
    smooth, comparisons = np.abs(_record(_MEASURED[0], 0)["deck"]).max(), list(outcome.comparisons)
    for table, published in zip(_ROUGH, (1.27, 4.23), strict=True):
        ratios = np.array([np.abs(_record(table, context.seed + deck)["deck"]).max() for deck in range(20)]) / smooth
        quantity = f"Peak deflection on a {table.roughness} deck over that on a smooth one"
        holds = bool(ratios.min() <= published <= ratios.max())
        comparisons.append(Comparison(quantity, "1", published, ratios, None, "within the range of 20 decks", holds))
    notes = (
        "The decks are our own samples of the paper's spectra, whose unit we take to be cm²/(cycle/m).",
        "The peak deflections depend on that reading, and on whether a spectrum is one-sided and per cycle or per "
        "radian, which the paper leaves open. Where they fall short, its decks were rougher than ours. The "
        "identification does not depend on it.",
    )
    return Outcome(comparisons, outcome.chart, (*outcome.notes, *notes))


STUDIES = (
    Study(
        "maruyama-moving-force", f"{_PAPER}, tables 5-9", "Three modes, weight and speed from one sensor", moving_force
    ),
    Study(
        "maruyama-sprung-vehicle", f"{_PAPER}, table 10", "A sprung vehicle identified with the beam", sprung_vehicle
    ),
    Study(
        "maruyama-measured-vehicle",
        f"{_PAPER}, tables 11-13",
        "The vehicle's acceleration as an input",
        measured_vehicle,
    ),
    Study("maruyama-rough-deck", f"{_PAPER}, tables 14-15", "The same on a very good and a poor deck", rough_deck),
)
