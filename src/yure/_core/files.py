"""Reading a file's bytes and writing outputs, with errors that name the remedy."""

import hashlib
import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from yure._core.errors import InputError

PathLike = str | os.PathLike[str]


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def refuse_overwriting(targets: Iterable[Path], inputs: Iterable[PathLike]) -> None:
    """Refuse outputs of which any is also an input, under whatever name or link."""
    existing = [target for target in targets if target.exists()]
    for source in map(Path, inputs):
        for target in existing:
            if source.exists() and target.samefile(source):
                raise InputError(f"{target}: is an input and would be overwritten. Choose another `out`.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write so that a reader, or a run that is killed, finds the old file or the whole new one."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as stream:
                stream.write(content.encode(errors="replace") if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another `out`.") from None
