"""Checking a model file's tables, with errors that name the place."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from yure._errors import InputError, suggestion
from yure._models.parameters import LARGEST


class Section(BaseModel):
    """One table of a model file. Nested tables are plain dictionaries, each checked by its own section."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @classmethod
    def check(cls, place: str, table: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            # A mistyped key also makes one missing, and is the better thing to report.
            problem = min(error.errors(), key=lambda p: p["type"] != "extra_forbidden")
        key, where = str(problem["loc"][0]) if problem["loc"] else "", f"{place}: " if place else ""
        if problem["type"] == "extra_forbidden":
            raise InputError(f"{where}unknown key '{key}'. {suggestion(key, cls.model_fields)}")
        if problem["type"] == "missing":
            raise InputError(f"{where}'{key}' is missing. Add it.")
        if problem["type"] == "list_type" and isinstance(problem["input"], dict):
            raise InputError(f"{where}write [[{key}]], with two brackets.")
        message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
        raise InputError(f"{where}'{key}' {message}, and is {problem['input']!r}.")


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
