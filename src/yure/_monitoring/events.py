"""The search for a job's files, and their grouping by structure and event."""

import glob
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePath

from yure._core.errors import InputError, suggestion
from yure._monitoring.job import on_one_clock

_PLACEHOLDERS = ("structure", "event")
_TOKENS = re.compile(r"\{\w*\}|\*\*/|\*\*|\*|\?|\[!?\]?[^]/]*\]|.", re.DOTALL)
_WILDCARDS = {"**/": "(?:[^/]+/)*", "**": ".*", "*": "[^/]*?", "?": "[^/]"}
_DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-_./]?)(0\d|1[0-2])\2([0-3]\d)"
    r"(?:[-_T /]?([01]\d|2[0-3])(?:[-_:.h]?([0-5]\d)(?:[-_:.m]?([0-5]\d))?)?)?(?!\d)"
)


@dataclass(frozen=True)
class Event:
    """The files, folders or archives that were recorded together, and the name that they go by."""

    name: str
    paths: tuple[Path, ...]


def natural_order(name: str) -> list[tuple[int, str]]:
    """Make a key that sorts run2 before run10."""
    return [(int(digits or -1), text) for digits, text in re.findall(r"([0-9]+)|([^0-9]+)", name.casefold())]


def _root(pattern: str) -> str:
    """Give the folders that come before the first wildcard."""
    fixed = re.split(r"[*?[{]", pattern)[0]
    return fixed[: fixed.rfind("/") + 1]


def _expression(pattern: str, place: str) -> re.Pattern[str]:
    """Compile the regular expression that reads the placeholders out of a path that the pattern has matched."""
    pieces, seen = [], set()
    for token in _TOKENS.findall(pattern):
        if token.startswith("{") and len(token) > 1:
            if (name := token[1:-1]) not in _PLACEHOLDERS:
                raise InputError(f"{place}: 'files' has the unknown {token}. {suggestion(name, _PLACEHOLDERS)}")
            pieces.append(f"(?P={name})" if name in seen else f"(?P<{name}>[^/]+)")
            seen.add(name)
        elif token.startswith("[") and len(token) > 1:
            excluding = token.startswith("[!")
            letters = re.escape(token[1 + excluding : -1]).replace(r"\-", "-")
            pieces.append(f"[^{letters}]" if excluding else f"[{letters}]")
        else:
            pieces.append(_WILDCARDS.get(token) or re.escape(token))
    try:
        return re.compile("".join(pieces), re.IGNORECASE if os.name == "nt" else 0)
    except re.error:
        raise InputError(f"{place}: '{pattern}' has brackets that are no set of letters, such as [0-9].") from None


def _matches(pattern: str, folder: Path, place: str) -> dict[Path, dict[str, str]]:
    """Find the paths that fit a pattern, each with the text of its placeholders."""
    if (folder / pattern).exists():
        return {folder / pattern: {}}
    expression, wildcards = _expression(pattern, place), re.sub(r"\{\w+\}", "?*", pattern)
    names = glob.iglob(wildcards, root_dir=folder, recursive=True)  # noqa: PTH207 (it passes over hidden files)
    fits = ((name, expression.fullmatch(PurePath(name).as_posix())) for name in names)
    return {folder / name: fit.groupdict() for name, fit in fits if fit and not PurePath(name).name.startswith("~$")}


def find_events(
    patterns: list[str], folder: Path, place: str, is_ours: Callable[[Path], bool]
) -> tuple[dict[str, list[Event]], list[str]]:
    """Find each structure's events, and the patterns that match nothing. Without ``{structure}``, its name is empty.

    `is_ours` tells the files that belong to the job itself, which a wide pattern may catch.
    """
    patterns = [PurePath(os.path.expanduser(p.replace("\\", "/"))).as_posix() for p in patterns]  # noqa: PTH111
    found: dict[Path, dict[str, str]] = {}
    idle = []
    for pattern in patterns:
        matched = {path: fields for path, fields in _matches(pattern, folder, place).items() if not is_ours(path)}
        found |= matched
        if not matched:
            idle.append(pattern)
    # A folder is one record, unless the pattern also reaches what is inside it.
    holders = {parent for path in found for parent in path.parents}
    root = os.path.commonpath([os.path.normpath((folder / _root(pattern)).absolute()) for pattern in patterns])
    groups: dict[str, dict[str, list[Path]]] = {}
    for path in sorted(found.keys() - holders, key=lambda path: (natural_order(str(path)), path)):
        structure = found[path].get("structure", "")
        name = PurePath(os.path.relpath(path, root)).as_posix().removeprefix(f"{structure}/")
        groups.setdefault(structure, {}).setdefault(found[path].get("event", name), []).append(path)
    return {key: [Event(name, tuple(paths)) for name, paths in own.items()] for key, own in groups.items()}, idle


def date_in(name: str) -> datetime | None:
    """Read the time in a name such as 2026-03-01T1200 or 20260301_12."""
    for match in _DATE_IN_NAME.finditer(name):
        year, month, day, hour, minute, second = (int(match[group] or 0) for group in (1, 3, 4, 5, 6, 7))
        try:
            return datetime(year, month, day, hour, minute, second)
        except ValueError:
            continue
    return None


def formatted_time(name: str, time_format: str) -> datetime | None:
    """Read the time in a name by the codes of `strptime`, beside which * stands for any text."""
    codes = {"%Y": r"\d{4}", "%j": r"\d{3}", "%f": r"\d{1,6}", "%b": r"[^\W\d]{3}", "%z": r"Z|[-+]\d\d:?\d\d"}
    tokens = re.findall(r"%.|.", time_format)
    fields = [token for token in tokens if len(token) == 2]
    pieces = (f"({codes.get(t, '[0-9]{2}')})" if len(t) == 2 else ".*?" if t == "*" else re.escape(t) for t in tokens)
    match = re.search("".join(pieces), name)
    try:
        return on_one_clock(datetime.strptime(" ".join(match.groups()), " ".join(fields))) if match and fields else None
    except (ValueError, re.error):
        return None
