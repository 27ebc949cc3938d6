"""The one error that users are meant to see, and help with wording it."""

from collections.abc import Iterable


class InputError(ValueError):
    """A file, model or option cannot be used. The message names the place and the remedy."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Word a sentence that offers the choice nearest to a mistyped word, or else lists them all."""
    from difflib import get_close_matches

    options = list(choices)
    if close := get_close_matches(word.lower(), options, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Use one of: {', '.join(options)}."


def unknown_choice(what: str, word: str, choices: Iterable[str]) -> InputError:
    """Make the error for a word that is not among the choices."""
    return InputError(f"There is no {what} '{word}'. {suggestion(str(word), choices)}")


def require_choice(what: str, word: str, choices: Iterable[str]) -> None:
    """Refuse a word that is not among the choices."""
    options = list(choices)
    if word not in options:
        raise unknown_choice(what, word, options)
