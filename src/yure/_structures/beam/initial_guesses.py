"""What a record shows at a glance: when the beam moves, and where its first frequency may lie."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._model.parameters import Parameter
from yure._signal.gaps import bridged
from yure._signal.resampling import decimated
from yure._signal.spectra import taper, tapered_power
from yure._structures.beam.model import Beam

_DIFFERENCES = {"displacement": 2, "velocity": 1}
_MOST_PEAKS = 3
_TYPICAL_HERTZ_METRES = 100.0  # a bridge's first frequency times its span
_STEPS_PER_OCTAVE = 140


class Activity(NamedTuple):
    """The load enters between `first` and `strong`, and little moves after `last`; all in seconds."""

    first: float
    strong: float
    last: float


class Spectrum(NamedTuple):
    """At frequencies in equal ratios: the acceleration's `power`, and its logarithm over the median of an octave."""

    hertz: Array
    power: Array
    prominence: Array


def beam_of(problem: Problem) -> Beam:
    """Give the model of a problem that `BeamStructure` has posed."""
    return cast(Beam, problem.model)


def on_beam(problem: Problem) -> Array:
    """Which outputs are on the beam; all of them if only the vehicle is observed."""
    chosen = np.array([reading.axle is None for reading in beam_of(problem).observed])
    return chosen if chosen.any() else ~chosen


def activity(problem: Problem) -> Activity:
    signals = (bridged(problem.outputs) / problem.output_sizes)[:, on_beam(problem)]
    blocks = np.array_split(signals, min(200, len(signals) // 10))
    level = np.median(np.concatenate(blocks[:2]), axis=0)
    power = np.array([np.mean((block - level) ** 2) for block in blocks])
    edges = problem.first_time + problem.dt * np.cumsum([0] + [len(block) for block in blocks])
    quiet = np.quantile(power, 0.1)
    strong = np.flatnonzero(power > quiet + 0.3 * (power.max() - quiet))[0] if power.max() > quiet else 0
    # Unless the calmest part is far calmer than the peak, it may well be response and not noise.
    moving = (
        np.flatnonzero(power > 4 * quiet + 2e-4 * power.max()) if quiet < 0.02 * power.max() else [0, len(power) - 1]
    )
    first, last = edges[moving[0]], edges[moving[-1] + 1]
    # On a rough deck the response builds up slowly, and the entry comes well before it shows.
    margin = 0.3 * (last - first) + edges[1] - edges[0]
    return Activity(max(first - margin, edges[0]), edges[strong + 1], min(last + margin, edges[-1]))


def stretch(problem: Problem, start: float, end: float, highest: float = np.inf) -> Problem:
    """The record between two times, at a rate that holds the `highest` frequency. Before its first sample, gaps."""
    first, last = (round((time - problem.first_time) / problem.dt) for time in (start, end))
    inputs, outputs = (signals[max(first, 0) : last + 1] for signals in (problem.inputs, problem.outputs))
    factor = int(np.clip(0.3 / (highest * problem.dt), 1, max(1, len(outputs) // 250)))
    if factor > 1:
        inputs, outputs = decimated(inputs, factor), decimated(bridged(outputs), factor)
    lead = ((-(min(first, 0) // factor), 0), (0, 0))
    return replace(
        problem,
        inputs=np.pad(inputs, lead),
        outputs=np.pad(outputs, lead, constant_values=np.nan),
        dt=problem.dt * factor,
        first_time=problem.first_time + problem.dt * (max(first, 0) - factor * lead[0][0]),
    )


def spectrum(problem: Problem, columns: Array) -> Spectrum:
    """Sum the power spectra of the outputs that `columns` marks, each as acceleration and with unit energy."""
    samples = len(problem.outputs)
    # A short rise keeps the free vibration that follows an entry at the very start.
    window = taper(samples, rise=0.05, fall=0.3)
    hertz = np.fft.rfftfreq(8 * samples, problem.dt)
    lowest, highest = 1.5 / (samples * problem.dt), 0.45 / problem.dt
    grid = np.geomspace(lowest, highest, int(_STEPS_PER_OCTAVE * np.log2(highest / lowest)))
    total, relative = np.zeros((2, len(grid)))
    for column in np.flatnonzero(columns):
        signal = bridged(problem.outputs[:, column])
        # As acceleration, so that the static deflection does not leak over the peaks.
        order = _DIFFERENCES.get(beam_of(problem).observed[column].quantity, 0)
        signal = np.pad(np.diff(signal, order), (order, 0), mode="edge")
        energy = np.cumsum(tapered_power(signal, window, padding=8))
        power = np.interp(grid * 1.005, hertz, energy) - np.interp(grid / 1.005, hertz, energy) + 1e-14 * energy[-1]
        octaves = sliding_window_view(np.pad(power, _STEPS_PER_OCTAVE // 2, mode="reflect"), _STEPS_PER_OCTAVE + 1)
        total += power / energy[-1]
        relative += power / np.median(octaves, axis=1)
    return Spectrum(grid, total, np.log(relative / columns.sum()))


def first_frequencies(problem: Problem) -> list[float]:
    """Guesses in Hz, the likeliest first. Any peak may be the first, second or third mode."""
    model = beam_of(problem)
    if (first := model.parameters[0]).value is not None:
        return [first.value]
    grid, power, height = spectrum(problem, on_beam(problem))
    tops = 1 + np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:]))
    tops = tops[np.argsort(-height[tops])][:8]

    def support(frequency: float) -> float:
        """How well peaks match the frequencies of a uniform beam, the first of them closely."""
        near = [np.abs(np.log(grid[tops] / (n * n * frequency))) for n in range(1, min(model.mode_count, 3) + 1)]
        weights = [2 * (near[0] < 1e-9), *(np.exp(-((miss / 0.2) ** 2)) for miss in near[1:])]
        return sum(np.max(weight * (height[tops] - 1), initial=0.0) for weight in weights)

    peaks = sorted((grid[top] / n**2 for n in (1, 2, 3) for top in tops), key=support, reverse=True)
    peaks = _distinct([peak for peak in peaks if peak > grid[0]], first)
    # Only the likeliest guess may put modes that were asked for well beyond what the record holds.
    peaks[1:] = [peak for peak in peaks[1:] if peak * min(model.mode_count, 3) ** 2 < 1.5 * grid[-1]][: _MOST_PEAKS - 1]
    stated = [(p.value or p.start or 0) / n**2 for n, p in enumerate(model.parameters[: 2 * model.mode_count : 2], 1)]
    # In a record of a few cycles the first peak is too broad to stand out.
    broad = grid[np.argmax(np.where(grid < 1.3 * grid[np.argmax(power > 0.15 * power.max())], power, 0))]
    typical = np.clip(_TYPICAL_HERTZ_METRES / model.span, grid[0], grid[-1])
    return _distinct([*stated, *peaks, broad, np.clip(typical, first.low, first.high)], first)


def _distinct(guesses: Iterable[float], frequency: Parameter) -> list[float]:
    kept: list[float] = []
    for guess in guesses:
        if guess and frequency.low <= guess <= frequency.high and all(abs(np.log(guess / k)) > 0.12 for k in kept):
            kept.append(float(guess))
    return kept
