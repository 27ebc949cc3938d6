"""The diagnoses of tracking without a model, and the numbers that each makes unreliable."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._signal.gaps import runs
from yure._tvvar.convergence import Convergence
from yure._tvvar.dips import TrackFeatures
from yure._tvvar.tracked import ModeTrack, TrackedModes, median_and_interval, near_band_edge

# A mode that is unseen for more than this share of the record is warned of, and for less it is only noted.
_UNSEEN_SHARE = 0.1
_STRETCHES_LISTED = 3


def all_convergence(tracked: TrackedModes) -> list[Convergence]:
    """List the convergence of each mode's tracks under their names, and then that of what the modes share."""
    own = [
        replace(entry, quantity=f"mode{number}.{entry.quantity}")
        for number, mode in enumerate(tracked.modes, 1)
        for entry in mode.convergence
    ]
    return [*own, *tracked.convergence]


def mode_track_doubts(tracked: TrackedModes, all_features: Sequence[TrackFeatures]) -> Iterator[Doubt]:
    """Word what the method's checks have found."""
    yield from _not_converged(tracked)
    for number, (mode, features) in enumerate(zip(tracked.modes, all_features, strict=True), 1):
        yield from _misfits(number, mode, features)
        yield from _unseen(number, mode, tracked.time)
    yield from tracked.doubts


def _not_converged(tracked: TrackedModes) -> Iterator[Doubt]:
    """Doubt each unconverged track with its unloaded level. The shared covariances set the width of every band."""
    poor = [entry for entry in all_convergence(tracked) if entry.poor]
    if not poor:
        return
    listed = ", ".join(f"{c.quantity} (R-hat {c.r_hat:.2f}, {c.effective_draws:.0f} effective draws)" for c in poor)
    text = f"The chains have not converged for {listed}. Distrust the bands, and raise `burn` and `draws`."
    names = [entry.quantity for entry in poor]
    if any(entry.poor for entry in tracked.convergence):
        yield Doubt("not-converged", text, affects=EVERYTHING, note="not converged")
    else:
        affects = (*names, *(name.replace(".", ".unloaded_") for name in names))
        yield Doubt("not-converged", text, names[0] if len(names) == 1 else None, affects, "not converged")


def _misfits(number: int, mode: ModeTrack, features: TrackFeatures) -> Iterator[Doubt]:
    """Doubt a mode that is not one oscillator within its band."""
    name, (low, high) = f"mode{number}", mode.band
    if mode.correlated_residuals:
        text = (
            f"Mode {number} leaves a regular oscillation unexplained between {low:.3g} and {high:.3g} Hz. "
            "Another mode or a machine's tone may pull its track. Narrow `band`, add channels or raise `order`."
        )
        yield Doubt.about("unexplained-oscillation", text, [name], "may be pulled by another oscillation")
    if peaks := mode.straddled_peaks:
        text = (
            f"Mode {number} runs between two peaks, at {peaks[0]:.3g} and {peaks[1]:.3g} Hz, and is probably a blend "
            "of two close modes. Add channels at which their shapes differ, or put `band` around one of them."
        )
        yield Doubt.about("close-modes", text, [name], "may be a blend of two modes")
    if mode.reaches_band_edge:
        text = (
            f"Mode {number} reaches the edge of its band, {low:.3g} to {high:.3g} Hz, and cannot be "
            "followed beyond it. Widen `band`, unless another mode lies there."
        )
        # The unloaded levels stand if the mode is well inside the band at the instants that they come from.
        also_unloaded = near_band_edge(median_and_interval(mode.frequency[:, features.calm])[0], mode.band)
        affects = (name,) if also_unloaded else (f"{name}.frequency", f"{name}.damping_ratio")
        yield Doubt("band-edge", text, name, affects, "at the edge of the band")


def _unseen(number: int, mode: ModeTrack, time: Array) -> Iterator[Doubt]:
    """Say when the record does not show a mode. This spoils no number, since there the track claims nothing."""
    firsts, lengths = runs(~mode.seen)
    if not len(firsts):
        return
    longest = np.sort(np.argsort(-lengths, kind="stable")[:_STRETCHES_LISTED])
    listed = ", ".join(f"from {time[firsts[n]]:.2f} to {time[firsts[n] + lengths[n] - 1]:.2f} s" for n in longest)
    more = f" and in {len(firsts) - len(longest)} shorter stretches" if len(firsts) > len(longest) else ""
    text = (
        f"Mode {number} is not seen {listed}{more}: samples are missing, or it does not stand out of the noise or the "
        "forcing. There its track is empty or only bridges the gap, and a dip would go unnoticed."
    )
    yield Doubt("not-seen", text, f"mode{number}", warns=bool(np.mean(~mode.seen) > _UNSEEN_SHARE))
