import numpy as np
import pytest

import yure
from yure._synthetic.damage import storey_drop
from yure._synthetic.ground_motion import white_noise


def tracked(method, drop, **settings):
    rng = np.random.default_rng(0)
    case = storey_drop(rng, white_noise(rng, 1200, 0.01), storeys=2, drop=drop, at=4.0, recovery=(7.0, 12.0))
    result = yure.track(case.data, model=case.model, method=method, dt=case.dt, settings=settings)
    time = np.array(result.time)
    truth = {name: np.interp(time, 0.01 * np.arange(1200), series) for name, series in case.truth.items()}
    away = np.abs(time - 4) > 0.1
    errors = {name: np.abs(result.tracks[name].value / series - 1)[away] for name, series in truth.items()}
    inside = [(result.tracks[n].low <= series) & (series <= result.tracks[n].high) for n, series in truth.items()]
    return errors, np.mean(inside)


@pytest.mark.parametrize("method", ["ekf", "ukf"])
def test_a_sudden_drop_and_a_slow_recovery(method):
    errors, coverage = tracked(method, 0.2)
    assert errors["storey1.stiffness"].max() < 0.03
    assert errors["storey2.stiffness"].max() < 0.01
    assert errors["storey1.damping"].mean() < 0.1
    assert coverage > 0.85


def test_a_sound_building_stays_level():
    errors, coverage = tracked("ekf", 0.0)
    assert max(errors["storey1.stiffness"].max(), errors["storey2.stiffness"].max()) < 0.003
    assert coverage > 0.85


def test_a_stated_rate_without_jumps_blurs_the_drop():
    errors, _ = tracked("ekf", 0.2, drift=0.003, jumps=False)
    assert errors["storey1.stiffness"].max() > 0.05
