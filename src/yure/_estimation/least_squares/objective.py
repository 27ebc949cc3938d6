"""The weighted squared prediction error, with its Gauss-Newton equations, for many points at once."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from yure._compiled.kernel import lane_array, padded
from yure._core.arrays import Array
from yure._estimation.least_squares.kernels import TILE, add_products, weigh_errors
from yure._estimation.problem import Problem
from yure._estimation.sensor_errors import Regressors, SensorError
from yure._estimation.transform import ParameterTransform
from yure._model.simulator import Simulator
from yure._signal.filters import butterworth

PRECISION = 1e-4
"""Of the simulation, relative to each output's size. No residual counts as smaller than this."""
STEP = 1e-6
"""Of the forward differences, in scaled variables."""

_REACH = 14.0  # a factor of a million, either way, in a positive parameter
_LANES_AT_ONCE = 64
# In a search, a prior that is off by one standard deviation costs this share of the record's energy.
_SEARCH_PRIOR = 2e-4
# Priors of the nuisance variables: an initial state may be any size that the response reaches, and more; an
# input's baseline has been removed, so little of it remains.
_INITIAL_SPREAD, _OFFSET_SPREAD = 10.0, 0.03


class NormalEquations(NamedTuple):
    """At each point: the cost, Jᵀe and JᵀJ, so that the Gauss-Newton step solves ``curvature · step = slope``."""

    cost: Array
    score: Array
    hessian: Array


