"""This module prepares a record for filtering, and estimates its noise by maximum likelihood."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from yure._compiled.linear import exponential
from yure._core.arrays import Array
from yure._estimation.kalman.backward import SmoothedDisturbances
from yure._estimation.kalman.filter import LOG_RANGE, Divergence, Filter, NoiseStds, Prior, Smoothed
from yure._estimation.kalman.forward import History
from yure._estimation.kalman.options import Options
from yure._estimation.problem import Problem
from yure._estimation.step_size import substeps_in_motion
from yure._estimation.transform import ParameterTransform
from yure._model.model import Model
from yure._signal.spectra import noise_floor

PRECISION = 1e-4
"""No noise is taken to be smaller than this share of its signal, which is how well signals are interpolated."""

# This bounds the cost of a pass whose parameters have wandered to a very stiff model.
_MOST_SUBSTEPS = 64
# One step may scale a standard deviation by these factors. Too little noise wrecks a pass, so it falls more slowly.
_FASTEST_FALL, _FASTEST_RISE = 0.2, 10.0
# Records often do start at rest, so the initial state has to be clearly needed to keep its freedom.
_REST_PREFERENCE = 2.5


def widest_prior(unknowns: ParameterTransform, mean: Array, width: float) -> Prior:
    """Make a prior of independent variables, each uncertain by `width` times about its own size."""
    sizes = np.where(unknowns.logarithmic, 1.0, np.clip(np.abs(mean), 0.4, 1.0))
    return Prior(mean, np.diag(np.minimum(width * sizes, (unknowns.high - unknowns.low) / 3)))


def default_substeps(unknowns: ParameterTransform, variables: Array, dt: float) -> int:
    """Take twice the substeps that the model asks for, since a filter's parameters wander before they settle."""
    return min(2 * unknowns.model.substeps(unknowns.decode(variables), dt), _MOST_SUBSTEPS)


def visible_sizes(model: Model, values: Array, dt: float, output_sizes: Array) -> Array:
    """Find how large each state must be for its free decay to reach the outputs' sizes; 0 if no sensor sees it."""
    system = model.state_space(values[:, None])
    step, view = exponential(system.a * dt)[0], system.c[0] / output_sizes[:, None]
    peaks = np.zeros(len(step))
    with np.errstate(all="ignore"):
        for _ in range(200):
            peaks, view = np.fmax(peaks, np.abs(view).max(axis=0)), view @ step
        return np.where(peaks > 1e-13 * peaks.max(), 1 / peaks, 0.0)


def variance_factor(disturbances: SmoothedDisturbances, axis: int | None = 0) -> tuple[Array, Array]:
    """Give the factor on a noise's variance that the likelihood asks for, and the degrees of freedom behind it.

    This is MacKay's fixed point, which has the same solutions as expectation-maximisation and is much faster.
    """
    freedom = np.maximum(disturbances.shares.sum(axis=axis), 1e-12)
    return np.sum(disturbances.means**2, axis=axis) / freedom, freedom


def rescaled_std(level: Array, factor: Array) -> Array:
    """Move a standard deviation by one limited step towards `factor` times its variance."""
    return level * np.clip(np.sqrt(factor), _FASTEST_FALL, _FASTEST_RISE)


