"""The steps of a batch, from its job to its result."""

import json
from collections.abc import Callable, Mapping
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from yure._core.errors import InputError
from yure._core.files import file_hash, refuse_overwriting, write_atomically
from yure._core.progress import task
from yure._core.threads import single_threaded_algebra
from yure._monitoring import table
from yure._monitoring.dispatch import dispatch
from yure._monitoring.job import JobSource, load_job
from yure._monitoring.observations import observe
from yure._monitoring.plan import Structure, plan
from yure._monitoring.result import TABLES, batch_result
from yure._monitoring.store import FOLDER, Store
from yure._monitoring.trend import Trend, build_trend
from yure._results.parts import Source
from yure._results.result import Result

_TABLE_FILES = tuple(f"{name}.csv" for name in TABLES)
_OUTPUTS = ("report.html", "result.json", *table.FILES, *_TABLE_FILES)


def run_batch(job: JobSource, out: Path | None, workers: int | None, scheduler: str | None) -> Result:
    """Run a batch without saving its report. Without `out`, the results are stored only while it runs."""
    _require_valid_workers(workers, scheduler)
    if out is not None and out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file. Give `out` a folder.")
    document, parts = load_job(job)
    job_file = [] if isinstance(job, Mapping) else [Path(job)]
    with TemporaryDirectory(prefix="yure-") as scratch:
        store = Store((out or Path(scratch)).resolve() / FOLDER)
        structures, doubts = plan(parts, _own_files(store, job_file))
        sources = list(dict.fromkeys([*job_file, *(path for structure in structures for path in structure.sources)]))
        _require_inputs_safe(store, sources, structures)
        inputs = [Source(name=str(path), sha256=file_hash(path)) for path in sources]
        trends = _trends(structures, store, workers, scheduler)
    entries = [entry for trend in trends for entry in table.record_entries(trend, store if out else None)]
    hashes = {each["name"]: each for trend in trends for record in trend.records for each in record.inputs}
    result = batch_result(
        trends,
        doubts,
        method=", ".join(dict.fromkeys(part.options.command for part in parts)),
        records=entries,
        inputs=[*inputs, *(Source(**each) for each in hashes.values())],
        settings=json.loads(json.dumps(document, default=str)),
    )
    if out is not None:
        for name, content in table.table_files(entries).items():
            write_atomically(out / name, content)
    return result


def _require_valid_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"`workers={workers}`: give a whole number from 1 up.")
    if scheduler is None:
        return
    if workers is not None:
        raise InputError("`workers` counts local processes, and a scheduler has its own. Give one or the other.")
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError("`scheduler`: give its address, such as tcp://127.0.0.1:8786.")
    from yure._monitoring.cluster import require_dask

    require_dask()


def _own_files(store: Store, job_file: list[Path]) -> Callable[[Path], bool]:
    """Make the test for files that a wide pattern must not take for records: the job, and what a batch wrote."""
    out, written = store.folder.parent, store.index_path.exists()
    files = {path.resolve() for path in job_file} | {out / name for name in _OUTPUTS if written}

    def is_ours(path: Path) -> bool:
        path = path.resolve()
        return path in files or (written and (path == out or path.is_relative_to(store.folder)))

    return is_ours


def _require_inputs_safe(store: Store, sources: list[Path], structures: list[Structure]) -> None:
    """Refuse an `out` that would overwrite an input, or mix the store with other files."""
    out, paths = store.folder.parent, [path for each in structures for event in each.events for path in event.paths]
    refuse_overwriting([store.index_path, *(out / name for name in _OUTPUTS)], [*sources, *paths])
    for path in filter(Path.is_dir, paths):
        if store.folder.is_relative_to(path.resolve()):
            raise InputError(f"{path}: is read as one record, and `out` lies inside it. Choose another `out`.")
    if not store.index_path.exists() and any(store.folder.glob("[!.]??*")):
        raise InputError(
            f"{store.folder}: holds other files, and a batch keeps its results there. Choose another `out`."
        )


def _trends(structures: list[Structure], store: Store, workers: int | None, scheduler: str | None) -> list[Trend]:
    """Analyse the records that are not yet stored, and build each structure's trend."""
    events = [(event, structure.analysis) for structure in structures for event in structure.events]
    replies, trends = iter(dispatch(events, store, workers, scheduler)), []
    with task("Following the trends", len(structures)) as advance, single_threaded_algebra():
        for structure in structures:
            trends.append(
                build_trend(structure, observe(structure, list(islice(replies, len(structure.events))), store))
            )
            advance(1)
    return trends
