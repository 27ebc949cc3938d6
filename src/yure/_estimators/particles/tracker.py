"""Following parameters that change, with either particle filter.

A cloud cannot see its own Monte Carlo error. So the particles are divided among independent runs: their median is
the answer, and their disagreement widens the bands.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from yure._arrays import Array
from yure._estimators.particles.filter import Design, ParticleFilter, require_memory
from yure._estimators.particles.incremental import in_increments, without_laws
from yure._estimators.particles.motion import focused, restless, system_noise
from yure._estimators.particles.options import HybridTrackSettings, TrackSettings
from yure._estimators.problem import Problem
from yure._estimators.tracking.baseline import Baseline, learn_baseline
from yure._estimators.tracking.scales import cycle_samples
from yure._estimators.tracking.signals import prepared
from yure._estimators.tracking.tracked import Tracked
from yure._estimators.unknowns import Unknowns
from yure._models.shear import ShearBuilding
from yure._models.simulator import Simulator
from yure._progress import Advance, task

_PARTICLES = {False: 30_000, True: 4500}
_LAG_CYCLES, _TANGENT_LAG_CYCLES = 1.5, 0.15
_STATE_NOISE = 3.0
_SURPRISING = 5.0
_FEW = 10.0
_UNEXPLAINED = 0.3


@dataclass(frozen=True)
class _Run:
    """`filtered` (samples, rows) is the mean of the state, the noise factors and the variables.

    `levels` (3, samples, unknowns) are the median of the steps' deviations and their 95 % limits, if asked for.
    """

    variables: Array
    deviations: Array
    innovations: Array
    filtered: Array
    effective: Array
    levels: Array


def start_from(filter_: ParticleFilter, baseline: Baseline, rng: np.random.Generator) -> None:
    """Spread the particles about the baseline, with levels from all over their ladders."""
    rows, noise, count = filter_.rows, filter_.design.system_noise, filter_.count
    assert noise is not None
    centre, deviations = baseline.in_variables(filter_.unknowns)
    filter_.place(rows.variables, (centre + deviations * rng.standard_normal((count, len(centre)))).T)
    rungs = rng.integers(noise.ladder.shape[1], size=(len(centre), count))
    filter_.place(rows.levels, np.take_along_axis(noise.ladder, rungs, axis=1))
    filter_.place(rows.noise, np.clip(rng.normal(-1.0, 1.0, (1, count)), *noise.noise_limits[0]))
    if filter_.design.hybrid:
        filter_.place(0, baseline.state[:, None])
        filter_.place_covariance(np.diag(baseline.state_deviations))
    else:
        filter_.place(0, (baseline.state + baseline.state_deviations * rng.standard_normal((count, rows.noise))).T)


def scouted(
    problem: Problem, unknowns: Unknowns, design: Design, baseline: Baseline, rng: np.random.Generator
) -> Design:
    """The design, told by two small passes when to try many jumps, and which variables need the particles.

    A jump is best caught at its very first sample, and few variables are far easier to follow than many.
    """
    cycle, moving = cycle_samples(problem.model, baseline.values, problem.dt), np.ones(len(unknowns), dtype=bool)
    for share in (0.15, 0.5):
        scout = ParticleFilter(problem, unknowns, replace(design, particles=math.ceil(share * design.particles)), rng)
        start_from(scout, baseline, rng)
        for _ in scout.stretches():
            pass
        moving &= restless(unknowns, scout.smoothed()[0], cycle)
        if design.suspect is None:
            surprised = (np.abs(scout.history.innovations) > _SURPRISING).any(axis=1)
            first_ones = np.convolve(surprised, np.ones(10))[: len(surprised)] <= 2
            design = replace(design, suspect=surprised & first_ones)
    assert design.system_noise is not None
    return replace(design, system_noise=focused(design.system_noise, moving))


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
    chosen = (HybridTrackSettings if hybrid else TrackSettings).given(settings)
    particles = chosen.particles or _PARTICLES[hybrid]
    require_memory(problem.model, particles // chosen.runs, hybrid)
    if chosen.incremental:
        problem = replace(problem, model=without_laws(problem.model))
    problem, warnings, notes = prepared(problem, linear=not chosen.incremental)
    baseline, model = learn_baseline(problem, rng), problem.model
    notes.append(f"The baseline and the noise were learnt from the first {baseline.samples * problem.dt:.3g} s.")
    if chosen.incremental:
        deviations = in_increments(model, baseline.values, baseline.state_deviations)[1]
        model, state = in_increments(model, baseline.values, baseline.state)
        baseline = replace(baseline, state=state, state_deviations=deviations)
    problem = replace(problem, model=model, outputs=problem.outputs - baseline.levels)
    unknowns = Unknowns(model, baseline.values, all_logarithmic=True)
    design = design_for(problem, unknowns, baseline.noise, chosen, hybrid, -(-particles // chosen.runs))

    runs = []
    with task("Following the parameters", chosen.runs * len(problem.outputs)) as advance:
        if chosen.jumps and not chosen.incremental and not chosen.drift:
            design = scouted(problem, unknowns, design, baseline, rng)
        for _ in range(chosen.runs):
            filter_ = ParticleFilter(problem, unknowns, design, rng)
            start_from(filter_, baseline, rng)
            runs.append(_run(filter_, chosen.report_levels, advance))
            del filter_
    estimates = np.array([run.variables for run in runs])
    scatter = _moving_mean(estimates.var(axis=0, ddof=1), design.lag) if len(runs) > 1 else 0.0
    filtered = np.median([run.filtered for run in runs], axis=0)
    return Tracked(
        unknowns,
        np.median(estimates, axis=0),
        np.sqrt(np.median([run.deviations**2 for run in runs], axis=0) + scatter),
        np.median([run.innovations for run in runs], axis=0),
        _loops(problem, unknowns, filtered),
        [
            *warnings,
            *_collapses(problem, runs, cycle_samples(model, baseline.values, problem.dt)),
            *_misfit(problem, design, filtered),
        ],
        notes,
        chosen.model_dump() | {"particles": particles, "lag": design.lag * problem.dt},
        tangent=chosen.incremental,
        levels=np.median([run.levels for run in runs], axis=0) if chosen.report_levels else None,
    )


def design_for(
    problem: Problem, unknowns: Unknowns, noise: Array, chosen: TrackSettings, hybrid: bool, particles: int
) -> Design:
    """`noise` (outputs,) is the outputs' in SI, which counts unless the settings state it."""
    model, reference = problem.model, unknowns.coding.reference
    cycle = cycle_samples(model, reference, problem.dt)
    ratios = np.full(len(noise), chosen.output_noise) if chosen.output_noise else noise / problem.output_sizes
    lag = cycle * (_TANGENT_LAG_CYCLES if chosen.incremental else _LAG_CYCLES)
    smooth = model.time_invariant_linear or chosen.incremental
    driving = ratios.mean() if chosen.input_noise is None else chosen.input_noise
    substeps = model.substeps(reference, problem.dt)
    sizes = Simulator(model, problem.inputs, problem.dt, substeps, problem.first_time).state_sizes(reference)
    return Design(
        particles=particles,
        hybrid=hybrid,
        # A track is far less precise than a fit, so a smooth model can do with a longer step.
        substeps=math.ceil(substeps * (0.66 if smooth else 1.5)),
        input_noise=problem.inputs.std(axis=0) * driving,
        state_noise=sizes * driving * _STATE_NOISE / cycle,
        output_noise=ratios * problem.output_sizes,
        freedom=chosen.freedom,
        stirring=chosen.stirring,
        resample_below=chosen.resample_below,
        # A Kalman filter can tell the inputs' share in the baseline's residuals from the outputs' own noise.
        system_noise=system_noise(unknowns, cycle, chosen, least_noise_factor=0.7 if hybrid else 1.0),
        lag=round(lag if chosen.lag is None else min(chosen.lag / problem.dt, len(problem.outputs))),
        merged=isinstance(chosen, HybridTrackSettings) and chosen.merged,
    )


