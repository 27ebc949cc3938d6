"""A small simulated building that the tests of the trackers share."""

import functools

import numpy as np

import yure
from yure._synthetic.damage import storey_drop
from yure._synthetic.ground_motion import earthquake

DT = 0.02
AT = 7.0
SMALL = {"mcf": {"particles": 2400, "runs": 2}, "hybrid": {"particles": 720, "runs": 2}}


@functools.cache
def two_storeys(drop=0.2, seed=0):
    """The upper storey drops at `AT`, for good."""
    rng = np.random.default_rng(seed)
    ground = earthquake(rng, 700, DT)
    return storey_drop(rng, ground, DT, storeys=2, damaged=2, drop=drop, at=AT, recovery=(98, 99))


def tracked(case, method, data=None, model=None, band=None, **settings):
    settings = SMALL.get(method, {}) | settings
    return yure.track(data or case.data, model=model or case.model, dt=DT, method=method, band=band, settings=settings)
