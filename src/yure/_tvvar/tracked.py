"""What each tracking method returns: draws of its modes at common instants, and instantaneous spectra."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._tvvar.convergence import Convergence

_EDGE_SHARE = 0.04
"""The share of a band, at each end, within which a track counts as having reached the edge."""


def median_and_interval(draws: Array) -> Array:
    """Give the median and the 95 % interval along the first axis, shape (3, ...); NaN where half the draws are NaN."""
    ordered = np.sort(draws, axis=0)
    counts = np.isfinite(ordered).sum(axis=0)
    places = np.multiply.outer([0.5, 0.025, 0.975], np.maximum(counts - 1, 0))
    below, above = (np.take_along_axis(ordered, whole(places).astype(int), axis=0) for whole in (np.floor, np.ceil))
    return np.where(2 * counts > len(draws), below + (places % 1) * (above - below), np.nan)


@dataclass(frozen=True)
class ModeTrack:
    """One mode through the record, and what the method's checks found about it.

    `frequency` and `damping` are draws, shape (draws, instants), and NaN where the record does not show the mode.
    `shape` holds median, low and high, shape (3, instants, channels), with one channel at 1 throughout. `seen` is
    false at instants that are missing or silent, whether or not the draws bridge them. `straddled_peaks` are two
    spectral peaks in Hz between which the track runs.
    """

    frequency: Array
    damping: Array | None
    shape: Array
    stationary_hz: float | None
    seen: Array
    band: tuple[float, float]
    convergence: Sequence[Convergence] = ()
    correlated_residuals: bool = False
    straddled_peaks: tuple[float, float] | None = None
    reaches_band_edge: bool = False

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
    """The modes that a method has tracked, at each `time` in seconds from the first sample that was analysed.

    `reference` is the channel that moves most. `convergence` is that of the quantities which the modes share.
    `from_posterior` says whether the modes' draws are posterior draws.
    """

    time: Array
    modes: Sequence[ModeTrack] = ()
    band: tuple[float, float] = (0.0, 0.0)
    reference: int = 0
    spectra: Spectra | None = None
    convergence: Sequence[Convergence] = ()
    processing: Sequence[str] = ()
    doubts: Sequence[Doubt] = ()
    notes: Sequence[str] = ()
    from_posterior: bool = True


def near_band_edge(frequency: Array, band: tuple[float, float]) -> bool:
    """Say whether any of these frequencies lies so near to an edge of the band that the mode may have left it."""
    margin = _EDGE_SHARE * (band[1] - band[0])
    return bool(np.min(frequency) < band[0] + margin or np.max(frequency) > band[1] - margin)
