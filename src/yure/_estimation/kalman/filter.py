"""This module wraps the compiled square-root Kalman filter and its smoother for Python code."""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from yure._compiled.kernel import lane_array, padded
from yure._core.arrays import Array
from yure._estimation.kalman.backward import SmoothedDisturbances, backward
from yure._estimation.kalman.forward import DIFFERENCE_STEP, Belief, FilterConstants, History, Noise, Tape, forward
from yure._estimation.solution import EstimationError
from yure._estimation.transform import ParameterTransform

LOG_RANGE = np.log(1e3)
"""How far a logarithmic variable may move from its start. One that gets there has run away."""

# This bounds a tape, and so the smoother's memory, at 32 MB.
_TAPE_VALUES = 2**22
# An offset is as good as unknown when its prior is this many times wider than the sensor's noise.
_OFFSET_WIDTH = 1e5
# Spare columns let several samples' noise pile up between QR factorisations.
_SPARE_COLUMNS = 4
_EMPTY = np.empty((0, 0))
NO_HISTORY = History(_EMPTY, _EMPTY, _EMPTY, _EMPTY, _EMPTY)
NO_TAPE = Tape(np.empty((0, 2), dtype=np.int64), _EMPTY, _EMPTY, _EMPTY)
_Arrays = TypeVar("_Arrays", History, SmoothedDisturbances)


class Divergence(EstimationError):
    """The filter's state is no longer finite, or no longer plausible."""

    def __init__(self, message: str = "The filter diverged. Check the model, or fit it with `method='pem'`.") -> None:
        super().__init__(message)


class Prior(NamedTuple):
    """Before a pass the variables have this `mean`, and this square `root` of their covariance."""

    mean: Array
    root: Array


@dataclass(frozen=True)
class NoiseStds:
    """These are the standard deviations in SI of each `output`'s and `input`'s noise, and of the `initial` state.

    `state` and `drift`, where there are any, are what each sample adds to the states and to the variables. `input` and
    `drift` may have a row per sample. `offsets` is a guess of the outputs' offsets, or None if they are known to be
    zero.
    """

    output: Array
    input: Array
    initial: Array
    offsets: Array | None
    state: Array | None = None
    drift: Array | None = None


class Smoothed(NamedTuple):
    """The smoother gives the `history`, the `initial` state, and the `disturbances` of each kind of noise."""

    history: History
    initial: Array
    disturbances: dict[str, SmoothedDisturbances]


