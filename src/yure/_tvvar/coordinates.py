"""Modal filtering: each mode's decimated coordinate from a record, and from that its shape at every instant."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._core.errors import InputError
from yure._signal.gaps import bridged, runs
from yure._signal.smoothing import moving_mean
from yure._tvvar.peak_picking import DetectedMode, detect_modes
from yure._tvvar.zoom import REACH, Zoom, zoom

LEAST_SAMPLES = 40
"""The fewest samples of a decimated signal that are tracked."""
_MOST_INSTANTS = 4000  # bounds the size of the result
_SHAPE_REACH = 6
"""The samples on either side over which a shape is regressed."""
_STUDENT = 2.2
"""Student's 95 % quantile for about that window's degrees of freedom."""


@dataclass(frozen=True)
class Coordinate:
    """A mode's signal. `companions` are the weights of all modes in its band, its own first: (channels, modes)."""

    frequency: float
    zoom: Zoom
    companions: Array
    present: Array

    def signal(self, gains: Array | float = 1.0) -> Array:
        return self.zoom.analytic(gains) @ self.companions[:, 0]


def not_tracked(text: str) -> Doubt:
    """Make the diagnosis of a peak that is left out, which takes nothing from the other modes."""
    return Doubt("not-tracked", text, warns=False)


def coordinates(
    values: Array, dt: float, band: tuple[float, float] | None, most: int
) -> tuple[list[Coordinate], list[Doubt]]:
    """Form the coordinates of the strongest modes of (samples, channels), by rising frequency, and name the rest."""
    whole, gaps = bridged(values), runs(np.isnan(values.sum(axis=1)))
    detected = detect_modes(whole, dt, band)
    zooms = {own: zoom(whole, dt, own) for own in {mode.band for mode in detected}}
    found: list[Coordinate] = []
    left_out = []
    for mode in sorted(detected, key=lambda s: -s.strength):
        coordinate = _coordinate(mode, detected, zooms[mode.band], gaps)
        if coordinate.present.sum() < LEAST_SAMPLES:
            left_out.append(
                f"The peak near {mode.frequency:.3g} Hz is not tracked: the record holds too few unbroken cycles "
                f"for its band, {mode.band[0]:.3g} to {mode.band[1]:.3g} Hz. Use more of it, or a wider `band`."
            )
        elif len(found) < most:
            found.append(coordinate)
        else:
            left_out.append(
                f"The weaker mode near {mode.frequency:.3g} Hz is not tracked; `settings['modes']` takes more."
            )
    if detected and not found:
        raise InputError(left_out[0])
    return sorted(found, key=lambda coordinate: coordinate.frequency), list(map(not_tracked, left_out))


def _coordinate(mode: DetectedMode, detected: list[DetectedMode], view: Zoom, gaps: tuple[Array, Array]) -> Coordinate:
    """Form a mode's coordinate, and mark as missing the decimated samples within reach of a gap."""
    missing = np.zeros(view.samples, dtype=bool)
    ratio = view.rate * view.record_dt
    for first, length in zip(*gaps, strict=True):
        if length * view.record_dt * mode.frequency > 0.1:  # a straight line bridges less well enough
            missing[int(first * ratio) : int((first + length) * ratio) + 1] = True
    others = [other.weights for other in detected if other.band == mode.band and other is not mode]
    present = ~maximum_filter1d(missing, 2 * REACH - 1)
    return Coordinate(mode.frequency, view, np.column_stack([mode.weights, *others]), present)


def common_instants(found: list[Coordinate], samples: int, dt: float) -> Array:
    """Choose sample times of the record that are about twice as dense as the fastest mode's decimated signal."""
    stride = max(int(0.5 / (dt * max(c.zoom.rate for c in found))), -(-samples // _MOST_INSTANTS))
    return dt * np.arange(0, samples, stride)


class LocalShape:
    """A mode shape in time: the moving regression of each channel on the modal coordinates, over a few cycles."""

    def __init__(self, coordinate: Coordinate, time: Array) -> None:
        self._time, self._own_time = time, coordinate.zoom.time
        self._reach = max(_SHAPE_REACH, len(self._own_time) // (2 * len(time)))
        channels = coordinate.zoom.analytic()
        sources = channels @ coordinate.companions
        products = moving_mean(np.einsum("ti,tj->tij", sources.conj(), sources).real, self._reach)
        inverse = np.linalg.pinv(products, hermitian=True)
        loadings = inverse @ moving_mean(np.einsum("ti,tj->tij", sources.conj(), channels).real, self._reach)
        self._loadings, self._leverage = loadings[:, 0], inverse[:, 0, 0] / (2 * self._reach + 1)
        self._residuals = channels - np.einsum("ti,tij->tj", sources, loadings)

    def _at_instants(self, values: Array) -> Array:
        return np.column_stack([np.interp(self._time, self._own_time, column) for column in values.T])

    @property
    def loadings(self) -> Array:
        """Each channel's response to a unit of the coordinate, shape (instants, channels)."""
        return self._at_instants(self._loadings)

    def normalised(self) -> Array:
        """Give the shape and its 95 % band, (3, instants, channels), relative to the channel that moves most."""
        largest = int(np.argmax(np.median(np.abs(self._loadings), axis=0)))
        scale = self._loadings[:, [largest]] + 1e-300
        shape = self._loadings / scale
        unexplained = moving_mean(np.abs(self._residuals - shape * self._residuals[:, [largest]]) ** 2, self._reach)
        half = _STUDENT * np.sqrt(np.abs(unexplained * self._leverage[:, None])) / np.abs(scale)
        return np.array([self._at_instants(values) for values in (shape, shape - half, shape + half)])
