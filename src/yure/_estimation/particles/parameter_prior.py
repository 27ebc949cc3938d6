"""Under the particle filters' prior, parameters mostly stay as they are, at times drift, and rarely jump.

Amounts are relative and count per cycle of the first mode, so they hold for any units and any sampling rate. A pair is
for a stiffness, or whatever else sets a frequency, and then for any other parameter.
"""

import math
from dataclasses import dataclass

import numpy as np

from yure._core.arrays import Array
from yure._estimation.particles.layout import SystemNoise
from yure._estimation.particles.options import TrackSettings
from yure._estimation.tracking.scales import sets_frequency
from yure._estimation.transform import ParameterTransform
from yure._signal.smoothing import running_median


@dataclass(frozen=True)
class _Prior:
    """A prior bounds the drift, a trend's change and a jump, and says how often in a cycle jumps and new levels come.

    The higher the `skew`, the more of the levels lie near the least drift.
    """

    least: tuple[float, float] = (1e-3, 2e-2)
    most: tuple[float, float] = (2e-2, 0.2)
    skew: float = 4.0
    steepest: tuple[float, float] = (0.03, 0.06)
    largest_jump: float = 1.0
    jumps: float = 0.01
    level_changes: float = 0.5


_DAMAGE = _Prior()
# A tangent stiffness runs through its whole range in every cycle.
_TANGENT = _Prior(
    least=(0.05, 3e-3), most=(1.0, 0.1), skew=2.0, steepest=(2.0, 0.0), largest_jump=2.0, jumps=2.0, level_changes=4.0
)
# As published, the levels alone must serve for everything.
_LEVELS_ALONE = _Prior(least=(1e-5, 1e-5), most=(0.1, 0.3), skew=1.0, jumps=0.0, level_changes=5.0)

_GRID_POINTS = 32
# Per cycle: how often a particle's driving noise changes, its logarithm's range, and the common factor's gain.
_NOISE_CHANGES, _DRIVING_FACTORS, _NOISE_GAIN = 2.0, (-3.0, 2.0), 2.0
# A positive parameter may fall to 2 % of its baseline, and a stiffness rise threefold, which stays stable.
_FALL, _STIFFENING, _RISE = 4.0, 1.1, 3.0
# A variable that ranged over less than this in a pilot run is given this share of the drift and of the events.
_LEAST_RANGE, _STEADY_SHARE = (0.05, 0.7), 0.2


def _groups(unknowns: ParameterTransform) -> Array:
    return np.unique([name.split(".")[0] for name in unknowns.names], return_inverse=True)[1].astype(np.int64)


def system_noise(
    unknowns: ParameterTransform, cycle: float, dt: float, chosen: TrackSettings, least_noise_factor: float
) -> SystemNoise:
    """Turn the prior into steps and rates per sample. `cycle` is the first mode's period in samples of `dt` s."""
    stiff = sets_frequency(unknowns)
    prior = _TANGENT if chosen.incremental else _DAMAGE if chosen.jumps else _LEVELS_ALONE
    least, most = (np.where(stiff, *drifts)[:, None] / math.sqrt(cycle) for drifts in (prior.least, prior.most))
    level_grid = least * (most / least) ** np.linspace(0, 1, _GRID_POINTS) ** prior.skew
    if stated := chosen.step_std(dt):
        level_grid[:] = stated
    driving_factors = (0.0, 0.0) if chosen.states_noise("input") else _DRIVING_FACTORS
    common_factors = (0.0, 0.0) if chosen.states_noise("output") else (math.log(least_noise_factor), 7.0)
    return SystemNoise(
        low=np.maximum(unknowns.low, -_FALL),
        high=np.minimum(unknowns.high, np.where(stiff & unknowns.logarithmic, _STIFFENING, _RISE)),
        level_grid=level_grid,
        steepest=np.where(stiff, *prior.steepest) / cycle,
        largest_jump=np.full(len(unknowns), prior.largest_jump),
        group=_groups(unknowns),
        event_targets=np.arange(len(unknowns), dtype=np.int64),
        noise_limits=np.array([driving_factors, common_factors]),
        level_rate=len(unknowns) * prior.level_changes / cycle,
        jump_rate=chosen.jumps * min(0.2, prior.jumps / cycle),
        noise_rate=_NOISE_CHANGES / cycle,
        noise_gain=_NOISE_GAIN / cycle,
    )


def changing_variables(unknowns: ParameterTransform, variables: Array, cycle: float) -> Array:
    """Mark the variables of each storey or mode in which anything moved, by a track (samples, unknowns)."""
    step = max(1, round(cycle / 10))
    levels = np.array([running_median(track[::step], 20) for track in variables.T])
    moved, groups = np.ptp(levels, axis=1) > np.where(sets_frequency(unknowns), *_LEAST_RANGE), _groups(unknowns)
    return np.isin(groups, groups[moved])


def focused(noise: SystemNoise, moving: Array) -> SystemNoise:
    """Spend the particles on the variables that are `moving`. The others may still change, only less readily."""
    shares = np.where(moving, 1.0, _STEADY_SHARE)
    return noise._replace(
        level_grid=noise.level_grid * shares[:, None] ** np.linspace(0.3, 1, _GRID_POINTS),
        steepest=noise.steepest * shares**2,
        event_targets=np.repeat(noise.event_targets, np.rint(shares / _STEADY_SHARE).astype(int)),
        level_rate=noise.level_rate * (0.5 + shares.mean()) / 1.5,
    )
