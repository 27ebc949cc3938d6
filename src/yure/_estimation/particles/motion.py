"""What a particle filter believes of how parameters change: mostly not at all, at times slowly, and rarely at once.

Amounts are relative and count per cycle of the first mode, so they hold for any units and any sampling rate. A pair
is for a stiffness, or whatever else sets a frequency, and then for any other parameter.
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
class _Beliefs:
    """The least and the most drift, the largest change of a trend, the largest jump, and how often things happen.

    The higher the `skew`, the more of the levels lie near the least drift.
    """

    least: tuple[float, float] = (1e-3, 2e-2)
    most: tuple[float, float] = (2e-2, 0.2)
    skew: float = 4.0
    steepest: tuple[float, float] = (0.03, 0.06)
    reach: float = 1.0
    jumps: float = 0.01
    level_changes: float = 0.5


_DAMAGE = _Beliefs()
# A tangent stiffness runs through its whole range in every cycle.
_TANGENT = _Beliefs(
    least=(0.05, 3e-3), most=(1.0, 0.1), skew=2.0, steepest=(2.0, 0.0), reach=2.0, jumps=2.0, level_changes=4.0
)
# As published, the levels alone must serve for everything.
_LEVELS_ALONE = _Beliefs(least=(1e-5, 1e-5), most=(0.1, 0.3), skew=1.0, jumps=0.0, level_changes=5.0)

_RUNGS = 32
_NOISE_CHANGES, _DRIVING_FACTORS, _NOISE_GAIN = 2.0, (-3.0, 2.0), 2.0
# A positive parameter may fall to 2 % of its baseline, and a stiffness rise threefold, which stays stable.
_FALL, _STIFFENING, _RISE = 4.0, 1.1, 3.0
# A variable that ranged over less than this in a first look is given this share of the drift and of the events.
_RESTLESS, _CALM = (0.05, 0.7), 0.2


def _groups(unknowns: ParameterTransform) -> Array:
    return np.unique([name.split(".")[0] for name in unknowns.names], return_inverse=True)[1].astype(np.int64)


def system_noise(
    unknowns: ParameterTransform, cycle: float, chosen: TrackSettings, least_noise_factor: float
) -> SystemNoise:
    """`cycle` is the first mode's period in samples."""
    stiff = sets_frequency(unknowns)
    beliefs = _TANGENT if chosen.incremental else _DAMAGE if chosen.jumps else _LEVELS_ALONE
    least, most = (np.where(stiff, *drifts)[:, None] / math.sqrt(cycle) for drifts in (beliefs.least, beliefs.most))
    ladder = least * (most / least) ** np.linspace(0, 1, _RUNGS) ** beliefs.skew
    if chosen.drift:
        ladder[:] = chosen.drift
    driving_factors = _DRIVING_FACTORS if chosen.input_noise is None else (0.0, 0.0)
    common_factors = (0.0, 0.0) if chosen.output_noise else (math.log(least_noise_factor), 7.0)
    return SystemNoise(
        low=np.maximum(unknowns.low, -_FALL),
        high=np.minimum(unknowns.high, np.where(stiff & unknowns.logarithmic, _STIFFENING, _RISE)),
        ladder=ladder,
        steepest=np.where(stiff, *beliefs.steepest) / cycle,
        reach=np.full(len(unknowns), beliefs.reach),
        group=_groups(unknowns),
        lots=np.arange(len(unknowns), dtype=np.int64),
        noise_limits=np.array([driving_factors, common_factors]),
        level_rate=len(unknowns) * beliefs.level_changes / cycle,
        jump_rate=chosen.jumps * min(0.2, beliefs.jumps / cycle),
        noise_rate=_NOISE_CHANGES / cycle,
        noise_gain=_NOISE_GAIN / cycle,
    )


def restless(unknowns: ParameterTransform, variables: Array, cycle: float) -> Array:
    """Which variables belong to a storey or a mode in which anything moved, by a track (samples, unknowns)."""
    step = max(1, round(cycle / 10))
    levels = np.array([running_median(track[::step], 20) for track in variables.T])
    moved, groups = np.ptp(levels, axis=1) > np.where(sets_frequency(unknowns), *_RESTLESS), _groups(unknowns)
    return np.isin(groups, groups[moved])


def focused(noise: SystemNoise, moving: Array) -> SystemNoise:
    """Spend the particles on the variables that are `moving`. The others may still change, only less readily."""
    shares = np.where(moving, 1.0, _CALM)
    return noise._replace(
        ladder=noise.ladder * shares[:, None] ** np.linspace(0.3, 1, _RUNGS),
        steepest=noise.steepest * shares**2,
        lots=np.repeat(noise.lots, np.rint(shares / _CALM).astype(int)),
        level_rate=noise.level_rate * (0.5 + shares.mean()) / 1.5,
    )
