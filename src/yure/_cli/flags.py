"""Messages name Python's arguments, in backticks. On the command line they become flags.

`rate` becomes --rate, `band=(1, 5)` becomes --band 1 5, `settings['lag']` becomes --set lag, and
`settings={'lag': 2}` becomes --set lag=2.
"""

import ast
import re
import shlex
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from yure._results.result import Result

_MENTION = re.compile(r"`(?P<name>[a-z_]+)(?:=(?P<value>[^`\n]+)|\['(?P<key>\w+)'\])?`")
_SETTING = re.compile(r"\{'(?P<key>\w+)': (?P<value>.+)\}")


def _words(value: Any) -> str:
    if isinstance(value, tuple | list):
        return " ".join(map(_words, value))
    if isinstance(value, bool):
        return str(value).lower()
    return shlex.quote(value) if isinstance(value, str) else str(value)


def _typed(value: str) -> str:
    """Write a Python literal as it is typed in a shell. A placeholder such as HZ stays as it is."""
    try:
        return _words(ast.literal_eval(value))
    except (ValueError, SyntaxError):
        return value.strip("()").replace(", ", " ")


def with_flags(text: str, arguments: Collection[str]) -> str:
    """Turn each mention of one of a command's `arguments` into its flag. Other text is left alone."""

    def flag(mention: re.Match[str]) -> str:
        name, value = mention["name"], mention["value"]
        if name not in arguments:
            return mention[0]
        if name == "settings":
            if setting := _SETTING.fullmatch(value or ""):
                return f"--set {setting['key']}={_typed(setting['value'])}"
            return f"--set {mention['key'] or ''}".rstrip()
        return f"--{name.replace('_', '-')}" + ("" if value in (None, "True") else f" {_typed(value)}")

    return _MENTION.sub(flag, text)


def result_with_flags(result: "Result", arguments: Collection[str]) -> "Result":
    """Reword a result's sentences for the command line."""
    return result._reworded(lambda text: with_flags(text, arguments))
