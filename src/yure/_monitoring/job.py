"""Job files: what to analyse, how, and against which baseline."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Any, Literal, get_type_hints

from pydantic import Field, ValidationInfo, create_model, field_validator

from yure._core.errors import InputError, require_choice, suggestion
from yure._core.files import PathLike, read_bytes
from yure._core.settings import Section
from yure._core.units import parse_quantity
from yure._records.loading import ReadOptions
from yure._records.text import decode
from yure._results.parts import plain

JobSource = PathLike | Mapping[str, Any]

KEYWORDS = {
    "modes": ("input", "method", "band", "seed", "settings"),
    "fit": ("model", "method", "band", "seed", "settings"),
    "track": ("model", "method", "band", "seed", "settings", "order", "burn", "draws", "chains", "published"),
    "simulate": ("model", "band"),
}
"""What each command takes besides the options of reading."""

_SMALLEST_JOB = 'The smallest job is command = "modes" and files = "records/*.csv".'


def on_one_clock(moment: datetime) -> datetime:
    """Convert a time with a zone to UTC, and take one without as it is written."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _as_list(given: Any) -> Any:
    """Let one name stand for a list. It is not split, since file names, titles and patterns may hold commas."""
    return [given] if isinstance(given, str) else given


class TrendSection(Section):
    baseline: int | list[str] | None = None
    baseline_from: datetime | None = None
    baseline_before: datetime | None = None
    temperature: str | None = None
    temperature_columns: list[str] = []
    regress_level: bool = False
    watch: list[str] | None = None
    false_alarm_rate: float = Field(0.005, ge=1e-9, le=0.2)
    least_change: float = Field(0.0, ge=0, lt=1)

    _listed = field_validator("temperature_columns", "watch", mode="before")(_as_list)

    @field_validator("baseline", mode="before")
    @classmethod
    def _count_or_names(cls, given: Any) -> Any:
        given = _as_list(given)
        are_names = isinstance(given, list) and given and all(isinstance(name, str) for name in given)
        if not are_names and not (type(given) is int and given > 0):
            raise ValueError(
                'should be a number of records or their names, as "2026-01-*" (for dates, baseline_before)'
            )
        return given

    @field_validator("baseline_from", "baseline_before", mode="before")
    @classmethod
    def _moment(cls, given: Any) -> datetime:
        if isinstance(given, date):
            return on_one_clock(given) if isinstance(given, datetime) else datetime.combine(given, time())
        try:
            return on_one_clock(datetime.fromisoformat(given))
        except (TypeError, ValueError):
            raise ValueError("should be a date such as 2026-03-01") from None

    @property
    def names_baseline(self) -> bool:
        return any((self.baseline, self.baseline_from, self.baseline_before))


_reading_fields: dict[str, Any] = {key: (kind, None) for key, kind in get_type_hints(ReadOptions).items()}
_ReadingSection: Any = create_model("ReadingSection", __base__=Section, **_reading_fields)


class JobSection(_ReadingSection):
    """The top of a job file, or one [[structure]] with what it inherits from there."""

    command: Literal["modes", "fit", "track", "simulate"]
    files: list[str] = Field(min_length=1)
    name: str = ""
    split: float | None = Field(None, gt=0)
    time_format: str | None = None
    model: Any = None
    input: str | list[str] | None = None
    method: str | None = None
    band: tuple[float, float] | None = None
    seed: int = Field(0, ge=0)
    order: int | None = None
    burn: int | None = None
    draws: int | None = None
    chains: int | None = None
    published: bool = False
    settings: dict[str, Any] = {}
    trend: dict[str, Any] = {}

    _listed = field_validator("files", mode="before")(_as_list)

    @field_validator("split", "rate", "dt", mode="before")
    @classmethod
    def _in_si(cls, given: Any, info: ValidationInfo) -> Any:
        unit = "Hz" if info.field_name == "rate" else "s"
        try:
            if isinstance(given, str | bool):
                return parse_quantity(given, unit)
        except InputError:
            example = "100 Hz" if unit == "Hz" else "10 min"
            raise ValueError(f'should be a number of {unit}, or have its unit as in "{example}"') from None
        return given

    @field_validator("band", "window", "baseline", mode="before")
    @classmethod
    def _pair(cls, given: Any) -> Any:
        numbers = isinstance(given, list) and all(isinstance(each, int | float) for each in given)
        if given is not None and not (numbers and len(given) == 2 and given[0] < given[1]):
            raise ValueError("should be two rising numbers, such as [0.5, 20]")
        return given

    @field_validator("model")
    @classmethod
    def _file_or_table(cls, given: Any) -> Any:
        if not isinstance(given, str | dict):
            raise ValueError('should be the name of a model file, such as "model.toml"')
        return given

    def given(self, keys: Any) -> dict[str, Any]:
        """Give those of these options that differ from their defaults."""
        return plain(self.model_dump(include=set(keys), exclude_defaults=True))


