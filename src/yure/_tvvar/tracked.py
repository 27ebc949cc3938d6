"""What each tracking method returns: draws of its modes at common instants, and instantaneous spectra."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from yure._core.arrays import Array
from yure._tvvar.convergence import Convergence


def median_and_interval(draws: Array) -> Array:
    """Give the median and the 95 % interval along the first axis, shape (3, ...); NaN where half the draws are NaN."""
    ordered = np.sort(draws, axis=0)
    counts = np.isfinite(ordered).sum(axis=0)
    places = np.multiply.outer([0.5, 0.025, 0.975], np.maximum(counts - 1, 0))
    below, above = (np.take_along_axis(ordered, whole(places).astype(int), axis=0) for whole in (np.floor, np.ceil))
    return np.where(2 * counts > len(draws), below + (places % 1) * (above - below), np.nan)


@dataclass(frozen=True)
class ModeTrack:
    """`frequency` and `damping` are draws, shape (draws, instants), and NaN where the record does not show the mode.

    `shape` holds median, low and high, shape (3, instants, channels), with one channel at 1 throughout. `seen` is
    false at instants that are missing or silent, whether or not the draws bridge them.
    """

    frequency: Array
    damping: Array | None
    shape: Array
    stationary_hz: float | None
    seen: Array
    band: tuple[float, float]

    def frequency_band(self) -> Array:
        """Give median, low and high. Where the draws only bridge a gap, the frequency may be anywhere in the band."""
        found = median_and_interval(self.frequency)
        bridged = ~self.seen & np.isfinite(found[0])
        found[1, bridged] = np.minimum(found[1, bridged], self.band[0])
        found[2, bridged] = np.maximum(found[2, bridged], self.band[1])
        return found


Spectra = Callable[[Array, Array, bool], tuple[Array, Array]]
"""From frequencies, indices of instants and whether to use the draws: each channel's one-sided power density and
its transfer function from the reference channel, both of shape (draws or 1, instants, frequencies, channels)."""


@dataclass(frozen=True)
class TrackedModes:
    """`time` is in seconds from the first sample that was analysed. `reference` is the channel that moves most."""

    time: Array
    modes: Sequence[ModeTrack] = ()
    band: tuple[float, float] = (0.0, 0.0)
    reference: int = 0
    spectra: Spectra | None = None
    convergence: Sequence[Convergence] = ()
    processing: Sequence[str] = ()
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
