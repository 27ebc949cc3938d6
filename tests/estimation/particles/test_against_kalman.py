"""On a linear Gaussian model the Kalman filter is exact, so both particle filters must agree with FilterPy's."""

from dataclasses import replace

import numpy as np
import pytest
from damaged import DT, two_storeys
from filterpy.kalman import KalmanFilter
from scipy.linalg import expm

from yure._api.model_files import open_model
from yure._api.problem import pose
from yure._estimation.particles.filter import Design, ParticleFilter
from yure._estimation.particles.options import TrackSettings
from yure._estimation.particles.parameter_prior import system_noise
from yure._estimation.transform import ParameterTransform

SHAKING, NOISE, SAMPLES = 1.0, 0.5, 80


class Exact:
    """Two storeys under unmeasured white noise, with one sample missing, and the Kalman filter's answer."""

    def __init__(self):
        case, rng = two_storeys(), np.random.default_rng(1)
        problem = pose(open_model(case.model), case.data, {"dt": DT})
        values = problem.model.values({name: track[0] for name, track in case.truth.items()})
        a, b, c, _ = (matrix[0] for matrix in problem.model.state_space(values[:, None]))
        transition, push = np.hsplit(expm(DT * np.block([[a, b], [np.zeros((1, 5))]]))[:4], [4])
        oracle, state, outputs = KalmanFilter(4, 2), np.zeros(4), np.empty((SAMPLES, 2))
        oracle.F, oracle.H, oracle.Q, oracle.R = transition, c, SHAKING**2 * push @ push.T, NOISE**2 * np.eye(2)
        oracle.P = np.zeros((4, 4))
        self.means, self.variances, self.log_likelihood = np.empty((SAMPLES, 4)), np.empty((SAMPLES, 4)), 0.0
        for sample in range(SAMPLES):
            if sample:
                state = transition @ state + push[:, 0] * SHAKING * rng.standard_normal()
                oracle.predict()
            outputs[sample] = np.nan if sample == 30 else c @ state + NOISE * rng.standard_normal(2)
            if sample != 30:
                oracle.update(outputs[sample])
                self.log_likelihood += oracle.log_likelihood
            self.means[sample], self.variances[sample] = oracle.x[:, 0], np.diag(oracle.P)
        self.problem = replace(problem, inputs=np.zeros((SAMPLES, 1)), outputs=outputs)
        self.unknowns = ParameterTransform(problem.model, values, all_logarithmic=True)

    def filtered(self, particles, seed=0, **options):
        """With the parameters held at the truth: their levels are zero, and nothing changes them."""
        held = system_noise(
            self.unknowns, 50, DT, TrackSettings(jumps=False, input_noise_ratio=1, output_noise_ratio=1), 1.0
        )
        noises = {"input_noise": np.array([SHAKING]), "output_noise": np.full(2, NOISE)}
        options = {"hybrid": False, "system_noise": held._replace(level_rate=0.0), **options}
        design = Design(particles=particles, substeps=18, **noises, **options)
        filter_ = ParticleFilter(self.problem, self.unknowns, design, np.random.default_rng(seed))
        filter_.run()
        return filter_

    def errors(self, filter_):
        """Of the mean, in the Kalman filter's deviations, and of the log-likelihood."""
        distance = (filter_.history.mean[1:, :4] - self.means[1:]) / np.sqrt(self.variances[1:])
        return np.sqrt(np.mean(distance**2)), abs(filter_.log_likelihood() - self.log_likelihood)


@pytest.fixture(scope="module")
def exact():
    return Exact()


def test_mean_and_likelihood_converge_as_the_root_of_the_particles(exact):
    few, many = (np.mean([exact.errors(exact.filtered(n, seed)) for seed in range(6)], axis=0) for n in (240, 15_360))
    assert 5 < few[0] / many[0] < 13
    assert few[1] / many[1] > 3
    assert many[0] < 0.03 and many[1] < 0.2


@pytest.mark.parametrize(
    "options", [{}, {"stirring": 0.5}, {"system_noise": None}], ids=["plain", "stirred", "constant"]
)
def test_every_way_of_resampling_keeps_the_mean_and_the_variance(exact, options):
    filter_ = exact.filtered(12_000, **options)
    assert exact.errors(filter_)[0] < 0.04
    assert np.mean(filter_.history.variance[1:, :4] / exact.variances[1:]) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("form", [{}, {"merged": True}, {"pooled": True}], ids=["own", "merged", "pooled"])
def test_the_hybrid_with_known_parameters_is_the_kalman_filter(exact, form):
    assert max(exact.errors(exact.filtered(120, hybrid=True, **form))) < 2e-3