@dataclass(frozen=True)
class Part:
    """What a job says about one structure, or about all that its ``{structure}`` finds. `place` heads messages."""

    options: JobSection
    trend: TrendSection
    folder: Path
    place: str

    def path(self, written: str, structure: str) -> Path:
        return self.folder / written.replace("{structure}", structure)


def load_job(source: JobSource) -> tuple[dict[str, Any], list[Part]]:
    """Read a job, and give it as plain data and as checked parts."""
    if isinstance(source, Mapping):
        document, folder, name = plain(dict(source)), Path(), "The job"
    else:
        document, folder, name = _parsed(Path(source)), Path(source).parent, str(source)
    if "kind" in document:
        raise InputError(f'{name}: is a model file. Write a job that names it: model = "...". {_SMALLEST_JOB}')
    common = {key: value for key, value in document.items() if key != "structure"}
    if "structure" not in document:
        return document, [_checked(common, folder, name)]
    tables = document["structure"]
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"{name}: write [[structure]], with two brackets, above each structure's name and files.")
    _require_known_keys(common, name)
    parts = [_checked(_inheriting(own, common), folder, f"{name}, structure {n}") for n, own in enumerate(tables, 1)]
    for part in parts:
        if not part.options.name and not all("{structure}" in pattern for pattern in part.options.files):
            raise InputError(f"{part.place}: 'name' is missing. Add it.")
    return document, parts


def _parsed(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path), str(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: is not a valid job file: {error}. A job is written in TOML, with text inside quotes and / "
            f"between folders. {_SMALLEST_JOB}"
        ) from None


def _inheriting(own: dict[str, Any], common: dict[str, Any]) -> dict[str, Any]:
    """Lay a structure's keys over the common ones. Its settings and its trend replace them key by key."""
    for exclusive in ({"rate", "dt"}, {"resample", "decimate"}):
        if exclusive & own.keys():
            common = {key: value for key, value in common.items() if key not in exclusive}
    both = [key for key in ("settings", "trend") if all(isinstance(each.get(key), dict) for each in (own, common))]
    return common | own | {key: common[key] | own[key] for key in both}


def _require_known_keys(table: dict[str, Any], place: str) -> None:
    """Refuse unknown keys, and say where those go that are right but stand in the wrong table."""
    for key, value in table.items():
        quiet_seconds = key == "baseline" and isinstance(value, list) and not any(isinstance(v, str) for v in value)
        if key in TrendSection.model_fields and not quiet_seconds:
            raise InputError(f"{place}: '{key}' belongs to the trend. Put it below a line that says [trend].")
        if key == "window" and not isinstance(value, list):
            raise InputError(f"{place}: 'window' is [start, end]. To cut records into windows, use split = \"10 min\".")
        if key == "options":
            raise InputError(f"{place}: there is no table [options]. Write the options beside 'command'.")
        if key not in JobSection.model_fields:
            known = [*JobSection.model_fields, *TrendSection.model_fields, "structure"]
            raise InputError(f"{place}: unknown key '{key}'. {suggestion(str(key), known)}")


def _checked(table: dict[str, Any], folder: Path, place: str) -> Part:
    """Check the keys of one structure, and that its command takes them."""
    _require_known_keys(table, place)
    trend = table.get("trend")
    for key in trend if isinstance(trend, dict) else ():
        if key in JobSection.model_fields and key not in TrendSection.model_fields:
            raise InputError(f"{place}: '{key}' stands below [trend]. Move it above that line.")
    if missing := [key for key in ("command", "files") if key not in table]:
        raise InputError(f"{place}: '{missing[0]}' is missing. {_SMALLEST_JOB}")
    try:
        require_choice("command for a batch", table["command"], KEYWORDS)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    options = JobSection.check(place, table)
    for key in table:
        takers = [command for command, keys in KEYWORDS.items() if key in keys]
        if takers and options.command not in takers:
            raise InputError(f"{place}: '{key}' is an option of {', '.join(takers)}, not of {options.command}.")
    if options.command in ("fit", "simulate") and options.model is None:
        raise InputError(f'{place}: {options.command} needs a model. Add model = "model.toml".')
    return Part(options, TrendSection.check(f"{place}, [trend]", options.trend), folder, place)
