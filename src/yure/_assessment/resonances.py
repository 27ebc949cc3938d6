"""How much of each resonance a fitted model misses, from the spectra around its modes."""

import math

import numpy as np

from yure._assessment.match import Match
from yure._core.arrays import Array
from yure._estimation.simulation import Simulation
from yure._signal.gaps import centred

# Relative to its frequency, a peak is taken to reach twice its damping ratio either way, within these limits.
_PEAK_WIDTHS = (0.03, 0.3)


def resonance_energies(run: Simulation, frequencies: Array, damping_ratios: Array) -> Array:
    """Give the energy (2, modes) of the residuals around each mode, and that of the mode itself.

    The latter is the mode's own part of the response, or the measured motion there if that is less. Both are zero
    outside the band. Each output counts relative to its size.
    """
    problem, energies = run.problem, np.zeros((2, len(frequencies)))
    match, (low, high) = Match.of(problem, run.response()), problem.band or (0.0, math.inf)
    sizes, lines = np.nanstd(match.measured, axis=0), np.fft.rfftfreq(len(match.time), match.dt)
    residuals, measured = (
        (np.abs(np.fft.rfft(centred(signal) / sizes, axis=0)) ** 2).sum(axis=1)
        for signal in (match.measured - match.simulated, match.measured)
    )
    inputs, (a, b, c, _) = np.fft.rfft(problem.inputs, axis=0), problem.model.state_space(run.values[:, None])
    poles, shapes = np.linalg.eig(a[0])
    driven, seen = np.linalg.pinv(shapes, rcond=1e-14) @ b[0], (np.abs(c[0] @ shapes / sizes[:, None]) ** 2).sum(axis=0)
    for mode, (frequency, ratio) in enumerate(zip(frequencies, damping_ratios, strict=True)):
        if low <= frequency <= high:
            near = np.abs(lines - frequency) <= max(np.clip(2 * ratio, *_PEAK_WIDTHS) * frequency, 2 * lines[1])
            own = np.argmin(np.abs(poles - math.tau * frequency * (1j * math.sqrt(1 - ratio**2) - ratio)))
            amplitudes = inputs[near] @ driven[own] / (1j * math.tau * lines[near] - poles[own])
            part = seen[own] * np.sum(np.abs(amplitudes) ** 2)
            energies[:, mode] = residuals[near].sum(), min(part, measured[near].sum())
    return energies
