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

# Backticks within quotes, a word or a path belong to a user's own name for a channel or a file.
_MENTION = re.compile(r"""(?<![\w'"/\\])`(?P<name>[a-z_]+)(?:=(?P<value>[^`\n]+)|\['(?P<key>\w+)'\])?`(?!\.?\w)""")
# An option that is repeated is named in the singular.
_FLAGS = {"events": "event"}
_SETTING = re.compile(r"'(?P<key>\w+)': (?P<value>.+?)(?=, '\w+': |\}$)")


def _word(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ",".join(map(_word, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _typed(value: str, one_word: bool = False) -> str:
    """Write a Python literal as it is typed in a shell. A placeholder such as HZ stays as it is.

    A tuple becomes several words unless `one_word` is asked for, and a list always has commas.
    """
    try:
        literal = ast.literal_eval(value)
    except (ValueError, TypeError, SyntaxError):
        return value[1:-1].replace(", ", "," if one_word else " ") if value.startswith("(") else value
    parts = literal if isinstance(literal, tuple) and not one_word else [literal]
    return " ".join(shlex.quote(_word(part)) for part in parts)


def with_flags(text: str, arguments: Collection[str]) -> str:
    """Turn each mention of one of a command's `arguments` into its flag. Other text is left alone."""

    def flag(mention: re.Match[str]) -> str:
        name, value = mention["name"], mention["value"]
        if name not in arguments:
            return mention[0]
        if name == "settings":
            if settings := _SETTING.findall(value or ""):
                return " ".join(f"--set {key}={_typed(each, one_word=True)}" for key, each in settings)
            return f"--set {mention['key'] or ''}".rstrip()
        return f"--{_FLAGS.get(name, name).replace('_', '-')}" + (
            "" if value in (None, "True") else f" {_typed(value)}"
        )

    return _MENTION.sub(flag, text)


def result_with_flags(result: "Result", arguments: Collection[str]) -> "Result":
    """Reword a result's sentences for the command line."""
    return result._reworded(lambda text: with_flags(text, arguments))
