"""What buildings offer to the estimators and to the assessment: as a shear model, and with every term."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import Doubt
from yure._estimation.problem import Problem
from yure._estimation.sensor_errors import sensor_errors
from yure._estimation.simulation import Simulation
from yure._estimation.structure import Demands, Document, Incremental, Structure, Variant
from yure._estimation.terms import Term
from yure._model.model import Model
from yure._records.record import Record
from yure._results.charts import Chart
from yure._results.parts import Table
from yure._structures.building import building_file, building_starts, documents, draft, file, starts, terms
from yure._structures.building.building import Building, building_of
from yure._structures.building.building_draft import draft as building_draft
from yure._structures.building.demands import storey_demands
from yure._structures.building.floors import floor_charts, floor_table
from yure._structures.building.ground_motion import spectrum_charts, spectrum_tables
from yure._structures.building.incremental import incremental
from yure._structures.building.loops import loop_chart
from yure._structures.building.measured_loops import measured_loop_charts
from yure._structures.building.model import ShearBuilding
from yure._structures.building.nonlinearity import unmodelled_nonlinearity
from yure._structures.building.sensor_faults import probable_causes, reversed_channels
from yure._structures.building.sensor_tables import every_floor
from yure._structures.building.simpler_springs import simpler_variants
from yure._structures.building.storey_model import StoreyModel, storeys_of
from yure._structures.building.unseen_torsion import unseen_torsion


class _StoreyStructure(Structure):
    def reducible_parts(self, model: Model) -> Sequence[int]:
        return cast(StoreyModel, model).hysteretic

    def simpler_variants(self, fitted: Simulation, part: int) -> Iterator[Variant]:
        return simpler_variants(fitted, part)

    def spring_tables(self, document: Document) -> dict[str, Any]:
        storeys, tables, first = document.get("storey"), {}, 1
        for table in storeys if isinstance(storeys, list) else ():
            count = table.get("count") if isinstance(table, dict) else None
            last = first + count - 1 if isinstance(count, int) and count > 1 else first
            tables[f"storey {first}" if last == first else f"storeys {first} to {last}"], first = table, last + 1
        return tables

    def with_spring_tables(self, document: Document, tables: Mapping[str, Any]) -> dict[str, Any]:
        return {**document, "storey": list(tables.values())}

    def incremental(self, model: Model) -> Incremental:
        return incremental(cast(StoreyModel, model))

    def is_incidental(self, parameter: str) -> bool:
        """All but the storeys' springs in sway."""
        return not self.storey_of(parameter) or any(word in parameter for word in ("damping", "torsion", "eccentric"))

    def description(self, model: Model) -> str:
        return f"{cast(StoreyModel, model).storeys}-storey building"

    def demands(self, simulation: Simulation) -> Demands:
        return storey_demands(simulation)

    def charts(self, simulation: Simulation) -> Iterator[Chart]:
        if storeys_of(simulation.problem).hysteretic:
            yield loop_chart(simulation)
        yield from measured_loop_charts(simulation)

    def observing_loops(self, model: Model) -> Model:
        return cast(StoreyModel, model).observing_loops()

    def storey_of(self, parameter: str) -> int | None:
        found = re.match(r"storey(\d+)\.", parameter)
        return int(found[1]) if found else None


class ShearStructure(_StoreyStructure):
    """The papers' model, which is fitted as it is written. The full building says what that is worth."""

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

    def richer(self, model: Model) -> tuple[Structure, Model]:
        """Make the same building with room for every term. Its storeys keep their dashpots, and get no priors."""
        whole = building_file.build({"damping": {}, **model.document})
        kept = [n for n, sensor in enumerate(whole.outputs) if sensor.channel in [s.channel for s in model.outputs]]
        switches = {"smooth": False, "damping": True}
        return BuildingStructure(), replace(whole.keeping_outputs(kept), source=model.source, switches=switches)

    def probable_causes(self, problem: Problem, refit: Callable[[Problem], float]) -> list[Doubt]:
        return probable_causes(problem, refit)

    def notes(self, model: Model, values: Array) -> list[str]:
        storeys = cast(ShearBuilding, model).storeys
        overdamped = storeys - len(model.modes(values).poles)
        return (
            [f"{overdamped} of the model's {storeys} modes are overdamped, and not listed."] if overdamped > 0 else []
        )


class _PlaneStructure(ShearStructure):
    """One direction of a building, which is searched no further than a diagnosis needs."""

    def candidates(self, problem: Problem, rng: np.random.Generator) -> list[Array]:
        return building_starts.planar_candidates(problem, rng)


