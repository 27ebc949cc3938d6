"""Modal filtering for the single-mode methods: each mode is isolated by a blend of channels and a band of lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from yure._core.arrays import Array
from yure._modal.peaks import beamformer_weights
from yure._modal.poles import Pole
from yure._modal.signals import Signals

# The reach of a band as a share of the mode's frequency, which keeps it clear of zero and of the octave.
_WIDEST = 0.9
# A band reaches at most this share of the way to the next mode.
_SHARE_OF_GAP = 0.6


@dataclass(frozen=True, eq=False)
class IsolatedMode:
    """The mode near `guess` is what the channel `weights` pass, within `reach` Hz of it on either side."""

    guess: Pole
    weights: Array
    reach: float
    signals: Signals

    def lines(self, reach: float) -> Array:
        """List the numbers of the lines within so many Hz, and never fewer than a handful."""
        centre, width = self.guess.frequency * self.signals.duration, max(reach * self.signals.duration, 3.5)
        return np.arange(max(math.ceil(centre - width), 1), min(int(centre + width) + 1, len(self.signals.spectrum)))


def with_peak_shape(pole: Pole, signals: Signals) -> Pole:
    """Give the pole the first singular vector of the lines across its peak as its shape, and that shape's errors."""
    offsets = np.abs(signals.frequencies - pole.frequency)
    lines = signals.spectrum[offsets <= max(pole.half_width, 2 / signals.duration)]
    shape = np.linalg.eigh(lines.T @ lines.conj())[1][:, -1]
    along = lines @ shape.conj()
    errors = (lines - np.outer(along, shape)) * along.conj()[:, None] / np.vdot(along, along).real
    return replace(pole, shape=shape, shape_errors=errors * math.sqrt(len(lines) / max(len(lines) - 1, 1)))


def by_band_pass(poles: Sequence[Pole], signals: Signals, bandwidth: float | None = None) -> list[IsolatedMode]:
    """Isolate each mode by a beamformer and a band that is `bandwidth` Hz wide or stops short of its neighbours."""
    found = []
    for pole in poles:
        gaps = [_SHARE_OF_GAP * abs(other.frequency - pole.frequency) for other in poles if other is not pole]
        reach = bandwidth / 2 if bandwidth else min([_WIDEST * pole.frequency, *gaps])
        mode = IsolatedMode(pole, pole.shape.conj(), reach, signals)
        if signals.excitation == "ambient":
            weights = beamformer_weights(signals.spectrum[mode.lines(reach)], pole.shape, 0.1)
        else:
            # Modes with one cause move together, and weights fitted to the lines would cancel one against another.
            near = [p.shape / np.linalg.norm(p.shape) for p in poles if abs(p.frequency - pole.frequency) <= 6 * reach]
            weights = beamformer_weights(np.array(near), pole.shape, 0.003)
        found.append(replace(mode, weights=weights))
    return found


def by_shapes(poles: Sequence[Pole], shapes: Array, signals: Signals) -> list[IsolatedMode]:
    """Isolate the modal coordinates by inverting the `shapes` (channels, modes), in the channels' own units."""
    rows = np.linalg.inv(shapes) * signals.sizes
    return [IsolatedMode(p, row, _WIDEST * p.frequency, signals) for p, row in zip(poles, rows, strict=True)]
