"""Springs by name. Each module here that defines ``SPRING`` adds one."""

import pkgutil
from functools import cache
from importlib import import_module

from yure._models.springs.spring import Spring


@cache
def springs() -> dict[str, Spring]:
    """All springs, the simplest first."""
    modules = (import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__))
    found = [module.SPRING for module in modules if hasattr(module, "SPRING")]
    return {spring.name: spring for spring in sorted(found, key=lambda spring: len(spring.parameters))}
