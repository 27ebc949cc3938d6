"""The hybrid Kalman and Monte Carlo filter (JSCE annual meeting 2002, I-830): a storey that drops and recovers."""

from typing import Any

import numpy as np

import yure
from yure._core.arrays import Array
from yure._results.charts import Chart, Line, Panel
from yure._studies.study import Comparison, Context, Outcome, Study
from yure._synthetic.damage import storey_drop, tracking_error

_DT = 0.01
_BETTER = "below the Monte Carlo filter's"
_QUANTITIES = {"frequency": ("storey1.frequency", 1, "Hz"), "damping": ("storey1.damping_ratio", 100, "%")}


def five_storey_drop(context: Context) -> Outcome:
    """Track a storey that drops by 20 % with the Monte Carlo filter and three forms of the hybrid filter."""
    ground = context.ground_motion(2000, _DT, 3.0)
    case = storey_drop(context.rng(0), ground, _DT, quantities=("relative-displacement", "relative-velocity"))
    # As published: a Gaussian random walk and Gaussian noise, resampling at every step, and no smoothing.
    published: dict[str, Any] = {
        "jumps": False,
        "noise": "gaussian",
        "stirring": 0,
        "resample_below": 1,
        "lag": 0,
        "runs": 1,
    }
    published |= {"drift": 0.01, "particles": 30_000 if context.full else 1800}
    ways: dict[str, tuple[str, dict[str, Any]]] = {
        "Monte Carlo filter": ("mcf", published),
        "hybrid filter": ("hybrid", published | {"merged": True}),
        "hybrid filter, not merged": ("hybrid", published | {"pooled": False}),
        "hybrid filter, yure's way": ("hybrid", {} if context.full else {"particles": 5640, "runs": 1}),
    }
    results = {
        label: yure.track(case.data, model=case.model, dt=_DT, method=method, seed=context.seed, settings=settings)
        for label, (method, settings) in ways.items()
    }
    frequency, damping = (
        [100 * tracking_error(result, case, name) for result in results.values()] for name, *_ in _QUANTITIES.values()
    )
    claims = (
        ("Monte Carlo filter: frequency error", frequency[0], None, "follows: at most 5 %", frequency[0] <= 5),
        ("hybrid filter: frequency error", frequency[1], frequency[3], "follows: at most 5 %", frequency[1] <= 5),
        ("Monte Carlo filter: damping error", damping[0], None, "does not follow: above 10 %", damping[0] > 10),
        ("hybrid filter: damping error", damping[1], damping[3], _BETTER, damping[1] < damping[0]),
        ("hybrid filter, not merged: damping error", damping[2], damping[3], _BETTER, damping[2] < damping[0]),
    )
    comparisons = [Comparison(quantity, "%", None, *rest) for quantity, *rest in claims]

    def panel(label: str, name: str, scale: float, unit: str) -> Panel:
        true: Array = scale * case.truth[name]
        found = scale * np.array(results[label].tracks[name].value)
        marks = [Line(results[label].time, true, "true", "measured"), Line(results[label].time, found, "found")]
        return Panel(marks, "time [s]", unit, f"{name}: {label}")

    panels = [panel(label, *quantity) for label in results for quantity in _QUANTITIES.values()]
    chart = Chart("drop", "The first storey in time", "After the paper's figures 1 and 2.", panels, 2)
    notes = [
        "The building, the rate of recovery and the system noise, 1 % a step, are our choice. Every floor's "
        "displacement and velocity is measured. Errors are root mean squares, without the first 2 s and the 2 s "
        "around the drop.",
        "A random walk fast enough for the drop blurs the damping in either filter, and merging the Kalman states "
        "after every step judges a particle by one step alone. What follows the damping in yure is system noise "
        "that organises itself, with jumps.",
    ]
    return Outcome(comparisons, chart, notes)


STUDIES = (
    Study("hybrid-drop", "JSCE 2002, I-830, §2(5)", "Five storeys, of which one drops by 20 %", five_storey_drop),
)
