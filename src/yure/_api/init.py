"""A first model file for a record."""

import os
from pathlib import Path
from typing import Unpack

from yure._core.errors import InputError
from yure._core.files import PathLike, write_atomically
from yure._records.loading import Data, ReadOptions, read
from yure._structures.kinds import structure_named


def init(
    data: Data,
    *,
    kind: str = "shear",
    input: str | None = None,
    out: PathLike | None = None,
    **reading: Unpack[ReadOptions],
) -> str:
    """Draft a commented model file from a record's channels.

    Parameters
    ----------
    data : path, list of paths, array (samples, channels), mapping, data frame or Record
    kind : {"shear", "building", "modal", "beam", "cyclic"}
        A shear building; a building that may also bend, rock and twist; modes under base shaking; a beam under a
        moving load; or a force-displacement test. A "building" is drafted in space if the record has two horizontal
        channels at the base and responses along both, and otherwise in one plane.
    input : str, optional
        The channel of the base acceleration, the force or the imposed displacement. By default it is guessed.
        For a building in space, name either of the base's horizontal channels.
    out : path, optional
        A new file to write the draft to. An existing file is refused.
    **reading
        The options of `yure.read`.

    Returns
    -------
    str
        The draft, in TOML. Guesses and placeholders are marked CHECK.
    """
    structure = structure_named(kind)
    if out is not None and os.path.lexists(out):
        raise InputError(f"{out}: exists already, and is left as it is. Give `out` the name of a new file.")
    record = read(data, **reading)
    draft = "\n".join(structure.draft(record, input)).rstrip() + "\n"
    if out is not None:
        write_atomically(Path(out), draft)
    return draft
