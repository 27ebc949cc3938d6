"""Furukawa (1999), §3.3, chapter 4 and §5.3: the Kalman filters beside prediction error."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

import yure
from yure._core.arrays import Array
from yure._results.charts import Chart, Line, Panel, Points
from yure._studies.furukawa_starts import PUBLISHED_PEM
from yure._studies.study import Comparison, Context, Outcome, Study
from yure._synthetic.buildings import Sensors, Storeys, building, percent_errors, shaken
from yure._synthetic.ground_motion import white_noise, with_noise

_METHODS = ("ek-wgi", "adaptive-ekf", "af-awp", "pem")
_VELOCITY = [(1, "relative-velocity")]
_DT, _SAMPLES = 0.01, 600
_FAILED = 100.0  # the thesis counts an error of 100 % as a failure, and we count a failure as that error
_OUR_NOISE_LEVEL = "The thesis does not state the filters' noise covariance R; ours is chosen by likelihood."


def _oscillator(frequency: float) -> dict[str, float]:
    omega = math.tau * frequency
    return {"mass": 1.0, "stiffness": omega**2, "damping": 0.04 * omega}


def _started(storey: Mapping[str, float], factor: float) -> dict[str, Any]:
    return building([storey], _VELOCITY, starts=[{key: factor * storey[key] for key in ("stiffness", "damping")}])


def _published(method: str, **changes: Any) -> dict[str, Any]:
    return PUBLISHED_PEM if method == "pem" else {"published": True, **changes}


def _errors(result: "yure.Result", storeys: Storeys) -> Array:
    """Give the largest errors in stiffness and in damping, in per cent."""
    found = percent_errors(result, storeys)
    kinds = [[error for name, error in found.items() if name.endswith(kind)] for kind in ("stiffness", "damping")]
    return np.minimum([max(errors, default=_FAILED) for errors in kinds], _FAILED)


def _by_linear_acceleration(storey: Mapping[str, float], ground: Array) -> Array:
    """Integrate the relative velocity as the thesis did: by Newmark's method with β = 1/6, one step to a sample."""
    k, c, dt = storey["stiffness"], storey["damping"], _DT
    x, v, a, velocities = 0.0, 0.0, -ground[0], [0.0]
    for drive in ground[1:]:
        x, v = x + dt * v + dt**2 * a / 3, v + dt * a / 2
        a = -(drive + c * v + k * x) / (1 + c * dt / 2 + k * dt**2 / 6)
        x, v = x + dt**2 * a / 6, v + dt * a / 2
        velocities.append(v)
    return np.array(velocities)


def _panel(x: Sequence[float], ours: Array, published: Array, x_label: str, title: str, **axes: Any) -> Panel:
    """Draw the errors (methods, x) of yure's defaults as lines, and the thesis's as points."""
    marks: list[Line | Points] = []
    for colour, method in enumerate(_METHODS):
        marks += [Line(x, ours[colour].clip(1e-4), method, colour), Points(x, published[colour].clip(1e-4), "", colour)]
    return Panel(marks, x_label, "error [%]", title, log_y=True, **axes)


_FREQUENCIES = (1, 5, 10, 20)
_TABLE_3_11 = np.array(  # (methods, stiffness or damping, frequencies)
    [
        [[0.033, 0.804, 2.921, 9.066], [0.398, 0.796, 5.571, 75.015]],
        [[0.084, 0.820, 2.968, 9.631], [0.398, 6.523, 2.467, 63.079]],
        [[0.030, 0.790, 2.947, 9.727], [0.398, 1.114, 5.292, 79.471]],
        [[0.001, 0.000, 0.000, 0.000], [0.130, 0.029, 0.011, 0.009]],
    ]
)


