"""Furukawa (1999), ch. 7: a six-storey test frame and a base-isolated building. Their records are not available."""

import math
from typing import Any

import numpy as np

import yure
from yure._results.charts import Chart, Line, Panel
from yure._studies.furukawa_starts import PUBLISHED_PEM
from yure._studies.study import Comparison, Context, Outcome, Study
from yure._synthetic.buildings import Storeys, accelerometers, building, percent_errors, shaken

_TONNE_FORCE_PER_CM = 980e3  # with the thesis's g = 980 cm/s²
_NEGATIVE = {"allow_negative": True}
_TWIN = "A simulated twin with the thesis's estimates as its truth and 5 % noise, as its records are not available."
_VELOCITY = "relative-velocity"


def _frame(stiffnesses: tuple[float, ...], dashpots: tuple[float, ...]) -> Storeys:
    rows = zip((19.58, 19.41, 19.04, 18.66, 23.81, 54.56), stiffnesses, dashpots, strict=True)
    return [
        {"mass": 1e3 * m, "stiffness": k * _TONNE_FORCE_PER_CM, "damping": c * _TONNE_FORCE_PER_CM} for m, k, c in rows
    ]


_DESIGNED = _frame((26.76, 17.0, 16.38, 13.87, 14.38, 14.0), (0.09622, 0.06112, 0.05889, 0.04987, 0.0517, 0.05034))
_IDENTIFIED = _frame(
    (16.14, 15.86, 17.93, 16.7, 20.81, 30.94), (-0.0593, 0.05636, -0.00015, -0.01189, -0.02998, 0.34911)
)


def _compared_histories(record: dict[str, Any], channel: str, results: dict[str, "yure.Result"]) -> list[Panel]:
    measured = Line(record["time"], record[channel], "simulated record", "measured")
    return [
        Panel([measured, Line(record["time"], result.response[channel].values, "fit")], "time [s]", "m/s", title)
        for title, result in results.items()
        if result.response
    ]


def eigenvalues(context: Context) -> Outcome:
    """Repeat the complex eigenvalue analysis of the six-storey frame, as designed and as identified."""

    def modes(storeys: Storeys) -> list[Any]:
        model = building(storeys, accelerometers(6), known=None, damping=_NEGATIVE)
        return yure.simulate(model, {"ground": np.hanning(50)}, dt=0.01).modes

    designed, identified, comparisons = modes([{**s, "damping": 0} for s in _DESIGNED]), modes(_IDENTIFIED), []
    for name, found, printed in (
        ("design", designed, (5.563, 17.964, 29.603, 40.417, 48.755, 55.629)),
        ("identified", identified, (5.5918, 19.5236, 34.2862, 44.4859, 51.9145, 57.7503)),
    ):
        for number, (mode, omega) in enumerate(zip(found, printed, strict=True), 1):
            ours = math.tau * mode.frequency_hz
            quantity, holds = f"{name}, frequency {number}", abs(ours / omega - 1) < 1e-3
            comparisons.append(Comparison(quantity, "rad/s", omega, ours, None, "within 0.1 %", holds))
    for number, (mode, ratio) in enumerate(zip(identified, (0.001, 0.146, 2.66, 8.123, 8.061, 1.559), strict=True), 1):
        ours = 100 * mode.damping_ratio
        holds = abs(ours - ratio) < 0.01
        comparisons.append(Comparison(f"identified, damping {number}", "%", ratio, ours, None, "within 0.01", holds))
    panels = []
    for index in range(3):
        shapes = {"design": designed[index].shape, "identified": identified[index].shape}
        marks = [
            Line(list(shapes[n].values()), range(1, 7), n, colour, markers=True) for colour, n in enumerate(shapes)
        ]
        panels.append(Panel(marks, y_label="floor", title=f"Mode {index + 1}"))
    return Outcome(comparisons, Chart("shapes", "The frame's first modes", "", panels, 3, 2.6))


def frame_twin(context: Context) -> Outcome:
    """Identify a simulated twin of the six-storey frame, storey by storey and as a single mode."""
    sensors = [(floor, _VELOCITY) for floor in range(1, 7)]
    ground = context.ground_motion(2500, 0.01, 0.182)
    record = shaken(_IDENTIFIED, sensors, ground, 0.01, context.rng(0), 0.05, damping=_NEGATIVE)
    starts = [{key: storey[key] for key in ("stiffness", "damping")} for storey in _DESIGNED]
    same = yure.fit(building(_IDENTIFIED, sensors, starts=starts, damping=_NEGATIVE), record, settings=PUBLISHED_PEM)
    defaults = yure.fit(building(_IDENTIFIED, sensors, damping=_NEGATIVE), record)
    roof = {"channel": f"{_VELOCITY}6", "quantity": _VELOCITY}
    single = yure.fit({"kind": "modal", "modes": 1, "input": {"channel": "ground"}, "output": [roof]}, record)

    def first_mode(result: "yure.Result") -> float:
        return math.tau * result.modes[0].frequency_hz if result.modes else math.nan

    def worst_stiffness(result: "yure.Result") -> float:
        return max(error for name, error in percent_errors(result, _IDENTIFIED).items() if "damping" not in name)

    omegas, alone = (first_mode(same), first_mode(defaults)), first_mode(single)
    errors = worst_stiffness(same), worst_stiffness(defaults)
    close = all(abs(omega / 5.5918 - 1) < 2e-3 for omega in omegas)
    comparisons = [
        Comparison("first frequency, six storeys", "rad/s", 5.5918, *omegas, "within 0.2 %", close),
        Comparison(
            "first frequency, one mode", "rad/s", 5.5973, None, alone, "within 0.2 %", abs(alone / 5.5973 - 1) < 2e-3
        ),
        Comparison("largest error in a stiffness", "%", None, *errors, "below 5 %", max(errors) < 5),
    ]
    panels = _compared_histories(record, roof["channel"], {"One mode": single, "Six storeys": defaults})
    return Outcome(comparisons, Chart("roof", "The roof's relative velocity", "", panels), [_TWIN])


