"""A content-addressed store: each finished result is a file that is named by a hash of all that decides it."""

import hashlib
import json
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from yure._core.errors import InputError
from yure._core.files import file_hash, write_atomically
from yure._core.version import __version__

FOLDER = "results"
_SETTLED = 2.0
"""Some file systems keep times no finer than these seconds, so a younger file can change unseen."""


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps([__version__, *parts], sort_keys=True).encode()).hexdigest()[:32]


def _files(paths: Sequence[Path]) -> dict[str, Path]:
    """List an event's files by their names within it, since these can become the names of channels."""
    root, files = os.path.commonpath([path.parent for path in paths]), []
    for path in paths:
        files += sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
        if path.exists() and not (path.is_dir() or path.is_file()):
            raise InputError(f"{path}: is a pipe or a device. Save the record as a file first.")
    return {Path(os.path.relpath(file, root)).as_posix(): file for file in files}


def content_key(paths: Sequence[Path], analysis: dict[str, Any]) -> str:
    """Hash the analysis and the files. The key stays the same when the records are copied or moved."""
    return digest(analysis, {name: file_hash(file) for name, file in _files(paths).items()})


def file_states(paths: Sequence[Path]) -> dict[str, tuple[int, int, int]]:
    """Give sizes and times of change, which tell without reading that files are as they were."""
    states = {str(file): file.stat() for file in _files(paths).values()}
    return {name: (state.st_size, state.st_mtime_ns, state.st_ctime_ns) for name, state in states.items()}


def stamp(paths: Sequence[Path], analysis: dict[str, Any]) -> str | None:
    """Make a stand-in for the key that costs no reading, or give None where it cannot be relied on."""
    try:
        states = file_states(paths)
    except (OSError, InputError):
        return None
    settled = all(abs(time.time() - 1e-9 * max(state[1:])) > _SETTLED for state in states.values())
    return digest(analysis, states) if settled else None


@dataclass(frozen=True)
class Store:
    """Workers write the results. The index, from stamps to keys, only saves time and may be lost."""

    folder: Path

    @property
    def index_path(self) -> Path:
        return self.folder / "index.json"

    def path(self, key: str) -> Path:
        return self.folder / key[:2] / f"{key}.json"

    def get(self, key: str) -> dict[str, Any] | None:
        """Read a result's JSON, or give None if it is missing or damaged."""
        document = mapping_in(self.path(key))
        return document if {"status", "tables"} <= document.keys() else None

    def put(self, key: str, text: str) -> None:
        write_atomically(self.path(key), text + "\n")

    def index(self) -> dict[str, Any]:
        return mapping_in(self.index_path)

    def put_index(self, index: dict[str, Any]) -> None:
        write_atomically(self.index_path, json.dumps(index))


def mapping_in(path: Path) -> dict[str, Any]:
    """Read a JSON file's content, which is empty if the file is missing or damaged."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return document if isinstance(document, dict) else {}
