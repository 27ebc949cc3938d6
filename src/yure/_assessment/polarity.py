"""Turning reversed sensors round, where the fit is then clearly better."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from yure._assessment.match import Match, free_response
from yure._core.doubts import Doubt
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError, Solution

# A channel that matches this badly, in percent, is worse than a straight line; a reversed one reaches −100.
_OPPOSED = -20.0
# In the mean of the channels' matches, in percent. Two fits of one record differ by far less.
_CLEARLY_BETTER = 5.0

Fitted = tuple[Problem, Solution]


def turned(problem: Problem, channels: Collection[str]) -> Problem:
    """Reverse these channels, in the signals and in their sensors' scales."""
    model = problem.model
    inputs, outputs = (
        tuple(replace(sensor, scale=-sensor.scale) if sensor.channel in channels else sensor for sensor in sensors)
        for sensors in (model.inputs, model.outputs)
    )
    signs = [np.where([s.channel in channels for s in sensors], -1.0, 1.0) for sensors in (inputs, outputs)]
    model = replace(model, inputs=inputs, outputs=outputs)
    return replace(problem, model=model, inputs=problem.inputs * signs[0], outputs=problem.outputs * signs[1])


def _matches(fitted: Fitted) -> dict[str, float]:
    problem, solution = fitted
    return Match.of(problem, free_response(problem, solution)[0]).by_channel


def with_right_polarity(problem: Problem, fit: Callable[[Problem], Fitted]) -> tuple[Fitted, set[str]]:
    """Fit the record, and name the channels that were turned round for it.

    The suspects are first those that the structure names, and then those that move against the fitted model.
    """
    best, reversed_ = fit(problem), set[str]()
    if not problem.structure.may_turn_sensors(problem.model):
        return best, reversed_
    matches = _matches(best)
    for suspects in (problem.structure.reversed_sensors(problem), None):
        suspects = {channel for channel, match in matches.items() if match < _OPPOSED} if suspects is None else suspects
        with suppress(EstimationError):
            if suspects:
                found = _matches(other := fit(turned(problem, reversed_ ^ suspects)))
                if np.mean([found[channel] - matches[channel] for channel in found]) > _CLEARLY_BETTER:
                    best, matches, reversed_ = other, found, reversed_ ^ suspects
    return best, reversed_


def reversal_doubts(channels: Collection[str]) -> list[Doubt]:
    text = "{} is reversed: it points against the direction that the model file gives it. The fit has turned it round."
    return [Doubt("sensor-reversed", text.format(channel), channel, warns=False) for channel in sorted(channels)]
