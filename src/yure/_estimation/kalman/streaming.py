"""The forward pass over samples that arrive piece by piece."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._estimation.kalman.attempts import best_attempt
from yure._estimation.kalman.filter import Filter, Levels, Prior, copied
from yure._estimation.kalman.filter_problem import default_substeps, visible_sizes, widest_prior
from yure._estimation.kalman.options import WalkOptions
from yure._estimation.kalman.passes import Method
from yure._estimation.problem import Problem
from yure._estimation.transform import ParameterTransform
from yure._model.model import Model
from yure._signal.interpolation import REACH

_BLOCK = 4096
_RECENT_SAMPLES = 500
# Without a record to go by, a structure in motion is taken to move about this many times as much as its noise.
_MOTION = 100.0
# A prior this many times wider than what the opening showed counts the opening 1.01 times, and not twice.
_PRIOR_FACTOR = 10.0


class RunningFilter:
    """A filter with the few samples around its position.

    The input between two samples depends on `REACH` samples to either side, so the filter stays that far behind.
    """

    def __init__(
        self, unknowns: ParameterTransform, prior: Prior, levels: Levels, options: WalkOptions, filter: Filter
    ) -> None:
        if options.drift:
            levels = replace(levels, drift=np.full(len(unknowns), options.drift * filter.rig.kernel.dt**0.5))
        self.unknowns, self.levels, self.samples = unknowns, levels, 0
        self._filter, self._first_time = filter, filter.rig.first_time
        self._belief = filter.belief(prior, levels, len(filter.noise(levels).sources))
        self._inputs, self._outputs = np.empty((0, len(levels.input))), np.empty((0, len(levels.output)))
        self._input_noise, self._peaks = self._inputs, np.zeros(len(levels.input))
        self._position = 0
        self._squares, self._counts = np.zeros((2, len(levels.output)))

    @classmethod
    def as_stated(cls, model: Model, start: Array, dt: float, options: WalkOptions, spread: float) -> Self:
        """From starting values and noise levels that the user gives."""
        output, noise = options.stated("output", len(model.outputs)), options.stated("input", len(model.inputs))
        if output is None:
            raise InputError(
                "A stream without an opening record needs the sensors' noise. Give an opening record, or "
                "settings={'output_noise': ...}, a standard deviation in SI."
            )
        unknowns = ParameterTransform(model, start, all_logarithmic=bool(options.drift))
        prior = widest_prior(unknowns, unknowns.encode(start), options.prior_width)
        rest = model.starts_at_rest(0.0) if options.at_rest is None else options.at_rest
        levels = Levels(
            output,
            np.zeros(len(model.inputs)) if noise is None else noise,
            np.zeros(model.states) if rest else visible_sizes(model, start, dt, _MOTION * output),
            np.zeros(len(output)) if options.offsets else None,
        )
        substeps = options.substeps or default_substeps(unknowns, prior.mean, dt)
        return cls(unknowns, prior, levels, options, Filter(unknowns, dt, substeps, 0.0, spread))

    @classmethod
    def learnt_from(cls, opening: Problem, rng: np.random.Generator, options: WalkOptions, spread: float) -> Self:
        """With the prior and the noise levels that suit an opening record, which has yet to be fed."""
        method = Method("ukf" if spread else "ekf", options.for_constants(), spread=spread)
        course = best_attempt(opening, rng, method)[0].course
        unknowns = ParameterTransform(opening.model, course.values, all_logarithmic=bool(options.drift))
        widest = widest_prior(unknowns, unknowns.encode(course.values), options.prior_width)
        before, rows = course.bench.unknowns, unknowns.rows
        deviations = course.answer.deviations * np.diag(before.slopes(course.answer.variables)[rows])
        widths = _PRIOR_FACTOR * deviations / np.diag(unknowns.slopes(widest.mean)[rows])
        prior = Prior(widest.mean, np.diag(np.minimum(widths, np.diag(widest.root))))
        filter = Filter(unknowns, opening.dt, course.bench.substeps, opening.first_time, spread)
        return cls(unknowns, prior, course.levels, options, filter)

    @property
    def time(self) -> float:
        """Of the last sample that was fed."""
        return self._first_time + (self.samples - 1) * self._filter.rig.kernel.dt

    def feed(self, inputs: Array, outputs: Array) -> None:
        """Take more samples, (samples, inputs) and (samples, outputs), with NaN where one is missing."""
        for first in range(0, len(outputs), _BLOCK):
            self._append(inputs[first : first + _BLOCK], outputs[first : first + _BLOCK])
            # The record's first samples are mirrored to fill the reach before it, so they must all be there.
            if self.samples > REACH + 1:
                self._advance(len(self._outputs) - REACH)

    def _append(self, inputs: Array, outputs: Array) -> None:
        missing, inputs = np.isnan(inputs), np.nan_to_num(inputs)
        # A missing input is taken as zero, with an uncertainty that follows the largest input so far.
        peaks = np.maximum.accumulate(np.vstack([self._peaks, np.abs(inputs)]))[1:]
        self._input_noise = np.vstack([self._input_noise, np.where(missing, peaks, self.levels.input)])
        self._inputs, self._outputs = np.vstack([self._inputs, inputs]), np.vstack([self._outputs, outputs])
        self._peaks, self.samples = peaks[-1], self.samples + len(outputs)

    def _advance(self, stop: int) -> None:
        filter, kernel, span = self._filter, self._filter.rig.kernel, slice(self._position, stop)
        filter.rig = filter.rig._replace(first_time=self._first_time + (self.samples - len(self._outputs)) * kernel.dt)
        refined = filter.model.refined(self._inputs, 2 * kernel.substeps)
        noise, history = filter.noise(replace(self.levels, input=self._input_noise)), filter.history(stop)
        filter.run(self._belief, refined, self._outputs, noise, history, span)

        squares = np.minimum(history.errors[span] ** 2 / history.variances[span], 100.0)
        fading = np.exp(-np.arange(len(squares), -1, -1) / _RECENT_SAMPLES)
        self._squares = fading @ np.vstack([self._squares, np.nan_to_num(squares)])
        self._counts = fading @ np.vstack([self._counts, np.isfinite(squares)])
        spent = max(stop - REACH - 1, 0)
        self._inputs, self._outputs, self._input_noise = (
            kept[spent:].copy() for kept in (self._inputs, self._outputs, self._input_noise)
        )
        self._position = stop - spent

    def caught_up(self) -> tuple[Array, Array, Array]:
        """As if the record ended here: the variables, their covariance, and per output how many times larger
        the recent prediction errors were than expected.
        """
        ending = copy.copy(self)
        ending._belief = copied(self._belief)
        if len(self._outputs) > 1:
            ending._advance(len(self._outputs))
        # Twenty errors of the expected size are counted in, so that the very first cannot raise an alarm.
        return *self._filter.estimate(ending._belief), np.sqrt((ending._squares + 20) / (ending._counts + 20))