def natural_frequencies(context: Context) -> Outcome:
    """Fit oscillators of 1 to 20 Hz, sampled at 100 Hz, by the three Kalman filters and by prediction error."""
    ground = white_noise(context.rng(0), _SAMPLES, _DT)
    same, defaults = np.empty((2, *_TABLE_3_11.shape))
    for column, frequency in enumerate(_FREQUENCIES):
        storey = _oscillator(frequency)
        model, accurate = _started(storey, 1.1), shaken([storey], _VELOCITY, ground, _DT)
        coarse = accurate | {"relative-velocity1": _by_linear_acceleration(storey, ground)}
        for row, method in enumerate(_METHODS):
            result = yure.fit(
                model, accurate if method == "pem" else coarse, method=method, settings=_published(method)
            )
            same[row, :, column] = _errors(result, [storey])
            defaults[row, :, column] = _errors(yure.fit(model, accurate, method=method), [storey])
    comparisons = []
    for row, method in enumerate(_METHODS):
        for column, frequency in enumerate(_FREQUENCIES):
            theirs, ours, best = (table[row, 0, column] for table in (_TABLE_3_11, same, defaults))
            holds = abs(ours - theirs) <= 0.1 + theirs / 3 and best <= 0.5
            criterion = "the published error within a third of itself and 0.1 point; the defaults within 0.5 %"
            quantity = f"{method}, {frequency} Hz: error in stiffness"
            comparisons.append(Comparison(quantity, "%", theirs, ours, best, criterion, holds))
        theirs, ours, best = (table[row, 1, -1] for table in (_TABLE_3_11, same, defaults))
        criterion, holds = (
            "no worse than published, or 1 %; the defaults within 5 %",
            ours <= max(theirs, 1) and best <= 5,
        )
        comparisons.append(Comparison(f"{method}, 20 Hz: error in damping", "%", theirs, ours, best, criterion, holds))
    panels = [
        _panel(_FREQUENCIES, defaults[:, kind], _TABLE_3_11[:, kind], "natural frequency [Hz]", title)
        for kind, title in enumerate(("Stiffness", "Damping"))
    ]
    notes = [
        "For the same method the filters get a record made as the thesis's was, by the linear acceleration method "
        "at 100 Hz. That method lengthens the period, which lowers the apparent stiffness by about (ωΔt)²/12: the "
        "published errors are those of the record, not of the filters. All other runs use an accurate record.",
        _OUR_NOISE_LEVEL,
    ]
    caption = "Lines are yure's defaults on an accurate record, and points are the thesis's figures."
    return Outcome(comparisons, Chart("errors", "Error against natural frequency", caption, panels, 2, 3), notes)


_FACTORS = (0.05, 0.1, 0.2, 0.57, 0.67, 0.9, 1.1, 1.5, 2.0, 5.0)


def start_values(context: Context) -> Outcome:
    """Count the starts, from 0.05 to 5 times the truth, from which EK-WGI and prediction error converge."""
    storey = _oscillator(1)
    record = shaken([storey], _VELOCITY, white_noise(context.rng(0), _SAMPLES, _DT), _DT)
    comparisons, marks = [], list[Line]()
    for colour, (method, published) in enumerate((("ek-wgi", 9), ("pem", 10))):
        errors = np.empty((2, len(_FACTORS)))
        for column, factor in enumerate(_FACTORS):
            # The thesis gives the stiffness a variance of 1,000 (N/m)² at every start.
            width = 1000**0.5 / (factor * storey["stiffness"])
            for way, settings in enumerate((_published(method, prior_width=width), None)):
                result = yure.fit(_started(storey, factor), record, method=method, settings=settings)
                errors[way, column] = _errors(result, [storey]).max()
        same, defaults = (errors < 0.5).sum(axis=1)
        criterion, holds = "as many as published, and all by default", same >= published and defaults == len(_FACTORS)
        quantity = f"{method}: starts that end within 0.5 %, of 10"
        comparisons.append(Comparison(quantity, "", published, same, defaults, criterion, holds))
        for error, way_name in zip(errors, ("as published", "defaults"), strict=True):
            marks.append(
                Line(_FACTORS, error.clip(1e-4), f"{method}, {way_name}", colour, way_name != "defaults", True)
            )
    panel = Panel(marks, "start / truth", "error [%]", log_x=True, log_y=True, y_limits=(5e-5, 100))
    chart = Chart("errors", "Error against the start", "The larger of those in stiffness and damping.", [panel], 1, 3)
    return Outcome(comparisons, chart, [_OUR_NOISE_LEVEL])


