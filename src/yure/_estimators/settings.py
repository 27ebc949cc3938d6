"""A method's own settings, which few users need: ``settings={...}`` in Python, ``--set KEY=VALUE`` on the command."""

from collections.abc import Mapping
from typing import Any, Self

from yure._models.schema import Section


class Settings(Section):
    """Subclass with a field and a default per setting. Text is converted, and unknown keys are refused."""

    @classmethod
    def given(cls, settings: Mapping[str, Any] | None) -> Self:
        return cls.check("--set", settings or {})
