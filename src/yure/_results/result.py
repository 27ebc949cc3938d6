"""The one result type, and its JSON format."""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import PrivateAttr, ValidationError

from yure._core.errors import InputError
from yure._core.files import PathLike, read_bytes
from yure._core.version import __version__
from yure._records.text import decode
from yure._results.charts import Chart
from yure._results.parts import Estimate, Mode, Part, Series, Source, Status, Table, Track

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from yure._records.record import Record

FORMAT = 1

# Fields that belong to some commands only, and are left out of the others' JSON.
_OPTIONAL = (
    *("parameters", "modes", "fit_percent", "fit_percent_by_channel", "time", "tracks"),
    *("channels", "studies", "records", "model"),
)


class Result(Part):
    """What a command found, in SI units and hertz. The attributes are the keys of its JSON.

    `status` is "ok", "doubtful" (an answer, and `warnings` say what to distrust) or "failed" (no answer).
    """

    format: int = FORMAT
    command: str
    method: str | None = None
    status: Status
    summary: str = ""
    warnings: list[str] = []
    notes: list[str] = []

    parameters: dict[str, Estimate] = {}
    modes: list[Mode] = []
    fit_percent: float | None = None
    fit_percent_by_channel: dict[str, float | None] = {}
    time: Series = []
    tracks: dict[str, Track] = {}
    channels: list[dict[str, Any]] = []
    studies: list[dict[str, Any]] = []
    records: list[dict[str, Any]] = []
    tables: dict[str, Table] = {}

    version: str = __version__
    settings: dict[str, Any] = {}
    seed: int | None = None
    inputs: list[Source] = []
    processing: list[str] = []
    model: dict[str, Any] | None = None

    _charts: Callable[[], Iterable[Chart]] | None = PrivateAttr(default=None)
    _response: "Record | None" = PrivateAttr(default=None)

    @property
    def response(self) -> "Record | None":
        """The model's simulated outputs, after `fit` and `simulate`. It is not part of the JSON."""
        return self._response

    def to_json(self) -> str:
        """The result as JSON text."""
        unused = {name for name in _OPTIONAL if name not in self.model_fields_set}
        return json.dumps(self.model_dump(exclude=unused), indent=1, allow_nan=False)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a saved ``result.json``. Figures of the signals need the records and are not restored."""
        try:
            document = json.loads(decode(read_bytes(Path(path)), str(path)))
        except json.JSONDecodeError as error:
            raise InputError(
                f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Use a result.json as yure wrote it."
            ) from None
        version = document.get("format") if isinstance(document, dict) else None
        if not isinstance(version, int):
            raise InputError(f"{path}: is not a yure result. Use a result.json as yure wrote it.")
        if version > FORMAT:
            raise InputError(f"{path}: has format {version}, and this yure reads up to {FORMAT}. Upgrade yure.")
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise InputError(f"{path}, {place}: {first['msg']}. Use a result.json as yure wrote it.") from None

    def save(self, folder: PathLike) -> Path:
        """Write ``report.html``, ``result.json`` and CSV tables into a folder; return the report's path."""
        from yure._report.folder import save

        return save(self, Path(folder))

    def figures(self) -> "dict[str, Figure]":
        """The report's figures by name, as Matplotlib figures."""
        from yure._report.figures import charts_of, draw

        return {chart.name: draw(chart) for chart in charts_of(self)}

    def _own_charts(self) -> list[Chart]:
        return list(self._charts()) if self._charts else []

    def __str__(self) -> str:
        from yure._report.terminal import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return f"<Result of {self.command}: {self.status}. {self.summary}>"

    def _repr_html_(self) -> str:
        from yure._report.page import fragment

        return fragment(self)


def conclude(
    command: str,
    record: "Record | None" = None,
    *,
    warnings: Sequence[str] = (),
    failed: bool = False,
    charts: Callable[[], Iterable[Chart]] | None = None,
    response: "Record | None" = None,
    **fields: Any,
) -> Result:
    """Build a result, with the one status rule: any warning makes it doubtful.

    What is worth saying but casts no doubt belongs in `notes`. `charts` is called only when figures are wanted.
    """
    if record is not None:
        warnings = [*record.warnings, *warnings]
        fields["inputs"] = [*fields.get("inputs", ()), *(Source(name=n, sha256=h) for n, h in record.hashes)]
        fields["processing"] = [*record.history, *fields.get("processing", ())]
    status: Status = "failed" if failed else "doubtful" if warnings else "ok"
    result = Result(command=command, status=status, warnings=list(dict.fromkeys(warnings)), **fields)
    result._charts, result._response = charts, response
    return result
