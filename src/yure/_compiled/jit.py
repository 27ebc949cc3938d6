"""Compiling with Numba, and keeping the machine code between runs.

Numba's own cache misses an edit to a callee in another file, and needs a writable package folder. So each
module's code is kept in the user's cache folder, under a hash of its source and of what it builds on.
"""

import ast
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from yure._core.progress import note

# Not full fastmath, which would delete the checks for NaN that detect divergence.
FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}

_PACKAGE = Path(__file__).parents[1]


@cache
def _cache_root() -> Path:
    homes = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    for folder in (os.environ.get("YURE_CACHE"), Path(homes, "yure")):
        if folder:
            try:
                root = Path(folder).expanduser()
                root.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root).close()
            except (OSError, RuntimeError):
                continue
            return root
    note("No cache folder is writable, so every run compiles anew. Set YURE_CACHE to a folder of your own.")
    return Path(tempfile.mkdtemp(prefix="yure-"))


@cache
def _source_hash(path: Path) -> str:
    """A hash of a module and of those modules with compiled code that it imports."""
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("yure."):
            home = _PACKAGE.joinpath(*str(node.module).split(".")[1:])
            for other in (home.with_suffix(".py"), *(home / f"{alias.name}.py" for alias in node.names)):
                if other.is_file() and (other.parent.name == "_compiled" or b"_compiled" in other.read_bytes()):
                    digest.update(_source_hash(other).encode())
    return digest.hexdigest()[:16]


@contextmanager
def _cache_folder_of(function: Callable[..., Any]) -> Iterator[None]:
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root() / _source_hash(Path(function.__code__.co_filename)))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first call, cached, and releasing the GIL so that threads run in parallel."""
    with _cache_folder_of(function):
        return numba.njit(function, cache=True, nogil=True, fastmath=FAST_MATH, error_model="numpy")


def inlined(function: Callable[..., Any]) -> Any:
    """A small function for compiled callers only, which the compiler merges into them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return numba.njit(function, fastmath=FAST_MATH, error_model="numpy", **options)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now, cached under the function's qualified name. Its `address` is valid while it is kept."""
    with _cache_folder_of(function):
        return numba.cfunc(signature, cache=True)(function)


class _Announcer(event.Listener):
    told = False

    def on_start(self, happening: Any) -> None:
        if not self.told and happening.data["dispatcher"].py_func.__module__.startswith("yure."):
            self.told = True
            note("Compiling for this processor. This happens once, and takes some tens of seconds at most.")

    def on_end(self, happening: Any) -> None:
        """Only the start is of interest."""


event.register("numba:compile", _Announcer())
