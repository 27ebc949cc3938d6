"""The libraries that only some formats need."""

import warnings
from importlib import import_module
from typing import Any

from yure._records.origin import Origin


def library(module: str, extra: str, origin: Origin) -> Any:
    """Import a library, or say how to install it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return import_module(module)
    except ImportError:
        raise origin.error(f"this format needs {module}. Install it with: pip install 'yure[{extra}]'") from None