_NOISE = (0, 1, 5, 10)
# The errors in damping (methods, noise levels), with noise on the output alone and on both.
_TABLES_4_9_AND_11 = {
    "white noise": [[0.4, 0.8, 3.2, 1.6], [0.4, 100, 61.8, 100], [0.4, 6.0, 9.6, 100], [0.4, 0.8, 1.6, 2.8]],
    "earthquake": [[0, 0, 0, 100], [0, 100, 100, 100], [0, 0, 0.4, 100], [0, 0, 0, 0.4]],
}
_TABLES_4_17_AND_19 = {
    "white noise": [[0.4, 8.8, 43.8, 88.4], [0.4, 12.0, 17.1, 100], [0.4, 6.0, 100, 100], [0.4, 0.8, 4.0, 5.6]],
    "earthquake": [[0, 0.4, 0.4, 0.8], [0, 100, 100, 100], [0, 0.4, 0.8, 2.0], [0, 0.4, 0.4, 1.2]],
}


def _noisy_errors(context: Context, motion: str, level: float, on_input: bool, seed: int) -> Array:
    """Give the errors in damping (published settings or defaults, methods) on one noisy record."""
    storey, rng = _oscillator(1), context.rng(1, seed)
    dt = _DT if motion == "white noise" else 0.02
    ground = white_noise(rng, _SAMPLES, dt) if motion == "white noise" else context.ground_motion(2686, dt, 3.42)
    record = shaken([storey], _VELOCITY, ground, dt, rng, level / 100)
    record["ground"] = with_noise(rng, ground, on_input * level / 100)
    model = _started(storey, 1.1)
    results = [[yure.fit(model, record, method=m, settings=s) for s in (_published(m), None)] for m in _METHODS]
    return np.array([[_errors(result, [storey])[1] for result in pair] for pair in results]).T


def _noise_study(tables: Mapping[str, Any], on_input: bool) -> Callable[[Context], Outcome]:
    """Make the study of the four methods' errors in damping, with noise on the output and perhaps on the input."""
    bound = max(max(rows[-1]) for rows in tables.values())

    def run(context: Context) -> Outcome:
        comparisons, panels = [], []
        for motion, rows in tables.items():
            columns = [0, 1, 2, 3] if context.full else [1, 3]
            levels, published = [_NOISE[column] for column in columns], np.array(rows)[:, columns]
            seeds = range(15 if context.full else 3)
            errors = np.array([[_noisy_errors(context, motion, n, on_input, s) for s in seeds] for n in levels])
            for row, method in enumerate(_METHODS):
                for column, level in enumerate(levels):
                    same, defaults = errors[column, :, :, row].T
                    limit = max([bound, *(error for error in rows[row] if error < _FAILED)])
                    if published[row, column] < _FAILED:
                        criterion = f"both medians below {limit:g} %, the thesis's worst for this method or for pem"
                        holds = bool(max(np.median(same), np.median(defaults)) < limit)
                    else:
                        criterion, holds = "the defaults never fail where the thesis did", defaults.max() < _FAILED
                    quantity = f"{method}, {motion}, {level} % noise: error in damping"
                    theirs = published[row, column]
                    comparisons.append(Comparison(quantity, "%", theirs, same, defaults, criterion, holds))
            medians = np.median(errors[:, :, 1], axis=1).T
            panels.append(_panel(levels, medians, published, "noise [%]", motion.capitalize()))
        caption = "Lines are medians by yure's defaults, and points are the thesis's single runs."
        notes = [
            "A run that diverged counts as 100 %. Each of the thesis's figures comes from one draw of the noise. "
            "Six cycles with noise on the input leave the damping widely scattered, so one draw may be lucky.",
            _OUR_NOISE_LEVEL,
        ]
        return Outcome(comparisons, Chart("errors", "Error in damping against noise", caption, panels, 2, 3), notes)

    return run


