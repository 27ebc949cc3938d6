"""Every method hands back its modes in one form, with what the figures need."""

from dataclasses import dataclass, field

from yure._core.doubts import Doubt
from yure._modal.harmonics import Harmonic
from yure._modal.output_error import OutputErrorFit
from yure._modal.poles import Pole
from yure._modal.realisation import Realisation
from yure._modal.signals import Signals


@dataclass
class ModalEstimate:
    """An estimate holds a method's `modes`, and the `signals` that they were read from.

    `realisations` has each multirate stage's own band in Hz and its models, and is None for a method without a
    stabilisation diagram. `doubts` are those that concern no single mode.
    """

    signals: Signals
    modes: list[Pole]
    harmonics: list[Harmonic] = field(default_factory=list)
    realisations: list[tuple[tuple[float, float], Realisation]] | None = None
    fit: OutputErrorFit | None = None
    doubts: list[Doubt] = field(default_factory=list)
    processing: list[str] = field(default_factory=list)
