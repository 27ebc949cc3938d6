"""A method's own settings, which few users need: ``settings={...}`` in Python, ``--set KEY=VALUE`` on the command."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from yure._core.errors import InputError, suggestion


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


class Settings(Section):
    """Subclass with a field and a default per setting. Text is converted, and unknown keys are refused."""

    @classmethod
    def given(cls, settings: Mapping[str, Any] | None) -> Self:
        return cls.check("--set", settings or {})
