"""The papers' numerical experiments. Each module here lists its own in ``STUDIES``."""

import pkgutil
from importlib import import_module

from yure._studies.study import Study


def all_studies() -> dict[str, Study]:
    modules = (import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__))
    studies = (study for module in modules for study in getattr(module, "STUDIES", ()))
    return {study.name: study for study in sorted(studies, key=lambda study: study.source)}
