"""The classical methods on one and two storeys: chapters 3 to 5 of Furukawa (1999)."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import yure
from yure._core.arrays import Array
from yure._results.charts import Chart, Line, Mark, Panel, Points
from yure._results.parts import Mode
from yure._results.result import Result
from yure._studies.study import Comparison, Context, Outcome, Study
from yure._synthetic.ambient import Frame, base_response, shear_frame
from yure._synthetic.ground_motion import white_noise, with_noise

_THESIS = "Furukawa 1999"
_STOREY = shear_frame(np.ones(1), np.array([math.tau**2]), 0.02)
_SPECTRAL, _DECAY = ("curve-fit", "half-power"), ("autocorrelation", "random-decrement")
_STATE_SPACE = ("ek-wgi", "adaptive-ekf", "af-awp", "pem")
_START = 1.1
_ONE_STOREY_NOTES = (
    "The storey has a period of 1 s and 2 % damping, and its response is simulated exactly; the thesis used the "
    "linear-acceleration method. Each published figure is one realisation. A method that gives no answer counts as "
    "100 % off.",
    "The thesis fitted several ranges of a decay's peaks and kept the one nearest to the truth. We fit 10 s of lags "
    "once. The defaults are yure.modes or yure.fit on the same channels, with no method, setting or start.",
)


_RATIO_NOTE = (
    "The published curve fit gives each line of an unsmoothed ratio equal weight, so the lines where the input happens "
    "to be weak rule it, and magnify noise and leakage. That is why it often misses the thesis's 1 %. The default "
    "curve fit weights the lines and models the record's ends."
)
_FILTER_NOTE = "The filters run as published, with fixed covariances and few passes, which is not always enough."


class _Test(NamedTuple):
    """What counts as repeating a figure, in words and on our errors in per cent."""

    words: str
    passes: Callable[[Array], Any]


def _at_most(limit: float) -> _Test:
    return _Test(f"median at most {limit:g} %", lambda errors: np.median(errors) <= limit)


def _between(low: float, high: float) -> _Test:
    return _Test(f"median from {low:g} to {high:g} %", lambda errors: low <= np.median(errors) <= high)


def _compared(quantity: str, published: float | None, errors: Array, test: _Test) -> Comparison:
    """Compare a published figure with our `errors` (seeds, 2), by the thesis's method and by the defaults."""
    same, defaults = errors.T
    return Comparison(quantity, "%", published, same, defaults, test.words, bool(test.passes(same)))


def _nearest(result: Result, frequency: float) -> Mode | None:
    near = [mode for mode in result.modes if abs(mode.frequency_hz / frequency - 1) < 0.1]
    return min(near, key=lambda mode: abs(mode.frequency_hz - frequency), default=None)


def _errors(result: Result, frame: Frame = _STOREY, index: int = 0) -> tuple[float, float]:
    """Give the errors of the period and of the damping ratio in per cent, or 100 if the mode was not found."""
    mode = _nearest(result, frame.frequencies[index])
    if mode is None or mode.damping_ratio is None:
        return 100.0, 100.0
    ratios = frame.frequencies[index] / mode.frequency_hz, mode.damping_ratio / frame.damping[index]
    return 100 * abs(ratios[0] - 1), 100 * abs(ratios[1] - 1)


def _storey_model(start: float | None) -> dict[str, Any]:
    storey: dict[str, Any] = {"mass": "1 kg"}
    if start:
        storey["stiffness"] = {"start": f"{start * math.tau**2} N/m"}
        storey["damping"] = {"start": f"{start * 0.04 * math.tau} N*s/m"}
    output = {"channel": "mass", "floor": 1, "quantity": "relative-velocity"}
    return {"kind": "shear", "input": {"channel": "ground"}, "storey": [storey], "output": [output]}


def _identified(
    methods: Sequence[str], ground: Array, dt: float, spoil: Callable[[Array], Array] = np.asarray
) -> list[Result]:
    """Identify the storey by each of these methods of one family as the thesis ran it, and last by the defaults.

    `spoil` adds noise to the columns of the ground's and the mass's motion.
    """
    quantity = "acceleration" if methods[0] in _SPECTRAL else "displacement" if methods[0] in _DECAY else "velocity"
    columns = spoil(np.column_stack([ground, base_response(_STOREY, ground, dt, quantity)]))
    record = dict(zip(("ground", "mass"), columns.T, strict=True))
    if methods[0] in _STATE_SPACE:
        own = ({} if method == "pem" else {"published": True} for method in methods)
        fit = partial(yure.fit, data=record, dt=dt)
        return [
            *(fit(_storey_model(_START), method=m, settings=s) for m, s in zip(methods, own, strict=True)),
            fit(_storey_model(None)),
        ]
    modes = partial(yure.modes, record, dt=dt, band=(0.3, 3.0))
    settings: dict[str, Any]
    if methods[0] in _SPECTRAL:
        modes, settings = partial(modes, input="ground"), {"published": True, "frequencies": 1.0}
    else:
        modes, settings = partial(modes, channels="mass"), {"length": 10.0, "frequencies": 1.0, "excitation": "ambient"}
    return [*(modes(method=method, settings=settings) for method in methods), modes()]


