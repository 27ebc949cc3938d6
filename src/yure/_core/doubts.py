"""Reasons to distrust an answer, as data. A result's warnings, diagnoses, grades and status all follow from them."""

from collections.abc import Iterable
from dataclasses import dataclass

EVERYTHING = ("*",)
"""For `Doubt.affects`: every number of the result."""
ALL_DAMPING = ("*damping",)
"""For `Doubt.affects`: every number that describes damping."""


@dataclass(frozen=True)
class Doubt:
    """A cause that a record shows, and what it does to the answer.

    Attributes
    ----------
    code : str
        A fixed word for the kind of cause. docs/diagnoses.md lists them all.
    text : str
        Whole sentences: what was seen, what follows, and the remedy.
    subject : str or None
        The channel, parameter or mode that it is about, if there is a single one.
    affects : tuple of str
        The numbers that are unreliable because of it, by name. "mode2" stands for "mode2.frequency" and the rest.
    note : str or None
        A few words to show beside each of those numbers.
    warns : bool
        Whether it calls for the user's action. If not, it has been allowed for, or spoils only lesser numbers.
    """

    code: str
    text: str
    subject: str | None = None
    affects: tuple[str, ...] = ()
    note: str | None = None
    warns: bool = True

    @classmethod
    def about(cls, code: str, text: str, names: Iterable[str], note: str | None = None, warns: bool = True) -> "Doubt":
        """Make a doubt that spoils just these numbers."""
        affected = tuple(names)
        return cls(code, text, affected[0] if len(affected) == 1 else None, affected, note, warns)

    def touches(self, name: str) -> bool:
        """Say whether it makes the number of this name unreliable."""
        if self.affects == EVERYTHING or (self.affects == ALL_DAMPING and "damping" in name):
            return True
        return any(name == affected or name.startswith(f"{affected}.") for affected in self.affects)
