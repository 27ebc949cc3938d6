"""A short version of a long record, on which many starts can be tried."""

from dataclasses import replace

import numpy as np

from yure._estimation.problem import Problem
from yure._signal.resampling import decimated

_SAMPLES = 4500


def excerpt(problem: Problem) -> Problem:
    """The strongest stretch, at a rate that still holds nearly all of the response."""
    if len(problem.outputs) <= _SAMPLES:
        return problem
    scaled = problem.standardised_outputs
    power = (np.abs(np.fft.rfft(scaled, axis=0)) ** 2).sum(axis=1)
    energy = np.cumsum(np.maximum(power - 3 * np.median(power), 0))
    highest = max(np.searchsorted(energy, 0.999 * energy[-1]), 1) / len(scaled)
    factor = int(np.clip(0.25 / highest if energy[-1] else 1, 1, -(-len(scaled) // _SAMPLES)))
    length = min(len(scaled), _SAMPLES * factor)
    total = np.append(0, np.cumsum((scaled**2).sum(axis=1)))
    held = total[length:] - total[:-length]
    # The earliest of the nearly strongest stretches has the best chance of beginning at rest.
    first = int(np.argmax(held > 0.9 * held.max()))
    inputs, outputs = (signals[first : first + length] for signals in (problem.inputs, problem.outputs))
    if not np.all((scaled[first : first + length] != 0).mean(axis=0) > 0.5):
        return problem
    if factor > 1:
        inputs, outputs = decimated(inputs, factor), decimated(outputs, factor)
    start = problem.first_time + first * problem.dt
    return replace(problem, inputs=inputs, outputs=outputs, dt=problem.dt * factor, first_time=start)
