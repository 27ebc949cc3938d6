"""A record made ready for filtering, and the noise levels that suit it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from yure._compiled.linear import exponential
from yure._core.arrays import Array
from yure._estimation.kalman.backward import Shocks
from yure._estimation.kalman.filter import REACH, Divergence, Filter, Levels, Prior, Smoothed
from yure._estimation.kalman.forward import History
from yure._estimation.kalman.options import Options
from yure._estimation.problem import Problem
from yure._estimation.transform import ParameterTransform
from yure._model.model import Model
from yure._signal.spectra import noise_floor

PRECISION = 1e-4
"""No noise is taken to be smaller than this share of its signal, which is how well signals are interpolated."""

_MOST_SUBSTEPS = 64
_FASTEST_FALL, _FASTEST_RISE = 0.2, 10.0
# Records often do start at rest, so the initial state has to be clearly needed to keep its freedom.
_REST_PREFERENCE = 2.5


def widest_prior(unknowns: ParameterTransform, mean: Array, width: float) -> Prior:
    """Independent variables, each uncertain by `width` times about its own size."""
    sizes = np.where(unknowns.logarithmic, 1.0, np.clip(np.abs(mean), 0.4, 1.0))
    return Prior(mean, np.diag(np.minimum(width * sizes, (unknowns.high - unknowns.low) / 3)))


def default_substeps(unknowns: ParameterTransform, variables: Array, dt: float) -> int:
    """Twice what the model asks for, since a filter's parameters wander before they settle."""
    return min(2 * unknowns.model.substeps(unknowns.decode(variables), dt), _MOST_SUBSTEPS)


def visible_sizes(model: Model, values: Array, dt: float, output_sizes: Array) -> Array:
    """How large each state must be for its free decay to reach the outputs' sizes; 0 if no sensor sees it."""
    system = model.state_space(values[:, None])
    step, view = exponential(system.a * dt)[0], system.c[0] / output_sizes[:, None]
    peaks = np.zeros(len(step))
    with np.errstate(all="ignore"):
        for _ in range(200):
            peaks, view = np.fmax(peaks, np.abs(view).max(axis=0)), view @ step
        return np.where(peaks > 1e-13 * peaks.max(), 1 / peaks, 0.0)


def needed(shocks: Shocks, axis: int | None = 0) -> tuple[Array, Array]:
    """The factor on a noise's variance that the likelihood asks for, and the degrees of freedom behind it.

    This is MacKay's fixed point, which has the same solutions as expectation-maximisation and is much faster.
    """
    freedom = np.maximum(shocks.shares.sum(axis=axis), 1e-12)
    return np.sum(shocks.means**2, axis=axis) / freedom, freedom


def moved(level: Array, factor: Array) -> Array:
    """A deviation after one step towards `factor` times its variance."""
    return level * np.clip(np.sqrt(factor), _FASTEST_FALL, _FASTEST_RISE)


