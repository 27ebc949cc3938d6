"""A user's model relies on the protocol's defaults for all but its name."""

from typing import cast

from yure._estimation.structure import Document, Structure
from yure._model.model import Model
from yure._structures.equations import file
from yure._structures.equations.model import TracedModel


class EquationsStructure(Structure):
    def build(self, document: Document) -> Model:
        return file.build(document)

    def description(self, model: Model) -> str:
        return f"model {cast(TracedModel, model).name}"
