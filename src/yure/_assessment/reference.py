"""Widening an answer's intervals by what the model with every further term says.

A standard deviation is the larger of the answer's own and the reference's. Where the answer's model lacks a term that
the record supports, the distance between the two answers is added. Where even the reference leaves more than noise,
so is an allowance for what no term describes.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from yure._assessment.examination import Examination
from yure._assessment.resonances import resonance_energies
from yure._core.arrays import Array
from yure._estimation.delta_method import DeltaMethod
from yure._estimation.structure import Structure
from yure._results.parts import Cell, Table

# The tables' standard deviations are then good to a tenth, at a cost that does not grow with the model.
_SKETCH = 47
# The inputs' noise drives the model too, at a steady level, and a peak is at least so many times the mean level.
_PEAK_FACTOR = 3.0


@dataclass(frozen=True)
class Reference:
    """`departs` says that the examination has chosen terms which the answer's own model lacks."""

    examination: Examination
    departs: bool

    @property
    def allowance(self) -> float:
        """The relative error that is allowed for in whatever is not measured directly.

        It is the share of the response that the model misses: a rule of thumb, and no bound.
        """
        return self.examination.evidence.missed

    @cached_property
    def _lanes(self) -> list[dict[str, Array]]:
        examination = self.examination
        events = range(len(examination.problems))
        sensors = examination.sensor_lanes()
        return [dict(zip(examination.model.names, examination.lanes(n), strict=True)) | sensors for n in events]

    @cached_property
    def _delta(self) -> DeltaMethod:
        return DeltaMethod(np.empty((0, 0)), self.examination.covariance)

    def lanes(self, name: str, event: int) -> Array:
        """Give a parameter's value in an event, and then its values after the delta method's steps."""
        return self._lanes[event][name]

    def distance(self, value: float, lanes: Array) -> float:
        return float(value - lanes[0]) * self.departs

    def std(self, value: float, own: float, lanes: Array, size: float) -> float:
        """Widen the `own` standard deviation of a `value`, whose reference has these `lanes`, for a natural `size`."""
        return math.hypot(max(own, float(self._delta.std(lanes))), self.distance(value, lanes), self.allowance * size)

    def covariance(self, values: Array, stds: Array, lanes: Array, sizes: Array) -> Array:
        """Give the covariance of quantities with these widened `stds`, and the reference's correlations."""
        jacobian = self._delta.jacobian(lanes)
        distances = (values - lanes[:, 0]) * self.departs
        matrix = jacobian @ self._delta.covariance @ jacobian.T + np.outer(distances, distances)
        matrix += np.diag((self.allowance * sizes) ** 2)
        with np.errstate(all="ignore"):
            scale = stds / np.sqrt(np.diag(matrix))
        return (matrix + matrix.T) / 2 * np.outer(scale, scale)

    def unmatched(self, frequencies: Array, damping_ratios: Array) -> Array:
        """Give the share of each resonance that the reference misses, or 0 where it misses only noise."""
        fit = self.examination.evidence.fit
        if not self.examination.evidence.misfits:
            return np.zeros(len(frequencies))
        runs = (fit.simulation(event) for event in range(len(self.examination.problems)))
        missed, present = np.sum([resonance_energies(run, frequencies, damping_ratios) for run in runs], axis=0)
        return np.sqrt(np.divide(missed, present, out=np.ones(len(frequencies)), where=present > 0))

    def tables(self, own: Mapping[str, Table], event: int, structure: Structure) -> dict[str, Table]:
        """Give each number in a structure's tables of demands its standard deviation.

        The reference sees only the band, so its distance also holds what the answer owes to motion outside that.
        """
        run = self.examination.simulation(event)
        others = structure.demands(replace(run, delta=run.delta.sketched(_SKETCH))).tables
        return {name: self._table(table, others.get(name)) for name, table in own.items()}

    def _table(self, own: Table, other: Table | None) -> Table:
        if other is None:
            return own
        rows, share = [], math.hypot(self.allowance, self.examination.evidence.carried / _PEAK_FACTOR)
        for row, reference in zip(own.rows, other.rows, strict=True):
            widened: dict[str, Cell] = {}
            for key, value in row.items():
                widened[key], std, centre = value, reference.get(f"{key}_std"), reference.get(key)
                if isinstance(value, float) and isinstance(std, float) and isinstance(centre, float):
                    widened[f"{key}_std"] = math.hypot(std, value - centre, share * value)
                elif f"{key}_std" in reference:
                    widened[f"{key}_std"] = None
            rows.append(widened)
        return own.model_copy(update={"rows": rows})
