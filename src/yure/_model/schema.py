"""Checking a model file's tables, with errors that name the place."""

from pydantic import field_validator

from yure._core.settings import Section
from yure._model.parameters import LARGEST


class SensorSection(Section):
    channel: str
    scale: float = 1.0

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
