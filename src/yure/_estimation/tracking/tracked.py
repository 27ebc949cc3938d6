"""Every tracker of changing parameters hands back the same thing."""

from dataclasses import dataclass, field
from typing import Any

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._estimation.transform import ParameterTransform


@dataclass
class Tracked:
    """A tracker gives the `variables` and their standard `deviations` at every sample, each (samples, unknowns).

    Both are in the scaled variables of `unknowns`, and smoothed as far as the method allows. A variable that is held
    constant repeats its value. `innovations` (samples, outputs) are the one-step prediction errors divided by their
    standard deviations, NaN where a sample is missing; they show whether the model explains the record. `loops`, where
    a method has them, are each spring's deformation and force (samples,) by its place. `tangent` says that the
    stiffnesses are the slopes of those loops, whose changes are no sign of damage. `levels` (samples, 3, unknowns), if
    asked for, is the standard deviation of each variable's step, with its 95 % limits.
    """

    unknowns: ParameterTransform
    variables: Array
    deviations: Array
    innovations: Array
    loops: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    tangent: bool = False
    levels: Array | None = None
