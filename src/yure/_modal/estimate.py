"""What a method hands back."""

from dataclasses import dataclass, field

from yure._modal.harmonics import Tone
from yure._modal.output_error import Fit
from yure._modal.poles import Pole
from yure._modal.realisation import Realisation
from yure._modal.signals import Signals


@dataclass
class Findings:
    """`signals` are those that the `modes` were read from. `diagram` holds each rung's own range and its models."""

    signals: Signals
    modes: list[Pole]
    tones: list[Tone] = field(default_factory=list)
    diagram: list[tuple[tuple[float, float], Realisation]] = field(default_factory=list)
    fit: Fit | None = None
    warnings: list[str] = field(default_factory=list)
    processing: list[str] = field(default_factory=list)
