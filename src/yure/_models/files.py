"""Reading a model from its file, from a dictionary of the same form, or from a result."""

import copy
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from yure._errors import InputError, require_choice
from yure._files import PathLike, file_hash, read_bytes
from yure._models.model import Model
from yure._records.text import decode
from yure._results.parts import Source, plain
from yure._results.result import Result

ModelSource = PathLike | Mapping[str, Any] | Result
"""A model file, a dictionary of the same form, or a result of `fit` or its JSON file."""

KINDS = ("shear", "beam", "modal", "cyclic")
"""Each is built by ``build(document)`` in the module ``<kind>_file``."""


def load_model(source: ModelSource) -> Model:
    """A result gives its model with the estimates as known values."""
    document, fitted, path = read_document(source)
    return build_model(document, path, fitted)


def read_document(source: ModelSource) -> tuple[dict[str, Any], Result | None, str]:
    """The model file's content, the result that holds it if any, and the path if there is one."""
    if isinstance(source, Mapping):
        return plain(copy.deepcopy(dict(source))), None, ""
    if isinstance(source, Result):
        return _document_of(source, "The result"), source, ""
    path = Path(source)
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


def model_inputs(path: str) -> list[Source]:
    """The model's file among a result's inputs."""
    return [Source(name=path, sha256=file_hash(Path(path)))] if path else []


def build_model(document: Mapping[str, Any], path: str = "", fitted: Result | None = None) -> Model:
    try:
        if "kind" not in document:
            raise InputError(f"'kind' is missing. Begin with kind = \"shear\", or another of {', '.join(KINDS)}.")
        require_choice("kind of model", document["kind"], KINDS)
        model: Model = import_module(f"yure._models.{document['kind']}_file").build(document)
    except InputError as error:
        raise InputError(f"{path or 'The model'}: {error}") from None
    found = {name: estimate.value for name, estimate in fitted.parameters.items()} if fitted else {}
    parameters = (replace(p, value=found.get(p.name)) if p.unknown else p for p in model.parameters)
    return replace(model, parameters=tuple(parameters), source=path)


def _document_of(result: Result, name: str) -> dict[str, Any]:
    if result.model is None or result.status == "failed":
        raise InputError(f"{name}: holds no fitted model. Use the result of a fit that did not fail.")
    return copy.deepcopy(result.model)
