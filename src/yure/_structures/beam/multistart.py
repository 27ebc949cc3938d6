"""One line of the search for a beam's best fit: scans and short descents from one guess of the first frequency.

Until a mode joins, it is heavily damped, and so gives its static deflection without ringing.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._core.units import GRAVITY
from yure._estimation.least_squares.levenberg_marquardt import levenberg_marquardt
from yure._estimation.least_squares.objective import Objective
from yure._estimation.problem import Problem
from yure._estimation.starts.hints import stated_starts, within_bounds
from yure._estimation.transform import ParameterTransform
from yure._structures.beam.initial_guesses import Activity, beam_of, on_beam, spectrum, stretch

_TRIAL_DAMPING, _IDLE_DAMPING = 0.03, 0.3
_FASTEST = 170.0  # m/s
_MOST_TIMES = 500
_LANES_AT_ONCE = 256
_RADIANS_PER_SUBSTEP = 0.7

Move = Callable[[Array], Array]
"""From one set of values (parameters,) to trials (parameters, lanes)."""


class Branch:
    """A few `points` (parameters, points) with their `costs`, the best first. The lowest `modes` have joined."""

    def __init__(self, problem: Problem, active: Activity, frequency: float) -> None:
        self.model = model = beam_of(problem)
        self.active, self.modes = active, 1
        self.entry, self.speed = model.row["load.entry_time"], model.row["load.speed"]
        self.low, self.high = np.array(
            [(p.low, p.high) if p.value is None else (p.value,) * 2 for p in model.parameters]
        ).T
        self.earliest = float(max(min(active.first, model.earliest_entry), self.low[self.entry]))
        start = self._first_guess(problem, frequency)
        highest = 1.4 * model.highest_frequency(start)
        self.problem = stretch(problem, min(self.earliest, active.first), active.last, highest)
        turn = math.tau * highest * self.problem.dt
        substeps = math.ceil(max(min(turn, math.pi) / _RADIANS_PER_SUBSTEP, turn / 2))
        self.objective = Objective.around(self.problem, start, substeps)
        self.points, self.costs = start[:, None], np.array([np.inf])

    def _first_guess(self, problem: Problem, frequency: float) -> Array:
        model, guesses = self.model, {"load.frequency": 1.5 * frequency, "load.damping_ratio": _IDLE_DAMPING}
        for n in range(1, model.mode_count + 1):
            guesses[f"mode{n}.frequency"] = n * n * frequency
            guesses[f"mode{n}.damping_ratio"] = _TRIAL_DAMPING if n == 1 else _IDLE_DAMPING
        if model.waves and not on_beam(problem).all():
            # A rough deck makes the vehicle ring at its own frequency.
            hertz, _, prominence = spectrum(problem, ~on_beam(problem))
            guesses |= {"load.frequency": hertz[prominence.argmax()], "load.damping_ratio": 2 * _TRIAL_DAMPING}
        # Only the ratio matters, and is scaled to the record at each trial: begin with 2 % of the beam's weight.
        known = [p.value for p in model.parameters if p.unit == "N" and p.value]
        mass = model.parameters[model.row["beam.mass_per_length"]].value or 50 * sum(known) / (GRAVITY * model.span)
        weight = np.mean(known) if known else 0.02 * mass * model.span * GRAVITY / len(model.axles)
        guesses |= {p.name: float(weight) for p in model.parameters if p.unit == "N"}
        guesses |= {"beam.mass_per_length": mass, "load.entry_time": self.earliest}
        guesses["load.speed"] = model.span / (self.active.last - self.earliest)
        return within_bounds(model, stated_starts(model) | guesses)

    def _free(self, row: int) -> bool:
        return self.model.parameters[row].unknown

    def _bounded(self, trials: Array) -> Array:
        unknowns = self.objective.unknowns
        return unknowns.decode(unknowns.encode(np.clip(trials.T, self.low, self.high).T))

    def _scored(self, trials: Array) -> tuple[Array, Array]:
        """The trials, with the load scaled to the record where that is free, and their costs."""
        problem, trials = self.problem, self._bounded(trials)
        present = np.isfinite(problem.outputs)
        measured = np.nan_to_num(problem.outputs - np.nanmean(problem.outputs, axis=0))
        sums = np.zeros((3, len(present.T), trials.shape[1]))
        with np.errstate(all="ignore"):
            for lane in range(0, trials.shape[1], _LANES_AT_ONCE):
                batch = trials[:, lane : lane + _LANES_AT_ONCE]
                for first, block in self.objective.simulator.blocks(batch):
                    rows, block = slice(first, first + len(block)), block[:, :, : batch.shape[1]]
                    block[~present[rows]] = 0
                    terms = (
                        block.sum(0),
                        np.einsum("tcl,tcl->cl", block, block),
                        np.einsum("tc,tcl->cl", measured[rows], block),
                    )
                    sums[:, :, lane : lane + _LANES_AT_ONCE] += terms
            energy = (measured**2).sum(axis=0)[:, None]
            own, common = (sums[1] - sums[0] ** 2 / present.sum(axis=0)[:, None]) / energy, sums[2] / energy
            gains = self._scale_load(trials, own, common)
            costs = np.mean(1 - 2 * gains * common + gains**2 * own, axis=0)
        return trials, np.where(np.isfinite(costs), costs, np.inf)

    def _scale_load(self, trials: Array, own: Array, common: Array) -> Array:
        """Scale the ratio of weight to mass in place, and return the gain that this gives each output."""
        mass = self.model.row["beam.mass_per_length"]
        weights = [row for row, p in enumerate(self.model.parameters) if p.unit == "N"]
        rows, power = ([mass], -1) if self._free(mass) else (weights, 1)
        if any(self.model.parameters[row].value for row in rows):
            return np.ones(1)
        scaled = on_beam(self.problem)
        # A trial that matches nothing keeps a load from which the next can recover.
        gain = np.nan_to_num(
            np.maximum(common[scaled].sum(0) / own[scaled].sum(0), 0.03 / np.sqrt(own[scaled].mean(0)))
        )
        before = trials[rows[0]].copy()
        trials[rows] *= gain**power
        if self.model.formulation == "sprung":
            # A vehicle far heavier than the beam is no longer a small load, and its response no longer scales.
            load = trials[weights[-len(self.model.axles) :]].sum(axis=0)
            trials[rows] *= np.minimum(GRAVITY * self.model.span * trials[mass] / load, 1) ** power
        trials[:] = self._bounded(trials)
        return np.where(scaled[:, None], (trials[rows[0]] / before) ** power, 1.0)

    def scan(self, move: Move, keep: int = 3, sources: int = 2) -> None:
        """Add the deepest dips along the move from each of the leading points."""
        points, costs = [self.points], [self.costs]
        for values in self.points.T[:sources]:
            if (trials := move(values)).shape[1] > 1 or not np.isfinite(self.costs[0]):
                trials, found = self._scored(trials)
                around = np.pad(found, 1, constant_values=np.inf)
                dips = np.flatnonzero((found < around[:-2]) & (found <= around[2:]))
                dips = dips[np.argsort(found[dips])[:keep]]
                points.append(trials[:, dips])
                costs.append(found[dips])
        order = np.argsort(np.concatenate(costs), kind="stable")
        self.points, self.costs = np.hstack(points)[:, order], np.concatenate(costs)[order]
        self._drop_repeats()

    def _drop_repeats(self) -> None:
        """Keep the best point of each basin: frequencies within 2.5 %, and times within a fifth of a cycle."""
        tuned = [row for row, p in enumerate(self.model.parameters) if p.unit == "Hz"]
        cycles = np.array(self.model.passage(self.points)) * self.points[2 * self.modes - 2, 0]
        places = np.vstack([cycles / 0.2, np.log(self.points[tuned]) / 0.025])
        same = np.abs(places[:, :, None] - places[:, None]).max(axis=0) < 1
        kept = ~np.tril(same, -1).any(axis=1) & np.append(True, np.isfinite(self.costs[1:]))
        self.points, self.costs = self.points[:, kept], self.costs[kept]

    def settle(self, count: int, iterations: int = 12, tied: bool = True) -> None:
        """Descend from the leading points, with the modes that have not joined, and axle weights, in fixed ratios."""
        parameters, best = list(self.model.parameters), self.points[:, 0]
        loads = [row for row, p in enumerate(parameters) if p.unit == "N" and p.unknown]
        for row in loads[1:] if tied else ():
            parameters[row] = replace(
                parameters[row], follows=parameters[loads[0]].name, factor=best[row] / best[loads[0]]
            )
        # A mode that the record hardly shows would wander off, and no later scan would start from its place.
        for row in range(2, 2 * self.modes, 2):
            low, high = 0.8 * self.points[row, :count].min(), 1.25 * self.points[row, :count].max()
            parameters[row] = replace(parameters[row], low=max(low, self.low[row]), high=min(high, self.high[row]))
        for row in range(2 * self.modes, 2 * self.model.mode_count):
            if row % 2 == 0 and self._free(row) and self._free(0):
                parameters[row] = replace(parameters[row], follows="mode1.frequency", factor=best[row] / best[0])
            else:
                parameters[row] = replace(parameters[row], value=best[row])
        if any(parameter.unknown for parameter in parameters):
            unknowns = ParameterTransform(replace(self.model, parameters=tuple(parameters)), best)
            objective = replace(self.objective, unknowns=unknowns)
            found = levenberg_marquardt(objective, unknowns.encode(self.points[:, :count]).T, iterations, 3e-3, 1e-5)
            self.points, self.costs = (
                unknowns.decode(found.points.T),
                found.costs / np.isfinite(self.problem.outputs).sum(),
            )
            # Starts that end in one basin differ only in what the record hardly shows.
            distinct = np.append(True, self.costs[1:] > 1.005 * self.costs[:-1])
            self.points, self.costs = self.points[:, distinct], self.costs[distinct]

    def _timed(self, values: Array, entries: Array | float, exits: Array | float) -> Array:
        entries, exits = np.broadcast_arrays(np.atleast_1d(entries), exits)
        entry, leaving = self.model.passage(values)
        way, trials = values[self.speed] * (leaving - entry), np.repeat(values[:, None], len(entries), axis=1)
        trials[self.entry], trials[self.speed] = entries, way / np.maximum(exits - entries, way / _FASTEST)
        return trials

    def _times(self, first: float, last: float, frequency: float) -> Array:
        return np.linspace(first, max(first, last), int(np.clip(6 * frequency * (last - first), 12, _MOST_TIMES)))

    def entries(self, values: Array) -> Array:
        if not self._free(self.entry):
            return values[:, None]
        return self._timed(
            values, self._times(self.earliest, self.active.strong, values[0]), self.model.passage(values)[1]
        )

    def exits(self, values: Array) -> Array:
        if not self._free(self.speed):
            return values[:, None]
        entry, last = values[self.entry], self.active.last
        beyond = entry + max(last - entry, 1 / values[0]) * 1.15 ** np.arange(1, 10)
        return self._timed(values, entry, np.append(self._times(entry + 0.5 / values[0], last, values[0]), beyond))

    def slips(self, entry_share: int, exit_share: int) -> Move:
        """Moves of the entry and the exit in this ratio, by cycles of the highest mode that has joined."""

        def move(values: Array) -> Array:
            if (entry_share and not self._free(self.entry)) or (
                entry_share != exit_share and not self._free(self.speed)
            ):
                return values[:, None]
            entry, leaving = self.model.passage(values)
            shifts = self._times(-1.2 / values[0], 1.2 / values[0], values[2 * self.modes - 2])
            return self._timed(values, entry + shifts * entry_share, leaving + shifts * exit_share)

        return move

    def passages(self, values: Array) -> Array:
        """Entries and exits together, on a coarse grid."""
        if not (self._free(self.entry) and self._free(self.speed)):
            return values[:, None]
        entries = np.linspace(self.earliest, self.active.strong, 12)[:, None]
        exits = entries + (self.active.last - entries) * np.linspace(0.1, 1.2, 20)
        return self._timed(values, np.repeat(entries, exits.shape[1]), exits.ravel())

    def tunings(self, row: int, low: float, high: float, step: float = 0.012) -> Move:
        """Moves of the frequency in this row across a range in Hz, lightly damped."""

        def move(values: Array) -> Array:
            ends = np.clip([low, max(low, min(high, 0.48 / self.problem.dt))], self.low[row], self.high[row])
            trials = np.repeat(values[:, None], 2 + int(np.log(ends[1] / ends[0]) / step), axis=1)
            trials[row], trials[row + 1] = np.geomspace(ends[0], ends[1], trials.shape[1]), _TRIAL_DAMPING
            if row == 0:
                trials[2 * self.modes : 2 * self.model.mode_count : 2] *= trials[0] / values[0]
            return trials

        return move

    def tune_vehicle(self) -> None:
        if self.model.formulation == "sprung":
            first = self.points[0, 0]
            self.scan(self.tunings(self.model.row["load.frequency"], 0.1 * first, 8 * first, 0.02), sources=1)
            self.settle(3)

    def find_passage(self) -> None:
        start = self.points[:, 0]
        if self._free(self.entry) and self._free(self.speed):
            lasting = (self.active.last - self.earliest) * np.geomspace(0.1, 1, 6)
            self.points, self.costs = self._timed(start, self.earliest, self.earliest + lasting), np.full(6, np.inf)
        self.scan(self.entries, sources=6)
        if self.model.formulation == "measured":
            # The vehicle's bouncing shows the frequency even while the timing is still wrong.
            self.scan(self.passages, sources=1)
            self.scan(self.tunings(0, 0.7 * start[0], 1.4 * start[0]), keep=2, sources=5)
            self.scan(self.passages, keep=4)
        self.scan(self.exits, keep=3, sources=4)
        self.settle(6, iterations=8)
        self.scan(self.tunings(0, 0.7 * start[0], 1.4 * start[0]), sources=1)
        self.scan(self.passages, sources=1)
        self.retime(self.entries, self.exits, self.slips(1, -1))

    def retime(self, *moves: Move) -> None:
        for move in moves:
            self.scan(move)
        self.settle(7)

    def add_mode(self) -> None:
        row, self.modes = 2 * self.modes, self.modes + 1
        below = self.points[row - 2, 0]
        expected = below * (self.modes / (self.modes - 1)) ** 2
        if self.model.is_observed(self.modes):
            self.scan(self.tunings(row, max(0.55 * expected, 1.1 * below), 1.45 * expected), keep=3)
            self.settle(4)
            self.retime(self.slips(1, 0), self.slips(0, 1), self.slips(1, 1), self.exits)

    def polish(self) -> None:
        """Look at everything once more, now that the rest is explained."""
        for _ in range(3):
            before = self.costs[0]
            self.tune_vehicle()
            self.retime(self.entries, self.exits, self.slips(1, 1), self.slips(1, -1))
            for n in range(2, self.modes + 1):
                expected = n * n * self.points[0, 0]
                self.scan(self.tunings(2 * n - 2, expected * (1 - 0.9 / n), expected * (1 + 0.9 / n)), sources=1)
            self.settle(4, iterations=20, tied=False)
            if self.costs[0] > 0.8 * before or self.costs[0] < 1e-5:
                break
