"""Harada and Sato: the Monte Carlo filter on yielding structures. Their results are figures, so claims are tested."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

import yure
from yure._core.arrays import Array
from yure._report.figures import charts_of
from yure._results.charts import Chart, Line, Mark, Panel, Rule
from yure._results.result import Result
from yure._studies.study import Comparison, Context, Outcome, Study
from yure._synthetic.damage import ChangingRecord, changing_record

_DT, _MASS, _YIELD = 0.01, 1e4, 1.5e-3
_D, _V, _A = "relative-displacement", "relative-velocity", "acceleration"
_UNITS = {"stiffness": "N/m", "damping": "N*s/m"}
_OUR_CHOICES = "The structure's values are our choice, as the paper states none."


def _structure(storeys: int, spring: dict[str, Any], quantities: tuple[str, ...]) -> dict[str, Any]:
    floors = range(1, storeys + 1)
    outputs = [{"channel": f"{name} {n}", "floor": n, "quantity": name} for name in quantities for n in floors]
    storey = [{"mass": f"{_MASS} kg", **spring}] * storeys
    return {"kind": "shear", "input": {"channel": "ground"}, "storey": storey, "output": outputs}


def _yielding(context: Context, stiffnesses: tuple[float, ...], quantities: tuple[str, ...]) -> ChangingRecord:
    """Simulate Versatile storeys of exponent 2 that yield at 1.5 mm under 25 gal, with 1 % noise."""
    truth: dict[str, float] = {}
    for storey, k in enumerate(stiffnesses, 1):
        size = k / (k * _YIELD) ** 2
        own = {"stiffness": k, "damping": 0.1 * math.sqrt(k * _MASS), "alpha": 0.6 * size, "beta": 0.4 * size}
        truth |= {f"storey{storey}.{name}": value for name, value in (own | {"exponent": 2.0}).items()}
    model = _structure(len(stiffnesses), {"spring": "versatile", "parallel_stiffness": "0 N/m"}, quantities)
    ground = context.ground_motion(1500, _DT, 0.25)
    return changing_record(model, lambda time: dict(truth), ground, _DT, 0.01, context.rng(0))


def _true_loop(case: ChangingRecord) -> tuple[Array, Array]:
    return case.loops[:, 0], case.loops[:, case.loops.shape[1] // 2]


def _loop_errors(result: Result, case: ChangingRecord) -> tuple[float, float]:
    """Give the errors of the first storey's force and of the area of its loops, in per cent."""
    drift, force = _true_loop(case)
    found_drift, found_force = (np.array(result.tracks[f"storey1.{name}"].value) for name in ("drift", "force"))
    area = np.trapezoid(found_force, found_drift) / np.trapezoid(force, drift)
    return 100 * float(np.std(found_force - force) / np.std(force)), 100 * abs(float(area) - 1)


def successive_linearisation(context: Context) -> Outcome:
    """Redraw the hysteresis loops of two storeys with no law, by tracking their tangent stiffness."""
    case = _yielding(context, (2e6, 1.6e6), (_A, _V, _D))
    lawless = _structure(2, {}, (_A, _V, _D))
    settings = {"incremental": True, "particles": 5000, "runs": 1, "noise": "gaussian", "stirring": 0}
    same, defaults = (
        yure.track(case.data, model=lawless, dt=_DT, method="mcf", seed=context.seed, settings=chosen)
        for chosen in (settings, {"incremental": True})
    )
    rows = zip(("force", "loop area"), (10, 20), _loop_errors(same, case), _loop_errors(defaults, case), strict=True)
    comparisons = [
        Comparison(f"error of the redrawn {name}", "%", None, ours, default, f"at most {limit} %", ours <= limit)
        for name, limit, ours, default in rows
    ]
    redrawn = [np.array(same.tracks[f"storey1.{name}"].value) for name in ("drift", "force")]
    panels = [
        Panel([Line(1e3 * drift, 1e-3 * force)], "drift [mm]", "force [kN]", title)
        for title, (drift, force) in (("redrawn with no law", redrawn), ("true", _true_loop(case)))
    ]
    chart = Chart("loops", "The first storey's loops", "After the paper's figure 1.", panels, 2, 3.0)
    return Outcome(comparisons, chart, [_OUR_CHOICES])


def _errors(result: Result, case: ChangingRecord) -> dict[str, float]:
    return {
        name: 100 * abs((estimate.value or math.nan) / case.truth[name][0] - 1)
        for name, estimate in result.parameters.items()
    }


def _started(case: ChangingRecord, **known: float) -> dict[str, Any]:
    """Write the model with starts 20 % off, and the coefficients set for the same yield force at that exponent."""
    true = {name.split(".")[1]: float(track[0]) for name, track in case.truth.items()}
    exponent = known.get("exponent", 2.4)
    factor = 1.2 * (true["stiffness"] * _YIELD) ** (2 - exponent)
    starts: dict[str, Any] = {name: f"{0.8 * true[name]} {unit}" for name, unit in _UNITS.items()} | {
        "exponent": exponent
    }
    starts |= {name: factor * true[name] for name in ("alpha", "beta")}
    return case.model | {"storey": [case.model["storey"][0] | {n: {"start": v} for n, v in starts.items()} | known]}


def _fit(context: Context, model: dict[str, Any], case: ChangingRecord, **settings: Any) -> Result:
    return yure.fit(model, case.data, dt=_DT, method="mcf", seed=context.seed, settings=settings)


