"""Tracking by the ridge of a short-time Fourier transform (STFT) of each modal coordinate."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._tvvar.coordinates import Coordinate, LocalShape, common_instants, coordinates
from yure._tvvar.options import StftSettings
from yure._tvvar.short_time import short_time_spectra
from yure._tvvar.tracked import ModeTrack, TrackedModes

FRAME_CYCLES = 8
"""The default frame. A longer one sharpens the peak and flattens quick changes."""
_LEAST_FRAME = 8  # decimated samples
_PADDING = 8  # zero padding makes the lines so dense that a parabola fits the peak
_DRAWS = 400
_CLEAR = 10.0
"""How many times a ridge must exceed the median power of its frame for the mode to count as seen."""


def track_ridges(
    values: Array, dt: float, band: tuple[float, float] | None, settings: StftSettings, rng: np.random.Generator
) -> TrackedModes:
    """Track the modes of (samples, channels).

    The draws are no posterior draws: they are smooth noise about the ridge, scaled to the width of the peak.
    """
    found, doubts = coordinates(values, dt, band, settings.modes)
    if not found:
        return TrackedModes(np.empty(0))
    time = common_instants(found, len(values), dt)
    lengths = [_frame_length(coordinate, settings.frame) for coordinate in found]
    modes = [_ridge(coordinate, length, time, rng) for coordinate, length in zip(found, lengths, strict=True)]
    steps = [
        f"mode {number}: took frames of {length / c.zoom.rate:.3g} s, from {c.zoom.low:.4g} to {c.zoom.high:.4g} Hz"
        for number, (c, length) in enumerate(zip(found, lengths, strict=True), 1)
    ]
    note = (
        "The band of a Fourier ridge is the width of its peak, at least half a cycle per frame to either side, and not "
        "a probability. Changes quicker than a frame are flattened."
    )
    return TrackedModes(
        time,
        [mode for mode in modes if mode.seen.mean() > 0.1],
        (min(c.zoom.low for c in found), max(c.zoom.high for c in found)),
        int(np.argmax(np.median(np.abs(LocalShape(found[0], time).loadings), axis=0))),
        processing=steps,
        doubts=doubts,
        notes=[note],
        from_posterior=False,
    )


def _frame_length(coordinate: Coordinate, seconds: float | None) -> int:
    """Give a frame's length in decimated samples, from `seconds` or else from the mode's period."""
    view = coordinate.zoom
    if seconds is None:
        return int(np.clip(FRAME_CYCLES * view.rate / coordinate.frequency, 2 * _LEAST_FRAME, view.samples // 2))
    if not _LEAST_FRAME <= round(seconds * view.rate) <= view.samples // 2:
        raise InputError(
            f"`settings={{'frame': {seconds:g}}}`: for the mode near {coordinate.frequency:.3g} Hz give "
            f"{_LEAST_FRAME / view.rate:.3g} to {view.samples // 2 / view.rate:.3g} s."
        )
    return round(seconds * view.rate)


def _ridge(coordinate: Coordinate, length: int, time: Array, rng: np.random.Generator) -> ModeTrack:
    """Find each frame's spectral peak by parabolic interpolation, and scatter draws about it by its width."""
    view = coordinate.zoom
    signal, hop = np.pad(coordinate.signal().real, length // 2)[:, None], max(view.samples // len(time), 1)
    spectra = short_time_spectra(signal, 1 / view.rate, length, (0, view.rate), hop, _PADDING)
    level, frame_time = np.log(spectra.power + 1e-300), spectra.time - (length // 2) / view.rate
    peak = level[:, 1:-1].argmax(axis=1) + 1
    left, top, right = (level[np.arange(len(level)), peak + side] for side in (-1, 0, 1))
    offset = np.clip((left - right) / (2 * np.minimum(left - 2 * top + right, -1e-12)), -1, 1)
    ridge = np.interp(time, frame_time, view.low + (peak + offset) * spectra.frequencies[1])
    clear = np.interp(time, frame_time, top - np.median(level, axis=1)) > np.log(_CLEAR)
    seen = clear & (np.interp(time, view.time, coordinate.present) > 0.5)
    frame = length / view.rate
    errors = gaussian_filter1d(rng.standard_normal((_DRAWS // 2, len(time))), frame / (4 * time[1]), axis=1)
    errors = np.concatenate([errors, -errors])
    # Where the mode's amplitude passes through zero, the peak widens and the ridge jumps.
    distances = spectra.frequencies - spectra.frequencies[peak, None]
    near = spectra.power * (np.abs(distances) < 4 / frame) + 1e-300
    widening = np.average(distances**2, axis=1, weights=near) - 1 / (3 * frame**2)
    half_width = np.sqrt(0.25 / frame**2 + 4 * np.maximum(widening, 0))
    errors *= np.interp(time, frame_time, half_width) / np.quantile(errors, 0.975, axis=0)
    shape = LocalShape(coordinate, time).normalised()
    shape[:, ~seen] = np.nan
    return ModeTrack(np.where(seen, ridge + errors, np.nan), None, shape, None, seen, (view.low, view.high))