def _error_tables(methods: Sequence[str], runs: Sequence[list[Result]]) -> dict[str, Array]:
    """Arrange each method's errors as (period or damping, seeds, its own or the defaults')."""
    errors = np.array([[_errors(result) for result in results] for results in runs])
    return {method: errors[:, [index, -1]].transpose(2, 0, 1) for index, method in enumerate(methods)}


def _white(context: Context, seed: int, samples: int, dt: float) -> Array:
    noise = white_noise(context.rng(samples, seed), samples, dt)
    # A band-limited signal that began abruptly would reach back before its first sample, and so spoil the rest state.
    return noise / np.abs(noise).max() * np.minimum(np.arange(samples) / 20, 1) ** 2


def _chart(name: str, title: str, comparisons: Sequence[Comparison]) -> Chart:
    """Draw every seed's error beside the published one, on a logarithmic scale."""
    rows, marks = comparisons[::-1], list[Mark]()
    for label, colour, shift, values in (
        ("same method", 0, 0.15, [c.same_method for c in rows]),
        ("defaults", 2, -0.15, [c.defaults for c in rows]),
        ("published", 1, 0.0, [np.nan if c.published is None else c.published for c in rows]),
    ):
        points = np.array(
            [(max(v, 1e-3), row + shift) for row, each in enumerate(values) for v in np.array(each).ravel()]
        )
        marks.append(Points(points[:, 0], points[:, 1], label, colour, size=6.0 if colour == 1 else 3.5))
    panel = Panel(marks, "error [%]", log_x=True, y_ticks=[c.quantity for c in rows])
    return Chart(
        name, title, "Errors below 0.001 % are drawn at that value.", [panel], panel_height=1 + 0.3 * len(rows)
    )


# Table 3.3: the errors of period and damping under white noise and under El Centro, and the claim for damping.
_TABLE_3_3 = {
    "curve-fit": ((0.2, 0.5), (0.2, 0.5), _at_most(1)),
    "half-power": ((3.41, 48.5), (3.41, 48.5), _between(5, 100)),
    "autocorrelation": ((0.81, 10.5), (0.81, 9.5), _between(5, 99)),
    "random-decrement": ((0.5, 65.0), (3.41, 5.0), _between(5, 99)),
    **dict.fromkeys(_STATE_SPACE, ((0.02, 0.15), (0.02, 0.15), _at_most(0.2))),
}


def eight_methods(context: Context) -> Outcome:
    """Identify one storey by all eight methods, under white noise and under an earthquake."""
    seeds, periods, dampings = 20 if context.full else 5, [], []
    motions = {
        "white noise": [_white(context, seed, 2686, 0.02) for seed in range(seeds)],
        "earthquake": [context.ground_motion(2500, 0.02, 3.61, s) for s in range(1 if context.recorded else seeds)],
    }
    for column, (name, grounds) in enumerate(motions.items()):
        for family in (_SPECTRAL, _DECAY, _STATE_SPACE):
            used = grounds if context.full or family is not _STATE_SPACE else grounds[:2]
            for method, (period, damping) in _error_tables(
                family, [_identified(family, g, 0.02) for g in used]
            ).items():
                *published, test = _TABLE_3_3[method]
                periods.append(_compared(f"{method}, {name}: period", published[column][0], period, _at_most(3.5)))
                dampings.append(_compared(f"{method}, {name}: damping", published[column][1], damping, test))
    note = f"The state-space methods start from {_START} times the truth; the thesis kept the worst of several starts."
    return Outcome(
        dampings + periods,
        _chart("errors", "Errors in damping", dampings),
        (*_ONE_STOREY_NOTES, note, _RATIO_NOTE, _FILTER_NOTE),
    )