def _planes(problem: Problem) -> list[Problem]:
    found = (building_starts.in_one_plane(problem, axis) for axis in building_of(problem).axes)
    return [replace(plane[0], structure=_PlaneStructure()) for plane in found if plane]


class BuildingStructure(_StoreyStructure):
    """A building that gets the further terms which its record supports."""

    adopts_terms = True

    def draft(self, record: Record, input: str | None) -> Iterable[str]:
        return building_draft(record, input)

    def build(self, document: Document) -> Model:
        return building_file.build(document)

    def restated(self, model: Model, terms: Sequence[Term]) -> Document:
        building = cast(Building, model)
        own = [p for p in (*model.parameters, *(error.parameter for error in sensor_errors(model))) if p.unknown]
        chosen = {parameter.name for term in terms for parameter in term.parameters} & {p.name for p in own}
        statements: dict[str, Any] = {name: {} for name in sorted(chosen)}
        if any(term.name.startswith("damping.") for term in terms) and "damping" not in model.document:
            # Once the file has a [damping] table, it must say all that was implied without one.
            statements.setdefault("damping.stiffness_coefficient", 0)
            dashpots = (model.parameters[row] for row in building.dashpot_rows)
            implied = [p.name for p in dashpots if p.name.split(".")[1].startswith("damping") and p.unknown]
            statements |= {name: {} for name in documents.unstated(model.document, implied)}
        as_written = building_file.build(model.document)
        scales = {sensor.channel: sensor.scale for sensor in as_written.inputs + as_written.outputs}
        turned = [s.channel for s in model.inputs + model.outputs if s.scale * scales[s.channel] < 0]
        outputs = model.document.get("output") or every_floor(building.axes, building.storeys, building.spatial)
        return documents.stating({**model.document, "output": outputs}, statements, turned)

    def may_have_equivalent_minima(self, model: Model) -> bool:
        """A tall building's smooth profiles leave none but those that its own search comes across."""
        return cast(Building, model).storeys < terms.TALL

    def is_incidental(self, parameter: str) -> bool:
        """Few sensors are expected to leave some stiffnesses to the priors."""
        return super().is_incidental(parameter) or ".stiffness" in parameter

    def demands(self, simulation: Simulation) -> Demands:
        storeys = storey_demands(simulation)
        table = storeys.tables["storeys"]
        caption = f"{table.caption} This drift is the spring's own, without what bending, rocking and torsion add."
        if any(map(building_of(simulation.problem).has, ("damping.ratio", "damping.mass_coefficient"))):
            caption += " The viscous energy is only that of the damping within the storeys."
        tables = {"floors": floor_table(simulation), "storeys": table.model_copy(update={"caption": caption})}
        return replace(storeys, tables=tables)

    def doubts(self, simulation: Simulation) -> list[Doubt]:
        return unseen_torsion(simulation)

    def tables(self, problem: Problem) -> dict[str, Table]:
        return spectrum_tables(problem)

    def charts(self, simulation: Simulation) -> Iterator[Chart]:
        yield from (*super().charts(simulation), *spectrum_charts(simulation))

    def demand_charts(self, tables: Mapping[str, Table]) -> Iterable[Chart]:
        return floor_charts(tables)

    def may_turn_sensors(self, model: Model) -> bool:
        return cast(Building, model).switches.get("polarity", True)

    def reversed_sensors(self, problem: Problem) -> set[str]:
        return {channel for plane in _planes(problem) for channel in reversed_channels(plane)}

    def probable_causes(self, problem: Problem, refit: Callable[[Problem], float]) -> list[Doubt]:
        return [cause for plane in _planes(problem) for cause in probable_causes(plane, refit)]

    def candidates(self, problem: Problem, rng: np.random.Generator) -> list[Array]:
        return building_starts.candidates(problem, rng)

    def further_terms(self, model: Model) -> Sequence[Term]:
        return terms.further_terms(cast(Building, model))

    def unmodelled_nonlinearity(self, fitted: Simulation, misfit_share: float) -> list[Doubt]:
        return unmodelled_nonlinearity(fitted, misfit_share)

    def opening_terms(self, model: Model, further: Sequence[Term]) -> list[Term]:
        """Without bending and modal damping, a tall building's higher modes are too far off for the search."""
        tall = cast(Building, model).storeys >= terms.TALL
        return [t for t in further if t.code is None or (tall and (t.code == "bending" or t.name == "damping.ratio"))]
