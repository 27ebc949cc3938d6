"""A model's modes, with the standard deviations that follow from its parameters'."""

import math

import numpy as np

from yure._estimation.delta_method import DeltaMethod
from yure._model.model import Model
from yure._results.parts import Mode
from yure._results.shapes import shape_fields


def model_modes(model: Model, delta: DeltaMethod, dt: float) -> list[Mode]:
    centre, *stepped = (model.modes(values) for values in delta.values.T)
    modes = []
    for index, pole in enumerate(centre.poles):
        # A mode that is nearly overdamped may be gone after a step.
        near = [(m, np.argmin(np.abs(m.poles - pole))) if len(m.poles) else (centre, index) for m in (centre, *stepped)]
        poles = np.array([found.poles[at] for found, at in near])
        shapes = np.column_stack([found.shapes[:, at] for found, at in near])
        with np.errstate(all="ignore"):
            shape_std = delta.std((shapes / shapes[np.argmax(np.abs(shapes[:, 0]))]).real)
        frequency, damping = np.abs(poles) / math.tau, -poles.real / np.abs(poles)
        modes.append(
            Mode(
                frequency_hz=frequency[0],
                frequency_std_hz=float(delta.std(frequency)),
                damping_ratio=damping[0],
                damping_std=float(delta.std(damping)),
                shape_std=dict(zip(centre.places, shape_std, strict=True)) if stepped else {},
                note="above the Nyquist frequency: from the model alone" if frequency[0] * dt > 0.5 else None,
                **shape_fields(centre.places, shapes[:, 0]),
            )
        )
    return modes
