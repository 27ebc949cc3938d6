"""Reading a model from its file, from a dictionary of the same form, or from a result."""

import copy
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from yure._errors import InputError, require_choice
from yure._files import PathLike, read_bytes
from yure._models.model import Model
from yure._records.text import decode
from yure._results.parts import plain
from yure._results.result import Result

ModelSource = PathLike | Mapping[str, Any] | Result
"""A model file, a dictionary of the same form, or a result of `fit` or its JSON file."""

KINDS = ("shear", "beam", "modal")
"""Each is built by ``build(document)`` in the module ``<kind>_file``."""


def load_model(source: ModelSource) -> Model:
    """A result gives its model with the estimates as known values."""
    document, estimates, path = read_document(source)
    return build_model(document, path, estimates)


def read_document(source: ModelSource) -> tuple[dict[str, Any], dict[str, float], str]:
    """The model file's content, the estimates if it comes from a result, and the path if there is one."""
    if isinstance(source, Mapping):
        return plain(copy.deepcopy(dict(source))), {}, ""
    if isinstance(source, Result):
        return *_from_result(source, "the result"), ""
    path = Path(source)
    text = decode(read_bytes(path), str(path))
    if text.lstrip().startswith("{"):
        return *_from_result(Result.load(path), str(path)), str(path)
    try:
        return tomllib.loads(text), {}, str(path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: is not a valid model file: {error}. The model comes before the records, is written in "
            'TOML, and has its units inside quotes: mass = "10 t".'
        ) from None


def build_model(document: Mapping[str, Any], path: str = "", estimates: Mapping[str, float] | None = None) -> Model:
    try:
        if "kind" not in document:
            raise InputError('\'kind\' is missing. Begin the file with kind = "shear", "beam" or "modal".')
        require_choice("kind of model", document["kind"], KINDS)
        model: Model = import_module(f"yure._models.{document['kind']}_file").build(document)
    except InputError as error:
        raise InputError(f"{path or 'The model'}: {error}") from None
    parameters = (replace(p, value=(estimates or {}).get(p.name)) if p.unknown else p for p in model.parameters)
    return replace(model, parameters=tuple(parameters), source=path)


def _from_result(result: Result, name: str) -> tuple[dict[str, Any], dict[str, float]]:
    if result.model is None or result.status == "failed":
        raise InputError(f"{name}: holds no fitted model. Use the result of a fit that did not fail.")
    estimates = {key: e.value for key, e in result.parameters.items() if e.value is not None}
    return copy.deepcopy(result.model), estimates
