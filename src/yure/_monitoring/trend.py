"""One structure's quantities over its records, each compared with the baseline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import PurePath

import numpy as np

from yure._core.arrays import Array
from yure._monitoring.baseline import LEAST_RECORDS, Comparison, allowing_frost, compare, lost_runs
from yure._monitoring.job import TrendSection
from yure._monitoring.matching import ObservedMode, match_modes
from yure._monitoring.observations import Observation, Value, mode_values
from yure._monitoring.plan import Structure

_DEFAULT_BASELINE = (5, 100)
"""The least and the most records; between these, the first half."""
_STIFF = (".frequency", ".stiffness")


@dataclass(frozen=True)
class Quantity:
    """One quantity's values and standard deviations by record, NaN where unknown.

    `doubted` marks the records whose own result calls it unreliable, and `lost` those of a run without its mode.
    """

    name: str
    unit: str
    values: Array
    stds: Array
    doubted: Array
    watched: bool = False
    comparison: Comparison | None = None
    lost: Array | None = None

    @classmethod
    def of(cls, name: str, unit: str, by_record: Sequence[Value]) -> "Quantity":
        values, stds, _, doubted = map(np.array, zip(*by_record, strict=True))
        return cls(name, unit, values, stds, doubted)

    @cached_property
    def changes(self) -> Array:
        """The changes, as fractions of what the baseline expects."""
        return self.relative(self.values)

    def relative(self, values: Array) -> Array:
        expected = self.comparison.expected if self.comparison else np.full(len(values), np.nan)
        return (values - expected) / np.where(expected == 0, np.nan, np.abs(expected))

    @cached_property
    def flagged(self) -> Array:
        flags = self.comparison.flagged if self.comparison else np.zeros(len(self.values), dtype=bool)
        return flags if self.lost is None else flags | self.lost


@dataclass(frozen=True)
class Trend:
    """One structure's history. Arrays are by record, and `temperatures` has shape (records, columns).

    `unmatched` are the modes that match none of the baseline's, by record and frequency. `cut` says that the default
    baseline was ended early, at a step.
    """

    structure: Structure
    records: list[Observation]
    in_baseline: Array
    quantities: list[Quantity]
    temperatures: Array
    unmatched: list[tuple[int, float]]
    cut: bool = False

    @property
    def name(self) -> str:
        return self.structure.name

    @cached_property
    def compared(self) -> list[tuple[Quantity, Comparison]]:
        return [(quantity, quantity.comparison) for quantity in self.quantities if quantity.comparison]

    @cached_property
    def analysed(self) -> Array:
        return np.array([record.status != "failed" for record in self.records])

    @cached_property
    def flagged(self) -> Array:
        return np.any([np.zeros(len(self.records), dtype=bool), *(q.flagged for q in self.quantities)], axis=0)

    @cached_property
    def judged(self) -> Array:
        """Whether anything could be compared with the baseline."""
        return np.any([self.flagged, *(np.isfinite(comparison.excess) for _, comparison in self.compared)], axis=0)

    @cached_property
    def step(self) -> int | None:
        """The first record after a step inside the baseline."""
        return min((comparison.step for _, comparison in self.compared if comparison.step is not None), default=None)

    @cached_property
    def extrapolated(self) -> Array:
        """Whether a record's temperature lies outside the baseline's by more than a tenth of their range."""
        seen = self.temperatures[self.in_baseline & np.isfinite(self.temperatures).all(axis=1)]
        if not seen.size:
            return np.zeros(len(self.records), dtype=bool)
        low, high = seen.min(axis=0), seen.max(axis=0)
        return np.any(np.abs(self.temperatures - (low + high) / 2) > 0.6 * (high - low), axis=1)


def build_trend(structure: Structure, records: list[Observation]) -> Trend:
    """Compare a structure's records with their baseline.

    A baseline that the job does not name is ended at a step, since what follows is another state.
    """
    options, table = structure.part.trend, structure.temperatures
    temperatures = np.zeros((len(records), 0))
    if table:
        temperatures = table.of([(r.name, r.event) for r in records], [r.middle for r in records])
    trend = _compared_with(structure, records, _baseline(records, options), temperatures)
    while trend.step is not None and not options.names_baseline:
        earlier = trend.in_baseline & (np.arange(len(records)) < trend.step)
        if earlier.sum() < LEAST_RECORDS:
            break
        trend = replace(_compared_with(structure, records, earlier, temperatures), cut=True)
    return trend


def _baseline(records: list[Observation], options: TrendSection) -> Array:
    """Mark the records that belong to the baseline."""

    def belongs(record: Observation) -> bool:
        if isinstance(options.baseline, list):
            names = (record.name, record.event, PurePath(record.event).name, PurePath(record.event).stem)
            if not any(name == pattern or fnmatchcase(name, pattern) for name in names for pattern in options.baseline):
                return False
        if options.baseline_from and not (record.time and record.time >= options.baseline_from):
            return False
        return not options.baseline_before or bool(record.time and record.time < options.baseline_before)

    members = np.array([record.status != "failed" and belongs(record) for record in records])
    count = options.baseline if isinstance(options.baseline, int) else len(records)
    if not options.names_baseline:
        count = int(np.clip(members.sum() // 2, *_DEFAULT_BASELINE))
    return members & (np.cumsum(members) <= count)


def _is_watched(name: str, options: TrendSection) -> bool:
    if options.watch is not None:
        return any(fnmatchcase(name, pattern) for pattern in options.watch)
    # A vehicle's suspension is no part of the bridge.
    return name.endswith(_STIFF) and not name.startswith("load")


def _compared_with(structure: Structure, records: list[Observation], in_baseline: Array, temperatures: Array) -> Trend:
    """Compare each watched quantity with this baseline, sharing the false-alarm rate among them (Bonferroni)."""
    options = structure.part.trend
    # Modes are followed even where the baseline names no record.
    modal, unmatched = _modal_quantities(
        records, in_baseline if in_baseline.any() else np.ones(len(records), dtype=bool)
    )
    quantities = [replace(q, watched=_is_watched(q.name, options)) for q in (*modal, *_named_quantities(records))]
    conditions = temperatures
    if options.regress_level:
        levels = [math.log(record.level) if record.level > 0 else math.nan for record in records]
        conditions = np.column_stack([temperatures, levels])
    usable = [q.watched and np.isfinite(q.values[in_baseline]).sum() >= LEAST_RECORDS for q in quantities]
    # A record is flagged by any one quantity, so they share the chance of a false alarm.
    chance, has_modes = options.false_alarm_rate / max(sum(usable), 1), np.array([bool(r.modes) for r in records])
    for index in np.flatnonzero(usable):
        quantity, lost = quantities[index], None
        if index < len(modal) and quantity.name.endswith(".frequency"):
            lost = np.zeros(len(records), dtype=bool)
            lost[has_modes] = lost_runs(np.isfinite(quantity.values)[has_modes], in_baseline[has_modes], chance)
        found = compare(quantity.values, quantity.stds, conditions, in_baseline, chance, options.least_change)
        if found and found.regressed and temperatures.size and quantity.name.endswith(_STIFF):
            found = allowing_frost(found, temperatures[:, 0], in_baseline)
        quantities[index] = replace(quantity, comparison=found, lost=lost)
    return Trend(structure, records, in_baseline, quantities, temperatures, unmatched)


def _modal_quantities(records: list[Observation], in_baseline: Array) -> tuple[list[Quantity], list[tuple[int, float]]]:
    """Match modes across the records, and give their quantities and the modes that stay unmatched."""
    matches = match_modes([record.modes for record in records], in_baseline)
    absent, quantities = ObservedMode(math.nan, math.nan, math.nan, math.nan, {}), []
    for mode, (numbers, macs) in enumerate(zip(matches.numbers.T, matches.macs.T, strict=True), 1):
        seen = [record.modes[n] if n >= 0 else absent for record, n in zip(records, numbers, strict=True)]
        by_record = [mode_values(observed) for observed in seen]
        for name, first in by_record[0].items():
            quantities.append(Quantity.of(f"mode{mode}.{name}", first.unit, [values[name] for values in by_record]))
        if np.isfinite(macs).any():
            doubted = np.array([observed.doubted for observed in seen])
            quantities.append(Quantity(f"mode{mode}.mac", "1", macs, np.full(len(records), np.nan), doubted))
    unmatched = [
        (index, observed.frequency)
        for index, (record, matched) in enumerate(zip(records, matches.numbers.tolist(), strict=True))
        for number, observed in enumerate(record.modes)
        if number not in matched
    ]
    return quantities, unmatched


def _named_quantities(records: list[Observation]) -> list[Quantity]:
    """Gather the quantities that need no matching, since their names identify them."""
    units = {name: value.unit for record in records for name, value in record.values.items()}
    absent = Value(math.nan, math.nan, "")
    quantities = [
        Quantity.of(name, unit, [r.values.get(name, absent) for r in records]) for name, unit in units.items()
    ]
    return [quantity for quantity in quantities if np.isfinite(quantity.values).any()]
