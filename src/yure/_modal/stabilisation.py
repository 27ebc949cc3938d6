"""The stabilisation diagram as a result shows it: the poles of every even order, with the multirate stages joined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from yure._core.arrays import Array
from yure._modal.clustering import distances
from yure._modal.estimate import ModalEstimate
from yure._modal.poles import Pole
from yure._modal.realisation import StabilisationDiagram
from yure._results.attachments import Poles
from yure._stats.modes import frequency_and_damping

# In the units of `distances`. It exceeds 1 since a reported mode is a median or a refinement of its cluster's poles.
_NEAR_A_MODE = 1.5


class DrawnDiagram(NamedTuple):
    """The diagram has its `poles`, of which `reported` (poles,) marks the stable ones of the reported modes."""

    poles: Poles
    reported: Array


def _stable(diagram: StabilisationDiagram, duration: float) -> Array:
    """Mark the poles for which the even order below has one of the same frequency, damping and shape."""
    orders, values, shapes = diagram.orders, diagram.values, diagram.shapes
    stable = np.zeros(len(values), dtype=bool)
    for order in np.unique(orders):
        own, below = orders == order, orders == order - 2
        stable[own] = np.any(distances(values[own], shapes[own], values[below], shapes[below], duration) < 1, axis=1)
    return stable


def _near(diagram: StabilisationDiagram, modes: Sequence[Pole], duration: float) -> Array:
    """Mark (poles, modes) the poles that belong to each mode."""
    values = np.array([mode.value for mode in modes], dtype=complex)
    shapes = np.reshape([mode.shape for mode in modes], (len(modes), diagram.shapes.shape[1]))
    return distances(diagram.values, diagram.shapes, values, shapes, duration) < _NEAR_A_MODE


def drawn_diagram(estimate: ModalEstimate) -> DrawnDiagram | None:
    """Join the poles that each stage has in its own band. Give None for a method without a stabilisation diagram."""
    if estimate.realisations is None:
        return None
    if not estimate.realisations:
        return DrawnDiagram(Poles(np.empty(0, int), np.empty(0), np.empty(0), np.empty(0, bool)), np.empty(0, bool))
    duration, parts = estimate.signals.duration, []
    for (low, high), realisation in estimate.realisations:
        diagram = realisation.diagram(range(2, realisation.orders[-1] + 1, 2))
        frequency, damping = frequency_and_damping(diagram.values)
        stable = _stable(diagram, duration)
        of_mode = _near(diagram, estimate.modes, duration) & stable[:, None]
        parts.append((diagram.orders, frequency, damping, stable, of_mode, (frequency > low) & (frequency <= high)))
    *columns, of_mode, in_own_band = map(np.concatenate, zip(*parts, strict=True))
    # A mode may have been found only by a neighbouring stage, whose poles then stand for it.
    unseen = ~of_mode[in_own_band].any(axis=0)
    shown = in_own_band | of_mode[:, unseen].any(axis=1)
    return DrawnDiagram(Poles(*(column[shown] for column in columns)), of_mode[shown].any(axis=1))