class Filter:
    """This filter estimates a model's `unknowns`. It is the UKF if it has a `sigma_distance`, and else the EKF.

    With `frozen` variables it is the filter of the states alone, for a model with those values.
    """

    def __init__(
        self,
        unknowns: ParameterTransform,
        dt: float,
        substeps: int,
        first_time: float = 0.0,
        sigma_distance: float = 0.0,
        frozen: Array | None = None,
    ) -> None:
        self.model, coding = unknowns.model, unknowns.coding
        reach = np.where(unknowns.logarithmic, LOG_RANGE, np.inf)
        low, high = np.maximum(unknowns.low, -reach), np.minimum(unknowns.high, reach)
        if frozen is not None:
            known = np.full_like(coding.variable, -1)
            coding = coding._replace(variable=known, scale=unknowns.decode(frozen), exponent_row=known)
            low, high = low[:0], high[:0]
        self.variables = len(low)
        self.states = slice(self.variables, self.variables + self.model.states)
        self.size = self.states.stop + len(self.model.outputs)
        # β = 2, which is exact for Gaussians, and α² = sigma_distance² / size.
        centre_weight = max(2 - sigma_distance**2 / self.size, 0.0)
        kernel = self.model.kernel(dt, substeps, unknowns.coding.reference)
        self.constants = FilterConstants(
            kernel, coding, low, high, float(first_time), float(sigma_distance), centre_weight
        )

    def noise(self, noise_stds: NoiseStds) -> Noise:
        """Lay the noise out for the kernel, with its sources in the order of `_kinds`."""
        kinds = self._kinds(noise_stds)
        rows = np.eye(self.size + len(self.model.inputs))
        samples = max(len(sizes) for _, sizes in kinds.values())
        return Noise(
            noise_stds.output**2,
            np.vstack([rows[place] for place, _ in kinds.values()]),
            np.column_stack([np.broadcast_to(sizes, (samples, sizes.shape[1])) for _, sizes in kinds.values()]).copy(),
        )

    def _kinds(self, noise_stds: NoiseStds) -> dict[str, tuple[slice, Array]]:
        """Give each kind of process noise with the rows that it enters, and its sizes (1 or samples, sources)."""
        places = {"input": slice(self.size, None), "state": self.states, "drift": slice(self.variables)}
        given = {kind: getattr(noise_stds, kind) for kind in places}
        return {kind: (places[kind], np.atleast_2d(sizes)) for kind, sizes in given.items() if sizes is not None}

    def belief(self, prior: Prior, noise_stds: NoiseStds, sources: int) -> Belief:
        """Make the estimate before the first sample, with lanes for that many noise sources."""
        outputs = len(self.model.outputs)
        columns = self.size + sources + 1
        lanes = (
            2 * padded(columns) if self.constants.sigma_distance else padded(columns + _SPARE_COLUMNS * bool(sources))
        )
        mean, root = np.zeros(self.size + outputs), lane_array(self.size + outputs, lanes)
        widths = np.zeros(self.size)
        widths[self.states] = noise_stds.initial
        if noise_stds.offsets is not None:
            mean[self.states.stop : self.size] = noise_stds.offsets
            widths[self.states.stop :] = _OFFSET_WIDTH * noise_stds.output
        root[: self.size, : self.size] = np.diag(widths)
        if self.variables:
            margin = 2 * DIFFERENCE_STEP * np.linalg.norm(prior.root, axis=1)
            mean[: self.variables] = np.clip(prior.mean, self.constants.low + margin, self.constants.high - margin)
            root[: self.variables, : self.variables] = prior.root
        return Belief(mean, root, np.array([self.size]))

    def estimate(self, belief: Belief) -> tuple[Array, Array]:
        """Give the variables and their covariance."""
        root = belief.root[: self.variables]
        return belief.mean[: self.variables].copy(), root @ root.T

    def history(self, samples: int) -> History:
        widths = [len(self.model.outputs)] * 3 + [self.variables] * 2
        return History(*(np.empty((samples, width)) for width in widths))

    def tape(self, samples: int, lanes: int) -> Tape:
        rows = self.size, len(self.model.outputs), self.variables
        return Tape(np.empty((samples, 2), dtype=np.int64), *(lane_array(samples * count, lanes) for count in rows))

    def run(
        self,
        belief: Belief,
        inputs: Array,
        measured: Array,
        noise: Noise,
        history: History = NO_HISTORY,
        span: slice = slice(None),
        tape: Tape = NO_TAPE,
    ) -> None:
        """Move `belief` through the `span` of a record, filling that span of `history`. `inputs` are refined."""
        first = span.start or 0
        noise = noise._replace(sizes=noise.sizes[min(first, len(noise.sizes) - 1) :])
        if not forward(self.constants, belief, inputs, first, measured[span], noise, _part(history, span), tape):
            raise Divergence

    def smooth(
        self, prior: Prior, noise_stds: NoiseStds, inputs: Array, measured: Array, variables: bool = False
    ) -> Smoothed:
        """Filter and smooth a record. The history's `means` and `stds` are smoothed too if `variables` is set.

        A tape holds one block. Earlier blocks are filtered a second time, from beliefs that were put aside.
        """
        noise, samples = self.noise(noise_stds), len(measured)
        belief, history = self.belief(prior, noise_stds, len(noise.sources)), self.history(samples)
        lanes = belief.root.shape[1]
        block = min(samples, max(64, _TAPE_VALUES // (lanes * (len(belief.mean) + self.variables))))
        spans = [slice(first, min(first + block, samples)) for first in range(0, samples, block)]
        beliefs = []
        for span in spans[:-1]:
            beliefs.append(copied(belief))
            self.run(belief, inputs, measured, noise, span=span)
        sources, outputs = (
            SmoothedDisturbances(*np.zeros((2, samples, len(each)))) for each in (noise.sources, noise.output)
        )
        mean, explained, tape = lane_array(1, lanes), lane_array(lanes, lanes), self.tape(block, lanes)
        for span, start in zip(spans[::-1], [belief, *beliefs[::-1]], strict=True):
            piece = tape._replace(columns=tape.columns[: span.stop - span.start])
            self.run(start, inputs, measured, noise, history, span, piece)
            disturbances = _part(sources, span), _part(outputs, span)
            setup = noise.output, self.size, self.constants.sigma_distance > 0
            backward(piece, _part(history, span), *setup, mean, explained, *disturbances, variables)

        found, first = {"output": outputs}, 0
        for kind, (_, sizes) in self._kinds(noise_stds).items():
            found[kind] = _part(sources, np.s_[:, first : first + sizes.shape[1]])
            first += sizes.shape[1]
        found["initial"] = SmoothedDisturbances(mean[0, self.states], np.diag(explained)[self.states])
        return Smoothed(history, noise_stds.initial * mean[0, self.states], found)


def copied(belief: Belief, lanes: int | None = None) -> Belief:
    """Copy an estimate, into a root with so many `lanes` if they are given."""
    root = lane_array(len(belief.root), lanes or belief.root.shape[1])
    root[:, : belief.root.shape[1]] = belief.root
    return Belief(belief.mean.copy(), root, belief.used.copy())


def _part(arrays: _Arrays, where: slice | tuple[slice, ...]) -> _Arrays:
    return type(arrays)(*(array[where] for array in arrays))
