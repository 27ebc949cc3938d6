"""Multirate decimation: one record at falling sampling rates.

A model of modest size resolves about two octaves well. So each stage answers for two octaves, and a mode at 0.2 Hz is
found as surely as one at 50 Hz without anyone choosing a decimation.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct, next_fast_len

from yure._core.arrays import Array
from yure._modal.poles import Pole, by_frequency
from yure._modal.signals import Signals
from yure._stats.modes import mac

# The decimation from one stage to the next, which is two octaves.
_STEP = 4
# In cycles per sample: the top of a stage's own band, and how far beyond that band it may still be believed. Nearer to
# the cut, the skirts of stronger modes beyond it would bias a weak mode's damping.
_TOP, _HIGHEST, _LOWEST = 0.3, 0.36, 0.015
# No stage is decimated to fewer samples than this.
_LEAST_SAMPLES = 60
# It bounds the size of the Hankel matrices. More channels are reduced to their principal components.
_MOST_CHANNELS = 20


@dataclass(frozen=True, eq=False)
class Stage:
    """A stage holds the standardised `outputs` and `inputs` (samples, channels) at the step `dt` in s.

    `mixing` (outputs, channels) leads back to the record's channels. `own_band` is the range in Hz that this stage
    resolves best, and `usable_band` the range in which its poles may be used.
    """

    outputs: Array
    inputs: Array
    dt: float
    mixing: Array
    own_band: tuple[float, float]
    usable_band: tuple[float, float]


def _standardised_or_reduced(outputs: Array) -> tuple[Array, Array]:
    """Scale the channels to unit size, and give the mixing matrix that leads back.

    More channels than the samples can support are reduced to their principal components.
    """
    products = outputs.T @ outputs / len(outputs)
    sizes = np.sqrt(np.diag(products)) + np.finfo(float).eps
    most = min(_MOST_CHANNELS, max(len(outputs) // 40, 2))
    if len(sizes) <= most:
        return outputs / sizes, np.diag(sizes)
    directions = np.linalg.eigh(products / np.outer(sizes, sizes))[1][:, -most:]
    return outputs @ (directions / sizes[:, None]), directions.T * sizes


def _lengths(signals: Signals) -> list[int]:
    """Choose each stage's number of samples, so that together the stages cover the band."""
    wanted = next_fast_len(int(signals.band[1] / _TOP * signals.duration) + 1, real=True)
    lengths = [min(len(signals.outputs), max(wanted, _LEAST_SAMPLES))]
    while lengths[-1] >= _STEP * _LEAST_SAMPLES and _TOP / _STEP * lengths[-1] / signals.duration > signals.band[0]:
        lengths.append(next_fast_len(lengths[-1] // _STEP, real=True))
    return lengths


def stages(signals: Signals, resample: bool = True) -> Iterator[Stage]:
    """Decimate the signals stage by stage, from the highest rate. Without `resample`, the samples stay as they are."""
    samples, count = signals.outputs.shape
    lengths = _lengths(signals) if resample else [samples]
    # Cutting off a cosine transform is a low-pass filter that adds no poles and leaves no hole in the spectrum.
    kept = max((length for length in lengths if length < samples), default=0)
    columns = [*signals.outputs.T, *signals.inputs.T]
    cosines = np.array([dct(column)[:kept].copy() for column in columns]) if kept else np.empty(0)
    for length, below in zip(lengths, [*lengths[1:], 0], strict=True):
        if length == samples:
            outputs, inputs = signals.outputs, signals.inputs
        else:
            values = np.ascontiguousarray(idct(cosines[:, :length]).T) * (length / samples)
            outputs, inputs = values[:, :count], values[:, count:]
        rate, top = length / signals.duration, length == lengths[0]
        own_band = _TOP * below / signals.duration, signals.band[1] if top else _TOP * rate
        usable_band = _LOWEST * rate if below else 0.0, 0.5 * rate if top else _HIGHEST * rate
        outputs, mixing = _standardised_or_reduced(outputs)
        yield Stage(outputs, inputs, 1 / rate, mixing, own_band, usable_band)


def merge_stages(found: Sequence[tuple[tuple[float, float], list[Pole]]], duration: float) -> list[Pole]:
    """List each mode once, from each stage's own band and poles. The stage that answers for a mode comes first."""

    def outside(entry: tuple[tuple[float, float], Pole]) -> float:
        (low, high), pole = entry
        return max(low / pole.frequency, pole.frequency / high, 1.0)

    def same(one: Pole, other: Pole) -> bool:
        slack = 3 * np.nansum([one.frequency_std, other.frequency_std]) + 1 / duration
        gap = abs(one.frequency - other.frequency)
        return gap < max(one.half_width, other.half_width) + slack and mac(one.shape, other.shape) > 0.4

    def sharper(one: Pole, other: Pole) -> bool:
        """Say whether `one` is clearly better known, as a broad peak is from the stage above, which sees more of it."""
        return one.std_hz < 0.7 * other.std_hz and abs(one.value - other.value) < 3 * math.tau * other.std_hz

    kept: list[tuple[tuple[float, float], Pole]] = []
    for own_band, pole in sorted(((own_band, pole) for own_band, poles in found for pole in poles), key=outside):
        matches = [index for index, (band, other) in enumerate(kept) if band != own_band and same(pole, other)]
        if not matches:
            kept.append((own_band, pole))
        elif len(matches) == 1 and pole.frequency < own_band[0] and sharper(pole, kept[matches[0]][1]):
            kept[matches[0]] = own_band, pole
    return by_frequency(pole for _, pole in kept)
