"""Checking a model file's tables, with errors that name the place."""

import math

from pydantic import field_validator

from yure._core.settings import Section
from yure._model.model import Sensor
from yure._model.parameters import LARGEST, Parameter, Stated, state


def gain_of(channel: str) -> Parameter:
    return Parameter(f"{channel}.gain", positive=True)


def delay_of(channel: str) -> Parameter:
    return Parameter(f"{channel}.delay", "s", low=-math.inf)


class SensorSection(Section):
    channel: str
    scale: float = 1.0
    gain: Stated = None
    delay: Stated = None

    def sensor(self, unit: str) -> Sensor:
        """Make the sensor. A gain or a delay that the table does not mention is perfect, and not unknown."""
        gain, delay = gain_of(self.channel), delay_of(self.channel)
        errors = (
            None if stated is None else state(p, stated) for p, stated in ((gain, self.gain), (delay, self.delay))
        )
        return Sensor(self.channel, unit, self.scale, *errors)

    @field_validator("scale")
    @classmethod
    def _plausible(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("should not be zero")
        if not 1 / LARGEST <= abs(scale) <= LARGEST:
            raise ValueError("is beyond any sensor's gain")
        return scale


QUANTITIES = {
    "acceleration": "m/s^2",
    "relative-acceleration": "m/s^2",
    "relative-velocity": "m/s",
    "relative-displacement": "m",
}
