"""Global iteration estimates constant parameters by filtering the record again and again under shrinking noise.

Each pass begins from a widened copy of the last one's answer. What that start contributed is divided out of the
covariance again, so the standard deviations rest on the record once, however many passes were made.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._core.progress import task
from yure._estimation.least_squares.objective import Objective
from yure._estimation.particles.filter import MOST_SUBSTEPS, Design, ParticleFilter, require_memory
from yure._estimation.particles.options import FitSettings
from yure._estimation.particles.rejuvenation import moments, square_root
from yure._estimation.problem import Problem
from yure._estimation.recursive import correlation_factor, estimate_line, noise_excess, within_band
from yure._estimation.solution import Solution
from yure._estimation.step_size import substeps_in_motion
from yure._estimation.tracking.scales import off_zero, sets_frequency
from yure._estimation.transform import ParameterTransform
from yure._model.simulator import Simulator
from yure._results.charts import Chart
from yure._results.parameter_panel import parameter_panel
from yure._results.parts import Table

# The default counts, by whether each particle carries a Kalman filter and so costs more.
_PARTICLES = {False: 6000, True: 1800}
# From pass to pass the noise falls by at most the first factor, and the cloud is widened by the second.
_SHRINKING, _WIDENING = 3.0, 4.0
# So many passes must agree. Their scatter is also the estimate of the Monte Carlo error.
_STEADY_PASSES = 3
# A cloud this many times narrower than the Cramér-Rao bound has lost a direction.
_TOO_NARROW = 1.5
# No pass assumes less noise than this share of an output.
_LEAST_NOISE = 1e-3
# Few passes are planned to arrive at this share, unless the noise is stated.
_USUAL_NOISE = 0.05
_DRAWN_POINTS, _MOST_PANELS = 150, 12


@dataclass(frozen=True)
class _Gaussian:
    """This describes the variables, any initial state and the offsets, in units of the first cloud's widths."""

    mean: Array
    covariance: Array

    def widened(self, move: Array) -> "_Gaussian":
        """Make the next pass's start: wider, above all along the last move, but nowhere wider than the first."""
        eigenvalues, eigenvectors = np.linalg.eigh(_WIDENING**2 * self.covariance + np.outer(move, move) / 2)
        return _Gaussian(self.mean, eigenvectors * np.clip(eigenvalues, 1e-14, 1) @ eigenvectors.T)

    def without(self, start: "_Gaussian") -> Array:
        """Give the covariance from the record alone. Where the record is silent, that is some times the start's."""
        root = np.linalg.cholesky(start.covariance)
        shares, eigenvectors = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, self.covariance).T))
        return root @ eigenvectors * (np.abs(shares) / (1 - np.minimum(shares, 0.9))) @ (root @ eigenvectors).T


@dataclass(frozen=True)
class _Pass:
    """`trajectory` holds the variables' mean and standard deviation through the record, shape (2, points, unknowns).

    `narrow` marks the variables in which the cloud was surer than the record allows.
    """

    posterior: _Gaussian
    covariance: Array
    narrow: Array
    noise: Array
    innovations: Array
    input_factor: float
    least_effective: float
    trajectory: Array


