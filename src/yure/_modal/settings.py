"""The settings of `modes`. None is needed: each overrides a choice that is otherwise made from the record."""

from typing import Any, Literal

from pydantic import Field, PositiveFloat, field_validator

from yure._core.settings import Settings
from yure._core.units import parse_quantity


class ModalSettings(Settings):
    excitation: Literal["auto", "ambient", "decay"] = "auto"
    rows: int | None = Field(default=None, ge=2)
    order: int | None = Field(default=None, ge=1, le=400)
    resample: bool = True
    criterion: Literal["aic", "bic"] = "aic"
    frequencies: tuple[PositiveFloat, ...] = ()
    segments: Literal["overlapping", "separate"] = "overlapping"
    length: PositiveFloat | None = None
    bandwidth: PositiveFloat | None = None
    masses: tuple[PositiveFloat, PositiveFloat] | None = None
    published: bool = False

    @field_validator("frequencies", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        return given.split(",") if isinstance(given, str) else [given] if isinstance(given, int | float) else given

    @field_validator("masses", mode="before")
    @classmethod
    def _in_kilograms(cls, given: Any) -> Any:
        if given is None:
            return None
        masses = given.split(",") if isinstance(given, str) else given
        if not hasattr(masses, "__len__") or len(masses) != 2:
            raise ValueError('should be two masses from the lower floor up, such as "120 t,80 t"')
        return [parse_quantity(mass, "kg") if isinstance(mass, str) else mass for mass in masses]
