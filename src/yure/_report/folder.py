"""The folder that `--out` fills."""

from pathlib import Path

from yure._files import refuse_overwriting, write_atomically
from yure._report.page import page
from yure._results.csv_files import csv_files
from yure._results.result import Result


def save(result: Result, folder: Path) -> Path:
    contents = {
        "result.json": result.to_json() + "\n",
        **dict(csv_files(result)),
        "report.html": page(result),
    }
    refuse_overwriting((folder / name for name in contents), (source.name for source in result.inputs))
    for name, content in contents.items():
        write_atomically(folder / name, content)
    return folder / "report.html"
