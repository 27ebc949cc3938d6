"""Ten minutes of a five-storey frame in the wind, with a pump running on its third floor."""

import math

import numpy as np

import yure
from yure._results.parts import Table
from yure._results.result import Result
from yure._synthetic.ambient import ambient_response, shear_frame
from yure._synthetic.ground_motion import with_noise

_DT, _SAMPLES, _PUMP_HZ = 0.02, 30_000, 12.3


def run(seed: int) -> Result:
    rng = np.random.default_rng(seed)
    frame = shear_frame(np.full(5, 150e3), np.linspace(180e6, 110e6, 5), np.linspace(0.015, 0.025, 5))
    floors = ambient_response(rng, frame, _SAMPLES, _DT)
    pump = np.sin(math.tau * _PUMP_HZ * _DT * np.arange(_SAMPLES))
    floors = with_noise(rng, floors + 0.3 * floors.std() * np.outer(pump, [0.1, -0.3, 1, -0.3, 0.1]), 0.05)
    result = yure.modes({f"floor{n}": floor for n, floor in enumerate(floors.T, 1)}, dt=_DT, unit="m/s^2", seed=seed)

    rows = [
        {"mode": number, "frequency": frequency, "damping": 100 * damping}
        for number, (frequency, damping) in enumerate(zip(frame.frequencies, frame.damping, strict=True), 1)
    ]
    caption = f"The analysis was given the accelerations alone, with 5 % noise. The pump runs at {_PUMP_HZ} Hz."
    units = {"frequency": "Hz", "damping": "%"}
    table = Table(title="The simulation's true modes", rows=rows, units=units, caption=caption)
    return result.model_copy(update={"tables": result.tables | {"truth": table}})
