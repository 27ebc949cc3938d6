"""A model joined with a record: what every estimator is given."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from yure._core.arrays import Array
from yure._model.model import Model
from yure._records.record import Record
from yure._signal.gaps import centred
from yure._signal.resampling import decimated
from yure._signal.spectra import noise_floor

if TYPE_CHECKING:
    from yure._estimation.structure import Structure

_QUIET_SAMPLES = 10
_PRELOAD = 0.02  # of the largest force


@dataclass(frozen=True)
class Problem:
    """`inputs` (samples, inputs) and `outputs` (samples, outputs) are in SI, with the sensors' scales applied.

    Inputs are complete and have their baseline removed. Outputs keep their offsets, and NaN where missing.
    `band`, in Hz, is where the model is asked to match. `recorded_floor` keeps `input_floor` where the inputs have
    since been resampled.
    """

    structure: "Structure"
    model: Model
    record: Record
    inputs: Array
    outputs: Array
    dt: float
    first_time: float = 0.0
    band: tuple[float, float] | None = None
    recorded_floor: Array | None = None

    @property
    def time(self) -> Array:
        return self.first_time + self.dt * np.arange(len(self.outputs))

    @property
    def output_names(self) -> list[str]:
        return [sensor.channel for sensor in self.model.outputs]

    @cached_property
    def output_sizes(self) -> Array:
        """Each output's root mean square about its mean."""
        return np.nanstd(self.outputs, axis=0)

    @cached_property
    def input_floor(self) -> Array:
        """The most white noise that each input can hold, as a share of its variance."""
        return noise_floor(self.inputs) if self.recorded_floor is None else self.recorded_floor

    def at_band_rate(self) -> "Problem":
        """Decimate to four samples a cycle at the top of the band, where a linear model cannot tell the difference."""
        factor = int(0.25 / (self.band[1] * self.dt)) if self.band and self.model.time_invariant_linear else 1
        if factor < 2:
            return self
        inputs, outputs = decimated(self.inputs, factor), decimated(self.outputs, factor)
        floor = self.input_floor * self.inputs.var(axis=0) / (factor * inputs.var(axis=0))
        return replace(self, inputs=inputs, outputs=outputs, dt=self.dt * factor, recorded_floor=floor)

    @property
    def standardised_outputs(self) -> Array:
        """The outputs about their means and over their sizes, with zeros in the gaps."""
        return centred(self.outputs) / self.output_sizes

    @cached_property
    def known_at_rest(self) -> bool:
        """Whether the initial state is zero for certain. A cyclic test that opens under load shows that it is not."""
        opening = np.abs(self.outputs[0]) > _PRELOAD * np.nanmax(np.abs(self.outputs), axis=0)
        return self.model.starts_at_rest(self.first_time) and (self.model.timed or not opening.any())

    @cached_property
    def starts_quietly(self) -> bool:
        """Whether the outputs hardly move at first, so that rest is a fair guess of the initial state."""
        if self.model.starts_at_rest(self.first_time):
            return self.known_at_rest
        opening = centred(self.outputs)
        return bool(np.all(opening[: max(_QUIET_SAMPLES, len(opening) // 100)].std(axis=0) < 0.2 * self.output_sizes))


def baseline(signal: Array) -> float:
    """A sensor's offset: its level before the shaking, or else a mean that chance cannot explain."""
    moving = np.flatnonzero(np.abs(signal - np.median(signal[:_QUIET_SAMPLES])) > 0.1 * signal.std())
    quiet = signal[: moving[0] // 2] if len(moving) else signal
    for part in (quiet, signal):
        if len(part) >= _QUIET_SAMPLES:
            # Means of blocks allow for correlation between neighbouring samples.
            means = np.array([block.mean() for block in np.array_split(part, _QUIET_SAMPLES)])
            return float(part.mean()) if abs(part.mean()) > 2 * means.std() else 0.0
    return 0.0
