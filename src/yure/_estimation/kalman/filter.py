"""A model's filter and smoother, as Python code uses them."""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from yure._compiled.kernel import lane_array, padded
from yure._core.arrays import Array
from yure._estimation.kalman.backward import Shocks, backward
from yure._estimation.kalman.forward import NUDGE, Belief, History, Noise, Rig, Tape, forward
from yure._estimation.solution import EstimationError
from yure._estimation.transform import ParameterTransform

REACH = np.log(1e3)
"""How far a logarithmic variable may move from its start. One that gets there has run away."""

_TAPE_VALUES = 2**22
# An offset is as good as unknown when its prior is this many times wider than the sensor's noise.
_OFFSET_WIDTH = 1e5
# Spare columns let several samples' noise pile up between folds.
_SPARE_COLUMNS = 4
_EMPTY = np.empty((0, 0))
NO_HISTORY = History(_EMPTY, _EMPTY, _EMPTY, _EMPTY, _EMPTY)
NO_TAPE = Tape(np.empty((0, 2), dtype=np.int64), _EMPTY, _EMPTY, _EMPTY)
_Arrays = TypeVar("_Arrays", History, Shocks)


class Divergence(EstimationError):
    """The filter's state is no longer finite, or no longer plausible."""

    def __init__(self, message: str = "The filter diverged. Check the model, or fit it with `method='pem'`.") -> None:
        super().__init__(message)


class Prior(NamedTuple):
    """The variables before a pass: their `mean`, and a square `root` of their covariance."""

    mean: Array
    root: Array


@dataclass(frozen=True)
class Levels:
    """Standard deviations in SI: of the noise on each `output` and `input`, and of the `initial` state.

    `state` and `drift`, where there are any, are what each sample adds to the states and to the variables.
    `input` and `drift` may have a row per sample. `offsets` is a guess of the outputs' offsets, or None if
    they are known to be zero.
    """

    output: Array
    input: Array
    initial: Array
    offsets: Array | None
    state: Array | None = None
    drift: Array | None = None


class Smoothed(NamedTuple):
    """What the whole record says: the `history`, the `initial` state, and the shocks of each kind of noise."""

    history: History
    initial: Array
    shocks: dict[str, Shocks]


