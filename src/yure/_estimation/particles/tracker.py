"""Either particle filter tracks changing parameters here, with a fixed-lag smoother.

A cloud cannot see its own Monte Carlo error. So the particles are divided among independent runs: their median is the
answer, and their disagreement widens the bands.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from yure._core.arrays import Array
from yure._core.doubts import EVERYTHING, Doubt
from yure._core.progress import Advance, task
from yure._estimation.particles.filter import Design, ParticleFilter, require_memory
from yure._estimation.particles.incremental import in_increments
from yure._estimation.particles.options import HybridTrackSettings, TrackSettings
from yure._estimation.particles.passes import design_for, pools, started_filter, with_pilot_runs
from yure._estimation.problem import Problem
from yure._estimation.recursive import within_band
from yure._estimation.tracking.baseline import learn_baseline
from yure._estimation.tracking.scales import cycle_samples
from yure._estimation.tracking.tracked import Tracked
from yure._estimation.transform import ParameterTransform
from yure._signal.smoothing import moving_mean

# The default counts, by whether each particle carries its own covariance and so costs more.
_PARTICLES = {False: 30_000, True: 4500}
# Fewer effective particles than this show no distribution.
_FEW = 10.0
# More noise than this share of a channel is taken to be the model's fault rather than the sensor's.
_UNEXPLAINED = 0.3


@dataclass(frozen=True)
class _Run:
    """One run gives these. `filtered` (samples, rows) is the mean of the state, the noise factors and the variables.

    `levels` (samples, 3, unknowns) are the median of the steps' standard deviations and their 95 % limits, if asked
    for.
    """

    variables: Array
    stds: Array
    innovations: Array
    filtered: Array
    effective: Array
    levels: Array


def _levels(filter_: ParticleFilter) -> Array:
    levels = filter_.take(filter_.rows.levels, filter_.rows.slopes)
    return np.quantile(levels, (0.5, 0.025, 0.975), axis=1, weights=filter_.weights, method="inverted_cdf")


def _run(filter_: ParticleFilter, report_levels: bool, advance: Advance) -> _Run:
    levels, before = [], 0
    for done in filter_.stretches():
        levels += [_levels(filter_)] * (done - before) if report_levels else []
        advance(done - before)
        before = done
    history = filter_.history
    return _Run(*filter_.smoothed(), history.innovations, history.mean, history.effective, np.array(levels))


def track(problem: Problem, rng: np.random.Generator, settings: Mapping[str, Any] | None, hybrid: bool) -> Tracked:
    """Track the unknowns by the bootstrap filter, or by the Rao-Blackwellised `hybrid`."""
    chosen = (HybridTrackSettings if hybrid else TrackSettings).given(settings)
    own_covariances = hybrid and not pools(problem, chosen)
    particles = chosen.particles or _PARTICLES[own_covariances]
    require_memory(problem.model, particles, own_covariances, chosen.runs)
    if chosen.incremental:
        problem = replace(problem, model=problem.structure.incremental(problem.model).elastic)
    problem, doubts = within_band(problem, linear=not chosen.incremental)
    baseline = learn_baseline(problem, rng)
    if chosen.incremental:
        problem, baseline = in_increments(problem, baseline)
    problem = replace(problem, outputs=problem.outputs - baseline.offsets)
    notes = [f"The baseline and the noise were learnt from the first {baseline.samples * problem.dt:.3g} s."]
    unknowns = ParameterTransform(problem.model, baseline.values, all_logarithmic=True)
    design = design_for(problem, unknowns, baseline.noise, chosen, hybrid, -(-particles // chosen.runs))
    if chosen.jumps and not chosen.incremental and not chosen.step_std(problem.dt):
        with task("Looking for what changes"):
            design = with_pilot_runs(problem, unknowns, design, baseline, rng)
    with task("Following the parameters", chosen.runs * len(problem.outputs)) as advance:
        runs = [
            _run(started_filter(problem, unknowns, design, baseline, rng), chosen.report_levels, advance)
            for _ in range(chosen.runs)
        ]

    estimates, filtered = np.array([run.variables for run in runs]), np.median([run.filtered for run in runs], axis=0)
    scatter = moving_mean(estimates.var(axis=0, ddof=1), design.lag) if len(runs) > 1 else 0.0
    doubts += _collapses(problem, runs, cycle_samples(problem.model, baseline.values, problem.dt))
    return Tracked(
        unknowns,
        np.median(estimates, axis=0),
        np.sqrt(np.median([run.stds**2 for run in runs], axis=0) + scatter),
        np.median([run.innovations for run in runs], axis=0),
        _loops(problem, unknowns, filtered),
        doubts + _misfit(problem, design, filtered),
        notes,
        chosen.recorded(particles=particles, lag=design.lag * problem.dt),
        tangent=chosen.incremental,
        levels=np.median([run.levels for run in runs], axis=0) if chosen.report_levels else None,
    )


def _loops(problem: Problem, unknowns: ParameterTransform, filtered: Array) -> dict[str, tuple[Array, Array]]:
    """Give each spring's deformation and force (samples,) at the filtered means, if the structure has loops."""
    if (model := problem.structure.observing_loops(problem.model)) is None:
        return {}
    state, values = filtered[:, : model.states].T, unknowns.decode(filtered[:, -len(unknowns) :].T)
    motion = model.equations(list(state), list(values), list(problem.inputs.T), 0.0, model.constants)
    count = len(model.outputs) // 2
    return {model.outputs[n].channel: (motion.outputs[n], motion.outputs[count + n]) for n in range(count)}


def _collapses(problem: Problem, runs: list[_Run], cycle: float) -> list[Doubt]:
    """A sudden change rightly leaves few particles for a moment. A collapse is when that lasts, in most runs."""
    few = np.array([run.effective < _FEW for run in runs]).T.astype(float)
    lasting = np.flatnonzero(np.median(moving_mean(few, round(cycle)), axis=1) > 0.2)
    if not len(lasting):
        return []
    text = (
        f"The particles collapsed: fewer than {_FEW:.0f} carried the weight for much of the time between "
        f"{problem.time[lasting[0]]:.4g} and {problem.time[lasting[-1]]:.4g} s, so the tracks and their bands are "
        "unreliable from there on. Raise `settings['particles']`, and leave the noise levels to be learnt."
    )
    return [Doubt("particle-collapse", text, affects=EVERYTHING)]


def _misfit(problem: Problem, design: Design, filtered: Array) -> list[Doubt]:
    """The filter explains what it cannot follow as noise, so a wrong model shows in the noise that it settled on."""
    factors = np.exp(filtered[:, problem.model.states : problem.model.states + 2] @ [[1, 0], [1, 1]])
    on_inputs, on_outputs = np.sqrt(np.mean(factors**2, axis=0))
    ratios = [
        *(on_inputs * design.input_noise / problem.inputs.std(axis=0)),
        *(on_outputs * design.output_noise / problem.output_sizes),
    ]
    if max(ratios) < _UNEXPLAINED:
        return []
    name = (*problem.model.inputs, *problem.model.outputs)[np.argmax(ratios)].channel
    text = (
        f"The filter had to take {min(max(ratios), 1):.0%} of {name} for noise, so the model may not describe this "
        "structure, or the filter lost it. Check the masses, the sensors' floors and polarities, and the springs."
    )
    return [Doubt("model-error", text, name, EVERYTHING)]
