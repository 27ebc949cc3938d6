from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import yure
from yure._cli.common import Seed, command

if TYPE_CHECKING:
    from yure import Result


@command
def reproduce(
    studies: Annotated[list[str] | None, Argument(metavar="[STUDY...]", help="All if none is named.")] = None,
    list_only: Annotated[bool, Option("--list", help="Name the studies, and run none.")] = False,
    full: Annotated[bool, Option("--full", help="Use the published sizes, which takes much longer.")] = False,
    ground_motion: Annotated[
        Path | None, Option(metavar="FILE", help="An earthquake record, in place of a simulated motion.")
    ] = None,
    seed: Seed = 0,
    **reading: Any,
) -> "Result":
    """Repeat the papers' experiments, beside their published figures."""
    return yure.reproduce(
        studies or (), full=full, ground_motion=ground_motion, list_only=list_only, seed=seed, **reading
    )
