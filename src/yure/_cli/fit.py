from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import yure
from yure._cli.common import Assignments, Band, Seed, command, settings_from
from yure._estimation.methods import FIT_METHODS

if TYPE_CHECKING:
    from yure import Result


@command
def fit(
    model: Annotated[Path, Argument(metavar="MODEL.toml", help="The model file.")],
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE...]", help="Record files, folders or zip archives.")
    ] = None,
    events: Annotated[
        list[Path] | None,
        Option("--event", metavar="PATH", help="One of several records, as a file, folder or zip. Repeat it for each."),
    ] = None,
    per_event: Annotated[
        list[str] | None, Option(metavar="NAME", help="An unknown that each event has apart, like 'storey*.stiffness'.")
    ] = None,
    method: Annotated[str, Option(metavar="M", help=f"{', '.join(FIT_METHODS)}, or all to compare.")] = "pem",
    band: Band = None,
    seed: Seed = 0,
    assignments: Assignments = None,
    **reading: Any,
) -> "Result":
    """Estimate a model's physical parameters, with their standard deviations and grades."""
    return yure.fit(
        model,
        files or None,
        events=events,
        per_event=per_event or (),
        method=method,
        band=band,
        seed=seed,
        settings=settings_from(assignments),
        **reading,
    )