def _moving_mean(values: Array, reach: int) -> Array:
    totals = np.cumsum(np.pad(values, ((reach + 1, reach), (0, 0)), mode="edge"), axis=0)
    return np.maximum(totals[2 * reach + 1 :] - totals[: len(values)], 0) / (2 * reach + 1)


def _loops(problem: Problem, unknowns: Unknowns, filtered: Array) -> Array | None:
    model = problem.model
    if not isinstance(model, ShearBuilding):
        return None
    state, values = filtered[:, : model.states].T, unknowns.decode(filtered[:, -len(unknowns) :].T)
    motion = model.observing_loops().equations(list(state), list(values), list(problem.inputs.T), 0.0, ())
    return np.column_stack(motion.outputs)


def _collapses(problem: Problem, runs: list[_Run], cycle: float) -> list[str]:
    """A sudden change rightly leaves few particles for a moment. A collapse is when that lasts, in most runs."""
    few = np.array([run.effective < _FEW for run in runs]).T.astype(float)
    lasting = np.flatnonzero(np.median(_moving_mean(few, round(cycle)), axis=1) > 0.2)
    if not len(lasting):
        return []
    return [
        f"The particles collapsed: fewer than {_FEW:.0f} carried the weight for much of the time between "
        f"{problem.time[lasting[0]]:.4g} and {problem.time[lasting[-1]]:.4g} s, so the tracks and their bands are "
        "unreliable from there on. Raise --set particles, and leave the noise levels to be learnt."
    ]


def _misfit(problem: Problem, design: Design, filtered: Array) -> list[str]:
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
    return [
        f"The filter had to take {min(max(ratios), 1):.0%} of {name} for noise, so the model may not describe this "
        "structure, or the filter lost it. Check the masses, the sensors' floors and polarities, and the springs."
    ]
