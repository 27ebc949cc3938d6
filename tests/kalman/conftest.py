import numpy as np
import pytest

from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import earthquake


class Frame:
    """Two storeys with an accelerometer on each, and 8 s of their response with 3 % noise."""

    dt = 0.01
    storeys = ({"mass": 1e5, "stiffness": 9e7, "damping": 3e5}, {"mass": 8e4, "stiffness": 6e7, "damping": 2e5})
    sensors = accelerometers(1, 2)

    def __init__(self):
        rng = np.random.default_rng(0)
        self.record = shaken(self.storeys, self.sensors, earthquake(rng, 800, self.dt), self.dt, rng, 0.03)
        self.model = building(self.storeys, self.sensors)
        self.started = building(self.storeys, self.sensors, starts=[{"stiffness": 8e7, "damping": 2.5e5}] * 2)


@pytest.fixture(scope="session")
def frame():
    return Frame()
