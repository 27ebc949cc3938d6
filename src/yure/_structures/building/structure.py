"""What a building offers to the estimators and to the assessment."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._estimation.problem import Problem
from yure._estimation.simulation import Simulation
from yure._estimation.structure import Demands, Document, Incremental, Structure, Variant
from yure._model.model import Model
from yure._records.record import Record
from yure._results.charts import Chart
from yure._structures.building import draft, file, starts
from yure._structures.building.demands import storey_demands
from yure._structures.building.incremental import incremental
from yure._structures.building.loops import loop_chart
from yure._structures.building.model import ShearBuilding, building_of
from yure._structures.building.sensor_faults import probable_causes
from yure._structures.building.simpler_springs import simpler_variants


class BuildingStructure(Structure):
    def build(self, document: Document) -> Model:
        return file.build(document)

    def draft(self, record: Record, input: str | None) -> Iterable[str]:
        return draft.draft(record, input)

    def candidates(self, problem: Problem, rng: np.random.Generator) -> list[Array]:
        return starts.candidates(problem, rng)

    def rough_start(self, problem: Problem, rng: np.random.Generator) -> Array:
        return starts.rough_start(problem, rng)

    def restarts(
        self, problem: Problem, fit: Callable[[Problem, Array], Array], rng: np.random.Generator
    ) -> Iterator[Array]:
        return starts.restarts(problem, fit, rng)

    def may_have_equivalent_minima(self, model: Model) -> bool:
        return cast(ShearBuilding, model).sparsely_observed

    def reducible_parts(self, model: Model) -> Sequence[int]:
        return cast(ShearBuilding, model).hysteretic

    def simpler_variants(self, fitted: Simulation, part: int) -> Iterator[Variant]:
        return simpler_variants(fitted, part)

    def spring_tables(self, document: Document) -> dict[str, Any]:
        storeys = document.get("storey")
        return {f"storey {n}": table for n, table in enumerate(storeys if isinstance(storeys, list) else (), 1)}

    def with_spring_tables(self, document: Document, tables: Mapping[str, Any]) -> dict[str, Any]:
        return {**document, "storey": list(tables.values())}

    def incremental(self, model: Model) -> Incremental:
        return incremental(cast(ShearBuilding, model))

    def description(self, model: Model) -> str:
        return f"{cast(ShearBuilding, model).storeys}-storey building"

    def probable_causes(self, problem: Problem, refit: Callable[[Problem], float]) -> list[Doubt]:
        return probable_causes(problem, refit)

    def demands(self, simulation: Simulation) -> Demands:
        return storey_demands(simulation)

    def notes(self, model: Model, values: Array) -> list[str]:
        storeys = cast(ShearBuilding, model).storeys
        overdamped = storeys - len(model.modes(values).poles)
        return (
            [f"{overdamped} of the model's {storeys} modes are overdamped, and not listed."] if overdamped > 0 else []
        )

    def charts(self, simulation: Simulation) -> Iterable[Chart]:
        return [loop_chart(simulation)] if building_of(simulation.problem).hysteretic else []

    def observing_loops(self, model: Model) -> Model:
        return cast(ShearBuilding, model).observing_loops()

    def storey_of(self, parameter: str) -> int | None:
        found = re.match(r"storey(\d+)\.", parameter)
        return int(found[1]) if found else None
