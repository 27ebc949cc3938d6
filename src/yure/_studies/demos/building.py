"""A three-storey building on yielding isolators, in an earthquake, with three accelerometers."""

import numpy as np

import yure
from yure._results.result import Result
from yure._studies.demos.truth import beside_truth
from yure._synthetic.buildings import Storeys, accelerometers, building, shaken, true_values
from yure._synthetic.ground_motion import earthquake

_DT = 0.01
_ISOLATOR = {"spring": "bilinear", "yield_displacement": 0.008, "post_yield_ratio": 0.15}
_STOREYS: Storeys = (
    {"mass": 260e3, "stiffness": 48e6, "damping": 300e3, **_ISOLATOR},
    {"mass": 200e3, "stiffness": 320e6, "damping": 900e3},
    {"mass": 200e3, "stiffness": 260e6, "damping": 750e3},
    {"mass": 150e3, "stiffness": 180e6, "damping": 500e3},
)


def run(seed: int) -> Result:
    rng, sensors = np.random.default_rng(seed), accelerometers(1, 3, 4)
    record = shaken(_STOREYS, sensors, earthquake(rng, 3000, _DT, peak=4.0, soil_hz=1.8), _DT, rng, noise=0.04)
    result = yure.fit(building(_STOREYS, sensors), record, unit="m/s^2", seed=seed)
    caption = "The fit was given the masses and the record, with 4 % noise, and no starting values."
    return beside_truth(result, true_values(_STOREYS), caption)
