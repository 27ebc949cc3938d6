"""Springs by name. Each law is a module here that defines ``SPRING``."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from yure._core.errors import InputError, require_choice, suggestion
from yure._model.springs import bilinear, bouc_wen, linear, trilinear, versatile
from yure._model.springs.spring import Spring


@cache
def springs() -> dict[str, Spring]:
    """Give all springs by name, the simplest first."""
    found = [module.SPRING for module in (linear, bilinear, bouc_wen, trilinear, versatile)]
    return {spring.name: spring for spring in sorted(found, key=lambda spring: len(spring.parameters))}


def spring_named(place: str, table: Mapping[str, Any], other_keys: tuple[str, ...]) -> Spring:
    """Look up the spring that a model file's table names. The table may hold its parameters and `other_keys`."""
    name = str(table.get("spring", "linear"))
    if name == "auto":
        raise InputError(f'{place}: spring = "auto" is for fit, which chooses a law. Name the law here.')
    require_choice(f"spring, in {place}, named", name, [*springs(), "auto"])
    keys = ["spring", *other_keys, *(parameter.name for parameter in springs()[name].parameters)]
    for key in table:
        if key not in keys:
            remedy = f'It belongs to spring = "{_owners(key)[0]}".' if _owners(key) else suggestion(key, keys)
            raise InputError(f"{place}: unknown key '{key}' for a {name} spring. {remedy}")
    return springs()[name]


def _owners(key: str) -> list[str]:
    return [name for name, spring in springs().items() if key in (p.name for p in spring.parameters)]


def with_spring(table: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Copy a model file's table with another spring, and without the parameters that only other springs have."""
    return {key: value for key, value in table.items() if name in (_owners(key) or [name])} | {"spring": name}
