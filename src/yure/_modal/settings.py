"""The settings of `modes`. None is needed: each overrides a choice that is otherwise made from the record."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat

from yure._core.settings import LISTED, Settings
from yure._core.units import parse_quantity


def _in_kilograms(masses: Any) -> Any:
    if masses is None:
        return None
    if not hasattr(masses, "__len__") or len(masses) != 2:
        raise ValueError('should be two masses from the lower floor up, such as "120 t,80 t"')
    return [parse_quantity(mass, "kg") if isinstance(mass, str) else mass for mass in masses]


class ModalSettings(Settings):
    """The docstring of `yure.modes` describes each setting."""

    excitation: Literal["auto", "ambient", "decay"] = "auto"
    rows: int | None = Field(default=None, ge=2)
    order: int | None = Field(default=None, ge=1, le=400)
    resample: bool = True
    criterion: Literal["aic", "bic"] = "aic"
    frequencies: Annotated[tuple[PositiveFloat, ...], LISTED] = ()
    segments: Literal["overlapping", "separate"] = "overlapping"
    length: PositiveFloat | None = None
    bandwidth: PositiveFloat | None = None
    masses: Annotated[tuple[PositiveFloat, PositiveFloat] | None, BeforeValidator(_in_kilograms), LISTED] = None
    published: bool = False