class _GlobalIteration:
    """All passes share the first cloud's `centre` and `widths`, which scale every `_Gaussian`."""

    def __init__(self, problem: Problem, chosen: FitSettings, hybrid: bool, rng: np.random.Generator) -> None:
        self.chosen, self.hybrid, self.rng, model = chosen, hybrid, rng, problem.model
        self.output_ratios = chosen.noise_ratios("output", problem)
        self.input_ratios = chosen.noise_ratios("input", problem)
        values = off_zero(model, problem.structure.rough_start(problem, rng))
        self.unknowns = ParameterTransform(model, values, all_logarithmic=True)
        self.free_start = not problem.starts_quietly
        self.centre = self.unknowns.encode(values)
        self.widths = chosen.cloud_width * np.where(sets_frequency(self.unknowns), 0.3, 0.6)
        simulator = Simulator(
            model, problem.inputs, problem.dt, substeps_in_motion(problem, values), problem.first_time
        )
        if self.free_start:
            self.centre = np.append(self.centre, np.zeros(model.states))
            self.widths = np.append(self.widths, 2 * simulator.state_sizes(values))
        self.centre = np.append(self.centre, _offsets(problem, simulator.response(values)))
        self.widths, self.problem = np.append(self.widths, problem.output_sizes), problem

    def run(self, start: _Gaussian, noise: Array, input_factor: float, accurate: bool) -> _Pass:
        """Filter the record once. `noise` (outputs,) is relative to the outputs' sizes."""
        problem, chosen, count = self.problem, self.chosen, len(self.unknowns)
        values = self.unknowns.decode((self.centre + self.widths * start.mean)[:count])
        refinement = 1 if not accurate else 1.3 if problem.model.time_invariant_linear else 2
        learns_input_noise = self.hybrid and self.input_ratios is None
        input_ratios = noise.mean() if learns_input_noise else self.input_ratios
        design = Design(
            particles=chosen.particles or _PARTICLES[self.hybrid],
            hybrid=self.hybrid,
            substeps=min(MOST_SUBSTEPS, math.ceil(refinement * substeps_in_motion(problem, values))),
            input_noise=problem.inputs.std(axis=0) * (0.0 if input_ratios is None else input_ratios),
            output_noise=noise * problem.output_sizes,
            freedom=chosen.freedom,
            resample_below=chosen.resample_below,
            free_start=self.free_start,
            free_offsets=True,
        )
        filter_ = ParticleFilter(problem, self.unknowns, design, self.rng)
        rows = filter_.rows
        drawn = square_root(start.covariance) @ self.rng.standard_normal((len(self.centre), filter_.count))
        drawn = (self.centre + self.widths * (start.mean + drawn.T)).T
        filter_.place(rows.variables, drawn)
        filter_.place(0, drawn[count : rows.offsets - rows.variables])
        if learns_input_noise:
            filter_.place(rows.noise, self.rng.normal(input_factor, 1.0, (1, filter_.count)))
        filter_.run()
        mean, covariance = moments(filter_.take(rows.variables, rows.levels), filter_.weights)
        posterior = _Gaussian((mean - self.centre) / self.widths, covariance / np.outer(self.widths, self.widths))
        covariance, narrow = posterior.without(start), np.zeros(count, dtype=bool)
        if accurate:
            # In a curved valley a Gaussian cloud is too narrow, so it is held to what the record can tell at best.
            least = self._cramer_rao_bound(posterior, design)
            narrow = (np.diag(least) > _TOO_NARROW**2 * np.diag(covariance))[:count]
            if narrow.any():
                covariance = covariance + least
        history, step = filter_.history, max(1, len(problem.outputs) // _DRAWN_POINTS)
        return _Pass(
            posterior,
            covariance,
            narrow,
            noise,
            history.innovations,
            float(np.clip(history.mean[-1, rows.noise], -3, 3)),
            float(history.effective.min()),
            np.array(filter_.smoothed())[:, ::step],
        )

    def _cramer_rao_bound(self, posterior: _Gaussian, design: Design) -> Array:
        """Give the Cramér-Rao covariance of the variables at the posterior's mean, with zeros for the rest."""
        count, least = len(self.unknowns), np.zeros_like(posterior.covariance)
        variables, widths = (self.centre + self.widths * posterior.mean)[:count], self.widths[:count]
        objective = Objective.around(self.problem, self.unknowns.decode(variables), design.substeps, band=None)
        objective = replace(objective, unknowns=self.unknowns, weights=np.diag(1 / design.output_noise))
        hessian = objective.normal_equations(objective.extended(variables)[None]).hessian[0]
        if hessian.any():
            least[:count, :count] = np.linalg.inv(hessian * np.outer(widths, widths) + np.eye(count))
        return least

    def next_noise(self, last: _Pass) -> Array:
        """Choose the next pass's relative noise. Noise that is correlated counts as that much larger."""
        found = self.output_ratios
        if found is None:
            factor = math.sqrt(correlation_factor(last.innovations, self.problem.outputs))
            found = last.noise * np.nanstd(last.innovations, axis=0) * factor
        return np.maximum(np.maximum(found, last.noise / _SHRINKING), _LEAST_NOISE)

    def passes(self) -> tuple[list[_Pass], bool]:
        """Make all passes, and say whether the last few agree."""
        size, allowed = len(self.centre), self.chosen.passes
        start, made, steady, input_factor = _Gaussian(np.zeros(size), np.eye(size)), list[_Pass](), 0, -1.0
        # With few passes allowed, the noise must begin lower if it is to arrive.
        final = _USUAL_NOISE if self.output_ratios is None else self.output_ratios
        first = np.minimum(1.0, final * _SHRINKING ** (allowed - 1))
        noise, accurate = np.full(len(self.problem.output_sizes), first), allowed == 1
        with task("Filtering the record") as advance:
            while len(made) < allowed and steady < _STEADY_PASSES:
                last = self.run(start, noise, input_factor, accurate)
                made.append(last)
                move, following = last.posterior.mean - start.mean, self.next_noise(last)
                moved = np.sqrt(np.max((move**2 / (np.diag(last.covariance) + 1e-18))[: len(self.unknowns)]))
                arrived = np.abs(np.log(following / noise)).mean() < 0.2
                steady = steady + 1 if accurate and arrived and (moved < 2.5 or not steady) else 0
                accurate |= bool(np.all(following > 1.01 * noise / _SHRINKING))
                start, noise, input_factor = last.posterior.widened(move), following, last.input_factor
                advance(1)
        return made, steady == _STEADY_PASSES


def _offsets(problem: Problem, response: Array) -> Array:
    """Guess the outputs' offsets so that a rough start's response, even one that diverges, cannot mislead by much."""
    measured = np.nanmean(problem.outputs, axis=0)
    with np.errstate(all="ignore"):
        return measured - np.clip(np.nan_to_num(response.mean(axis=0)), -np.abs(measured), np.abs(measured))


def iterate(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None, hybrid: bool) -> Solution:
    """Estimate constant parameters by the bootstrap filter, or by the Rao-Blackwellised `hybrid`."""
    chosen = FitSettings.given(settings)
    require_memory(problem.model, chosen.particles or 0, hybrid)
    problem, doubts = within_band(problem)
    iteration = _GlobalIteration(problem, chosen, hybrid, rng)
    made, settled = iteration.passes()
    unknowns, count = iteration.unknowns, len(iteration.unknowns)

    last = made[-_STEADY_PASSES:] if settled else made[-1:]
    means = np.array([each.posterior.mean for each in made[-_STEADY_PASSES:]])
    # What still differs between passes is Monte Carlo error, or a search that has not ended.
    scatter = np.cov(means.T) / (len(means) if settled else 1) if len(means) > 1 else 0.0
    excess, exceeded = noise_excess(problem, made[-1].innovations) if chosen.states_noise("output") else (1.0, [])
    covariance = excess**2 * np.mean([each.covariance for each in last], axis=0) + scatter
    covariance *= np.outer(iteration.widths, iteration.widths)
    point = iteration.centre + iteration.widths * np.mean([each.posterior.mean for each in last], axis=0)
    notes = []
    if iteration.output_ratios is not None and iteration.output_ratios.min() < _LEAST_NOISE:
        notes.append(f"The stated noise was raised to {_LEAST_NOISE:.1%} of an output, this method's least.")
    return Solution(
        unknowns,
        np.clip(point[:count], unknowns.low, unknowns.high),
        covariance[:count, :count],
        point[count : count + problem.model.states] if iteration.free_start else None,
        doubts=[*doubts, *exceeded, *_doubts(last, settled, unknowns)],
        notes=notes,
        settings=chosen.recorded(particles=chosen.particles or _PARTICLES[hybrid]),
        tables={"passes": _table(made, iteration)},
        charts=lambda: _charts(made, unknowns),
    )


def _doubts(last: list[_Pass], settled: bool, unknowns: ParameterTransform) -> Iterator[Doubt]:
    if not settled:
        yield Doubt(
            "not-converged",
            "The passes over the record did not come to agree, so the values may be further off than stated. "
            "Raise particles or passes with `settings`, give closer starts, or use `method='pem'`.",
            affects=EVERYTHING,
        )
    if (least := min(each.least_effective for each in last)) < len(last[0].covariance):
        yield Doubt(
            "particle-collapse",
            f"The particles collapsed to {least:.0f} effective ones at a single sample. Look for a fault in the "
            "record, and try `settings={'noise': 'student'}` or more particles.",
            affects=EVERYTHING,
        )
    narrow = np.median([each.narrow for each in last], axis=0)
    if names := [name for name, lost in zip(unknowns.names, narrow, strict=True) if lost]:
        yield Doubt.about(
            "not-converged",
            f"The particles could not follow how {', '.join(names)} trade off against others, and may have stopped "
            "short. The standard deviations were widened. Compare with `method='pem'`.",
            names,
        )


def _table(made: list[_Pass], iteration: _GlobalIteration) -> Table:
    means = np.array([np.zeros(len(iteration.centre)), *(each.posterior.mean for each in made)])
    moves = np.abs(np.diff(means, axis=0) * iteration.widths)[:, : len(iteration.unknowns)].max(axis=1)
    rows = [
        {"pass": number, "output_noise": 100 * each.noise.mean(), "largest_move": 100 * move}
        for number, (each, move) in enumerate(zip(made, moves, strict=True), 1)
    ]
    caption = "The noise that each pass assumed, relative to the outputs, and how far it moved any parameter."
    return Table(title="Global iteration", rows=rows, units={"output_noise": "%", "largest_move": "%"}, caption=caption)


def _charts(made: list[_Pass], unknowns: ParameterTransform) -> Iterator[Chart]:
    means, stds = np.concatenate([each.trajectory for each in made], axis=1)
    progress, panels = np.linspace(0, len(made), len(means)), []
    for column, row in enumerate(unknowns.rows[:_MOST_PANELS]):
        parameter, line = unknowns.model.parameters[row], estimate_line(unknowns, column, progress, means, stds)
        panels.append(parameter_panel(parameter.name, parameter.unit, [line], "passes"))
    caption = "The particles' mean, with its 95 % band shaded. Each pass begins wider than the last one ended."
    yield Chart("iteration", "Global iteration", caption, panels, columns=2)
