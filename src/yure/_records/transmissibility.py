"""What a building's signals show of its sensors' directions and heights, up to its first resonance.

Well below that resonance every floor moves with the base, which shows which way a sensor points. At the resonance the
motion grows with height, also on isolators, where the largest accelerations may well be the lowest.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._records.record import Channel, Record
from yure._signal.gaps import bridged
from yure._signal.spectra import taper, tapered_transform

_DERIVATIVES = {"m": 2, "m/s": 1}
_LEAST_LINES = 4
"""A band of fewer spectral lines correlates with anything by chance."""
_WEAK_INPUT = 1e-3
"""Of the input's highest power. It is added to the divisor, so that noise over noise makes no peak."""
_PROMINENCE = 2.5
"""A resonance has this many times the power ratio of the lowest point in the octave on either side of it."""
_OF_THE_HIGHEST_PEAK = 0.05
"""The first resonance may be this much weaker in power than a higher one."""
_RESONANT_BAND = (0.8, 1.1)
"""Times the first frequency. It ends early, since above the resonance a node climbs up from the base."""
_DISTINCT = 1.1
"""The spread of amplitudes that errors in the sensors' gains are unlikely to explain."""
_IN_UNISON = 0.9
"""The correlation among the floors above which neither noise nor a node disturbs their order."""
_RESOLVED = 12
"""The line below which too few are left to show the rise to a peak."""
_OF_THE_HIGHEST_PEAK_UNRESOLVED = 0.25
"""A peak among those lines must be stronger, since their few values scatter widely."""
_QUASI_STATIC = 0.7
"""Times the first frequency. Up to here a floor's phase stays near that of the base."""


class Following(NamedTuple):
    """The index of the input that a sensor follows at low frequencies, and their correlation there, from -1 to 1."""

    input: int
    correlation: float


class Spectra:
    """The Fourier transforms of some channels. Frequencies are counted in lines, so no sampling rate is needed."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        aligned = _aligned(channels)
        samples = min(len(channel.values) for channel in aligned)
        # A short taper spares the start of the shaking, and still removes the step between the record's ends.
        window = taper(samples, 0.05)
        self._lines = np.arange(samples // 2 + 1)
        self._omega = 2 * np.pi * self._lines / (samples * (aligned[0].dt or 1.0))
        self._transforms = {}
        for channel, on_axis in zip(channels, aligned, strict=True):
            values = np.nan_to_num(bridged(on_axis.values[:samples]))
            self._transforms[channel] = tapered_transform(values - values.mean(), window)

    def first_mode(self, base: Channel, sensors: Sequence[Channel]) -> dict[Channel, float]:
        """Give each sensor's acceleration at the first resonance over the input's, or nothing if no peak stands out.

        Only magnitudes are used, so a reversed sensor or a late clock does no harm. Floors that move almost as one
        body, as on isolators, are compared at higher frequencies: by Holzer's recurrence from the roof down, their
        differences grow with the frequency squared, and keep their order until a node appears.
        """
        if (line := self._first_resonance([base], sensors)) is None:
            return {}
        amplitudes = dict[Channel, float]()
        while line < len(self._lines):
            band = slice(int(_RESONANT_BAND[0] * line), int(_RESONANT_BAND[1] * line) + 1)
            drive, *motions = (self._acceleration(channel, band) for channel in (base, *sensors))
            sizes = np.linalg.norm([drive, *motions], axis=1)
            in_unison = all(abs(_correlation(motions[0], motion)) > _IN_UNISON for motion in motions)
            if not sizes.all() or (amplitudes and not in_unison):
                break
            amplitudes = dict(zip(sensors, (sizes[1:] / sizes[0]).tolist(), strict=True))
            if sizes[1:].max() > _DISTINCT * sizes[1:].min():
                break
            line += line // 3
        return amplitudes

    def following(self, bases: Sequence[Channel], sensors: Sequence[Channel]) -> dict[Channel, Following]:
        """Find the input with which each sensor correlates best below the first resonance."""
        power = self._power(bases)
        if (line := self._first_resonance(bases, sensors)) is None:
            # Without a resonance to go by, the lowest quarter of the input's energy counts as low.
            end = int(np.searchsorted(np.cumsum(power), 0.25 * power.sum()))
        else:
            end = int(_QUASI_STATIC * line)
        band = slice(1, max(end, _LEAST_LINES) + 1)
        found = {}
        for sensor in sensors:
            correlations = [_correlation(self._acceleration(b, band), self._acceleration(sensor, band)) for b in bases]
            best = int(np.argmax(np.abs(correlations)))
            found[sensor] = Following(best, correlations[best])
        return found

    def correlation(self, one: Channel, other: Channel) -> float:
        """Give the correlation coefficient of two channels over all frequencies."""
        return _correlation(self._transforms[one], self._transforms[other])

    def _acceleration(self, channel: Channel, band: slice) -> Array:
        return self._transforms[channel][band] * (1j * self._omega[band]) ** _DERIVATIVES.get(channel.unit or "", 0)

    def _power(self, channels: Sequence[Channel]) -> Array:
        """Sum the power spectra, each scaled to the same total so that gains do not matter."""
        powers = (np.abs(self._transforms[channel]) ** 2 for channel in channels)
        return sum((power / power.sum() for power in powers if power.any()), np.zeros(len(self._lines)))

    def _first_resonance(self, bases: Sequence[Channel], sensors: Sequence[Channel]) -> int | None:
        """Find the line of the lowest clear peak in the ratio of the sensors' power to the inputs'."""
        if len(self._lines) < 8 * _LEAST_LINES:
            return None
        # Bands of ±6 %, and of five lines at least (three at the lowest), that are 2 % apart.
        last = len(self._lines) - 1
        lines = np.unique(np.geomspace(2, last, int(np.log(last / 2) / np.log(1.02))).astype(int))
        reach = np.where(lines < _RESOLVED, 1, np.maximum(2, (0.06 * lines).astype(int)))
        response, drive = (
            np.array([power[line - half : line + half + 1].mean() for line, half in zip(lines, reach, strict=True)])
            for power in (self._power(sensors), self._power(bases))
        )
        if not drive.any():
            return None
        ratio = response / (drive + _WEAK_INPUT * drive.max())
        for line, height in zip(lines, ratio, strict=True):
            below, above = ratio[(lines >= line / 2) & (lines <= line)], ratio[(lines >= line) & (lines <= 2 * line)]
            is_peak = height == ratio[np.abs(lines - line) <= max(1, 0.25 * line)].max()
            least = max(_OF_THE_HIGHEST_PEAK * ratio.max(), _PROMINENCE * max(below.min(), above.min()))
            if line < _RESOLVED:
                least = max(_OF_THE_HIGHEST_PEAK_UNRESOLVED * ratio.max(), _PROMINENCE * above.min())
            # Drift is strongest at the very lowest line, so that is no peak.
            if is_peak and line > lines[0] and height > least:
                return int(line)
        return None


def _aligned(channels: Sequence[Channel]) -> Sequence[Channel]:
    """Put the channels on one time axis where their rates and clocks allow it; otherwise they begin together."""
    for ignore_start in (False, True):
        with suppress(InputError):
            return Record(tuple(channels)).align(ignore_start=ignore_start).channels
    return channels


def _correlation(one: Array, other: Array) -> float:
    scale = np.linalg.norm(one) * np.linalg.norm(other)
    return float(np.vdot(one, other).real / scale) if scale else 0.0
