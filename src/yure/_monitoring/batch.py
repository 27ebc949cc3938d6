"""The public function `batch`, which follows a structure over many records."""

from pathlib import Path

from yure._core.files import PathLike
from yure._monitoring.job import JobSource
from yure._monitoring.run import run_batch
from yure._results.result import Result


def batch(
    job: JobSource, *, out: PathLike | None = None, workers: int | None = None, scheduler: str | None = None
) -> Result:
    """Analyse many records, follow their modes or parameters, and flag changes from a baseline.

    Parameters
    ----------
    job : path or dict
        A job file, whose paths are relative to it, or a dictionary of the same form, whose paths are relative to
        the current folder. The smallest is ``{"command": "modes", "files": "records/*.csv"}``.
    out : path, optional
        The folder for the report, for ``trend.csv`` and ``trend.parquet``, and for each record's own result. A later
        run into the same folder analyses only what is new. Without it, nothing is kept.
    workers : int, optional
        Local processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are used instead. They must see the records and `out` under
        the same paths. It needs the extra ``yure[cluster]``.

    Returns
    -------
    Result
        Each of its `records` has a `name`, a `status`, a `cause` if it failed, whether it is `flagged`, and its
        `quantities` in SI, each with `value`, `std` and its `change` as a fraction of the baseline's value.
        `tables` may hold "changes", whose rows each have a `grade`, "structures", "baseline" and "failures".
    """
    result = run_batch(job, None if out is None else Path(out), workers, scheduler)
    if out is not None:
        result.save(out)
    return result