def long_record(context: Context) -> Outcome:
    """Identify one storey by autocorrelation and by random decrement, from 1,000 s of white noise."""
    runs = [
        _identified(_DECAY, _white(context, seed, 50_000, 0.02), 0.02) for seed in range(40 if context.full else 12)
    ]
    comparisons = []
    for (method, errors), published in zip(_error_tables(_DECAY, runs).items(), ((0.2, 10.0), (0.0, 0.0)), strict=True):
        comparisons.append(_compared(f"{method}: damping", published[1], errors[1], _at_most(10)))
        comparisons.append(_compared(f"{method}: period", published[0], errors[0], _at_most(0.5)))
    note = (
        "No unbiased method can tell 2 % damping from 1,000 cycles to better than 9 % (one standard deviation), so "
        "0 % was luck."
    )
    return Outcome(comparisons, _chart("errors", "Errors from 1,000 s", comparisons), (*_ONE_STOREY_NOTES, note))


def short_record(context: Context) -> Outcome:
    """Identify one storey from 6 s, by the spectral and by the state-space methods."""
    grounds = [_white(context, seed, 600, 0.01) for seed in range(20 if context.full else 5)]
    published = {"ek-wgi": 0.28, "adaptive-ekf": 0.49, "af-awp": 0.28, "pem": 0.3}
    comparisons = []
    for family in (_SPECTRAL, _STATE_SPACE):
        test = _at_most(1) if family is _STATE_SPACE else _Test("no use: median over 25 %", lambda e: np.median(e) > 25)
        for method, errors in _error_tables(family, [_identified(family, ground, 0.01) for ground in grounds]).items():
            comparisons.append(_compared(f"{method}: damping", published.get(method), errors[1], test))
    note = "The thesis could read no values from the spectral ratio of so short a record."
    return Outcome(
        comparisons,
        _chart("errors", "Errors in damping from 6 s", comparisons),
        (_ONE_STOREY_NOTES[0], note, _FILTER_NOTE),
    )


_NOISE = (0.0, 0.01, 0.05, 0.1)
# Tables 4.3, 4.5, 4.13 and 4.15: the errors in damping at each level of noise, by motion and by what is noisy.
_NOISY: dict[tuple[str, str], dict[str, tuple[Sequence[float], _Test]]] = {
    ("white noise", "output"): {
        "curve-fit": ((0.5, 1, 1, 1), _at_most(1)),
        "half-power": ((48.5, 49.5, 49.5, 49.5), _between(5, 100)),
        "autocorrelation": ((7.5, 7.5, 8, 8), _at_most(20)),
        "random-decrement": ((1.5, 1, 5, 15), _at_most(20)),
    },
    ("earthquake", "output"): {
        "curve-fit": ((0.5, 0.5, 0.5, 0), _at_most(1)),
        "half-power": ((8, 8, 8, 8), _at_most(20)),
        "autocorrelation": ((19.5, 19.5, 20, 20), _at_most(20)),
        "random-decrement": ((5, 0, 5, 13.5), _at_most(20)),
    },
    ("white noise", "both"): {
        "curve-fit": ((0.5, 0.5, 26.5, 35), _at_most(35)),
        "half-power": ((48.5, 18.5, 93.5, 343.5), _between(5, 400)),
    },
    ("earthquake", "both"): {
        "curve-fit": ((1, 0, 2, 5), _at_most(5)),
        "half-power": ((8, 8, 23.5, 23.5), _at_most(25)),
    },
}


def _noisy_runs(context: Context, family: Sequence[str], motion: str, where: str, level: float) -> list[list[Result]]:
    """Run a family of methods on each seed's record, with this `level` of noise on the output or on both signals."""
    runs = []
    for seed in range(15 if context.full else 3):
        if motion == "earthquake":
            ground = context.ground_motion(2686, 0.02, 3.42, seed)
        else:
            ground = _white(context, seed, 50_000 if family is _DECAY else 2500, 0.02)
        ratios = level * np.array([where == "both", 1])
        runs.append(_identified(family, ground, 0.02, partial(with_noise, context.rng(4, seed), ratio=ratios)))
    return runs


def noise(context: Context) -> Outcome:
    """Follow the classical methods' errors in damping as the noise grows to 10 %."""
    comparisons, panels, percent = [], [], 100 * np.array(_NOISE)
    for (motion, where), claims in _NOISY.items():
        marks: list[Mark] = []
        for family in (_SPECTRAL, _DECAY) if where == "output" else (_SPECTRAL,):
            levels = [_error_tables(family, _noisy_runs(context, family, motion, where, level)) for level in _NOISE]
            for method in family:
                (published, test), colour = claims[method], list(claims).index(method)
                errors = [level[method][1] for level in levels]
                label = f"{method}, {motion}, {percent[-1]:g} % noise on {where}"
                comparisons.append(_compared(label, published[-1], errors[-1], test))
                marks.append(Line(percent, [np.median(each[:, 0]) for each in errors], method, colour, markers=True))
                marks.append(Line(percent, np.maximum(published, 0.1), colour=colour, dashed=True))
        panels.append(Panel(marks, "noise [%]", "error in damping [%]", f"{motion}, noise on {where}", log_y=True))
    caption = "Our medians, and the published errors dashed. A published 0 is drawn at 0.1."
    note = (
        "The decay methods use no input, so noise on it leaves them unchanged. Under white noise they get 1,000 s; "
        "an earthquake is too short and unsteady for them."
    )
    return Outcome(
        comparisons,
        Chart("noise", "Error against noise", caption, panels, 2, 2.4),
        (*_ONE_STOREY_NOTES, note, _RATIO_NOTE),
    )


