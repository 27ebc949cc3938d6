"""The Monte Carlo filter of Harada and Sato: particles for the response and the parameters alike."""

from functools import partial

from yure._estimators.particles import iteration, tracker

estimate = partial(iteration.iterate, hybrid=False)
track = partial(tracker.track, hybrid=False)
