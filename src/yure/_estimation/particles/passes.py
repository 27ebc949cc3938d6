"""This module sets up the passes of a particle filter that follows changing parameters."""

import math
from dataclasses import replace

import numpy as np

from yure._core.arrays import Array
from yure._estimation.particles.filter import MOST_SUBSTEPS, Design, ParticleFilter
from yure._estimation.particles.options import HybridTrackSettings, TrackSettings
from yure._estimation.particles.parameter_prior import changing_variables, focused, system_noise
from yure._estimation.problem import Problem
from yure._estimation.solution import EstimationError
from yure._estimation.step_size import substeps_in_motion
from yure._estimation.tracking.baseline import Baseline
from yure._estimation.tracking.scales import cycle_samples
from yure._estimation.transform import ParameterTransform
from yure._model.simulator import Simulator

_PILOT_SHARES = 0.15, 0.5  # shares of one run's particles
# The smoother's default lag in periods of the first mode. A tangent stiffness changes within every cycle.
_LAG_CYCLES, _TANGENT_LAG_CYCLES = 1.5, 0.15
# Noise on a state is about half of what noise of the same ratio on its rate of change would cause.
_STATE_NOISE = 0.5 * math.tau
# A pilot run's innovation of this many standard deviations marks a sample at which a jump is likely.
_SURPRISING = 5.0


def pools(problem: Problem, chosen: TrackSettings) -> bool:
    """Say whether the hybrid shares its covariances. A model that yields must be linearised for each particle."""
    wanted = isinstance(chosen, HybridTrackSettings) and chosen.pooled and not chosen.merged
    return wanted and problem.model.time_invariant_linear and not chosen.incremental


def design_for(
    problem: Problem, unknowns: ParameterTransform, noise: Array, chosen: TrackSettings, hybrid: bool, particles: int
) -> Design:
    """Design a tracking pass. `noise` (outputs,) is the outputs' in SI, which counts unless the settings state it."""
    model, reference = problem.model, unknowns.coding.reference
    cycle, substeps = cycle_samples(model, reference, problem.dt), substeps_in_motion(problem, reference)
    if substeps > MOST_SUBSTEPS:
        raise EstimationError(
            "The model that best fits the record's opening moves far faster than the record is sampled. Check the "
            "masses and the units, or bound the stiffnesses and dashpots."
        )
    ratios, input_ratios = chosen.noise_ratios("output", problem), chosen.noise_ratios("input", problem)
    if ratios is None:
        ratios = noise / problem.output_sizes
    if input_ratios is None:
        driving = input_ratios = ratios.mean()
    else:
        # A model without inputs is driven through its states alone, by a ratio if one is stated.
        driving = np.mean(input_ratios if model.inputs else chosen.input_noise_ratio or 0.0)
    sizes = Simulator(model, problem.inputs, problem.dt, substeps, problem.first_time).state_sizes(reference)
    lag = cycle * (_TANGENT_LAG_CYCLES if chosen.incremental else _LAG_CYCLES)
    smooth = model.time_invariant_linear or chosen.incremental
    return Design(
        particles=particles,
        hybrid=hybrid,
        # A track is far less precise than a fit, so a smooth model can do with a longer step.
        substeps=math.ceil(substeps * (0.66 if smooth else 1.5)),
        input_noise=problem.inputs.std(axis=0) * input_ratios,
        output_noise=ratios * problem.output_sizes,
        state_noise=sizes * driving * _STATE_NOISE / cycle,
        freedom=chosen.freedom,
        resample_below=chosen.resample_below,
        stirring=chosen.stirring,
        # A Kalman filter can tell the inputs' share in the baseline's residuals from the outputs' own noise.
        system_noise=system_noise(unknowns, cycle, problem.dt, chosen, least_noise_factor=0.4 if hybrid else 1.0),
        lag=round(lag if chosen.lag is None else min(chosen.lag / problem.dt, len(problem.outputs))),
        merged=isinstance(chosen, HybridTrackSettings) and chosen.merged,
        pooled=pools(problem, chosen),
    )


def started_filter(
    problem: Problem, unknowns: ParameterTransform, design: Design, baseline: Baseline, rng: np.random.Generator
) -> ParticleFilter:
    """Make a filter whose particles are scattered about the baseline, with levels from all over their grids."""
    filter_ = ParticleFilter(problem, unknowns, design, rng)
    rows, noise, count = filter_.rows, design.system_noise, filter_.count
    assert noise is not None
    centre, stds = baseline.in_variables(unknowns)
    filter_.place(rows.variables, (centre + stds * rng.standard_normal((count, len(centre)))).T)
    grid_points = rng.integers(noise.level_grid.shape[1], size=(len(centre), count))
    filter_.place(rows.levels, np.take_along_axis(noise.level_grid, grid_points, axis=1))
    filter_.place(rows.noise, np.clip(rng.normal(-1.0, 1.0, (1, count)), *noise.noise_limits[0]))
    if design.hybrid:
        filter_.place(0, baseline.state[:, None])
        filter_.place_covariance(np.diag(baseline.state_stds))
    else:
        filter_.place(0, (baseline.state + baseline.state_stds * rng.standard_normal((count, rows.noise))).T)
    return filter_


def with_pilot_runs(
    problem: Problem, unknowns: ParameterTransform, design: Design, baseline: Baseline, rng: np.random.Generator
) -> Design:
    """Let two small pilot runs tell the design when to try many jumps, and which variables need the particles.

    A jump is best caught at its very first sample, and few variables are far easier to follow than many.
    """
    cycle, moving = cycle_samples(problem.model, baseline.values, problem.dt), np.ones(len(unknowns), dtype=bool)
    for share in _PILOT_SHARES:
        pilot = started_filter(
            problem, unknowns, replace(design, particles=math.ceil(share * design.particles)), baseline, rng
        )
        pilot.run()
        moving &= changing_variables(unknowns, pilot.smoothed()[0], cycle)
        if design.suspect is None:
            surprised = (np.abs(pilot.history.innovations) > _SURPRISING).any(axis=1)
            first_ones = np.convolve(surprised, np.ones(10))[: len(problem.outputs)] <= 2
            design = replace(design, suspect=surprised & first_ones)
    assert design.system_noise is not None
    return replace(design, system_noise=focused(design.system_noise, moving))
