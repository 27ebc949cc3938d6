"""Damping by the autocorrelation and random decrement techniques (Furukawa 1999, §2.2.4 and §2.2.5).

Both average a free decay, the signature, out of random vibration. The mode's motion is kept as an analytic signal. The
logarithm of its signature is then a straight line whose slope is the pole, which is the logarithmic decrement and the
mean period read at every lag, not only at the peaks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.fft import ifft, next_fast_len

from yure._core.arrays import Array
from yure._modal.poles import Pole, pole_stds, student_factor
from yure._modal.separation import IsolatedMode
from yure._results.charts import Line, Panel

# At this rate a maximum that triggers a segment is located to within 15° of phase.
_SAMPLES_PER_CYCLE = 12
# It bounds the work, as each lag costs a pass over the record.
_MOST_LAGS = 48
# More cycles blur into a block, so only their envelope is drawn.
_MOST_CYCLES_DRAWN = 40
# Fitting a signature scatters at least this much more than maximum likelihood does.
_INEFFICIENCY = 1.2
# The mean of so many separate segments keeps a tenth of their random part.
_LEAST_SEGMENTS = 100
# The thesis's record lengths for an error of 10 %, in natural periods.
_CYCLES_FOR_CORRELATION, _CYCLES_FOR_DECREMENT = 500, 300


@dataclass(frozen=True, eq=False)
class DecaySignature:
    """A signature is a correlation function or a random decrement, kept apart for each block of the record.

    `sums` (blocks, lags) are at the `times` in s, of which the first `skipped` are not fitted. `carrier` is the mode's
    approximate frequency in rad/s.
    """

    times: Array
    sums: Array
    skipped: int
    carrier: float

    def _baseband(self, sums: Array) -> Array:
        return sums * np.exp(-1j * self.carrier * self.times)

    def poles_of(self, sums: Array) -> Array:
        """Fit a pole in rad/s to each row of `sums`, by a weighted regression of its logarithm on time.

        Late lags, where little is left, count for little.
        """
        weights = np.abs(self.sums.sum(axis=0))[self.skipped :] ** 2
        times, values = self.times[self.skipped :], self._baseband(sums)[:, self.skipped :]
        centred = times - np.average(times, weights=weights)
        logarithms = np.log(np.abs(values) + np.finfo(float).tiny) + 1j * np.unwrap(np.angle(values))
        return logarithms @ (weights * centred) / (weights @ centred**2) + 1j * self.carrier

    def panel(self, pole: complex) -> Panel:
        """Draw the signature's envelope against the decay of this pole."""
        total = self._baseband(self.sums.sum(axis=0))
        total /= abs(total[0])
        decay = np.exp(pole.real * self.times)
        envelope = decay * (np.abs(total) @ decay) / (decay @ decay)
        marks = [
            Line(self.times, np.abs(total), "envelope from the record", "measured"),
            Line(self.times, envelope, "decay at the stated damping"),
        ]
        if (cycles := self.carrier * self.times[-1] / math.tau) < _MOST_CYCLES_DRAWN:
            fine = np.linspace(0, self.times[-1], int(24 * cycles) + 50)
            motion = (np.interp(fine, self.times, total) * np.exp(1j * self.carrier * fine)).real
            marks.insert(0, Line(fine, motion, colour="measured"))
        return Panel(marks, "lag [s]")


def _analytic(mode: IsolatedMode, sharp: bool) -> tuple[Array, float]:
    """Band-pass the mode's motion into an analytic signal, and give its time step in s.

    Unless `sharp`, the band's edges are rounded, so that they ring less.
    """
    signals, lines = mode.signals, mode.lines(mode.reach)
    spectrum = np.zeros(next_fast_len(max(int(_SAMPLES_PER_CYCLE * lines.mean()), lines[-1] + 1)), complex)
    across = np.abs(lines - mode.guess.frequency * signals.duration)
    gains = 1.0 if sharp else np.cos(np.pi / 2 * np.clip(2.5 * across / (across.max() + 1) - 1.5, 0, 1))
    spectrum[lines] = gains * (signals.spectrum[lines] @ mode.weights)
    return ifft(spectrum), signals.duration / len(spectrum)


def _correlated(motion: Array, first: int, last: int, lags: Array) -> Array:
    return np.array([np.vdot(motion[first:last], motion[first + lag : last + lag]) for lag in lags])


