from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from yure._cli.common import command

if TYPE_CHECKING:
    from yure import Result

_OUT = "Write the report and the trend table, and keep each result so that a rerun does only what is new."


@command
def batch(
    job: Annotated[Path, Argument(metavar="JOB.toml", help="The job file.")],
    out: Annotated[Path | None, Option(metavar="DIR", help=_OUT)] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Local processes; by default one per core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")] = None,
) -> "Result":
    """Analyse many records, and flag changes from a baseline."""
    # This is yure.batch without saving the report, which every command does after it has printed its result.
    from yure._monitoring.run import run_batch

    return run_batch(job, out, workers, scheduler)
