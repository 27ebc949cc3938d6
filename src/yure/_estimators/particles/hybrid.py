"""The hybrid filter: particles for the parameters, and a Kalman filter for each one's response."""

from functools import partial

from yure._estimators.particles import iteration, tracker

estimate = partial(iteration.iterate, hybrid=True)
track = partial(tracker.track, hybrid=True)
