"""A model's modes, with the standard deviations that follow from its parameters'."""

from collections.abc import Sequence

import numpy as np

from yure._assessment.grades import graded_modes
from yure._core.doubts import Doubt
from yure._estimation.delta_method import DeltaMethod
from yure._model.model import Model
from yure._results.parts import Mode
from yure._results.shapes import shape_fields
from yure._stats.modes import frequency_and_damping


def model_modes(model: Model, delta: DeltaMethod, dt: float, doubts: Sequence[Doubt]) -> list[Mode]:
    """Find a model's modes, with standard deviations by the delta method, and grade them."""
    centre, *stepped = (model.modes(values) for values in delta.values.T)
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
    unseen = [f"mode{number}" for number, mode in enumerate(modes, 1) if mode.note]
    return graded_modes(modes, [*doubts, Doubt.about("above-nyquist", "", unseen)])


def _unseen(frequency: float, dt: float, estimated: bool) -> str | None:
    """Say why no record shows this mode, if that is so."""
    if frequency * dt > 0.5:
        return "above the Nyquist frequency: from the model alone"
    return None if estimated else "from the stated values alone"
