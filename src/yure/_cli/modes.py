from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import yure
from yure._cli.common import Assignments, Band, Files, Seed, command, settings_from

if TYPE_CHECKING:
    from yure import Result

_METHODS = "auto, ssi, fdd, srim, var, curve-fit, half-power, autocorrelation, random-decrement, or all to compare."


@command
def modes(
    files: Files,
    input: Annotated[str | None, Option(metavar="CH,...", help="Channels of the base motion or the force.")] = None,
    method: Annotated[str, Option(metavar="M", help=_METHODS)] = "auto",
    band: Band = None,
    seed: Seed = 0,
    assignments: Assignments = None,
    **reading: Any,
) -> "Result":
    """Find frequencies, damping ratios and mode shapes."""
    settings = settings_from(assignments)
    return yure.modes(files, input=input, method=method, band=band, seed=seed, settings=settings, **reading)
