import numpy as np
import pytest
from damaged import DT, two_storeys

import yure
from yure._estimation.particles.rejuvenation import moments, rejuvenate
from yure._estimation.solution import EstimationError
from yure._studies.harada import _yielding
from yure._studies.study import Context

PARTICLES = {"mcf": 2400, "hybrid": 840}


def fitted(data, method, model=None, **settings):
    sized = {"particles": PARTICLES[method]} if method in PARTICLES else {}
    return yure.fit(model or two_storeys().model, data, dt=DT, method=method, settings=sized | settings)


def assert_agree(found, reference, within):
    for name, expected in reference.parameters.items():
        assert found.parameters[name].value == pytest.approx(expected.value, abs=within * expected.std), name
        assert 0.7 < found.parameters[name].std / expected.std < 1.8, name


@pytest.mark.parametrize("method", PARTICLES)
def test_many_passes_count_the_record_once(method):
    data = two_storeys(drop=0).data
    found = fitted(data, method)
    assert found.status == "ok" and len(found.tables["passes"].rows) >= 5
    assert_agree(found, fitted(data, "pem"), within=1.0)


def test_a_record_that_begins_in_motion_and_has_offsets():
    data = {name: values[200:] + 0.5 * (name != "ground") for name, values in two_storeys(drop=0).data.items()}
    assert_agree(fitted(data, "mcf", particles=4800), fitted(data, "pem"), within=1.5)


@pytest.mark.parametrize("method", PARTICLES)
def test_a_poor_start_ends_at_the_truth_or_in_doubt(method):
    case = two_storeys(drop=0)
    model = case.model | {"storey": [{"mass": "100 t", "stiffness": {"start": "10 MN/m"}}] * 2}
    found = fitted(case.data, method, model, passes=6, particles=480)
    values = np.array([estimate.value for estimate in found.parameters.values()], dtype=float)
    assert np.isfinite(values).all()
    right = np.allclose(values, [case.truth[name][0] for name in found.parameters], rtol=0.1)
    assert right or found.status != "ok"


def test_rejuvenation_keeps_the_weighted_moments_and_parts_the_copies():
    rng = np.random.default_rng(0)
    particles = np.array([[1.0, 0.0], [1e-6, 1e-7]]) @ rng.standard_normal((2, 40_000))
    log_weights = -0.5 * (particles[0] - 1) ** 2
    fresh = rejuvenate(particles, log_weights, 2, rng)
    mean, covariance = moments(fresh, np.ones(40_000))
    # A standard normal prior and an observation of 1 with unit noise.
    np.testing.assert_allclose(mean, [0.5, 0.5e-6], rtol=0.03)
    np.testing.assert_allclose(covariance, [[0.5, 0.5e-6], [0.5e-6, 0.51e-12]], rtol=0.04)
    assert len(np.unique(fresh[0])) == 40_000


def test_a_cloud_with_no_survivor_is_a_failure_and_no_endless_loop():
    with pytest.raises(EstimationError, match="collapsed"):
        rejuvenate(np.zeros((3, 120)), np.full(120, -1e30), 2, np.random.default_rng(0))


def test_hardening_particles_that_blow_up_do_not_take_the_cloud_with_them(shared):
    motion = yure.read(shared / "real/ground-motions/elcentro_NS_full.dat").channels[0]
    case = _yielding(Context(recorded=motion), (1e6,), ("relative-displacement", "relative-velocity"))
    result = yure.fit(case.model, case.data, dt=0.01, method="mcf", settings={"passes": 4})
    assert result.fit_percent > 90
