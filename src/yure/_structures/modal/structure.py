"""What a modal model offers to the estimators."""

from collections.abc import Iterable

import numpy as np

from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._estimation.structure import Document, Structure
from yure._model.model import Model
from yure._records.record import Record
from yure._structures.modal import draft, file, starts


class ModalStructure(Structure):
    """A modal model brings its file, its draft and its starting values, and keeps the protocol's other defaults."""

    def build(self, document: Document) -> Model:
        return file.build(document)

    def draft(self, record: Record, input: str | None) -> Iterable[str]:
        return draft.draft(record, input)

    def candidates(self, problem: Problem, rng: np.random.Generator) -> list[Array]:
        return starts.candidates(problem, rng)

    def may_have_equivalent_minima(self, model: Model) -> bool:
        """Each mode is its own peak, so values that fit alike differ only in the modes' order."""
        return False