def _two_storeys(first: float, second: float, upper_mass: float) -> Frame:
    """Design two storeys with these frequencies in Hz, on a lower floor of 1 kg.

    Damping is in proportion to frequency. Of the two such frames, this is the one that is softer on top.
    """
    total, product = (math.tau * first) ** 2 + (math.tau * second) ** 2, (math.tau**2 * first * second) ** 2
    upper = min(np.roots([1 + upper_mass, -total * upper_mass, product * upper_mass**2]).real)
    stiffnesses = np.array([product * upper_mass / upper, upper])
    return shear_frame(np.array([1, upper_mass]), stiffnesses, 0.01 * np.array([1, second / first]))


def _separated(context: Context, frame: Frame, seed: int) -> Array:
    """Give the errors in damping (band-pass, modal or defaults, mode), with a cycle for each segment in the thesis."""
    dt = 0.01 if context.full else 0.1 / frame.frequencies[1]
    ground = _white(context, seed, round(3000 / frame.frequencies[0] / dt), dt)
    floors = dict(zip(("lower", "upper"), base_response(frame, ground, dt, "displacement").T, strict=True))
    modes = partial(yure.modes, floors, dt=dt, band=(0.3, 3.0))
    results = (
        modes(method="random-decrement", channels="lower", settings={"bandwidth": 0.6, "published": True}),
        modes(method="random-decrement", settings={"masses": tuple(frame.masses)}),
        modes(),
    )
    return np.array([[_errors(result, frame, index)[1] for index in range(2)] for result in results])


def two_modes(context: Context) -> Outcome:
    """Separate two modes for random decrement by a band-pass and by their shapes, at frequency ratios of 3 and 1.2."""
    comparisons = []
    for ratio, frame, published in (
        (3, _two_storeys(0.686, 2.059, 1.0), ((7.0, 3.0), (4.0, 1.3))),
        (1.2, _two_storeys(1.845, 2.214, 0.03), ((17.0, 15.8), (13.0, 8.3))),
    ):
        errors = np.array([_separated(context, frame, seed) for seed in range(20 if context.full else 8)])
        for mode in range(2):
            band_pass = float(np.median(errors[:, 0, mode]))
            better = _Test(
                "median no more than the band-pass's", partial(lambda most, e: np.median(e) <= most, band_pass)
            )
            tests = (_at_most(10), _at_most(10)) if ratio == 3 else (_at_most(20), better)
            for way, name in enumerate(("band-pass", "modal")):
                label = f"ratio {ratio}, mode {mode + 1}, {name}"
                comparisons.append(_compared(label, published[way][mode], errors[:, [way, 2], mode], tests[way]))
    notes = (
        "The masses are our choice, as the thesis's are lost: equal floors for the ratio 3, and an upper floor of 3 % "
        "of the lower for 1.2, which no heavier one than 3.4 % can give. The band-pass reads the lower floor.",
        "The band-pass is biased wherever it cuts off a peak's skirts or lets in the other's, and modal separation "
        "is not. What remains is the scatter of 3,000 cycles, 5 to 8 %, which can decide a comparison of medians.",
    )
    return Outcome(comparisons, _chart("errors", "Errors in damping of two modes", comparisons), notes)


STUDIES = (
    Study("furukawa-eight-methods", f"{_THESIS}, table 3.3", "Eight methods on one storey", eight_methods),
    Study("furukawa-long-record", f"{_THESIS}, table 3.4", "Decay methods on 1,000 s of white noise", long_record),
    Study(
        "furukawa-short-record",
        f"{_THESIS}, table 3.7",
        "Spectra fail on 6 s, state-space methods do not",
        short_record,
    ),
    Study(
        "furukawa-classical-noise", f"{_THESIS}, tables 4.3-5 and 4.13-15", "The classical methods under noise", noise
    ),
    Study("furukawa-two-modes", f"{_THESIS}, tables 5.1-3", "Band-pass against modal separation", two_modes),
)
