from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

import yure
from yure._cli.common import Band, Files, command

if TYPE_CHECKING:
    from yure import Result


@command
def simulate(
    model: Annotated[Path, Argument(metavar="MODEL.toml|RESULT.json", help="A model file, or the result of a fit.")],
    files: Files,
    band: Band = None,
    **reading: Any,
) -> "Result":
    """Run a model under a recorded input, and compare it with any recorded outputs."""
    return yure.simulate(model, files, band=band, **reading)
