"""Opening a model from its file, from a dictionary of the same form, or from a result."""

import copy
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from yure._assessment.spring_choice import with_linear_springs
from yure._core.arrays import Array
from yure._core.errors import InputError
from yure._core.files import PathLike, file_hash, read_bytes
from yure._estimation.sensor_errors import sensor_errors
from yure._estimation.structure import Document, Structure
from yure._estimation.terms import with_parameters
from yure._model.model import Model
from yure._records.record import Record
from yure._records.text import decode
from yure._results.parts import Source, plain
from yure._results.result import Result
from yure._structures.equations import definition
from yure._structures.kinds import KINDS, structure_named

ModelSource = PathLike | Mapping[str, Any] | Result | definition.Model | type[definition.Model]
"""A model file, a dictionary of the same form, a user's model, or a result of `fit` or its JSON file."""


@dataclass(frozen=True)
class ModelFile:
    """A model file's content with its kind of structure, its path if it has one, and any result that held it."""

    structure: Structure
    document: dict[str, Any]
    path: str = ""
    fitted: Result | None = None

    @property
    def name(self) -> str:
        """What errors call it."""
        return self.path or str(self.document.get("name", "The model"))

    @property
    def provenance(self) -> dict[str, Any]:
        """The fields of a result that say where its model came from."""
        return {"inputs": [Source(name=self.path, sha256=file_hash(Path(self.path)))] if self.path else []}

    def build(self, document: Document | None = None) -> Model:
        """Make the model as it is written, or that of a changed `document`."""
        with _naming(self.name):
            return replace(self.structure.build(self.document if document is None else document), source=self.path)

    def outline(self) -> Model:
        """Make the model, with a linear spring wherever its law is left to be chosen."""
        return self.build(with_linear_springs(self.structure, self.document))

    def build_with_estimates(self) -> Model:
        """Make the model, with the estimates of the result that held it as known values."""
        model, found = self.calibrated(self.build()), self.estimates
        return with_parameters(model, [replace(p, value=found.get(p.name)) for p in model.parameters if p.unknown])

    @property
    def estimates(self) -> dict[str, float | None]:
        """The values in the result that held the model. Of those that each event has apart, the last count."""
        found = self.fitted.parameters if self.fitted else {}
        return {re.sub(r"@\d+$", "", name): estimate.value for name, estimate in found.items()}

    def calibrated(self, model: Model) -> Model:
        """Give a model's sensors the gains and delays that a fit has found. Only a fit can estimate them."""
        found, errors = self.estimates, [e.parameter for e in sensor_errors(model) if e.parameter.unknown]
        if errors and not self.fitted:
            raise InputError(
                f"{self.name}: has no value for {', '.join(parameter.name for parameter in errors)}. Give the values, "
                "or fit the model first and use its result.json as the model."
            )
        # A fit that left out some outputs says nothing of them.
        perfect = {parameter.name: float(parameter.positive) for parameter in errors}
        return with_parameters(model, [replace(p, value=found.get(p.name) or perfect[p.name]) for p in errors])


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path or 'The model'}: {error}") from None


def load_model(source: ModelSource) -> Model:
    """Open and build a model. A result gives its model with the estimates as known values."""
    return open_model(source).build_with_estimates()


def open_model(source: ModelSource, path: str = "") -> ModelFile:
    """Read a model, and find its kind. `path` names the file that a dictionary or a result came from."""
    document, fitted, read_from = read_document(source)
    with _naming(path or read_from):
        if "kind" not in document:
            raise InputError(f"'kind' is missing. Begin with kind = \"shear\", or another of {', '.join(KINDS)}.")
        return ModelFile(structure_named(document["kind"]), document, path or read_from, fitted)


def read_document(source: ModelSource) -> tuple[dict[str, Any], Result | None, str]:
    """The model file's content, the result that holds it if any, and the path if there is one."""
    if _is_data(source):
        raise InputError("`model`: holds samples, and no model. The model comes first, as in yure.fit(model, data).")
    if isinstance(source, Mapping):
        return plain(copy.deepcopy(dict(source))), None, ""
    if isinstance(source, Result):
        return _document_of(source, "The result"), source, ""
    if isinstance(source, definition.Model) or (isinstance(source, type) and issubclass(source, definition.Model)):
        return definition.document_of(source), None, ""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"`model`: is {source!r:.60}. Give a model file, a dictionary, a yure.Model or a fit's result, and give "
            "it before the data."
        )
    path = Path(source)
    if path.suffix == ".py":
        raise InputError(
            f"{path}: is Python, which yure never runs from a file. Import your yure.Model in Python and call "
            "yure.fit(YourModel, data). The result.json that it saves then serves as a model file."
        )
    text = decode(read_bytes(path), str(path))
    if text.lstrip().startswith("{"):
        result = Result.load(path)
        return _document_of(result, str(path)), result, str(path)
    try:
        return tomllib.loads(text), None, str(path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: is not a valid model file: {error}. The model comes before the records, is written in "
            'TOML, and has its units inside quotes: mass = "10 t".'
        ) from None


def _is_data(source: Any) -> bool:
    """Recognise a record, an array, a data frame or columns by name, where a model was expected."""
    if isinstance(source, Mapping):
        return "kind" not in source and any(hasattr(column, "shape") for column in source.values())
    return isinstance(source, Record) or (hasattr(source, "shape") and not isinstance(source, definition.Model | type))


def _document_of(result: Result, name: str) -> dict[str, Any]:
    if result.model is None or result.status == "failed":
        raise InputError(f"{name}: holds no fitted model. Use the result of a fit that did not fail.")
    return copy.deepcopy(result.model)


def known_values(model: Model) -> Array:
    if unknown := [parameter.name for parameter in model.parameters if parameter.unknown]:
        raise InputError(
            f"{model.source or 'The model'}: has no value for {', '.join(unknown)}. Give the values, or fit the "
            "model first and simulate its result.json."
        )
    return model.values({})
