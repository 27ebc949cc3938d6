from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import yure
from yure._cli.common import Assignments, Band, Files, Seed, command, settings_from
from yure._estimation.methods import FIT_METHODS

if TYPE_CHECKING:
    from yure import Result


@command
def fit(
    model: Annotated[Path, Argument(metavar="MODEL.toml", help="The model file.")],
    files: Files,
    method: Annotated[str, Option(metavar="M", help=f"{', '.join(FIT_METHODS)}, or all to compare.")] = "pem",
    band: Band = None,
    seed: Seed = 0,
    assignments: Assignments = None,
    **reading: Any,
) -> "Result":
    """Estimate a model's physical parameters, with their standard deviations and grades."""
    return yure.fit(model, files, method=method, band=band, seed=seed, settings=settings_from(assignments), **reading)
