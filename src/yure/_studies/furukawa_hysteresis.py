"""Furukawa (1999), ch. 6: two bilinear and two trilinear storeys."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.signal import resample

import yure
from yure._core.arrays import Array
from yure._results.charts import Chart, Line, Panel, Points
from yure._studies.furukawa_starts import PUBLISHED_PEM
from yure._studies.study import Comparison, Context, Outcome, Study
from yure._synthetic.buildings import Sensors, Storeys, building, percent_errors, shaken
from yure._synthetic.ground_motion import white_noise

_D, _V = "relative-displacement", "relative-velocity"
_ALL: Sensors = [(1, _D), (2, _D), (1, _V), (2, _V)]
_BILINEAR_KEYS = ("stiffness", "damping", "yield_displacement", "post_yield_ratio")
_TRILINEAR_KEYS = (*_BILINEAR_KEYS, "second_yield_displacement", "second_post_yield_ratio")
_OUR_CHOICES = "The masses, 10 t a floor, and the size of the noise input are our choice: their figure is lost."
_FINE_RATE = 5000


def _storeys(spring: str, keys: Sequence[str], *values: Sequence[float]) -> Storeys:
    return [{"mass": 1e4, "spring": spring, **dict(zip(keys, own, strict=True))} for own in values]


_BILINEAR = _storeys("bilinear", _BILINEAR_KEYS, (7.5e6, 16e3, 0.002, 0.05), (7e6, 14e3, 0.0015, 0.05))
_BILINEAR_START = [dict(zip(_BILINEAR_KEYS, (5e6, 10e3, 0.001, 0.02), strict=True))] * 2
_TRILINEAR = _storeys(
    "trilinear", _TRILINEAR_KEYS, (7.5e6, 25e3, 0.004, 0.3, 0.008, 0.05), (5e6, 20e3, 0.0025, 0.3, 0.005, 0.05)
)


def _fine_record(context: Context, storeys: Storeys, rms: float) -> dict[str, Array]:
    """Simulate ten seconds of noise that a 100 Hz recorder can hold, and the response to it, both at 5,000 Hz."""
    noise = white_noise(context.rng(0), 1000, 0.01, rms) * np.minimum(np.arange(1000) / 50, 1) ** 2
    return shaken(storeys, _ALL, resample(noise, 10 * _FINE_RATE), 1 / _FINE_RATE)


def _sampled(record: dict[str, Array], rate: int) -> dict[str, Array]:
    return {name: column[:: _FINE_RATE // rate] for name, column in record.items()}


def _worst(model: dict[str, Any], record: dict[str, Array], truth: Storeys, published: bool) -> float:
    """Give the largest error in per cent, by the thesis's descent with its straight-line input, or by the defaults."""
    if published:
        model = model | {"input": {"channel": "ground", "hold": "linear"}}
    return max(percent_errors(yure.fit(model, record, settings=PUBLISHED_PEM if published else None), truth).values())


def _no_worse(quantity: str, published: float, same: float, defaults: float) -> Comparison:
    holds = max(same, defaults) <= published
    return Comparison(quantity, "%", published, same, defaults, "no larger than published", holds)


def sampling_rates(context: Context) -> Outcome:
    """Fit two bilinear storeys at several sampling rates, and compare the largest errors with the thesis's."""
    published = {100: 66.88, 200: 31.88, 500: 12.5} | ({1000: 5.63, 2500: 2.5} if context.full else {})
    fine, hinted = _fine_record(context, _BILINEAR, 1.2), building(_BILINEAR, _ALL, starts=_BILINEAR_START)
    same = [_worst(hinted, _sampled(fine, rate), _BILINEAR, True) for rate in published]
    defaults = [_worst(building(_BILINEAR, _ALL), _sampled(fine, rate), _BILINEAR, False) for rate in published]
    rows = zip(published, published.values(), same, defaults, strict=True)
    comparisons = [_no_worse(f"largest error at {rate} Hz", *figures) for rate, *figures in rows]
    interpolated = yure.fit(hinted, _sampled(fine, 100), settings=PUBLISHED_PEM)
    error = max(percent_errors(interpolated, _BILINEAR).values())
    comparisons.append(_no_worse("largest error at 100 Hz, interpolated", 7.5, error, defaults[0]))
    series = {"published": list(published.values()), "same method": same, "defaults": defaults}
    marks = [Line(list(published), y, label, colour, markers=True) for colour, (label, y) in enumerate(series.items())]
    panel = Panel(marks, "sampling rate [Hz]", "largest error [%]", log_x=True, log_y=True)
    note = "The thesis integrates at the sampling step. yure halves its step until the estimate stays put."
    return Outcome(comparisons, Chart("errors", "Error against sampling rate", "", [panel], 1, 3), [_OUR_CHOICES, note])


