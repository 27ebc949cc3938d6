"""The folder that ``out`` fills."""

from contextlib import suppress
from pathlib import Path

from yure._core.errors import InputError
from yure._core.files import refuse_overwriting, write_atomically
from yure._report.page import page
from yure._results.csv_files import csv_files
from yure._results.result import Result


def _tables_of_last_result(folder: Path) -> set[str]:
    """Find the CSV files that are still just as the folder's last result wrote them."""
    try:
        written = csv_files(Result.load(folder / "result.json"))
        present = {path.name: path for path in folder.glob("*.csv")}
        return {name for name, text in written if name in present and present[name].read_bytes() == text.encode()}
    except (InputError, OSError, ValueError):
        return set()


def save(result: Result, folder: Path) -> Path:
    """Write the JSON, the CSV tables and the report, remove the last result's stale tables, and return the report."""
    contents = {
        "result.json": result.to_json() + "\n",
        **dict(csv_files(result)),
        "report.html": page(result),
    }
    inputs = [source.name for source in result.inputs]
    refuse_overwriting((folder / name for name in contents), inputs)
    outdated = _tables_of_last_result(folder) - contents.keys()
    for name, content in contents.items():
        write_atomically(folder / name, content)
    # An earlier run's list of changes or failures must not pass for this one's.
    for name in outdated:
        with suppress(InputError, OSError):
            refuse_overwriting([folder / name], inputs)
            (folder / name).unlink()
    return folder / "report.html"