@dataclass(frozen=True)
class Objective:
    """A point holds the unknowns' variables, then the inputs' offsets and the initial state if these are free, and
    then any changes of the sensors' errors, whose effects `regressors` holds.

    `weights` is lower triangular (outputs, outputs). Errors are filtered to `band`, which is the same as
    filtering measured and simulated outputs alike, so it holds for a nonlinear model too. Only the first
    `samples` count. `correction` makes the simulation a predictor. Each output's offset is always free.
    The model's priors count `prior_weight` times, since correlated errors count too often as well.
    """

    problem: Problem
    unknowns: ParameterTransform
    simulator: Simulator
    weights: Array
    band: tuple[float, float] | None = None
    samples: int | None = None
    free_offsets: bool = False
    state_basis: Array | None = None
    regressors: Regressors | None = None
    prior_weight: float = 0.0
    correction: tuple[Array, Array] | None = None
    _scratch: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def around(cls, problem: Problem, reference: Array, substeps: int | None = None, **options: Any) -> "Objective":
        """For values near `reference`, with each output weighted by its own size."""
        model = problem.model
        substeps = substeps or model.substeps(reference, problem.dt)
        simulator = Simulator(model, problem.inputs, problem.dt, substeps, problem.first_time)
        weights = np.diag(1 / problem.output_sizes)
        return cls(
            problem,
            ParameterTransform(model, reference),
            simulator,
            weights,
            **{"band": problem.band, "prior_weight": _SEARCH_PRIOR * problem.outputs.size, **options},
        )

    def with_substeps(self, substeps: int, inputs: Array | None = None) -> "Objective":
        problem = self.problem
        inputs = problem.inputs if inputs is None else inputs
        return replace(self, simulator=Simulator(problem.model, inputs, problem.dt, substeps, problem.first_time))

    def with_regressors(self, errors: Sequence[SensorError], point: Array, inputs: Array | None = None) -> "Objective":
        """Let these errors of the sensors change a little from here. `inputs` are the simulator's, if they differ."""
        inputs = self.problem.inputs if inputs is None else inputs
        found = Regressors.of(errors, self.simulator, inputs, self.split(point)) if errors else None
        return replace(self, regressors=found)

    def with_free_start(self, values: Array) -> "Objective":
        return replace(self, state_basis=self.simulator.state_basis(values))

    def below(self, frequency: float) -> "Objective":
        """The same, but blind to errors above this frequency in Hz."""
        low, high = self.band or (0.0, math.inf)
        return replace(self, band=(low, min(max(frequency, 2 * low), high)))

    @cached_property
    def _nuisance_scales(self) -> tuple[Array, Array]:
        offsets = _OFFSET_SPREAD * self.problem.inputs.std(axis=0) if self.free_offsets else np.empty(0)
        return offsets, np.empty((0, 0)) if self.state_basis is None else self.state_basis.T

    @cached_property
    def prior(self) -> Array:
        """Each variable's prior precision about zero, which is none for the unknowns."""
        offsets, states = self._nuisance_scales
        counts = len(self.unknowns), len(offsets), len(states), len(self.regressors.errors) if self.regressors else 0
        return np.repeat([0.0, 1.0, _INITIAL_SPREAD**-2, 0.0], counts)

    @cached_property
    def has_priors(self) -> bool:
        return bool(len(self.problem.model.priors(self.unknowns.coding.reference[:, None])))

    def prior_scores(self, points: Array) -> tuple[Array, Array]:
        """Give the model's priors at points (count, variables) as standard scores, with their Jacobian."""
        count, size = len(points), len(self.unknowns)
        with np.errstate(all="ignore"):
            scores = self.problem.model.priors(self.unknowns.decode(self.perturbed(points[:, :size])))
        scores = np.nan_to_num(scores).reshape(len(scores), count, size + 1).transpose(1, 0, 2)
        jacobian = np.zeros((*scores.shape[:2], points.shape[1]))
        jacobian[:, :, :size] = (scores[:, :, 1:] - scores[:, :, :1]) / STEP
        return scores[:, :, 0], jacobian

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        free = np.full(len(self.prior) - len(self.unknowns), np.inf)
        reach = np.where(self.unknowns.logarithmic, _REACH, np.inf)
        return np.append(np.maximum(self.unknowns.low, -reach), -free), np.append(
            np.minimum(self.unknowns.high, reach), free
        )

    @cached_property
    def stride(self) -> int:
        """Filtered errors are so smooth that only every so many samples need be summed."""
        return max(1, int(0.25 / (self.band[1] * self.problem.dt))) if self.band else 1

    @cached_property
    def _sections(self) -> Array:
        return butterworth(self.band or (0.0, math.inf), self.problem.dt)

    @property
    def count(self) -> int:
        """How many errors are summed."""
        return -(-(self.samples or self.simulator.samples) // self.stride) * len(self.weights)

    def extended(self, points: Array) -> Array:
        """Points (..., variables) with zeros for the nuisance variables that they lack."""
        missing = np.zeros((*points.shape[:-1], len(self.prior) - points.shape[-1]))
        return np.clip(np.concatenate([points, missing], axis=-1), *self.bounds)

    def point(self, values: Array) -> Array:
        return self.extended(self.unknowns.encode(values))

    def with_start(self, point: Array, initial: Array | None, offsets: Array | None) -> Array:
        """Put an initial state and input offsets into a point, as far as they are free here and of this size."""
        point, (scales, basis), first = point.copy(), self._nuisance_scales, len(self.unknowns)
        if offsets is not None and len(scales):
            point[first : first + len(scales)] = offsets / scales
        if initial is not None and len(basis) and len(initial) == basis.shape[1]:
            sizes = np.abs(basis).max(axis=0)
            point[first + len(scales) :][: len(basis)] = np.linalg.lstsq((basis / sizes).T, initial / sizes)[0]
        return point

    def values(self, point: Array) -> Array:
        return self.unknowns.decode(point[: len(self.unknowns)])

    def split(self, points: Array) -> tuple[Array, Array | None, Array | None]:
        """The values, initial state and input offsets of one point, or of points (variables, lanes)."""
        offsets, states = self._nuisance_scales
        nuisance = points[len(self.unknowns) :].T
        initial = (nuisance[..., len(offsets) : len(offsets) + len(states)] @ states).T if len(states) else None
        return self.values(points), initial, (nuisance[..., : len(offsets)] * offsets).T if len(offsets) else None

    def errors(self, points: Array, **options: Any) -> Iterator[tuple[int, Array]]:
        """For points (variables, lanes), yield a count and errors (outputs, capacity, padded lanes) filled that far."""
        channels, lanes = len(self.weights), padded(points.shape[1])
        memory = lane_array(2 * channels * (1 + len(self._sections)), lanes)
        if self.correction is not None:
            options["correction"] = self.correction
        for first, outputs in self.simulator.blocks(*self.split(points), samples=self.samples, **options):
            if self.regressors:
                self.regressors.add_to(outputs, first, points[len(points) - len(self.regressors.errors) :])
            if len(self._scratch.get("errors", ())) < outputs.size + lanes:
                self._scratch["errors"] = lane_array(1, outputs.size + lanes)[0]
            errors, flat = self._scratch["errors"][: outputs.size].reshape(-1, lanes), outputs.reshape(-1, lanes)
            arguments = self.problem.outputs, first, self.weights, self._sections, self.stride
            yield weigh_errors(flat, *arguments, memory, errors), errors.reshape(channels, -1, lanes)

    def _in_batches(self, points: Array, size: int) -> Iterator[Array]:
        groups = max(1, _LANES_AT_ONCE // size)
        return (points[first : first + groups] for first in range(0, len(points), groups))

    def costs(self, points: Array) -> Array:
        """The cost of each of the points (count, variables); infinite where the simulation diverges."""
        found = []
        with np.errstate(all="ignore"):
            for batch in self._in_batches(points, 1):
                squares = sums = np.zeros(1)
                for count, errors in self.errors(batch.T):
                    squares = squares + np.einsum("ctl,ctl->l", errors[:, :count], errors[:, :count])
                    sums = sums + np.ones(count) @ errors[:, :count]
                found.append((squares - (sums**2).sum(axis=0) * len(self.weights) / self.count)[: len(batch)])
            costs = np.concatenate(found) + points**2 @ self.prior
            if self.has_priors:
                scores = self.problem.model.priors(self.values(points.T))
                costs += self.prior_weight * (scores**2).sum(axis=0)
        return np.where(costs >= 0, costs, np.inf)

    def perturbed(self, points: Array) -> Array:
        """Lanes (variables, count · (1 + variables)): each point, and then its forward steps."""
        size = points.shape[1]
        return (points[:, None] + STEP * np.eye(size + 1, size, k=-1)).reshape(-1, size).T

    def _products(self, points: Array) -> Array:
        size, channels = points.shape[1] + 1, len(self.weights)
        width = padded(size)
        tile, sums = lane_array(TILE + 1, width), lane_array(len(points) * channels, width)
        products = lane_array(len(points) * width, width)
        tile[TILE, 1:] = 1
        for count, errors in self.errors(self.perturbed(points)):
            add_products(errors.reshape(-1, errors.shape[2]), count, size, tile, products, sums)
        upper = products.reshape(-1, width, width)[:, :size, :size]
        sums = sums.reshape(-1, channels, width)[:, :, :size]
        whole = np.where(np.tri(size, dtype=bool), upper.mT, upper)
        return whole - sums.mT @ sums * (channels / self.count)

    def normal_equations(self, points: Array) -> NormalEquations:
        """The normal equations at points (count, variables); the cost is infinite where they are not finite."""
        with np.errstate(all="ignore"):
            products = np.concatenate(
                [self._products(batch) for batch in self._in_batches(points, points.shape[1] + 1)]
            )
            sound = np.isfinite(products.sum(axis=(1, 2))) & (np.abs(products).max(axis=(1, 2)) < 1e100)
        products[~sound] = 0
        if self.has_priors:
            scores, jacobian = self.prior_scores(points)
            columns = np.concatenate([scores[:, :, None], STEP * jacobian], axis=2)
            products += self.prior_weight * columns.mT @ columns
        return NormalEquations(
            np.where(sound, np.abs(products[:, 0, 0]) + points**2 @ self.prior, np.inf),
            products[:, 0, 1:] / -STEP - self.prior * points,
            products[:, 1:, 1:] / STEP**2 + np.diag(self.prior),
        )

    def residuals(self, point: Array) -> Array:
        """The weighted errors (samples, outputs) at one point, about their means."""
        errors = np.hstack([block[:, :count, 0].copy() for count, block in self.errors(point[:, None])]).T
        return errors - errors.mean(axis=0)
