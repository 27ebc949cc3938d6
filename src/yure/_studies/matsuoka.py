"""Matsuoka and Kaito (2012): a swinging frequency, a railcar on a girder, and the added-mass estimate."""

from typing import Any

import numpy as np

import yure
from yure._core.arrays import Array
from yure._results.charts import Chart, Line, Panel, Rule
from yure._studies.study import Comparison, Context, Outcome, Study
from yure._synthetic.train_passage import LEAD_IN, SWINGS, Crossing, Passage, swinging, train_passage

_SOURCE = "Matsuoka and Kaito 2012"
_MEAN_ERRORS = (1.70, 0.95, 1.64, 0.88, 2.03)
_LARGEST_ERRORS = (5.01, 4.21, 5.38, 4.13, 6.44)
_BOGIE = {"span": "22.25 m", "bridge_mass": "27.82 t", "axle_masses": "8.47 t", "axle_positions": "0 m, 2.1 m"}
_SHORT_CHAINS = "The chains are shortened, those of the defaults too; `full` runs the published 30,000 sweeps."


def _methods(context: Context) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give the options of the paper's method, and those of the defaults."""
    paper = {"published": True, "chains": 1, "settings": {"opening": 0.8}}
    return (paper, {}) if context.full else (paper | {"burn": 1000, "draws": 100}, {"burn": 100, "draws": 100})


def _frequency(result: yure.Result, time: Array) -> Array:
    """Interpolate the first mode's value, low and high, shape (3, times).

    Gaps in the track are bridged, so that they count as errors.
    """
    if not result.tracks:
        return np.full((3, len(time)), np.nan)
    track = result.tracks["mode1.frequency"]
    parts = np.array([track.value, track.low, track.high], dtype=float)
    known = np.isfinite(parts[0])
    return np.array([np.interp(time, np.array(result.time)[known], part[known]) for part in parts])


def _panel(title: str, record: Passage, results: list[yure.Result]) -> Panel:
    lines = [Line(record.time, record.frequency, "true", "measured")]
    for colour, (label, result) in enumerate(zip(("published model", "defaults"), results, strict=False)):
        value, low, high = _frequency(result, record.time)
        lines.append(Line(record.time, value, label, 1 - colour, low=low, high=high))
    return Panel(lines, "time [s]", "Hz", title)


def _swinging_frequency(context: Context) -> Outcome:
    """Track the paper's five sinusoidal frequencies by both TV-VAR models and by a short-time Fourier ridge."""
    fourier = {"method": "stft", "settings": {"frame": 0.32}}
    errors = np.empty((len(SWINGS), 3, 40 if context.full else 4, 300))
    panels = []
    for case, (period, amplitude) in enumerate(SWINGS):
        for seed in range(errors.shape[2]):
            record = swinging(context.rng(case, seed), period, amplitude)
            results = [yure.track(record.channels, dt=record.dt, seed=seed, **m) for m in (*_methods(context), fourier)]
            found = np.array([_frequency(result, record.time)[0] for result in results])
            errors[case, :, seed] = (
                100 * np.abs(found - record.frequency)[:, LEAD_IN:] / record.frequency[LEAD_IN:].mean()
            )
            if seed == 0:
                panels.append(_panel(f"Period {period:g} s, amplitude {amplitude:g} Hz", record, results))
    means, largest = errors.mean(axis=3), errors.max(axis=3)
    comparisons = [
        Comparison(
            f"{what} error, period {period:g} s, amplitude {amplitude:g} Hz",
            "%",
            published,
            ours[0],
            ours[1],
            f"the median over seeds is at most {limit} %, as the paper says of every case",
            bool(np.nanmedian(ours[0]) <= limit),
        )
        for what, figures, table, limit in (("mean", _MEAN_ERRORS, means, 3), ("largest", _LARGEST_ERRORS, largest, 7))
        for (period, amplitude), published, ours in zip(SWINGS, figures, table, strict=True)
    ]
    ratios = (means[:, :2] / means[:, 2:]).swapaxes(0, 1).reshape(2, -1)
    quantity, criterion = "mean error over that of a Fourier ridge with frames of 0.32 s", "below 1, as in figure 3"
    comparisons.append(
        Comparison(quantity, "1", None, ratios[0], ratios[1], criterion, bool(np.nanmedian(ratios[0]) < 1))
    )
    notes = [
        "The table gives one realisation of each case, and ours are over seeds. Its figures lie at the lucky end of "
        "our spread: the quick swing and the largest errors are beyond what 300 such samples usually tell.",
        "The prior of the drift covariance is our choice, since the paper gives none.",
        *([] if context.full else [_SHORT_CHAINS]),
    ]
    caption = "The first seed of each case, simulated. Shading is the 95 % band."
    return Outcome(
        comparisons, Chart("swinging-frequency", "A frequency that swings", caption, panels, columns=2), notes
    )


