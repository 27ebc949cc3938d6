"""A model's modes, with the standard deviations that follow from its parameters'."""

import math
from collections.abc import Sequence

import numpy as np

from yure._assessment.grades import graded_modes
from yure._assessment.reference import Reference
from yure._core.doubts import Doubt
from yure._estimation.delta_method import DeltaMethod
from yure._model.model import Model
from yure._results.parts import Mode
from yure._results.shapes import shape_fields
from yure._stats.modes import frequency_and_damping

# A resonance of which the model misses more than this share is not the structure's; a straight line misses all.
_UNMATCHED = 0.6
# Relative. The delta method fails for a frequency that is less certain than the distance to the next mode.
_TOO_VAGUE = 0.12


def model_modes(model: Model, delta: DeltaMethod, dt: float, doubts: Sequence[Doubt]) -> list[Mode]:
    """Find a model's modes, with standard deviations by the delta method, and grade them."""
    return graded_model_modes(ungraded_modes(model, delta, dt), doubts)


def graded_model_modes(modes: Sequence[Mode], doubts: Sequence[Doubt]) -> list[Mode]:
    """Grade a model's modes. One that has a note is not shown by the record."""
    unseen = [f"mode{number}" for number, mode in enumerate(modes, 1) if mode.note]
    return graded_modes(modes, [*doubts, Doubt.about("above-nyquist", "", unseen)])


def widened_modes(modes: Sequence[Mode], reference: Reference, event: int) -> list[Mode]:
    """Widen each mode's intervals by the reference's nearest mode, and by what that misses of its resonance.

    To miss a share r of a resonance with damping ratio ζ is like being off by r ζ in frequency, or by r in damping.
    """
    run = reference.examination.simulation(event)
    others = ungraded_modes(run.problem.model, run.delta, run.problem.dt)
    if not others:
        return list(modes)
    frequencies, ratios = np.array([(other.frequency_hz, other.damping_ratio or 0.0) for other in others]).T
    shares, widened = reference.unmatched(frequencies, ratios), []
    for mode in modes:
        nearest = int(np.argmin(np.abs(np.log(frequencies / mode.frequency_hz))))
        other, missed = others[nearest], min(shares[nearest], 1.0) * abs(ratios[nearest])

        def std(key: str, std_key: str, floor: float, mode: Mode = mode, other: Mode = other) -> float:
            distance = (getattr(mode, key) - getattr(other, key)) * reference.departs
            return math.hypot(max(getattr(mode, std_key) or 0.0, getattr(other, std_key) or 0.0, floor), distance)

        frequency_std = std("frequency_hz", "frequency_std_hz", missed * mode.frequency_hz)
        changed = {"frequency_std_hz": frequency_std, "damping_std": std("damping_ratio", "damping_std", missed)}
        shape_std = {place: max(own or 0.0, other.shape_std.get(place) or 0.0) for place, own in mode.shape_std.items()}
        note = "not matched in the record: from the model alone" if shares[nearest] > _UNMATCHED else None
        note = note or ("not determined" if frequency_std > _TOO_VAGUE * mode.frequency_hz else None)
        widened.append(mode.model_copy(update={**changed, "shape_std": shape_std, "note": mode.note or note}))
    return widened


def ungraded_modes(model: Model, delta: DeltaMethod, dt: float) -> list[Mode]:
    """Find a model's modes, with standard deviations by the delta method."""
    centre, *stepped = model.modes_in_lanes(delta.values)
    modes = []
    for index, pole in enumerate(centre.poles):
        # A mode that is nearly overdamped may be gone after a step.
        near = [(m, np.argmin(np.abs(m.poles - pole))) if len(m.poles) else (centre, index) for m in (centre, *stepped)]
        poles = np.array([found.poles[at] for found, at in near])
        shapes = np.column_stack([found.shapes[:, at] for found, at in near])
        with np.errstate(all="ignore"):
            shape_std = delta.std((shapes / shapes[np.argmax(np.abs(shapes[:, 0]))]).real)
        frequency, damping = frequency_and_damping(poles)
        modes.append(
            Mode(
                frequency_hz=frequency[0],
                frequency_std_hz=float(delta.std(frequency)),
                damping_ratio=damping[0],
                damping_std=float(delta.std(damping)),
                shape_std=dict(zip(centre.places, shape_std, strict=True)) if stepped else {},
                note=_unseen(frequency[0], dt, estimated=bool(stepped)),
                **shape_fields(centre.places, shapes[:, 0]),
            )
        )
    return modes


def _unseen(frequency: float, dt: float, estimated: bool) -> str | None:
    """Say why no record shows this mode, if that is so."""
    if frequency * dt > 0.5:
        return "above the Nyquist frequency: from the model alone"
    return None if estimated else "from the stated values alone"
