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
from yure._assessment.match import Match
from yure._core.arrays import Array
from yure._estimation.delta_method import DeltaMethod
from yure._results.parts import Cell, Table
from yure._signal.gaps import centred

# The tables' standard deviations are then good to a tenth, at a cost that does not grow with the model.
_SKETCH = 47
# Relative to its frequency, a peak is taken to reach twice its damping ratio either way, within these limits.
_PEAK_WIDTHS = (0.03, 0.3)


@dataclass(frozen=True)
class Reference:
    """`departs` says that the examination has chosen terms which the answer's own model lacks."""

    examination: Examination
    departs: bool

    @property
    def allowance(self) -> float:
        """The relative error that is allowed for in whatever is not measured directly.

        It is the share of the response that the model misses. benchmarks/accuracy_buildings.py checks that this
        covers frames, yielding and several effects at once.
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
        """Give the share of the motion at each resonance that the reference misses, or 0 where it misses only noise."""
        fit = self.examination.evidence.fit
        if not self.examination.evidence.misfits:
            return np.zeros(len(frequencies))
        energies = np.zeros((2, len(frequencies)))
        for event in range(len(self.examination.problems)):
            run = fit.simulation(event)
            match, (low, high) = Match.of(run.problem, run.response()), run.problem.band or (0.0, math.inf)
            signals = centred(match.measured - match.simulated), centred(match.measured)
            powers = (np.abs(np.fft.rfft(np.array(signals) / signals[1].std(axis=0), axis=1)) ** 2).sum(axis=2)
            lines = np.fft.rfftfreq(len(match.time), match.dt)
            reach = np.maximum(np.clip(2 * damping_ratios, *_PEAK_WIDTHS) * frequencies, 2 * lines[1])
            near = np.abs(lines[:, None] - frequencies) <= reach
            energies += powers @ (near & (low <= frequencies) & (frequencies <= high))
        return np.sqrt(np.divide(energies[0], energies[1], out=np.ones(len(frequencies)), where=energies[1] > 0))

    def tables(self, own: Mapping[str, Table], event: int) -> dict[str, Table]:
        """Give each number in a structure's tables of demands its standard deviation.

        The reference sees only the band, so its distance also holds what the answer owes to motion outside that.
        """
        run = self.examination.simulation(event)
        others = run.problem.structure.demands(replace(run, delta=run.delta.sketched(_SKETCH))).tables
        return {name: self._table(table, others.get(name)) for name, table in own.items()}

    def _table(self, own: Table, other: Table | None) -> Table:
        if other is None:
            return own
        rows = []
        for row, reference in zip(own.rows, other.rows, strict=True):
            widened: dict[str, Cell] = {}
            for key, value in row.items():
                widened[key], std, centre = value, reference.get(f"{key}_std"), reference.get(key)
                if isinstance(value, float) and isinstance(std, float) and isinstance(centre, float):
                    widened[f"{key}_std"] = math.hypot(std, value - centre, self.allowance * value)
                elif f"{key}_std" in reference:
                    widened[f"{key}_std"] = None
            rows.append(widened)
        return own.model_copy(update={"rows": rows})