class Bench:
    """A problem with its `unknowns` around a `start` (parameters,), on which passes are run."""

    def __init__(
        self, problem: Problem, start: Array, options: Options, spread: float = 0.0, all_logarithmic: bool = False
    ) -> None:
        self.problem, self.options, self.spread = problem, options, spread
        self.unknowns = ParameterTransform(problem.model, start, all_logarithmic)
        self.start = np.clip(self.unknowns.encode(start), self.unknowns.low, self.unknowns.high)
        self.measured = np.array(problem.outputs, order="C")
        self.input_sizes = np.sqrt(np.mean(problem.inputs**2, axis=0))
        self._stated = {
            kind: options.stated(kind, len(getattr(problem.model, kind + "s"))) for kind in ("input", "output")
        }
        if not problem.model.timed:
            # The kernel's input is then an increment, and noise on it would pile up as that of a position does not.
            self._stated["input"] = np.zeros(len(self.input_sizes))
        self._least_substeps, self._refined = 1, np.empty(0)
        self.adjust_step(self.start)

    def adjust_step(self, variables: Array) -> None:
        """Take substeps that suit these variables."""
        suited = max(default_substeps(self.unknowns, variables, self.problem.dt), self._least_substeps)
        self.substeps = self.options.substeps or suited

    def halve_step(self) -> bool:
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
        return Filter(self.unknowns, self.problem.dt, self.substeps, self.problem.first_time, self.spread, frozen)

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

    def with_gaps(self, levels: Levels) -> Levels:
        """Where an input is missing, it is as uncertain as it is large."""
        if not self._input_gaps.any():
            return levels
        return replace(levels, input=np.where(self._input_gaps, 2 * self.input_sizes, levels.input))

    def first_levels(self, anneal: bool) -> Levels:
        """Generous noise. On the states it lets the filter follow the record while the model is still wrong."""
        problem, output, given_input = self.problem, self._stated["output"], self._stated["input"]
        rest = self.options.at_rest
        if rest is None:
            rest = problem.known_at_rest
        motion = 0.0 if rest else 0.1 if problem.starts_quietly else 1.0
        return Levels(
            output=0.3 * problem.output_sizes if output is None else output,
            input=0.1 * self.input_sizes if given_input is None else given_input,
            initial=motion * self.state_sizes,
            offsets=np.nanmedian(self.measured, axis=0) if self.options.offsets else None,
            state=0.1 * self.state_sizes if anneal else None,
        )

    def smooth(self, prior: Prior, levels: Levels, frozen: Array | None = None, variables: bool = False) -> Smoothed:
        return self.filter(frozen).smooth(prior, self.with_gaps(levels), self.inputs, self.measured, variables)

    def run(self, prior: Prior, levels: Levels, frozen: Array | None = None) -> tuple[Array, Array, History]:
        """One plain pass: the variables at its end, their covariance, and the history."""
        filter = self.filter(frozen)
        noise, history = filter.noise(self.with_gaps(levels)), filter.history(len(self.measured))
        belief = filter.belief(prior, levels, len(noise.sources))
        filter.run(belief, self.inputs, self.measured, noise, history)
        return *filter.estimate(belief), history

    def is_far(self, variables: Array) -> bool:
        return bool(np.any(np.abs(variables - self.start) > np.where(self.unknowns.logarithmic, 1.0, 4.0)))

    def require_plausible(self, variables: Array) -> None:
        if not np.all(np.abs(variables) < np.where(self.unknowns.logarithmic, 0.98 * REACH, 1e6)):
            raise Divergence

    def retuned(self, levels: Levels, shocks: dict[str, Shocks], floor: float = 0.0) -> tuple[Levels, bool]:
        """The levels after a step up the likelihood, and whether they were already at its top.

        The outputs' noise stays above the share `floor` of their size.
        """
        steady, changes, sizes = levels.state is None, {}, self.problem.output_sizes
        if levels.state is not None:
            # Noise on the states is only a crutch, so it at least halves each time and is then dropped.
            factor, freedom = needed(shocks["state"], None)
            state = moved(levels.state, np.minimum(factor, 0.25))
            share = state.max() / self.state_sizes.max()
            # It would take up all error if it could, and the filter would trust each sample completely.
            levels, floor = replace(levels, state=None if freedom < 5 or share < 1e-3 else state), max(floor, share)
        recorded = Shocks(*(array * ~self._input_gaps for array in shocks["input"]))
        for kind, own, least, most in (
            ("output", shocks["output"], max(floor, PRECISION) * sizes, sizes),
            ("input", recorded, PRECISION * self.input_sizes, np.maximum(self._input_ceilings, 0.4 * levels.input)),
        ):
            if self._stated[kind] is None:
                (factor, freedom), level = needed(own), getattr(levels, kind)
                changes[kind] = np.clip(moved(level, factor), least, most)
                change = (changes[kind] / level) ** 2 - 1
                steady &= bool(np.all((np.abs(change) < 0.03 + 0.5 / np.sqrt(freedom)) & (change < 0.5)))
        if levels.initial.any():
            factor, freedom = needed(shocks["initial"], None)
            factor = factor / _REST_PREFERENCE
            changes["initial"] = np.clip(moved(levels.initial, factor), 1e-7 * self.state_sizes, 1e3 * self.state_sizes)
            # A prior so narrow that the record adds nothing to it is as good as rest.
            steady &= bool(factor < 2 and (factor > 0.5 or freedom < 0.1))
        return replace(levels, **changes), steady
