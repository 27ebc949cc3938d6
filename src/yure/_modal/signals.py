"""A record made ready for modal analysis, and what kind of motion it holds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from yure._core.arrays import Array
from yure._signal.spectra import taper, tapered_transform

Excitation = Literal["ambient", "decay", "measured"]

# No shorter record, and no shorter decay, is analysed.
LEAST_SAMPLES = 100
# With fewer cycles in the record, a mode cannot be told from drift.
LEAST_CYCLES = 3
# The samples that an impact may take to build up, however quickly the motion then decays.
_LONGEST_IMPACT = 20
# Just below the Nyquist frequency a mode cannot be told from its own alias.
USABLE_SHARE = 0.96
# The share of an ambient record that a Tukey window fades at each end. More would waste data.
_FADE = 0.05


@dataclass(frozen=True, eq=False)
class Signals:
    """The `outputs` (samples, channels) and `inputs` (samples, inputs) have no trend and a standard deviation near 1.

    `sizes` restores the outputs' units, and `input_sizes` the inputs'. `band` is where modes are wanted, in Hz, and
    `subtracted` lists the frequencies of the harmonics that have been taken out.
    """

    outputs: Array
    inputs: Array
    dt: float
    sizes: Array
    input_sizes: Array
    band: tuple[float, float]
    excitation: Excitation
    subtracted: tuple[float, ...] = ()

    @property
    def duration(self) -> float:
        return len(self.outputs) * self.dt

    @cached_property
    def frequencies(self) -> Array:
        return np.fft.rfftfreq(len(self.outputs), self.dt)

    @cached_property
    def spectrum(self) -> Array:
        """The outputs' Fourier transform (lines, channels). Ambient records fade in and out, against leakage."""
        samples = len(self.outputs)
        return _transform(self.outputs, taper(samples, _FADE) if self.excitation == "ambient" else np.ones(samples))

    @cached_property
    def input_spectrum(self) -> Array:
        return _transform(self.inputs, np.ones(len(self.inputs)))

    def in_band(self, frequency: float) -> bool:
        return max(self.band[0], LEAST_CYCLES / self.duration) <= frequency <= self.band[1]

    def as_ambient(self) -> "Signals":
        """Drop the inputs, for a method that takes the outputs to be the response to unmeasured noise."""
        return self if self.excitation == "ambient" else replace(self, inputs=self.inputs[:, :0], excitation="ambient")

    def as_decay(self, first: int) -> "Signals":
        return replace(self, outputs=self.outputs[first:], inputs=self.inputs[first:], excitation="decay")


def _transform(values: Array, window: Array) -> Array:
    """Fourier-transform (samples, channels) under a window, a channel at a time so that long records need no copy.

    The scale is that of a plain discrete Fourier transform, by which the harmonics' amplitudes are read.
    """
    spectrum, scale = np.empty((len(values) // 2 + 1, values.shape[1]), complex), np.linalg.norm(window)
    for column, channel in enumerate(values.T):
        spectrum[:, column] = scale * tapered_transform(channel, window)
    return spectrum


def _standardised(columns: list[Array], samples: int) -> tuple[Array, Array]:
    """Detrend each channel and scale it to unit standard deviation. Give values (samples, channels) and scales."""
    ramp = np.linspace(-1, 1, samples)
    values, sizes = np.empty((samples, len(columns))), np.empty(len(columns))
    for index, column in enumerate(columns):
        largest = np.abs(column).max()
        level = column / largest - np.mean(column / largest)
        level -= ramp * (ramp @ level) / (ramp @ ramp)
        std = max(level.std(), np.finfo(float).eps)
        values[:, index], sizes[index] = level / std, std * largest
    return values, sizes


def standardised_signals(
    outputs: list[Array], inputs: list[Array], dt: float, band: tuple[float, float] | None
) -> Signals:
    """Make signals from complete channels of one length."""
    samples = len(outputs[0])
    (responses, sizes), (drives, input_sizes) = _standardised(outputs, samples), _standardised(inputs, samples)
    low, high = band or (0.0, np.inf)
    limits = low, min(high, USABLE_SHARE * 0.5 / dt)
    return Signals(responses, drives, dt, sizes, input_sizes, limits, "measured" if inputs else "ambient")


def is_straight(values: Array) -> bool:
    """Say whether nothing but rounding is left once the trend is gone, as of a clock or a counter."""
    return bool(_standardised([values], len(values))[1][0] < 1e-9 * np.ptp(values))


def _power(signals: Signals) -> Array:
    return np.einsum("tc,tc->t", signals.outputs, signals.outputs)


def _eighths(power: Array) -> Array:
    return np.array([part.mean() for part in np.array_split(power, 8)])


def quietest_share(signals: Signals) -> float:
    """Bound the share of steady noise by the power in the quietest eighth of the record over the mean power."""
    parts = _eighths(_power(signals))
    return float(parts.min() / parts.mean())


def release(signals: Signals) -> int:
    """Find the sample by which an impact has ended: just after the strongest early motion.

    Modes beat against each other, so the very strongest may come when much of the decay is over.
    """
    power = _power(signals)
    energy = np.cumsum(np.maximum(power - _eighths(power).min(), 0))
    return int(np.argmax(power[: np.searchsorted(energy, 0.25 * energy[-1]) + 1])) + 2


def dies_away(signals: Signals) -> bool:
    """Say whether the motion starts near its strongest and then only fades, as after one impact or release."""
    power, first = _power(signals), release(signals)
    if len(power) - first < LEAST_SAMPLES or power[first - 2] < 0.6 * power.max():
        return False
    energy = np.cumsum(np.maximum(power[first:] - _eighths(power).min(), 0))
    rise, fall = first - np.argmax(power > 0.1 * power.max()), np.searchsorted(energy, 0.9 * energy[-1])
    parts = _eighths(power[first:])
    revives = np.any(parts[1:] > 2 * np.minimum.accumulate(parts)[:-1] + 0.02 * parts[0])
    return bool(parts[-3:].mean() < 0.3 * parts[0] and not revives and rise < 0.2 * fall + _LONGEST_IMPACT)


def builds_up(signals: Signals) -> bool:
    """Say whether the motion takes over a cycle to reach its strongest, so that a force acts and may not have ended."""
    power = _power(signals)
    onset = np.argmax(power > 0.02 * power.max() + 20 * _eighths(power).min())
    strongest = signals.frequencies[np.argmax(np.sum(np.abs(signals.spectrum) ** 2, axis=1))]
    return bool((release(signals) - onset) * signals.dt * strongest > 1)


def is_one_event(signals: Signals) -> bool:
    """Say whether the energy is gathered in part of an otherwise quiet record, as in an earthquake or under a train."""
    power = _power(signals)
    parts = np.array([part.mean() for part in np.array_split(power, 12)])
    gathered = parts.mean() ** 2 < 0.6 * np.mean(parts**2) and parts.min() < 0.05 * parts.mean()
    return bool(gathered or power[: len(power) // 25].mean() < 0.01 * parts.mean())