class FilterProblem:
    """Passes are run on this: a problem with its `unknowns` scaled around a `start` (parameters,)."""

    def __init__(
        self,
        problem: Problem,
        start: Array,
        options: Options,
        sigma_distance: float = 0.0,
        all_logarithmic: bool = False,
    ) -> None:
        self.problem, self.options, self.sigma_distance = problem, options, sigma_distance
        self.unknowns = ParameterTransform(problem.model, start, all_logarithmic)
        self.start = np.clip(self.unknowns.encode(start), self.unknowns.low, self.unknowns.high)
        self.measured = np.array(problem.outputs, order="C")
        self.input_sizes = np.sqrt(np.mean(problem.inputs**2, axis=0))
        self._stated = {"input": options.noise_stds("input", problem), "output": options.noise_stds("output", problem)}
        if not problem.model.timed:
            # The kernel's input is then an increment, and noise on it would pile up as that of a position does not.
            self._stated["input"] = np.zeros(len(self.input_sizes))
        self._least_substeps, self._refined = 1, np.empty(0)
        if (in_motion := substeps_in_motion(problem, start)) > problem.model.substeps(start, problem.dt):
            self._least_substeps = min(2 * in_motion, _MOST_SUBSTEPS)
        self.adjust_step(self.start)

    def adjust_step(self, variables: Array) -> None:
        """Take substeps that suit these variables."""
        suited = max(default_substeps(self.unknowns, variables, self.problem.dt), self._least_substeps)
        self.substeps = self.options.substeps or suited

    def halve_step(self) -> bool:
        """Double the substeps for good unless they are stated or at their limit, and say whether that was done."""
        if self.options.substeps or self.substeps >= _MOST_SUBSTEPS:
            return False
        self.substeps = self._least_substeps = 2 * self.substeps
        return True

    @property
    def inputs(self) -> Array:
        """The inputs, refined for the present substeps."""
        if len(self._refined) != 2 * self.substeps * len(self.measured) + 1:
            self._refined = self.problem.model.refined(self.problem.inputs, 2 * self.substeps)
        return self._refined

    def filter(self, frozen: Array | None = None) -> Filter:
        return Filter(
            self.unknowns, self.problem.dt, self.substeps, self.problem.first_time, self.sigma_distance, frozen
        )

    @cached_property
    def state_sizes(self) -> Array:
        problem = self.problem
        return visible_sizes(problem.model, self.unknowns.decode(self.start), problem.dt, problem.output_sizes)

    @cached_property
    def _input_gaps(self) -> Array:
        channels = self.problem.record.channels[: len(self.input_sizes)]
        return np.isnan([c.values for c in channels]).reshape(len(channels), len(self.measured)).T

    @cached_property
    def _input_ceilings(self) -> Array:
        """White noise on an input cannot exceed the floor of its spectrum.

        Without this limit a wrong model is most likely with an input of pure noise, and so stops explaining it.
        """
        floors = [noise_floor(signal[:, None])[0] ** 0.5 * signal.std() for signal in self.problem.inputs.T]
        return np.clip(1.5 * np.array(floors), PRECISION * self.input_sizes, 0.3 * self.input_sizes)

    def with_gaps(self, noise_stds: NoiseStds) -> NoiseStds:
        """Make an input as uncertain as it is large wherever it is missing."""
        if not self._input_gaps.any():
            return noise_stds
        return replace(noise_stds, input=np.where(self._input_gaps, 2 * self.input_sizes, noise_stds.input))

    def first_noise(self, anneal: bool) -> NoiseStds:
        """Choose generous noise. On the states it lets the filter follow the record while the model is still wrong."""
        problem, output, given_input = self.problem, self._stated["output"], self._stated["input"]
        rest = self.options.at_rest
        if rest is None:
            rest = problem.known_at_rest
        motion = 0.0 if rest else 0.1 if problem.starts_quietly else 1.0
        return NoiseStds(
            output=0.3 * problem.output_sizes if output is None else output,
            input=0.1 * self.input_sizes if given_input is None else given_input,
            initial=motion * self.state_sizes,
            offsets=np.nanmedian(self.measured, axis=0) if self.options.offsets else None,
            state=0.1 * self.state_sizes if anneal else None,
        )

    def smooth(
        self, prior: Prior, noise_stds: NoiseStds, frozen: Array | None = None, variables: bool = False
    ) -> Smoothed:
        return self.filter(frozen).smooth(prior, self.with_gaps(noise_stds), self.inputs, self.measured, variables)

    def run(self, prior: Prior, noise_stds: NoiseStds, frozen: Array | None = None) -> tuple[Array, Array, History]:
        """Run one plain pass, and give the variables at its end, their covariance, and the history."""
        filter = self.filter(frozen)
        noise, history = filter.noise(self.with_gaps(noise_stds)), filter.history(len(self.measured))
        belief = filter.belief(prior, noise_stds, len(noise.sources))
        filter.run(belief, self.inputs, self.measured, noise, history)
        return *filter.estimate(belief), history

    def is_far(self, variables: Array) -> bool:
        """Say whether the variables have left the region that the scales of the start suit."""
        return bool(np.any(np.abs(variables - self.start) > np.where(self.unknowns.logarithmic, 1.0, 4.0)))

    def require_plausible(self, variables: Array) -> None:
        """Raise `Divergence` if a variable has run to the end of its range."""
        if not np.all(np.abs(variables) < np.where(self.unknowns.logarithmic, 0.98 * LOG_RANGE, 1e6)):
            raise Divergence

    def retuned(
        self, noise_stds: NoiseStds, disturbances: dict[str, SmoothedDisturbances], floor: float = 0.0
    ) -> tuple[NoiseStds, bool]:
        """Move the noise one fixed-point step up the likelihood, and say whether it was already at the top.

        The outputs' noise stays above the share `floor` of their size.
        """
        steady, changes, sizes = noise_stds.state is None, {}, self.problem.output_sizes
        if noise_stds.state is not None:
            # Noise on the states is only a crutch, so it at least halves each time and is then dropped.
            factor, freedom = variance_factor(disturbances["state"], None)
            state = rescaled_std(noise_stds.state, np.minimum(factor, 0.25))
            share = state.max() / self.state_sizes.max()
            # It would take up all error if it could, and the filter would trust each sample completely.
            noise_stds, floor = (
                replace(noise_stds, state=None if freedom < 5 or share < 1e-3 else state),
                max(floor, share),
            )
        recorded = SmoothedDisturbances(*(array * ~self._input_gaps for array in disturbances["input"]))
        for kind, own, least, most in (
            ("output", disturbances["output"], max(floor, PRECISION) * sizes, sizes),
            ("input", recorded, PRECISION * self.input_sizes, np.maximum(self._input_ceilings, 0.4 * noise_stds.input)),
        ):
            if self._stated[kind] is None:
                (factor, freedom), level = variance_factor(own), getattr(noise_stds, kind)
                changes[kind] = np.clip(rescaled_std(level, factor), least, most)
                change = (changes[kind] / level) ** 2 - 1
                steady &= bool(np.all((np.abs(change) < 0.03 + 0.5 / np.sqrt(freedom)) & (change < 0.5)))
        if noise_stds.initial.any():
            factor, freedom = variance_factor(disturbances["initial"], None)
            factor = factor / _REST_PREFERENCE
            changes["initial"] = np.clip(
                rescaled_std(noise_stds.initial, factor), 1e-7 * self.state_sizes, 1e3 * self.state_sizes
            )
            # A prior so narrow that the record adds nothing to it is as good as rest.
            steady &= bool(factor < 2 and (factor > 0.5 or freedom < 0.1))
        return replace(noise_stds, **changes), steady
