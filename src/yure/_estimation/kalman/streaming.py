"""The online filter is one forward pass of the EKF or UKF over samples that arrive piece by piece."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._core.errors import InputError
from yure._estimation.kalman.filter import Filter, NoiseStds, Prior, copied
from yure._estimation.kalman.filter_problem import default_substeps, visible_sizes, widest_prior
from yure._estimation.kalman.multistart import best_attempt
from yure._estimation.kalman.options import RandomWalkOptions
from yure._estimation.kalman.passes import IDLE, Method
from yure._estimation.problem import Problem
from yure._estimation.transform import ParameterTransform
from yure._model.model import Model
from yure._signal.interpolation import REACH

# Samples are filtered this many at a time, which bounds the memory however many are fed at once.
_BLOCK = 4096
# The size of the recent innovations forgets by a factor of e in this many samples.
_RECENT_SAMPLES = 500
# Without a record to go by, a structure in motion is taken to move about this many times as much as its noise.
_MOTION = 100.0
# A prior this many times wider than what the opening showed counts the opening 1.01 times, and not twice.
_PRIOR_FACTOR = 10.0


class RunningFilter:
    """This filter keeps only the few samples around its position.

    The input between two samples depends on `REACH` samples to either side, so the filter stays that far behind.
    `doubts` are those that its start has raised.
    """

    def __init__(
        self,
        unknowns: ParameterTransform,
        prior: Prior,
        noise_stds: NoiseStds,
        options: RandomWalkOptions,
        filter: Filter,
    ) -> None:
        self.doubts: list[Doubt] = []
        self._widest = np.diag(widest_prior(unknowns, prior.mean, options.prior_width).root)
        if drift := options.drift_per_root_second:
            noise_stds = replace(noise_stds, drift=np.full(len(unknowns), drift * filter.constants.kernel.dt**0.5))
        self.unknowns, self.noise_stds, self.samples = unknowns, noise_stds, 0
        self._filter, self._first_time = filter, filter.constants.first_time
        self._belief = filter.belief(prior, noise_stds, len(filter.noise(noise_stds).sources))
        self._inputs, self._outputs = np.empty((0, len(noise_stds.input))), np.empty((0, len(noise_stds.output)))
        self._input_noise, self._peaks = self._inputs, np.zeros(len(noise_stds.input))
        self._position = 0
        self._squares, self._counts = np.zeros((2, len(noise_stds.output)))

    @classmethod
    def as_stated(
        cls, model: Model, start: Array, dt: float, options: RandomWalkOptions, sigma_distance: float
    ) -> Self:
        """Make it from the starting values and the noise that the user gives."""
        if options.output_noise_ratio is not None or options.input_noise_ratio is not None:
            raise InputError(
                "A stream without an opening record has no RMS for a noise ratio to refer to. Give an `opening`, or "
                "state the noise in SI by `settings['output_noise_std']` and `settings['input_noise_std']`."
            )
        output = options.per_channel("output_noise_std", len(model.outputs))
        noise = options.per_channel("input_noise_std", len(model.inputs))
        if output is None:
            raise InputError(
                "A stream without an opening record needs the sensors' noise. Give an `opening`, or "
                "`settings['output_noise_std']`, a standard deviation in SI."
            )
        unknowns = ParameterTransform(model, start, all_logarithmic=bool(options.drift_per_root_second))
        prior = widest_prior(unknowns, unknowns.encode(start), options.prior_width)
        rest = model.starts_at_rest(0.0) if options.at_rest is None else options.at_rest
        noise_stds = NoiseStds(
            output,
            np.zeros(len(model.inputs)) if noise is None else noise,
            np.zeros(model.states) if rest else visible_sizes(model, start, dt, _MOTION * output),
            np.zeros(len(output)) if options.offsets else None,
        )
        substeps = options.substeps or default_substeps(unknowns, prior.mean, dt)
        return cls(unknowns, prior, noise_stds, options, Filter(unknowns, dt, substeps, 0.0, sigma_distance))

    @classmethod
    def learnt_from(
        cls, opening: Problem, rng: np.random.Generator, options: RandomWalkOptions, sigma_distance: float
    ) -> Self:
        """Make it with the prior and the noise that suit an opening record, which has yet to be fed."""
        method = Method("ukf" if sigma_distance else "ekf", options.for_constants(), sigma_distance=sigma_distance)
        attempt = best_attempt(opening, opening.structure.rough_start(opening, rng), rng, method)[0]
        iterations = attempt.iterations
        unknowns = ParameterTransform(
            opening.model, iterations.values, all_logarithmic=bool(options.drift_per_root_second)
        )
        widest = widest_prior(unknowns, unknowns.encode(iterations.values), options.prior_width)
        before, rows = iterations.filtering.unknowns, unknowns.rows
        stds = iterations.answer.stds * np.diag(before.slopes(iterations.answer.variables)[rows])
        widths = _PRIOR_FACTOR * stds / np.diag(unknowns.slopes(widest.mean)[rows])
        prior = Prior(widest.mean, np.diag(np.minimum(widths, np.diag(widest.root))))
        filter = Filter(unknowns, opening.dt, iterations.filtering.substeps, opening.first_time, sigma_distance)
        running = cls(unknowns, prior, iterations.noise_stds, options, filter)
        if not attempt.convincing:
            text = (
                "On the opening record the prediction errors are not white, so the model is not quite the structure. "
                "Its parameters are best-fitting equivalents, and may lie outside their intervals."
            )
            running.doubts.append(Doubt("model-error", text, affects=EVERYTHING))
        return running

    @property
    def dt(self) -> float:
        return self._filter.constants.kernel.dt

    @property
    def time(self) -> float:
        """Give the time in seconds of the last sample that was fed."""
        return self._first_time + (self.samples - 1) * self.dt

    def idle(self, covariance: Array) -> Array:
        """Mark the variables that are nearly as uncertain as they would be had no sample shown them."""
        drifted = 0.0 if self.noise_stds.drift is None else self.noise_stds.drift * self.samples**0.5
        return np.sqrt(np.diag(covariance)) > IDLE * np.hypot(self._widest, drifted)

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
        self._input_noise = np.vstack([self._input_noise, np.where(missing, peaks, self.noise_stds.input)])
        self._inputs, self._outputs = np.vstack([self._inputs, inputs]), np.vstack([self._outputs, outputs])
        self._peaks, self.samples = peaks[-1], self.samples + len(outputs)

    def _advance(self, stop: int) -> None:
        """Filter the held samples up to `stop`, and drop those that the interpolation no longer needs."""
        filter, kernel, span = self._filter, self._filter.constants.kernel, slice(self._position, stop)
        filter.constants = filter.constants._replace(
            first_time=self._first_time + (self.samples - len(self._outputs)) * kernel.dt
        )
        refined = filter.model.refined(self._inputs, 2 * kernel.substeps)
        noise, history = filter.noise(replace(self.noise_stds, input=self._input_noise)), filter.history(stop)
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
        """Give the variables and their covariance as if the record ended here.

        The third array says for each output how many times larger the recent innovations were than expected.
        """
        ending = copy.copy(self)
        ending._belief = copied(self._belief)
        if len(self._outputs) > 1:
            ending._advance(len(self._outputs))
        # Twenty errors of the expected size are counted in, so that the very first cannot raise an alarm.
        return *self._filter.estimate(ending._belief), np.sqrt((ending._squares + 20) / (ending._counts + 20))