class Filter:
    """The filter for a model's `unknowns`: extended, or unscented if its sigma points have a `spread`.

    With `frozen` variables it is the filter of the states alone, for a model with those values.
    """

    def __init__(
        self,
        unknowns: ParameterTransform,
        dt: float,
        substeps: int,
        first_time: float = 0.0,
        spread: float = 0.0,
        frozen: Array | None = None,
    ) -> None:
        self.model, coding = unknowns.model, unknowns.coding
        reach = np.where(unknowns.logarithmic, REACH, np.inf)
        low, high = np.maximum(unknowns.low, -reach), np.minimum(unknowns.high, reach)
        if frozen is not None:
            known = np.full_like(coding.variable, -1)
            coding = coding._replace(variable=known, scale=unknowns.decode(frozen), exponent_row=known)
            low, high = low[:0], high[:0]
        self.variables = len(low)
        self.states = slice(self.variables, self.variables + self.model.states)
        self.size = self.states.stop + len(self.model.outputs)
        # β = 2, which is exact for Gaussians, and α² = spread² / size.
        centre_weight = max(2 - spread**2 / self.size, 0.0)
        kernel = self.model.kernel(dt, substeps)
        self.rig = Rig(kernel, coding, low, high, float(first_time), float(spread), centre_weight)

    def noise(self, levels: Levels) -> Noise:
        """The sources are in the order of `_kinds`."""
        kinds = self._kinds(levels)
        rows = np.eye(self.size + len(self.model.inputs))
        samples = max(len(sizes) for _, sizes in kinds.values())
        return Noise(
            levels.output**2,
            np.vstack([rows[place] for place, _ in kinds.values()]),
            np.column_stack([np.broadcast_to(sizes, (samples, sizes.shape[1])) for _, sizes in kinds.values()]).copy(),
        )

    def _kinds(self, levels: Levels) -> dict[str, tuple[slice, Array]]:
        places = {"input": slice(self.size, None), "state": self.states, "drift": slice(self.variables)}
        given = {kind: getattr(levels, kind) for kind in places}
        return {kind: (places[kind], np.atleast_2d(sizes)) for kind, sizes in given.items() if sizes is not None}

    def belief(self, prior: Prior, levels: Levels, sources: int) -> Belief:
        """The belief before the first sample, with lanes for that many noise sources."""
        outputs = len(self.model.outputs)
        columns = self.size + sources + 1
        lanes = 2 * padded(columns) if self.rig.spread else padded(columns + _SPARE_COLUMNS * bool(sources))
        mean, root = np.zeros(self.size + outputs), lane_array(self.size + outputs, lanes)
        widths = np.zeros(self.size)
        widths[self.states] = levels.initial
        if levels.offsets is not None:
            mean[self.states.stop : self.size] = levels.offsets
            widths[self.states.stop :] = _OFFSET_WIDTH * levels.output
        root[: self.size, : self.size] = np.diag(widths)
        if self.variables:
            margin = 2 * NUDGE * np.linalg.norm(prior.root, axis=1)
            mean[: self.variables] = np.clip(prior.mean, self.rig.low + margin, self.rig.high - margin)
            root[: self.variables, : self.variables] = prior.root
        return Belief(mean, root, np.array([self.size]))

    def estimate(self, belief: Belief) -> tuple[Array, Array]:
        """The variables and their covariance."""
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
        if not forward(self.rig, belief, inputs, first, measured[span], noise, _part(history, span), tape):
            raise Divergence

    def smooth(self, prior: Prior, levels: Levels, inputs: Array, measured: Array, variables: bool = False) -> Smoothed:
        """Filter and smooth a record. The history's means and deviations are smoothed if `variables` is set.

        A tape holds one block. Earlier blocks are filtered a second time, from beliefs that were put aside.
        """
        noise, samples = self.noise(levels), len(measured)
        belief, history = self.belief(prior, levels, len(noise.sources)), self.history(samples)
        lanes = belief.root.shape[1]
        block = min(samples, max(64, _TAPE_VALUES // (lanes * (len(belief.mean) + self.variables))))
        spans = [slice(first, min(first + block, samples)) for first in range(0, samples, block)]
        beliefs = []
        for span in spans[:-1]:
            beliefs.append(copied(belief))
            self.run(belief, inputs, measured, noise, span=span)
        sources, outputs = (Shocks(*np.zeros((2, samples, len(each)))) for each in (noise.sources, noise.output))
        mean, explained, tape = lane_array(1, lanes), lane_array(lanes, lanes), self.tape(block, lanes)
        for span, start in zip(spans[::-1], [belief, *beliefs[::-1]], strict=True):
            piece = tape._replace(columns=tape.columns[: span.stop - span.start])
            self.run(start, inputs, measured, noise, history, span, piece)
            shocks = _part(sources, span), _part(outputs, span)
            setup = noise.output, self.size, self.rig.spread > 0
            backward(piece, _part(history, span), *setup, mean, explained, *shocks, variables)

        found, first = {"output": outputs}, 0
        for kind, (_, sizes) in self._kinds(levels).items():
            found[kind] = _part(sources, np.s_[:, first : first + sizes.shape[1]])
            first += sizes.shape[1]
        found["initial"] = Shocks(mean[0, self.states], np.diag(explained)[self.states])
        return Smoothed(history, levels.initial * mean[0, self.states], found)


def copied(belief: Belief, lanes: int | None = None) -> Belief:
    root = lane_array(len(belief.root), lanes or belief.root.shape[1])
    root[:, : belief.root.shape[1]] = belief.root
    return Belief(belief.mean.copy(), root, belief.used.copy())


def _part(arrays: _Arrays, where: slice | tuple[slice, ...]) -> _Arrays:
    return type(arrays)(*(array[where] for array in arrays))
