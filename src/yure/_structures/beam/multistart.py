"""Follow one branch of the multistart search: grid scans and short descents from one guess of the first frequency.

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
from yure._structures.beam.initial_guesses import ActiveWindow, beam_of, output_spectrum, outputs_on_beam, time_slice

# Damping ratios: that at which a frequency is tried, and that at which a mode gives only its static deflection.
_TRIAL_DAMPING, _STATIC_DAMPING = 0.03, 0.3
_FASTEST = 170.0  # m/s, about 600 km/h, which no vehicle exceeds
# These bound the work of one sweep, and the memory of one simulation.
_MOST_TIMES = 500
_LANES_AT_ONCE = 256
# A search needs only the place of each minimum, so its step is far coarser than the model's own.
_RADIANS_PER_SUBSTEP = 0.7

Sweep = Callable[[Array], Array]
"""A sweep takes one set of values (parameters,), and gives trial values (parameters, lanes) along a line or grid."""


class Branch:
    """A branch keeps a few `points` (parameters, points) with their `costs`, the best first.

    It works on a decimated slice of the record, and only its lowest `modes` have joined the fit so far.
    """

    def __init__(self, problem: Problem, active: ActiveWindow, frequency: float) -> None:
        self.model = model = beam_of(problem)
        self.active, self.modes = active, 1
        self.entry, self.speed = model.row["load.entry_time"], model.row["load.speed"]
        self.low, self.high = np.array(
            [(p.low, p.high) if p.value is None else (p.value,) * 2 for p in model.parameters]
        ).T
        self.earliest = float(max(min(active.first, model.earliest_entry), self.low[self.entry]))
        start = self._first_guess(problem, frequency)
        highest = 1.4 * model.highest_frequency(start)
        self.problem = time_slice(problem, min(self.earliest, active.first), active.last, highest)
        turn = math.tau * highest * self.problem.dt
        substeps = math.ceil(max(min(turn, math.pi) / _RADIANS_PER_SUBSTEP, turn / 2))
        self.objective = Objective.around(self.problem, start, substeps)
        self.points, self.costs = start[:, None], np.array([np.inf])

    def _first_guess(self, problem: Problem, frequency: float) -> Array:
        """Guess the values (parameters,) of a uniform beam with this first frequency, crossed in the active window."""
        model, guesses = self.model, {"load.frequency": 1.5 * frequency, "load.damping_ratio": _STATIC_DAMPING}
        for n in range(1, model.mode_count + 1):
            guesses[f"mode{n}.frequency"] = n * n * frequency
            guesses[f"mode{n}.damping_ratio"] = _TRIAL_DAMPING if n == 1 else _STATIC_DAMPING
        if model.waves and not outputs_on_beam(problem).all():
            # A rough deck makes the vehicle ring at its own frequency.
            hertz, _, prominence = output_spectrum(problem, ~outputs_on_beam(problem))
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
        """Simulate the trials (parameters, lanes), and return them with their loads scaled, and their costs (lanes,).

        A cost is the share of the outputs' variance that is left unexplained.
        """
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
            power, cross_power = (sums[1] - sums[0] ** 2 / present.sum(axis=0)[:, None]) / energy, sums[2] / energy
            gains = self._scale_load(trials, power, cross_power)
            costs = np.mean(1 - 2 * gains * cross_power + gains**2 * power, axis=0)
        return trials, np.where(np.isfinite(costs), costs, np.inf)

    def _scale_load(self, trials: Array, power: Array, cross_power: Array) -> Array:
        """Fit the ratio of weight to mass by linear least squares, in place, and return the gain of each output.

        `power` and `cross_power` (outputs, lanes) are the simulation's sums of products with itself and with the
        record, over the record's own.
        """
        mass = self.model.row["beam.mass_per_length"]
        weights = [row for row, p in enumerate(self.model.parameters) if p.unit == "N"]
        rows, exponent = ([mass], -1) if self._free(mass) else (weights, 1)
        if any(self.model.parameters[row].value for row in rows):
            return np.ones(1)
        scaled = outputs_on_beam(self.problem)
        # A trial that matches nothing keeps a load from which the next can recover.
        gain = np.nan_to_num(
            np.maximum(cross_power[scaled].sum(0) / power[scaled].sum(0), 0.03 / np.sqrt(power[scaled].mean(0)))
        )
        before = trials[rows[0]].copy()
        trials[rows] *= gain**exponent
        if self.model.formulation == "sprung":
            # A vehicle far heavier than the beam is no longer a small load, and its response no longer scales.
            load = trials[weights[-len(self.model.axles) :]].sum(axis=0)
            trials[rows] *= np.minimum(GRAVITY * self.model.span * trials[mass] / load, 1) ** exponent
        trials[:] = self._bounded(trials)
        return np.where(scaled[:, None], (trials[rows[0]] / before) ** exponent, 1.0)

    def scan(self, sweep: Sweep, keep: int = 3, sources: int = 2) -> None:
        """Evaluate the sweep from the best `sources` points, and add the `keep` deepest local minima of each."""
        points, costs = [self.points], [self.costs]
        for values in self.points.T[:sources]:
            if (trials := sweep(values)).shape[1] > 1 or not np.isfinite(self.costs[0]):
                trials, found = self._scored(trials)
                around = np.pad(found, 1, constant_values=np.inf)
                minima = np.flatnonzero((found < around[:-2]) & (found <= around[2:]))
                minima = minima[np.argsort(found[minima])[:keep]]
                points.append(trials[:, minima])
                costs.append(found[minima])
        order = np.argsort(np.concatenate(costs), kind="stable")
        self.points, self.costs = np.hstack(points)[:, order], np.concatenate(costs)[order]
        self._drop_repeats()

    def _drop_repeats(self) -> None:
        """Keep one point of each minimum: frequencies within 2.5 %, and times within a fifth of a cycle."""
        tuned = [row for row, p in enumerate(self.model.parameters) if p.unit == "Hz"]
        cycles = np.array(self.model.passage(self.points)) * self.points[2 * self.modes - 2, 0]
        places = np.vstack([cycles / 0.2, np.log(self.points[tuned]) / 0.025])
        same = np.abs(places[:, :, None] - places[:, None]).max(axis=0) < 1
        kept = ~np.tril(same, -1).any(axis=1) & np.append(True, np.isfinite(self.costs[1:]))
        self.points, self.costs = self.points[:, kept], self.costs[kept]

    def descend(self, count: int, iterations: int = 12, tied: bool = True) -> None:
        """Refine the best `count` points by the Levenberg-Marquardt method.

        The modes that have not joined keep their ratios to the first, and so do the axles' weights if `tied`.
        """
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

    def _with_passage(self, values: Array, entries: Array | float, exits: Array | float) -> Array:
        """Make a trial (parameters, lanes) for each pair of times of entry and exit, with the speed that joins them."""
        entries, exits = np.broadcast_arrays(np.atleast_1d(entries), exits)
        entry, leaving = self.model.passage(values)
        distance, trials = values[self.speed] * (leaving - entry), np.repeat(values[:, None], len(entries), axis=1)
        trials[self.entry], trials[self.speed] = entries, distance / np.maximum(exits - entries, distance / _FASTEST)
        return trials

    def _times(self, first: float, last: float, frequency: float) -> Array:
        """Space times at six to a cycle of this frequency, within limits on their number."""
        return np.linspace(first, max(first, last), int(np.clip(6 * frequency * (last - first), 12, _MOST_TIMES)))

    def sweep_entry(self, values: Array) -> Array:
        """Vary the time of entry over its whole range, and keep the time of exit."""
        if not self._free(self.entry):
            return values[:, None]
        return self._with_passage(
            values, self._times(self.earliest, self.active.strong, values[0]), self.model.passage(values)[1]
        )

    def sweep_exit(self, values: Array) -> Array:
        """Vary the time of exit, and with it the speed, up to the end of the motion and in growing steps beyond."""
        if not self._free(self.speed):
            return values[:, None]
        entry, last = values[self.entry], self.active.last
        beyond = entry + max(last - entry, 1 / values[0]) * 1.15 ** np.arange(1, 10)
        return self._with_passage(
            values, entry, np.append(self._times(entry + 0.5 / values[0], last, values[0]), beyond)
        )

    def sweep_cycle_slips(self, entry_share: int, exit_share: int) -> Sweep:
        """Make a sweep that shifts the entry and the exit in this ratio, by up to 1.2 cycles of the first mode.

        Its steps resolve the highest mode that has joined.
        """

        def sweep(values: Array) -> Array:
            if (entry_share and not self._free(self.entry)) or (
                entry_share != exit_share and not self._free(self.speed)
            ):
                return values[:, None]
            entry, leaving = self.model.passage(values)
            shifts = self._times(-1.2 / values[0], 1.2 / values[0], values[2 * self.modes - 2])
            return self._with_passage(values, entry + shifts * entry_share, leaving + shifts * exit_share)

        return sweep

    def sweep_passage(self, values: Array) -> Array:
        """Vary the times of entry and exit together, on a coarse grid."""
        if not (self._free(self.entry) and self._free(self.speed)):
            return values[:, None]
        entries = np.linspace(self.earliest, self.active.strong, 12)[:, None]
        exits = entries + (self.active.last - entries) * np.linspace(0.1, 1.2, 20)
        return self._with_passage(values, np.repeat(entries, exits.shape[1]), exits.ravel())

    def sweep_frequency(self, row: int, low: float, high: float, step: float = 0.012) -> Sweep:
        """Make a sweep of the frequency in this row across a range in Hz, with light damping."""

        def sweep(values: Array) -> Array:
            ends = np.clip([low, max(low, min(high, 0.48 / self.problem.dt))], self.low[row], self.high[row])
            trials = np.repeat(values[:, None], 2 + int(np.log(ends[1] / ends[0]) / step), axis=1)
            trials[row], trials[row + 1] = np.geomspace(ends[0], ends[1], trials.shape[1]), _TRIAL_DAMPING
            if row == 0:
                trials[2 * self.modes : 2 * self.model.mode_count : 2] *= trials[0] / values[0]
            return trials

        return sweep

    def find_suspension(self) -> None:
        """Scan for the frequency of a sprung vehicle, and descend from the best values."""
        if self.model.formulation == "sprung":
            first = self.points[0, 0]
            self.scan(self.sweep_frequency(self.model.row["load.frequency"], 0.1 * first, 8 * first, 0.02), sources=1)
            self.descend(3)

    def find_passage(self) -> None:
        """Find the entry, the exit and the first frequency by scanning each in turn, with the first mode alone."""
        start = self.points[:, 0]
        if self._free(self.entry) and self._free(self.speed):
            lasting = (self.active.last - self.earliest) * np.geomspace(0.1, 1, 6)
            self.points = self._with_passage(start, self.earliest, self.earliest + lasting)
            self.costs = np.full(6, np.inf)
        self.scan(self.sweep_entry, sources=6)
        if self.model.formulation == "measured":
            # The vehicle's bouncing shows the frequency even while the timing is still wrong.
            self.scan(self.sweep_passage, sources=1)
            self.scan(self.sweep_frequency(0, 0.7 * start[0], 1.4 * start[0]), keep=2, sources=5)
            self.scan(self.sweep_passage, keep=4)
        self.scan(self.sweep_exit, keep=3, sources=4)
        self.descend(6, iterations=8)
        self.scan(self.sweep_frequency(0, 0.7 * start[0], 1.4 * start[0]), sources=1)
        self.scan(self.sweep_passage, sources=1)
        self.refine_timing(self.sweep_entry, self.sweep_exit, self.sweep_cycle_slips(1, -1))

    def refine_timing(self, *sweeps: Sweep) -> None:
        for sweep in sweeps:
            self.scan(sweep)
        self.descend(7)

    def add_mode(self) -> None:
        """Let the next mode join: scan its frequency around a uniform beam's, descend, and refine the timing."""
        row, self.modes = 2 * self.modes, self.modes + 1
        below = self.points[row - 2, 0]
        expected = below * (self.modes / (self.modes - 1)) ** 2
        if self.model.is_observed(self.modes):
            self.scan(self.sweep_frequency(row, max(0.55 * expected, 1.1 * below), 1.45 * expected), keep=3)
            self.descend(4)
            self.refine_timing(
                self.sweep_cycle_slips(1, 0),
                self.sweep_cycle_slips(0, 1),
                self.sweep_cycle_slips(1, 1),
                self.sweep_exit,
            )

    def polish(self) -> None:
        """Scan the suspension, the timing and the higher modes again, while that lowers the cost by a fifth."""
        for _ in range(3):
            before = self.costs[0]
            self.find_suspension()
            self.refine_timing(
                self.sweep_entry, self.sweep_exit, self.sweep_cycle_slips(1, 1), self.sweep_cycle_slips(1, -1)
            )
            for n in range(2, self.modes + 1):
                expected = n * n * self.points[0, 0]
                self.scan(
                    self.sweep_frequency(2 * n - 2, expected * (1 - 0.9 / n), expected * (1 + 0.9 / n)), sources=1
                )
            self.descend(4, iterations=20, tied=False)
            if self.costs[0] > 0.8 * before or self.costs[0] < 1e-5:
                break