def isolated_twin(context: Context) -> Outcome:
    """Identify the isolators of a simulated twin: with and without a dashpot, under a rigid mass, and by any law."""
    upper = [k * _TONNE_FORCE_PER_CM for k in (65509, 57592, 11931, 9014, 7487, 5986)]
    isolator = {"stiffness": 823 * _TONNE_FORCE_PER_CM, "damping": 72 * _TONNE_FORCE_PER_CM}
    truth: Storeys = [
        {"mass": 11.5e6, "spring": "bilinear", "yield_displacement": 0.0093, "post_yield_ratio": 0.39, **isolator},
        *({"mass": 11.5e6, "stiffness": k, "damping": 2 * 0.0054 / 9.2 * k} for k in upper),
    ]
    sensors = [(1, _VELOCITY), (6, _VELOCITY)]
    record = shaken(
        truth, sensors, context.ground_motion(5000 if context.full else 2500, 0.01, 3.0), 0.01, context.rng(0), 0.05
    )
    start = {
        "stiffness": {"start": "500 tf/cm"},
        "yield_displacement": {"start": "1 cm"},
        "post_yield_ratio": {"start": 0.5},
    }

    def fitted(storey: dict[str, Any], settings: dict[str, Any] | None = None, rigid: bool = False) -> "yure.Result":
        model = building(truth, sensors[:1] if rigid else sensors, known=None)
        own = {"mass": "80500 t" if rigid else "11500 t", "spring": "bilinear"} | storey
        return yure.fit(model | {"storey": [own, *([] if rigid else model["storey"][1:])]}, record, settings=settings)

    def yields(result: "yure.Result") -> float:
        return (
            100 * (result.parameters["storey1.yield_displacement"].value or math.nan) if result.parameters else math.nan
        )

    viscous = fitted(start | {"damping": {"start": "50 tf*s/cm"}}, PUBLISHED_PEM), fitted({})
    hysteretic = fitted(start | {"damping": 0}, PUBLISHED_PEM), fitted({"damping": 0})
    block, chosen = fitted({}, rigid=True), fitted({"spring": "auto"})
    with_dashpot, without = ((yields(same), yields(defaults)) for same, defaults in (viscous, hysteretic))
    fits = [result.fit_percent or 0.0 for result in (block, viscous[1])]
    law = chosen.model and chosen.model["storey"][0]["spring"]
    comparisons = [
        Comparison(
            "yield displacement",
            "cm",
            0.93,
            *with_dashpot,
            "within 5 %",
            all(abs(y / 0.93 - 1) < 0.05 for y in with_dashpot),
        ),
        Comparison(
            "the same, with no dashpot", "cm", 2.99, *without, "at least half as large again", min(without) > 1.5 * 0.93
        ),
        Comparison(
            "fit gained by floors over one rigid mass",
            "%",
            None,
            None,
            fits[1] - fits[0],
            "positive",
            fits[1] > fits[0],
        ),
        Comparison(
            "bilinear chosen among all laws", "", 1, None, int(law == "bilinear"), "as published", law == "bilinear"
        ),
    ]
    results = {"One rigid mass": block, "No dashpot": hysteretic[1], "With a dashpot": viscous[1]}
    chart = Chart(
        "slab", "The first floor's relative velocity", "", _compared_histories(record, f"{_VELOCITY}1", results)
    )
    notes = [
        _TWIN,
        "The masses are lost; 11,500 t a floor gives the stated 9.2 rad/s.",
        "Without a dashpot the yield displacement is far off, but not always upwards. The thesis ascribes its "
        "3 cm to the steel dampers of the real building, and the twin has only one yield point.",
    ]
    return Outcome(comparisons, chart, notes)


STUDIES = (
    Study("furukawa-eigenvalues", "Furukawa 1999, tables 7.3 and 7.6", "Complex modes of the test frame", eigenvalues),
    Study("furukawa-frame-twin", "Furukawa 1999, tables 7.3-7.6", "The test frame, as a simulated twin", frame_twin),
    Study(
        "furukawa-isolated-twin",
        "Furukawa 1999, tables 7.7-7.8",
        "The isolated building, as a simulated twin",
        isolated_twin,
    ),
)
