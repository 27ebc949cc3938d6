"""What a particle filter believes of how parameters change: mostly not at all, at times slowly, and rarely at once."""

import math

import numpy as np

from yure._estimators.particles.layout import SystemNoise
from yure._estimators.particles.options import TrackSettings
from yure._estimators.tracking.scales import sets_frequency
from yure._estimators.unknowns import Unknowns

_RUNGS = 32
# The least and the most relative drift in one cycle of the first mode: of a stiffness, and of anything else.
_DRIFTS = (3e-4, 2e-2), (3e-3, 0.15)
# A tangent stiffness runs through its whole range in every cycle.
_TANGENT_DRIFTS = (0.05, 1.0), (3e-3, 0.15)
# Without jumps, the levels alone must serve for everything.
_DRIFTS_WITHOUT_JUMPS = (1e-5, 0.1), (1e-5, 0.3)
# Events in a cycle. Those that change a level are per variable.
_JUMPS, _TANGENT_JUMPS, _LEVEL_CHANGES, _NOISE_CHANGES = 0.01, 2.0, 0.5, 3.0
# A positive parameter may fall to 2 % of its baseline, and a stiffness rise threefold, which stays stable.
_FALL, _STIFFENING, _RISE = 4.0, 1.1, 3.0


def system_noise(unknowns: Unknowns, cycle: float, chosen: TrackSettings, least_output_factor: float) -> SystemNoise:
    """`cycle` is the first mode's period in samples, which makes the beliefs independent of the sampling rate."""
    stiff = sets_frequency(unknowns)
    drifts = _TANGENT_DRIFTS if chosen.incremental else _DRIFTS if chosen.jumps else _DRIFTS_WITHOUT_JUMPS
    least, most = np.where(stiff[:, None], *drifts).T / math.sqrt(cycle)
    # Where jumps are allowed, most rungs are low ones.
    heights = np.linspace(0, 1, _RUNGS) ** (2 if chosen.jumps else 1)
    ladder = least[:, None] * (most / least)[:, None] ** heights
    if chosen.drift:
        ladder[:] = chosen.drift
    output_factors = (0.0, 0.0) if chosen.output_noise else (math.log(least_output_factor), 7.0)
    return SystemNoise(
        low=np.maximum(unknowns.low, -_FALL),
        high=np.minimum(unknowns.high, np.where(stiff & unknowns.logarithmic, _STIFFENING, _RISE)),
        ladder=ladder,
        reach=np.full(len(unknowns), 2.0 if chosen.incremental else 1.0),
        group=np.unique([name.split(".")[0] for name in unknowns.names], return_inverse=True)[1].astype(np.int64),
        noise_limits=np.array([(-4.0, 6.0) if chosen.input_noise is None else (0.0, 0.0), output_factors]),
        level_rate=len(unknowns) * (_LEVEL_CHANGES if chosen.jumps else 10 * _LEVEL_CHANGES) / cycle,
        jump_rate=chosen.jumps * min(0.2, (_TANGENT_JUMPS if chosen.incremental else _JUMPS) / cycle),
        noise_rate=_NOISE_CHANGES / cycle,
    )