def sensor_layouts(context: Context) -> Outcome:
    """Fit two bilinear storeys from each of the thesis's eight layouts of sensors."""
    layouts: dict[str, tuple[Sensors, float]] = {
        "both displacements": ([(1, _D), (2, _D)], 5.29),
        "both velocities": ([(1, _V), (2, _V)], 13.23),
        "floor 2, both": ([(2, _D), (2, _V)], 2.34),
        "floor 1, both": ([(1, _D), (1, _V)], 3.9),
        "floor 2 displacement": ([(2, _D)], 1.82),
        "floor 2 velocity": ([(2, _V)], 8.16),
        "floor 1 displacement": ([(1, _D)], 4.91),
        "floor 1 velocity": ([(1, _V)], 12.81),
    }
    closer = [
        dict(zip(_BILINEAR_KEYS, own, strict=True)) for own in ((6e6, 15e3, 0.0015, 0.03), (5.5e6, 13e3, 0.001, 0.03))
    ]
    record, comparisons = _sampled(_fine_record(context, _BILINEAR, 1.2), 100), []
    for number, (name, (sensors, published)) in enumerate(layouts.items()):
        hinted = building(_BILINEAR, sensors, starts=_BILINEAR_START if number < 2 else closer)
        same = max(percent_errors(yure.fit(hinted, record, settings=PUBLISHED_PEM), _BILINEAR).values())
        defaults = _worst(building(_BILINEAR, sensors), record, _BILINEAR, False)
        comparisons.append(_no_worse(f"largest error, {name}", published, same, defaults))
    marks = [
        Points([getattr(row, field) for row in comparisons], range(len(layouts)), field.replace("_", " "), colour, 6)
        for colour, field in enumerate(("published", "same_method", "defaults"))
    ]
    panel = Panel(marks, "largest error [%]", log_x=True, y_ticks=list(layouts))
    note = "As in the thesis, the last six layouts begin closer to the truth. The defaults are given no start at all."
    return Outcome(comparisons, Chart("errors", "Error by sensor layout", "", [panel], 1, 3), [_OUR_CHOICES, note])


def trilinear(context: Context) -> Outcome:
    """Fit two trilinear storeys from 1.2 and 1.5 times the true values, and from no start."""
    published = {(1.5, 100): 191.18, (1.2, 100): 26.4, (1.5, 500): 4.2, (1.2, 500): 4.15}
    published |= {(1.5, 1000): 71.4, (1.2, 1000): 1.7} if context.full else {}
    fine, known, comparisons = _fine_record(context, _TRILINEAR, 2.5), ("mass", "stiffness"), []
    for (factor, rate), figure in published.items():
        starts = [{key: factor * storey[key] for key in _TRILINEAR_KEYS[1:]} for storey in _TRILINEAR]
        model, record = building(_TRILINEAR, _ALL, known, starts), _sampled(fine, rate)
        errors = (_worst(model, record, _TRILINEAR, published) for published in (True, False))
        comparisons.append(_no_worse(f"largest error from {factor} times the truth at {rate} Hz", figure, *errors))
    unaided = yure.fit(building(_TRILINEAR, _ALL), _sampled(fine, 100))
    error = max(percent_errors(unaided, _TRILINEAR).values())
    comparisons.append(
        Comparison("largest error with no start at 100 Hz", "%", None, None, error, "below 1 %", error < 1)
    )
    note = (
        "A single descent from 1.5 times the truth may end in a local minimum, as the thesis found; at which "
        "rates it does so depends on the input. The defaults search as well, and do not."
    )
    loops = next(chart for chart in unaided._own_charts() if chart.name == "loops")
    return Outcome(comparisons, replace(loops, title="Loops identified at 100 Hz with no start"), [_OUR_CHOICES, note])


STUDIES = (
    Study(
        "furukawa-bilinear-rates", "Furukawa 1999, tables 6.1-6.2", "Bilinear storeys by sampling rate", sampling_rates
    ),
    Study("furukawa-bilinear-sensors", "Furukawa 1999, table 6.3", "Bilinear storeys by sensor layout", sensor_layouts),
    Study("furukawa-trilinear", "Furukawa 1999, tables 6.4-6.5", "Trilinear storeys from distant starts", trilinear),
)
