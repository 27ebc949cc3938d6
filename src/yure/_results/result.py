"""The one result type, and its JSON format."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import PrivateAttr, ValidationError

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._core.errors import InputError
from yure._core.files import PathLike, read_bytes
from yure._core.version import __version__
from yure._records.text import decode
from yure._results.attachments import Attachments, Poles
from yure._results.charts import Chart
from yure._results.parts import Covariance, Diagnosis, Estimate, Mode, Part, Series, Source, Status, Table, Track

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from yure._records.record import Record

FORMAT = 1

# Fields that belong to some commands only, and are left out of the others' JSON.
_OPTIONAL = (
    *("parameters", "covariance", "modes", "fit_percent", "fit_percent_by_channel", "time", "tracks"),
    *("channels", "studies", "records", "model"),
)


class Result(Part):
    """What a command found, in SI units and hertz. The attributes are the keys of its JSON.

    `status` is "ok", "doubtful" (an answer, and `warnings` say what to distrust) or "failed" (no answer).
    `diagnoses` name the causes that the record shows, and every number has a grade.
    """

    format: int = FORMAT
    command: str
    method: str | None = None
    status: Status
    summary: str = ""
    warnings: list[str] = []
    notes: list[str] = []
    diagnoses: list[Diagnosis] = []

    parameters: dict[str, Estimate] = {}
    covariance: Covariance | None = None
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

    _attached: Attachments = PrivateAttr(default_factory=Attachments)

    @property
    def response(self) -> "Record | None":
        """The model's simulated outputs, after `fit` and `simulate`. It is not part of the JSON."""
        return self._attached.response

    @property
    def residuals(self) -> "Record | None":
        """The measured minus the simulated outputs, after `fit` and `simulate`. They are not part of the JSON.

        They are those behind `fit_percent`: without the sensors' offsets, and within the band if one was given.
        """
        return self._attached.residuals

    @property
    def poles(self) -> Poles | None:
        """The poles of the stabilisation diagram, after a method of `modes` that has one. Not part of the JSON."""
        return self._attached.poles

    @property
    def draws(self) -> dict[str, Array]:
        """Posterior draws (draws, times) by a track's name, after `track` by "tv-var". Not part of the JSON."""
        return dict(self._attached.draws)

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

    def _reworded(self, reword: Callable[[str], str]) -> Self:
        """Copy the result, with each of its sentences passed through `reword`."""
        diagnoses = [each.model_copy(update={"text": reword(each.text)}) for each in self.diagnoses]
        sentences: dict[str, Any] = {"summary": reword(self.summary), "diagnoses": diagnoses}
        sentences |= {key: list(map(reword, getattr(self, key))) for key in ("warnings", "notes")}
        return self.model_copy(update=sentences)

    def _own_charts(self) -> list[Chart]:
        return list(self._attached.charts())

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
    doubts: Sequence[Doubt] = (),
    failed: bool = False,
    **fields: Any,
) -> Result:
    """Build a result, with the one status rule: any doubt that warns makes it doubtful.

    Every doubt, the record's own too, becomes a diagnosis, and its text a warning or else a note. `fields` are those
    of the result and of its `Attachments`.
    """
    if record is not None:
        doubts = [*record.doubts, *doubts]
        fields["inputs"] = [*fields.get("inputs", ()), *(Source(name=n, sha256=h) for n, h in record.hashes)]
        fields["processing"] = [*record.history, *fields.get("processing", ())]
    attached = Attachments(**{name: fields.pop(name) for name in Attachments.__annotations__ if name in fields})
    warned, noted = (list(dict.fromkeys(d.text for d in doubts if d.warns == warns)) for warns in (True, False))
    diagnoses = dict.fromkeys(Diagnosis(code=d.code, subject=d.subject, text=d.text) for d in doubts)
    fields["notes"] = [*noted, *fields.get("notes", ())]
    status: Status = "failed" if failed else "doubtful" if warned else "ok"
    result = Result(command=command, status=status, warnings=warned, diagnoses=list(diagnoses), **fields)
    result._attached = attached
    return result