_THREE_STOREYS = [{"mass": 1e3, "stiffness": 3.2e6, "damping": 7.64e3}] * 3
_START_RATIOS = ((50 / 80, 0.075 / 0.191), (150 / 80, 0.125 / 0.191), (100 / 80, 0.35 / 0.191))
_TABLE_5_5 = {"frequency": (25.1754, 70.5398, 101.933), "damping": (0.0301, 0.0842, 0.1217)}
# The largest errors in storey stiffness and damping (table 5.6), and in modal frequency and damping (table 5.7).
_TABLES_5_6_AND_7 = np.array(
    [[9.40, 32.25, 2.89, 16.11], [0.96, 35.29, 0.19, 24.70], [9.95, 32.77, 3.08, 15.94], [0] * 4]
)
_QUANTITIES = ("storey stiffness", "storey damping", "modal frequency", "modal damping")


def _modal_errors(result: "yure.Result") -> Array:
    """Give the largest errors in modal frequency and damping against table 5.5, in per cent."""
    if len(result.modes) != len(_THREE_STOREYS):
        return np.full(2, _FAILED)
    found = np.array([(math.tau * mode.frequency_hz, mode.damping_ratio) for mode in result.modes])
    return 100 * np.abs(found.T / list(_TABLE_5_5.values()) - 1).max(axis=1)


def three_storeys(context: Context) -> Outcome:
    """Fit three storeys by the four methods, and compare the storeys' and the modes' errors with the thesis's."""
    sensors: Sensors = [(floor, f"relative-{kind}") for kind in ("displacement", "velocity") for floor in (1, 2, 3)]
    record = shaken(_THREE_STOREYS, sensors, white_noise(context.rng(0), _SAMPLES, _DT), _DT)
    truth = _THREE_STOREYS[0]
    starts = [{"stiffness": k * truth["stiffness"], "damping": c * truth["damping"]} for k, c in _START_RATIOS]
    model, comparisons, defaults = building(_THREE_STOREYS, sensors, starts=starts), [], []
    for method, published in zip(_METHODS, _TABLES_5_6_AND_7, strict=True):
        settings = _published(method, passes=10) if method == "ek-wgi" else _published(method)
        results = [yure.fit(model, record, method=method, settings=chosen) for chosen in (settings, None)]
        errors = np.array([[*_errors(result, _THREE_STOREYS), *_modal_errors(result)] for result in results])
        defaults.append(errors[1])
        for quantity, theirs, (same, best) in zip(_QUANTITIES, published, errors.T, strict=True):
            # Table 5.5 gives the first damping ratio to three digits only.
            criterion, holds = "no worse than published, or 0.2 %", max(same, best) <= max(theirs, 0.2)
            comparisons.append(Comparison(f"{method}: error in {quantity}", "%", theirs, same, best, criterion, holds))
    panel = _panel(range(4), np.array(defaults), _TABLES_5_6_AND_7, "", "", x_ticks=_QUANTITIES)
    caption = "Lines are yure's defaults, and points are the thesis's figures."
    notes = [
        "Table 5.4's masses do not give table 5.5, so the building has k/m = 3,200 s⁻² and c/m = 7.64 s⁻¹, which do. "
        "The record is accurate, where the thesis's came from the linear acceleration method.",
        _OUR_NOISE_LEVEL,
    ]
    return Outcome(comparisons, Chart("errors", "The largest errors", caption, [panel], 1, 3), notes)


STUDIES = (
    Study("furukawa-filter-starts", "Furukawa 1999, table 3.9", "EK-WGI and PEM from ten starts", start_values),
    Study("furukawa-frequencies", "Furukawa 1999, table 3.11", "1 to 20 Hz sampled at 100 Hz", natural_frequencies),
    Study(
        "furukawa-output-noise",
        "Furukawa 1999, tables 4.2-4.11",
        "State-space methods with noise on the output",
        _noise_study(_TABLES_4_9_AND_11, on_input=False),
    ),
    Study(
        "furukawa-input-noise",
        "Furukawa 1999, tables 4.12-4.19",
        "State-space methods with noise on input and output",
        _noise_study(_TABLES_4_17_AND_19, on_input=True),
    ),
    Study("furukawa-three-storeys", "Furukawa 1999, tables 5.4-5.7", "Three storeys by four methods", three_storeys),
)
