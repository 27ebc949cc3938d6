"""Detecting and removing harmonics: machines' steady sinusoids, which would pass for undamped modes."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._modal.peaks import beamformer_weights
from yure._modal.poles import Pole
from yure._modal.signals import Signals
from yure._signal.smoothing import moving_mean

# In lines to either side of a sinusoid: where a mode would leave skirts, and how far the fit reaches.
_NEAR, _FAR = 4, 20
# It bounds the work, as each subtraction costs a pass over the record.
_MOST_TRIED = 40
# Noise reaches this many times its own mean in one line out of some hundred million.
_LEAST_SIGNAL_TO_NOISE = 25.0
# Over fewer cycles, a lightly damped mode may keep its amplitude too.
_CYCLES_TO_JUDGE_STEADINESS = 500
# Lines on either side over which a harmonic may wander.
_WANDERING = (16, 64, 256)


class Harmonic(NamedTuple):
    """A harmonic has its `frequency` in Hz and its `amplitudes` (channels,) in the standardised channels.

    One that wanders is recognised, and is not `removed`.
    """

    frequency: float
    frequency_std: float
    amplitudes: Array
    removed: bool


def _sinusoid_lines(position: Array, lines: Array, samples: int) -> Array:
    """Give the Fourier transform (positions, lines) of unit complex sinusoids of so many cycles in the record."""
    offset = position[:, None] - lines
    return np.exp(1j * np.pi * offset * (1 - 1 / samples)) * np.sinc(offset) / np.sinc(offset / samples)


def _fitted_sinusoid(spectrum: Array, line: int, samples: int) -> tuple[float, Array, Array]:
    """Fit a sinusoid to the lines around this one by least squares, on ever finer grids of frequency.

    Returns its position in lines, its complex heights (channels,), and what it leaves (lines, channels).
    """
    lines = np.arange(line - _FAR, line + _FAR + 1)
    local = spectrum[lines]
    balanced = local / np.sqrt(np.median(np.abs(local) ** 2, axis=0) + np.finfo(float).tiny ** 0.5)
    position = float(line)
    for span in (0.7, 0.07, 0.007, 0.0007):
        trials = position + np.linspace(-span, span, 21)
        patterns = _sinusoid_lines(trials, lines, samples)
        powers = np.sum(np.abs(patterns) ** 2, axis=1)
        best = int(np.argmax(np.sum(np.abs(patterns.conj() @ balanced) ** 2, axis=1) / powers))
        position = float(trials[best])
    heights = patterns[best].conj() @ local / powers[best]
    return position, heights, local - np.outer(patterns[best], heights)


def _signal_to_noise(heights: Array, rest: Array, surroundings: Array) -> float:
    """Give the sinusoid's power over that of what it leaves, or zero if it could be the top of a sharp mode.

    Even the sharpest mode drifts in amplitude and phase, which leaves skirts. A broader one leaves its peak.
    """
    weights, finest = beamformer_weights(rest, heights, loading=10.0), np.finfo(float).eps ** 2
    power, distance = np.abs(rest @ weights) ** 2 + finest, np.abs(np.arange(-_FAR, _FAR + 1))
    near, far = power[distance <= _NEAR].mean(), power[distance > _NEAR].mean()
    floor = np.median(np.abs(surroundings @ weights) ** 2) / math.log(2) + finest
    signal_to_noise, skirted = 1 / max(near, far), near > 4 * far and near > 2e-4
    return (
        0.0
        if skirted or signal_to_noise < _LEAST_SIGNAL_TO_NOISE * np.clip(near / floor / 2, 1, 10)
        else signal_to_noise
    )


def _candidate_lines(spectrum: Array, signals: Signals) -> Array:
    """Find the lines that tower over their neighbours in some channel, highest first."""
    top = min(int(1.25 * signals.band[1] * signals.duration) + _FAR + 2, len(spectrum))
    ratios = np.zeros(top)
    for column in spectrum[:top].T:
        power = np.abs(column) ** 2
        power += 1e-12 * power.max() + np.finfo(float).tiny
        ratios = np.maximum(ratios, power / np.exp(moving_mean(np.log(power), _FAR)))
    inner = np.arange(_FAR + 1, top - _FAR - 1)
    lines = inner[
        (ratios[inner] > _LEAST_SIGNAL_TO_NOISE) & (ratios[inner] >= np.maximum(ratios[inner - 1], ratios[inner + 1]))
    ]
    return lines[np.argsort(-ratios[lines])][:_MOST_TRIED]


def without_harmonics(signals: Signals) -> tuple[Signals, list[Harmonic]]:
    """Subtract each sinusoid that keeps its amplitude and phase throughout, unless a measured input drives it.

    Harmonics that wander are listed too.
    """
    samples, harmonics, unsteady = len(signals.outputs), [], []
    spectrum, outputs = np.fft.rfft(signals.outputs, axis=0), signals.outputs
    for line in _candidate_lines(spectrum, signals):
        position, heights, rest = _fitted_sinusoid(spectrum, line, samples)
        surroundings = spectrum[max(line - 5 * _FAR, 0) : line + 5 * _FAR]
        signal_to_noise = _signal_to_noise(heights, rest, surroundings) if np.any(heights) else 0.0
        drive = np.abs(signals.input_spectrum[line - _FAR : line + _FAR + 1]) ** 2
        if np.any(drive[_FAR] > 12 * np.median(drive, axis=0)):
            continue
        if not signal_to_noise:
            unsteady.append((position / signals.duration, heights))
            continue
        wave = np.exp(1j * math.tau * position / samples * np.arange(samples))
        pair, coefficients = np.column_stack([wave.real, wave.imag]), np.array([heights.real, -heights.imag])
        outputs = outputs - pair @ (2 / samples * coefficients)
        spectrum -= np.fft.rfft(pair, axis=0) @ (2 / samples * coefficients)
        # The Cramér-Rao bound for a sinusoid in noise, in lines.
        std = math.sqrt(1.5 / signal_to_noise) / math.pi
        harmonics.append(
            Harmonic(position / signals.duration, std / signals.duration, 2 * np.abs(heights) / samples, True)
        )
    signals = (
        replace(signals, outputs=outputs, subtracted=tuple(harmonic.frequency for harmonic in harmonics))
        if harmonics
        else signals
    )
    wandering = (wandering_harmonic(signals, *peak) for peak in unsteady if np.any(peak[1]))
    return signals, distinct([*harmonics, *filter(None, wandering)])


def wandering_harmonic(signals: Signals, frequency: float, shape: Array) -> Harmonic | None:
    """Test whether the peak at this frequency in Hz is that of a machine whose speed varies.

    Such a peak has a width, as a mode's does. But its envelope is steady, and a mode's is random.
    """
    centre = round(frequency * signals.duration)
    for reach in _WANDERING if centre >= _CYCLES_TO_JUDGE_STEADINESS else ():
        lines = signals.spectrum[centre - reach : centre + reach + 1]
        motion = lines @ beamformer_weights(lines, shape, loading=10.0)
        # The record's ends have been faded.
        envelope = np.abs(np.fft.ifft(motion, norm="forward"))[len(motion) // 16 + 1 : -len(motion) // 16]
        if envelope.std() < 0.2 * envelope.mean():
            numbers, power = centre - reach + np.arange(len(motion)), np.abs(motion) ** 2
            middle = np.average(numbers, weights=power)
            std = math.sqrt(np.average((numbers - middle) ** 2, weights=power))
            amplitudes = 2 * envelope.mean() * np.abs(shape) / len(signals.outputs)
            return Harmonic(middle / signals.duration, std / signals.duration, amplitudes, False)
    return None


def is_remnant(pole: Pole, signals: Signals) -> bool:
    """Say whether the pole is what is left of a slightly unsteady harmonic: beside it, and as narrow as a line."""
    beside = any(abs(pole.frequency - frequency) * signals.duration < 2 for frequency in signals.subtracted)
    return beside and pole.half_width * signals.duration < 1


def distinct(harmonics: Iterable[Harmonic]) -> list[Harmonic]:
    """Keep the first finding of each harmonic, since one that wanders is met at several lines."""
    kept: list[Harmonic] = []
    for harmonic in harmonics:
        if all(abs(harmonic.frequency - k.frequency) > 2 * (harmonic.frequency_std + k.frequency_std) for k in kept):
            kept.append(harmonic)
    return kept
