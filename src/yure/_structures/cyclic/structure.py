"""What a cyclic test offers to the estimators and to the assessment."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from yure._assessment.fit_charts import loop_panel
from yure._assessment.match import Match
from yure._core.arrays import Array
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._estimation.structure import Document, Structure
from yure._model.model import Model
from yure._records.record import Record
from yure._results.charts import Chart, Line, Panel
from yure._structures.cyclic import draft, file, starts


class CyclicStructure(Structure):
    """A cyclic test has one spring whose law may be chosen, and figures of force in place of spectra."""

    def build(self, document: Document) -> Model:
        return file.build(document)

    def draft(self, record: Record, input: str | None) -> Iterable[str]:
        return draft.draft(record, input)

    def candidates(self, problem: Problem, rng: np.random.Generator) -> list[Array]:
        return starts.candidates(problem, rng)

    def rough_start(self, problem: Problem, rng: np.random.Generator) -> Array:
        return starts.rough_start(problem, rng)

    def may_have_equivalent_minima(self, model: Model) -> bool:
        """The one spring's force is measured directly."""
        return False

    def spring_tables(self, document: Document) -> dict[str, Any]:
        return {"specimen": document.get("specimen")}

    def with_spring_tables(self, document: Document, tables: Mapping[str, Any]) -> dict[str, Any]:
        return {**document, **tables}

    def charts(self, simulation: Simulation) -> Iterable[Chart]:
        problem = simulation.problem
        if not problem.model.outputs:
            return ()
        return _force_charts(problem.inputs[:, 0], Match.of(problem, simulation.response()))


def _force_charts(path: Array, match: Match) -> Iterator[Chart]:
    """Describe the figures of the hysteresis loops, and of the force along the test."""
    measured, simulated = match.measured[:, 0], match.simulated[:, 0]
    loops = loop_panel([(path, measured, "measured"), (path, simulated, "model")], "displacement")
    caption = "None of the laws degrades or pinches: look for cycles in which the specimen falls away from the model."
    yield Chart("loops", "Hysteresis loops", caption, [loops], panel_height=4.0)
    curves = [Line(match.time, measured, "measured", "measured"), Line(match.time, simulated, "model")]
    curves.append(Line(match.time, measured - simulated, "residual", 1))
    yield Chart("response", "Force along the test", "", [Panel(curves, "sample", "force [N]")], panel_height=2.4)