def _railcar(context: Context) -> Outcome:
    """Track a simulated twin of the girder under its railcar, and compare the unloaded frequency and the dips."""
    paper, defaults = _methods(context)
    methods = [paper, defaults, *([paper | {"order": 4, "settings": {}}] if context.full else [])]
    crossing = Crossing(speed=17.5, entry=2.5, coupling=0.33)
    figures = np.full((4, len(methods), 4 if context.full else 3), np.nan)
    for seed in range(figures.shape[2]):
        record = train_passage(context.rng(seed), crossing, dt=0.02)
        results = [yure.track(record.channels, dt=record.dt, band=(5, 20), seed=seed, **m) for m in methods]
        loaded = np.flatnonzero(record.frequency < 0.999 * crossing.frequency)
        for method, result in enumerate(results):
            if result.tracks:
                found, levels = _frequency(result, record.time)[0], result.tables["levels"].rows[0]
                lowest = np.mean([found[bogie].min() for bogie in np.array_split(loaded, 2)])
                unloaded, stationary = np.median(np.delete(found, loaded)), levels["stationary_var"] or np.nan
                figures[:, method, seed] = unloaded, 100 * (1 - lowest / crossing.frequency), stationary, lowest
        if seed == 0:
            signal = Panel([Line(record.time, record.channels["a3"], colour=7)], "time [s]", "m/s²", "Midspan")
            panels = [signal, _panel("First frequency", record, results)]
    true_depth = 100 * (1 - record.frequency.min() / crossing.frequency)
    unloaded, depth, stationary, lowest = np.nanmedian(figures, axis=2)
    claims = [
        (
            "frequency without the train",
            "Hz",
            10.20,
            "within 3 % of the twin's",
            abs(unloaded[0] / crossing.frequency - 1) <= 0.03,
        ),
        (
            "dip under a bogie",
            "%",
            14.0,
            f"within 4 points of the twin's {true_depth:.1f} %",
            abs(depth[0] - true_depth) <= 4,
        ),
        ("frequency by a stationary VAR", "Hz", 9.57, "above the dips, which it so misses", stationary[0] > lowest[0]),
    ]
    comparisons = [
        Comparison(quantity, unit, published, ours[0], ours[1], criterion, bool(holds))
        for (quantity, unit, published, criterion, holds), ours in zip(claims, figures, strict=False)
    ]
    if context.full:
        same = bool(abs(depth[2] - depth[0]) <= 4)
        comparisons.append(
            Comparison("dip with order 4", "%", None, figures[1, 2], None, "within 4 points of order 2's", same)
        )
    notes = [
        "The records are not available, so this is a simulated twin of the girder and its railcar. Our choices: the "
        "sensors' places, the bogies' spacing, the forcing, and that a third of the axles' mass moves with the girder.",
        "With one noise level for the whole record, the published model explains the train's shocks by changing its "
        "coefficients, so its track jitters and its dips come out too deep.",
        *([] if context.full else [_SHORT_CHAINS]),
    ]
    caption = "The first seed of the simulated twin. Shading is the 95 % band."
    return Outcome(
        comparisons, Chart("railcar", "A railcar crosses the girder", caption, panels, panel_height=2.2), notes
    )


def _added_mass(context: Context) -> Outcome:
    """Predict the girder's frequency under a bogie whose whole mass moves with it."""
    rigid = Crossing(axle_positions=(0.0, 2.1), coupling=1.0)
    record = train_passage(context.rng(), rigid)
    result = yure.track(record.channels, dt=record.dt, band=(4, 20), settings=_BOGIE | {"unloaded": "10.10 Hz"})
    predicted = float(result.tables["levels"].rows[0]["added_mass"] or np.nan)
    ratio = (1 - predicted / 10.10) / 0.14
    comparisons = [
        Comparison(
            "frequency with a bogie at midspan",
            "Hz",
            6.67,
            predicted,
            None,
            "within 3 %",
            abs(predicted / 6.67 - 1) <= 0.03,
        ),
        Comparison(
            "its fall over the measured 14 %", "1", 2.5, ratio, None, "within 10 %", abs(ratio / 2.5 - 1) <= 0.1
        ),
    ]
    value, low, high = _frequency(result, record.time)
    marks = (
        Line(record.time, record.frequency, "added mass", "measured"),
        Line(record.time, value, "tracked", low=low, high=high),
    )
    panel = Panel([*marks, Rule(y=6.67, text="published")], "time [s]", "Hz")
    caption = "A simulated bogie whose whole mass moves with the girder. Shading is the 95 % band."
    note = "The paper's finite-element girder stood in a lost figure; ours is a uniform beam of its mass and frequency."
    return Outcome(
        comparisons, Chart("added-mass", "A bogie as rigid added mass", caption, [panel], panel_height=2.6), [note]
    )


STUDIES = (
    Study(
        "matsuoka-swinging-frequency",
        f"{_SOURCE}, table 1 and figures 1-3",
        "A frequency that swings",
        _swinging_frequency,
    ),
    Study("matsuoka-railcar", f"{_SOURCE}, §6", "A railcar on a steel girder (simulated twin)", _railcar),
    Study("matsuoka-added-mass", f"{_SOURCE}, appendix", "The train as added mass", _added_mass),
)
