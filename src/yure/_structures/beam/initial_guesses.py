"""Read initial guesses off a record: when the beam moves, and where its first frequency may lie."""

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
_MOST_PEAKS = 3  # each starts a branch of the search
_TYPICAL_HERTZ_METRES = 100.0  # a bridge's first frequency times its span
_STEPS_PER_OCTAVE = 140  # steps of 0.5 % in frequency


class ActiveWindow(NamedTuple):
    """The load enters between `first` and `strong`, and little moves after `last`; all in seconds."""

    first: float
    strong: float
    last: float


class OutputSpectrum(NamedTuple):
    """The acceleration's `power` on a logarithmic grid of `hertz`, all of the shape (frequencies,).

    `prominence` is the logarithm of the power over its median within the surrounding octave.
    """

    hertz: Array
    power: Array
    prominence: Array


def beam_of(problem: Problem) -> Beam:
    """Give the model of a problem that `BeamStructure` has posed."""
    return cast(Beam, problem.model)


def outputs_on_beam(problem: Problem) -> Array:
    """Mark the outputs that are on the beam, or all of them if only the vehicle is observed."""
    chosen = np.array([reading.axle is None for reading in beam_of(problem).observed])
    return chosen if chosen.any() else ~chosen


def active_window(problem: Problem) -> ActiveWindow:
    """Find when the beam moves, by comparing its short-time power with that of its quietest tenth."""
    signals = (bridged(problem.outputs) / problem.output_sizes)[:, outputs_on_beam(problem)]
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
    return ActiveWindow(max(first - margin, edges[0]), edges[strong + 1], min(last + margin, edges[-1]))


def time_slice(problem: Problem, start: float, end: float, highest: float = np.inf) -> Problem:
    """Cut out the record between two times, and decimate it to a rate that holds the `highest` frequency in Hz.

    Before the first sample, the inputs are zero and the outputs are missing.
    """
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


def output_spectrum(problem: Problem, columns: Array) -> OutputSpectrum:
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
    return OutputSpectrum(grid, total, np.log(relative / columns.sum()))


def first_frequencies(problem: Problem) -> list[float]:
    """Guess the first natural frequency in Hz by peak picking, the likeliest guess first.

    Any peak may be the first, second or third mode.
    """
    model = beam_of(problem)
    if (first := model.parameters[0]).value is not None:
        return [first.value]
    grid, power, prominence = output_spectrum(problem, outputs_on_beam(problem))
    maxima = 1 + np.flatnonzero((prominence[1:-1] > prominence[:-2]) & (prominence[1:-1] >= prominence[2:]))
    maxima = maxima[np.argsort(-prominence[maxima])][:8]

    def support(frequency: float) -> float:
        """Score how well the peaks match a uniform beam's frequencies n² f₁, the first of them closely."""
        near = [np.abs(np.log(grid[maxima] / (n * n * frequency))) for n in range(1, min(model.mode_count, 3) + 1)]
        weights = [2 * (near[0] < 1e-9), *(np.exp(-((miss / 0.2) ** 2)) for miss in near[1:])]
        return sum(np.max(weight * (prominence[maxima] - 1), initial=0.0) for weight in weights)

    peaks = sorted((grid[maximum] / n**2 for n in (1, 2, 3) for maximum in maxima), key=support, reverse=True)
    peaks = _distinct([peak for peak in peaks if peak > grid[0]], first)
    # Only the likeliest guess may put modes that were asked for well beyond what the record holds.
    peaks[1:] = [peak for peak in peaks[1:] if peak * min(model.mode_count, 3) ** 2 < 1.5 * grid[-1]][: _MOST_PEAKS - 1]
    stated = [(p.value or p.start or 0) / n**2 for n, p in enumerate(model.parameters[: 2 * model.mode_count : 2], 1)]
    # In a record of a few cycles the first peak is too broad to stand out.
    broad = grid[np.argmax(np.where(grid < 1.3 * grid[np.argmax(power > 0.15 * power.max())], power, 0))]
    typical = np.clip(_TYPICAL_HERTZ_METRES / model.span, grid[0], grid[-1])
    return _distinct([*stated, *peaks, broad, np.clip(typical, first.low, first.high)], first)


def _distinct(guesses: Iterable[float], frequency: Parameter) -> list[float]:
    """Keep the guesses that lie within the frequency's bounds, and more than about 12 % from every earlier one."""
    kept: list[float] = []
    for guess in guesses:
        if guess and frequency.low <= guess <= frequency.high and all(abs(np.log(guess / k)) > 0.12 for k in kept):
            kept.append(float(guess))
    return kept
