"""Checking tables of keys and values: those of model and job files, and a method's own settings."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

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
    """A method's own settings: a field and a default for each. Text is converted, and unknown keys are refused.

    `SYNONYMS` maps each released name that is ambiguous to the field that has just its meaning.
    """

    SYNONYMS: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def given(cls, settings: Mapping[str, Any] | None) -> Self:
        """Check the user's settings."""
        # A result echoes None under a name that was not used, which states nothing.
        stated = {
            key: value.tolist() if hasattr(value, "tolist") else value
            for key, value in (settings or {}).items()
            if value is not None or key not in cls.SYNONYMS.values()
        }
        for synonym, name in cls.SYNONYMS.items():
            if (value := stated.pop(synonym, None)) is not None and stated.setdefault(name, value) != value:
                raise InputError(f"`settings`: '{synonym}' is another name for '{name}'. Give just one of them.")
        return cls.check("`settings`", stated)

    def recorded(self, **chosen: Any) -> dict[str, Any]:
        """List the settings for a result, under both names, with those that the method has `chosen` itself."""
        values = self.model_dump() | chosen
        return values | {synonym: values[name] for synonym, name in self.SYNONYMS.items()}


def _listed(given: Any) -> Any:
    if isinstance(given, str):
        return given.split(",")
    values = given.tolist() if hasattr(given, "tolist") else given
    return [values] if isinstance(values, int | float) else values


LISTED = BeforeValidator(_listed)
"""Annotates a setting that holds several values, so that one alone, an array or text with commas will do too."""