def _parameter_history(result: Result, case: ChangingRecord, parameter: str, figure: int) -> Chart:
    """Take one parameter's panel from the fit's own figure of its passes, and add the truth."""
    name, chart = f"storey1.{parameter}", next(chart for chart in charts_of(result) if chart.name == "iteration")
    panel = next(panel for panel in chart.panels if panel.title == name)
    panel = replace(panel, marks=[*panel.marks, Rule(y=case.truth[name][0], text="true")])
    return Chart(parameter, f"The {parameter} while filtering", f"After the paper's figure {figure}.", [panel], 1, 2.6)


def versatile_exponent(context: Context) -> Outcome:
    """Estimate the Versatile law's exponent, beside its other parameters, in one pass of the particle filter."""
    case = _yielding(context, (1e6,), (_D, _V))
    same = _fit(context, _started(case), case, particles=30_000, passes=1)
    found = [
        result.parameters["storey1.exponent"].value or math.nan for result in (same, _fit(context, case.model, case))
    ]
    comparison = Comparison(
        "exponent", "", 2.0, found[0], found[1], "within 10 % after one pass", abs(found[0] / 2 - 1) <= 0.1
    )
    return Outcome([comparison], _parameter_history(same, case, "exponent", 2), [_OUR_CHOICES])


def global_iteration(context: Context) -> Outcome:
    """Fit a Versatile storey of known exponent by repeated passes of the particle filter."""
    case = _yielding(context, (1e6,), (_D, _V))
    model = _started(case, exponent=2.0)
    same, defaults = _fit(context, model, case, particles=10_000), _fit(context, case.model, case)
    ours, default = _errors(same, case), _errors(defaults, case)
    comparisons = [
        Comparison(f"error of {name.split('.')[1]}", "%", None, error, default[name], "at most 5 %", error <= 5)
        for name, error in ours.items()
    ]
    match = same.fit_percent or 0.0
    comparisons.append(
        Comparison("match of the response", "%", None, match, defaults.fit_percent, "at least 95 %", match >= 95)
    )
    chart = _parameter_history(same, case, "damping", 3)
    return Outcome(
        comparisons, chart, [_OUR_CHOICES, "As in the paper, the exponent is known; by our defaults it is not."]
    )


def self_organising_noise(context: Context) -> Outcome:
    """Track a constant oscillator with the level of its system noise as a state, and see where that level settles."""
    ratio, circular = 0.05, math.tau
    truth = {"storey1.stiffness": _MASS * circular**2, "storey1.damping": 2 * _MASS * circular * ratio}
    ground = context.ground_motion(2000, _DT, 0.25)
    case = changing_record(_structure(1, {}, (_D, _V)), lambda time: dict(truth), ground, _DT, 0.01, context.rng(0))
    published = {"jumps": False, "noise": "gaussian", "stirring": 0, "runs": 1, "particles": 30_000}
    same, defaults = (
        yure.track(case.data, model=case.model, dt=_DT, method="mcf", seed=context.seed, settings=chosen)
        for chosen in (published | {"report_levels": True}, {"report_levels": True})
    )

    def level(result: Result, part: str = "value") -> Array:
        # The paper's noise is on the damping ratio itself, and ours on its logarithm.
        return np.log10(ratio * np.array(getattr(result.tracks["storey1.damping.level"], part)))

    late = slice(len(ground) // 2, None)
    levels = [float(np.median(level(result)[late])) for result in (same, defaults)]
    tracks = [np.array(result.tracks["storey1.damping_ratio"].value) for result in (same, defaults)]
    errors = [100 * abs(float(track[late].mean()) / ratio - 1) for track in tracks]
    comparisons = [
        Comparison(
            "log₁₀ of the system noise",
            "",
            -4.5,
            levels[0],
            levels[1],
            "within 1 of published",
            abs(levels[0] + 4.5) <= 1,
        ),
        Comparison("error of the damping ratio", "%", None, errors[0], errors[1], "at most 5 %", errors[0] <= 5),
    ]
    noise: list[Mark] = [
        Line(same.time, level(same), low=level(same, "low"), high=level(same, "high")),
        Rule(y=-4.5, text="published"),
    ]
    panels = [
        Panel(noise, "time [s]", "log₁₀ σ", "system noise on the damping ratio"),
        Panel([Line(same.time, 100 * tracks[0]), Rule(y=100 * ratio, text="true")], "time [s]", "%", "damping ratio"),
    ]
    chart = Chart("noise", "The self-organising state", "After the paper's figures 5 and 6.", panels, 2, 2.6)
    note = (
        "The true damping is constant, so the likeliest noise is none. The level falls as far as the record can tell, "
        "which depends on its length, its noise and the range allowed: the published value belongs to their example."
    )
    return Outcome(comparisons, chart, [_OUR_CHOICES, note])


STUDIES = (
    Study("harada-linearisation", "Harada and Sato, §3", "Loops redrawn with no law", successive_linearisation),
    Study("harada-exponent", "Harada and Sato, §4", "All Versatile parameters in one pass", versatile_exponent),
    Study("harada-iteration", "Harada and Sato, §4", "Global iteration under shrinking noise", global_iteration),
    Study("harada-noise", "Harada and Sato, §5", "System noise that organises itself", self_organising_noise),
)
