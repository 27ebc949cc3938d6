"""Machine tones: steady sinusoids, which a model of random vibration would mistake for undamped modes."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from yure._arrays import Array
from yure._modal.peaks import isolating_weights, smoothed
from yure._modal.poles import Pole
from yure._modal.signals import Signals

_NEAR, _FAR = 4, 20
_MOST_TRIED = 40
# Noise reaches this many times its own mean in one line out of some hundred million.
_LEAST_HEIGHT = 25.0
_CYCLES_TO_JUDGE_STEADINESS = 500


class Tone(NamedTuple):
    """`amplitudes` are in the standardised channels. A tone that wanders is recognised, and is not `removed`."""

    frequency: float
    frequency_std: float
    amplitudes: Array
    removed: bool


def _sinusoid_lines(position: Array, lines: Array, samples: int) -> Array:
    """The Fourier transform (positions, lines) of unit complex sinusoids of so many cycles in the record."""
    offset = position[:, None] - lines
    return np.exp(1j * np.pi * offset * (1 - 1 / samples)) * np.sinc(offset) / np.sinc(offset / samples)


def _fitted(spectrum: Array, line: int, samples: int) -> tuple[float, Array, Array]:
    """The sinusoid that best explains the lines around this one: its position, heights, and what it leaves."""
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


def _height(heights: Array, rest: Array, surroundings: Array) -> float:
    """How many times the sinusoid exceeds what it leaves; zero if that could be the top of a sharp mode.

    Even the sharpest mode drifts in amplitude and phase, which leaves skirts. A broader one leaves its peak.
    """
    weights, finest = isolating_weights(rest, heights, loading=10.0), np.finfo(float).eps ** 2
    power, distance = np.abs(rest @ weights) ** 2 + finest, np.abs(np.arange(-_FAR, _FAR + 1))
    near, far = power[distance <= _NEAR].mean(), power[distance > _NEAR].mean()
    floor = np.median(np.abs(surroundings @ weights) ** 2) / math.log(2) + finest
    height, skirted = 1 / max(near, far), near > 4 * far and near > 2e-4
    return 0.0 if skirted or height < _LEAST_HEIGHT * np.clip(near / floor / 2, 1, 10) else height


def _suspects(spectrum: Array, signals: Signals) -> Array:
    """Lines that tower over their neighbours in some channel, highest first."""
    top = min(int(1.25 * signals.band[1] * signals.duration) + _FAR + 2, len(spectrum))
    ratios = np.zeros(top)
    for column in spectrum[:top].T:
        power = np.abs(column) ** 2
        power += 1e-12 * power.max() + np.finfo(float).tiny
        ratios = np.maximum(ratios, power / np.exp(smoothed(np.log(power), _FAR)))
    inner = np.arange(_FAR + 1, top - _FAR - 1)
    lines = inner[(ratios[inner] > _LEAST_HEIGHT) & (ratios[inner] >= np.maximum(ratios[inner - 1], ratios[inner + 1]))]
    return lines[np.argsort(-ratios[lines])][:_MOST_TRIED]


def without_tones(signals: Signals) -> tuple[Signals, list[Tone]]:
    """Subtract each sinusoid that keeps its amplitude and phase throughout, unless a measured input drives it."""
    samples, tones = len(signals.outputs), []
    spectrum, outputs = np.fft.rfft(signals.outputs, axis=0), signals.outputs
    for line in _suspects(spectrum, signals):
        position, heights, rest = _fitted(spectrum, line, samples)
        surroundings = spectrum[max(line - 5 * _FAR, 0) : line + 5 * _FAR]
        height = _height(heights, rest, surroundings) if np.any(heights) else 0.0
        drive = np.abs(signals.input_spectrum[line - _FAR : line + _FAR + 1]) ** 2
        if not height or np.any(drive[_FAR] > 12 * np.median(drive, axis=0)):
            continue
        wave = np.exp(1j * math.tau * position / samples * np.arange(samples))
        pair, coefficients = np.column_stack([wave.real, wave.imag]), np.array([heights.real, -heights.imag])
        outputs = outputs - pair @ (2 / samples * coefficients)
        spectrum -= np.fft.rfft(pair, axis=0) @ (2 / samples * coefficients)
        # The Cramér-Rao bound for a sinusoid in noise, in lines.
        spread = math.sqrt(1.5 / height) / math.pi
        tones.append(Tone(position / signals.duration, spread / signals.duration, 2 * np.abs(heights) / samples, True))
    return (replace(signals, outputs=outputs) if tones else signals), tones


def as_wandering_tone(pole: Pole, signals: Signals) -> Tone | None:
    """A machine whose speed varies has a peak with a width. Its amplitude is still steady, and a mode's is random."""
    if pole.frequency * signals.duration < _CYCLES_TO_JUDGE_STEADINESS or pole.damping > 0.01:
        return None
    centre, reach = round(pole.frequency * signals.duration), round(max(5 * pole.half_width * signals.duration, 12))
    lines = signals.spectrum[centre - reach : centre + reach + 1]
    envelope = np.abs(np.fft.ifft(lines @ isolating_weights(lines, pole.shape, loading=10.0), norm="forward"))
    # The ends were faded.
    envelope = envelope[len(envelope) // 16 + 1 : -len(envelope) // 16]
    if envelope.std() > 0.2 * envelope.mean():
        return None
    amplitudes = 2 * envelope.mean() * np.abs(pole.shape) / len(signals.outputs)
    return Tone(pole.frequency, max(pole.frequency_std, pole.half_width), amplitudes, False)