def _triggered(triggers: Array, motion: Array, first: int, last: int, lags: Array) -> Array:
    starts = triggers[(triggers >= first) & (triggers < last)]
    return motion[starts[:, None] + lags].sum(axis=0)


def _maxima(motion: Array, apart: int) -> Array:
    """Find the positive maxima, each at least `apart` samples after the one before."""
    real = motion.real
    peaks = 1 + np.flatnonzero((real[1:-1] > real[:-2]) & (real[1:-1] >= real[2:]) & (real[1:-1] > 0))
    if not apart:
        return peaks
    chosen, position = [], 0
    while position < len(peaks):
        chosen.append(peaks[position])
        position = int(np.searchsorted(peaks, peaks[position] + apart))
    return np.array(chosen, dtype=int)


def signature(mode: IsolatedMode, kind: str, length: float | None = None, sharp: bool = False) -> DecaySignature:
    """Average a decay, `length` s long, out of the mode's motion.

    `kind` is "correlation", or the "overlapping" or "separate" segments of a random decrement.
    """
    motion, dt = _analytic(mode, sharp)
    duration, guess = mode.signals.duration, mode.guess
    # The first lags show the band-pass more than the mode.
    blurred = min(0.5 / mode.reach, duration / 20)
    natural = blurred + max(0.7 / max(math.tau * guess.half_width, 1 / duration), 1 / guess.frequency)
    span = max(round(min(length or natural, duration / (3 if length else 6)) / dt), 4)
    # However long the segments, their late lags hold only noise.
    lags = np.unique(np.linspace(0, min(span, max(2.5 * natural / dt, 4)), _MOST_LAGS).astype(int))
    add: Callable[[Array, int, int, Array], Array] = _correlated
    if kind != "correlation":
        add = partial(_triggered, _maxima(motion, span if kind == "separate" else 0))
    margin = round(blurred / dt)
    edges = np.linspace(margin, len(motion) - span - margin, min(max(len(motion) // (3 * span), 5), 32) + 1).astype(int)
    sums = np.array([add(motion, first, last, lags) for first, last in pairwise(edges)])
    return DecaySignature(dt * lags, sums, min(int(np.searchsorted(lags, margin)), len(lags) // 2), guess.value.imag)


def from_decay(mode: IsolatedMode, kind: str, length: float | None = None, sharp: bool = False) -> Pole | None:
    """Read the pole of the mode's `signature`, with standard deviations by a jackknife over blocks of the record."""
    found = signature(mode, kind, length, sharp)
    total, blocks = found.sums.sum(axis=0), len(found.sums)
    if np.count_nonzero(np.any(found.sums, axis=1)) < 2:
        return None
    value, without = complex(found.poles_of(total[None])[0]), found.poles_of(total - found.sums)
    stds = pole_stds(np.array(value), without - without.mean()) * student_factor(blocks) * (1 - 1 / blocks)
    pole = Pole(value, mode.guess.shape, *stds)
    # The band cuts off the peak's skirts, and what that does to the decay does not average out.
    clipped = pole.half_width * min(pole.half_width / mode.reach, 1)
    damping_std = math.hypot(pole.damping_std, clipped / pole.frequency)
    if mode.signals.excitation == "ambient":
        # A decay that chance has made too slow also looks too sure. No method beats this bound on a random record.
        bound = math.sqrt((abs(pole.damping) + damping_std) / (math.tau * pole.frequency * mode.signals.duration))
        damping_std = max(damping_std, _INEFFICIENCY * bound)
    pole = replace(pole, damping_std=damping_std)
    needed = _CYCLES_FOR_CORRELATION if kind == "correlation" else _CYCLES_FOR_DECREMENT
    if mode.signals.excitation == "decay":
        if kind != "correlation":
            pole = pole.doubted("non-stationary", "random decrement assumes random excitation")
    elif pole.frequency * mode.signals.duration < needed:
        pole = pole.damping_doubted("short-record", f"fewer than {needed} cycles are too few to average a decay from")
    if kind == "separate" and mode.signals.duration < _LEAST_SEGMENTS * (length or found.times[-1]):
        pole = pole.damping_doubted(
            "short-record", f"fewer than {_LEAST_SEGMENTS} separate segments fit into the record; let them overlap"
        )
    if mode.reach < 4 * max(pole.half_width, mode.guess.half_width):
        pole = pole.damping_doubted(
            "narrow-band-pass", "the band-pass is too narrow for so wide a peak, which biases the damping"
        )
    return replace(pole, fit_panel=partial(found.panel, value))
