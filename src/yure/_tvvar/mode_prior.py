"""The priors of the default model, for a mode's signal that is scaled to about unit size."""

import math

import numpy as np

from yure._compiled.kernel import lane_array
from yure._compiled.vector_math import WIDTH
from yure._core.arrays import Array
from yure._tvvar.initial_estimate import InitialEstimate
from yure._tvvar.oscillator import LOG_SQUARE, Oscillator
from yure._tvvar.random_walk import BLOCK, WalkPrior, new_walk

_SETTLING = 0.2
"""The chance that a moving block is followed by a calm one, so that an episode lasts about five blocks."""


def _switching(excess: Array) -> Array:
    """Give the chances (blocks, 2) that a walk starts and stops moving: about once a record, more if excited."""
    odds = np.exp(excess) / (len(excess) + 20)
    return np.column_stack([odds / (1 + odds), _SETTLING * np.exp(-excess / 3)])


def _excess_forcing(fit: InitialEstimate) -> Array:
    """Measure how far each block's log forcing exceeds the usual, since what loads a structure also changes it."""
    loudest = np.maximum.reduceat(fit.excess, np.arange(0, len(fit.excess), BLOCK))
    loudest[:2], loudest[-2:] = loudest[:3].min(), loudest[-3:].min()  # the record's very ends ring in the filter
    return np.clip(1.5 * loudest, 0, math.log(len(loudest) + 20))


def new_oscillator(fit: InitialEstimate, order: int, rng: np.random.Generator) -> Oscillator:
    """Set up eight chains at the initial estimate.

    Calm variances are centred on a small change over the whole record, and moving ones on a quick change.
    """
    samples, excess = len(fit.usable), _excess_forcing(fit)
    reflection1 = WalkPrior((0.0, 1.0), (math.log(1e-1 / samples), 3.5), (math.log(1e-3), 1.5), (5.5, 2.5))
    reflection2 = WalkPrior((0.7, 0.5), (math.log(1e-4 / samples), 2.5), (math.log(3e-4), 1.5))
    forcing = WalkPrior((-2.0, 5.0), (math.log(3e-2 / samples), 3.0), (math.log(0.5), 1.0))
    walks = (
        new_walk(prior, start, _switching(excited), rng)
        for prior, start, excited in zip(
            (reflection1, reflection2, forcing), fit.start, np.outer([1, 0, 0], excess), strict=True
        )
    )
    rows = 2 * (order - 2), 3 * samples, samples, 4 * (samples // 2 + order), max(order**2, LOG_SQUARE.shape[1])
    return Oscillator._make(
        [
            fit.signal,
            fit.usable.astype(float),
            fit.loud.astype(int),
            *walks,
            *(lane_array(n, WIDTH) for n in rows),
        ]
    )
