from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import yure
from yure._cli.common import Assignments, Band, Files, Seed, command, settings_from

if TYPE_CHECKING:
    from yure import Result


@command
def fit(
    model: Annotated[Path, Argument(metavar="MODEL.toml", help="The model file.")],
    files: Files,
    method: Annotated[
        str, Option(metavar="M", help="pem, ekf, ek-wgi, adaptive-ekf, af-awp, ukf, mcf, hybrid, or all to compare.")
    ] = "pem",
    band: Band = None,
    seed: Seed = 0,
    assignments: Assignments = None,
    **reading: Any,
) -> "Result":
    """Estimate a model's physical parameters, with their deviations."""
    return yure.fit(model, files, method=method, band=band, seed=seed, settings=settings_from(assignments), **reading)
