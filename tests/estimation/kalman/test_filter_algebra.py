"""The compiled filter and smoother against FilterPy and dense Gaussian algebra."""

from dataclasses import replace

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from scipy.linalg import expm
from scipy.optimize import nnls

from yure._api.model_files import load_model, open_model
from yure._api.problem import pose
from yure._estimation.kalman import filter as filter_module
from yure._estimation.kalman.adaptive_ekf import AdaptiveOptions, adapted
from yure._estimation.kalman.filter import Filter, NoiseStds, Prior
from yure._estimation.kalman.filter_problem import FilterProblem
from yure._estimation.kalman.forward import Noise
from yure._estimation.kalman.options import SIGMA_POINT_DISTANCE
from yure._estimation.transform import ParameterTransform
from yure._synthetic.buildings import building, true_values

DT, SUBSTEPS, SAMPLES = 0.01, 32, 60
STOREYS = [{"mass": 2.0, "stiffness": 900.0, "damping": 3.0}, {"mass": 1.0, "stiffness": 500.0, "damping": 1.0}]
SENSORS = [(1, "relative-velocity"), (2, "acceleration")]
NO_PRIOR = Prior(np.empty(0), np.empty((0, 0)))
OUTPUT_NOISE = np.array([0.02, 0.3])


def matrices(c1=3.0, k1=900.0, c2=1.0, k2=500.0):
    """Φ, Γ and H for the two drifts and their velocities, under an input that is constant in each step."""
    lower, upper = np.array([-k1, k2, -c1, c2]) / 2.0, np.array([0, -k2, 0, -c2]) / 1.0
    joint = np.zeros((5, 5))
    joint[:4, :4], joint[2, 4] = [[0, 0, 1, 0], [0, 0, 0, 1], lower, upper - lower], -1
    step = expm(joint * DT)
    return step[:4, :4], step[:4, 4], np.array([[0, 0, 1, 0], upper])


def own_filter(sigma_distance, frozen):
    model = load_model(building(STOREYS, SENSORS))
    unknowns = ParameterTransform(model, model.values(true_values(STOREYS)), all_logarithmic=True)
    return Filter(
        unknowns, DT, SUBSTEPS, sigma_distance=sigma_distance, frozen=np.zeros(4) if frozen else None
    ), unknowns


def steady_input(level):
    return np.full((2 * SUBSTEPS * SAMPLES + 1, 1), level)


@pytest.fixture
def measured():
    return np.random.default_rng(1).standard_normal((SAMPLES, 2)) * OUTPUT_NOISE


@pytest.mark.parametrize("sigma_distance", [0.0, SIGMA_POINT_DISTANCE])
@pytest.mark.parametrize("sources", [0, 4])
def test_known_parameters_give_filterpys_kalman_filter(measured, sigma_distance, sources):
    filter, _ = own_filter(sigma_distance, frozen=True)
    root = 1e-3 * np.random.default_rng(2).standard_normal((sources, 4))
    noise_stds = NoiseStds(OUTPUT_NOISE, np.zeros(1), np.array([0.01, 0.02, 0.3, 0.1]), None)
    noise = Noise(OUTPUT_NOISE**2, np.pad(root, ((0, 0), (0, 3))), np.ones((1, sources)))
    belief, history = filter.belief(NO_PRIOR, noise_stds, sources), filter.history(SAMPLES)
    measured[[7, 8, 30]] = np.nan
    filter.run(belief, steady_input(0.7), measured, noise, history)

    peer = KalmanFilter(4, 2)
    peer.F, peer.B, peer.H = matrices()
    peer.x, peer.Q, peer.R = np.zeros(4), root.T @ root, np.diag(OUTPUT_NOISE**2)
    peer.P, fitted = np.diag(noise_stds.initial**2) + peer.Q, []
    for sample, outputs in enumerate(measured):
        if sample:
            peer.predict(0.7)
        peer.update(None if np.isnan(outputs).any() else outputs)
        fitted.append(peer.H @ peer.x)
    np.testing.assert_allclose(history.fitted, fitted, atol=1e-7)
    np.testing.assert_allclose(belief.mean[:4], peer.x, atol=1e-9)
    np.testing.assert_allclose(belief.root[:4] @ belief.root[:4].T, peer.P, atol=1e-7 * peer.P.max())


class Augmented:
    """The model for FilterPy, whose state is the variables and then the motion."""

    def __init__(self, unknowns):
        self.values = lambda x: dict(zip(unknowns.names, unknowns.decode(x[:4])[unknowns.rows], strict=True))

    def system(self, x):
        values = self.values(x)
        return matrices(*(values[f"storey{n}.{key}"] for n in (1, 2) for key in ("damping", "stiffness")))

    def step(self, x, dt=None):
        transition, gain, _ = self.system(x)
        return np.concatenate([x[:4], transition @ x[4:] + 5.0 * gain])

    def observe(self, x):
        return self.system(x)[2] @ x[4:]


def jacobian(function, x):
    return np.array([function(x + step) - function(x - step) for step in 1e-6 * np.eye(len(x))]).T / 2e-6


@pytest.mark.parametrize("sigma_distance", [0.0, SIGMA_POINT_DISTANCE])
def test_unknown_parameters_give_filterpys_extended_and_unscented_filters(measured, sigma_distance):
    filter, unknowns = own_filter(sigma_distance, frozen=False)
    noise_stds = NoiseStds(OUTPUT_NOISE, np.zeros(1), np.array([1e-3, 1e-3, 0.05, 0.05]), None)
    belief, model, widths = (
        filter.belief(Prior(np.zeros(4), 0.2 * np.eye(4)), noise_stds, 0),
        Augmented(unknowns),
        [0.2] * 4,
    )
    measured = measured[:15]
    measured[0] = np.nan
    filter.run(belief, steady_input(5.0), measured, Noise(OUTPUT_NOISE**2, np.empty((0, 11)), np.empty((1, 0))))

    if sigma_distance:
        # yure counts the two offsets among its rows, which changes the centre's weight.
        points = MerweScaledSigmaPoints(8, alpha=sigma_distance / 10**0.5, beta=2, kappa=2)
        peer = UnscentedKalmanFilter(8, 2, DT, model.observe, model.step, points)
    else:
        peer = ExtendedKalmanFilter(8, 2)
        peer.predict_x = lambda u: setattr(peer, "x", model.step(peer.x))
    peer.x, peer.P = np.zeros(8), np.diag(np.append(widths, noise_stds.initial) ** 2)
    peer.Q, peer.R = np.zeros((8, 8)), np.diag(OUTPUT_NOISE**2)
    for outputs in measured[1:]:
        peer.F = jacobian(model.step, peer.x)
        moved = np.array([model.step(x) for x in points.sigma_points(peer.x, peer.P)]) if sigma_distance else None
        peer.predict()
        # FilterPy draws new sigma points for the update, where yure observes those that it has moved.
        peer.sigmas_f = moved
        peer.update(outputs, *(() if sigma_distance else (lambda x: jacobian(model.observe, x), model.observe)))
    stds = np.sqrt(np.diag(peer.P))
    np.testing.assert_allclose((belief.mean[:8] - peer.x) / stds, 0, atol=1e-6 if sigma_distance else 5e-3)
    np.testing.assert_allclose(np.linalg.norm(belief.root[:8], axis=1), stds, rtol=1e-6 if sigma_distance else 1e-3)


@pytest.mark.parametrize("sigma_distance", [0.0, SIGMA_POINT_DISTANCE])
def test_the_smoother_equals_dense_gaussian_conditioning(measured, sigma_distance, monkeypatch):
    monkeypatch.setattr(filter_module, "_TAPE_VALUES", 0)
    measured, (transition, gain, readout) = np.vstack([measured, measured[::-1], measured]), matrices()
    samples, noise_stds = (
        len(measured),
        NoiseStds(OUTPUT_NOISE, np.array([0.4]), np.array([0.01, 0.02, 0.3, 0.1]), None),
    )
    measured[20:25, 0] = np.nan
    inputs = np.zeros((2 * SUBSTEPS * samples + 1, 1))
    smoothed = own_filter(sigma_distance, frozen=True)[0].smooth(NO_PRIOR, noise_stds, inputs, measured)

    # The outputs as a linear map of all standard normal causes: the initial state, the input's noise, the sensors'.
    state, rows = np.diag(noise_stds.initial) @ np.eye(4, 4 + samples), []
    for sample in range(samples):
        if sample:
            state = transition @ state
            state[:, 4 + sample] = 0.4 * gain
        rows.append(readout @ state)
    seen = np.isfinite(measured.ravel())
    effects = np.hstack([np.vstack(rows), np.diag(np.tile(OUTPUT_NOISE, samples))])[seen]
    weights = np.linalg.solve(effects @ effects.T, effects)
    means, shares = measured.ravel()[seen] @ weights, np.sum(effects * weights, axis=0)
    found = [smoothed.disturbances[kind] for kind in ("initial", "input", "output")]
    np.testing.assert_allclose(np.concatenate([disturbances.means.ravel() for disturbances in found]), means, atol=1e-6)
    np.testing.assert_allclose(
        np.concatenate([disturbances.shares.ravel() for disturbances in found]), shares, atol=1e-6
    )


def test_smoothed_constants_are_the_final_estimate_throughout(frame):
    problem = pose(open_model(frame.model), frame.record, {})
    filtering = FilterProblem(problem, problem.model.values(true_values(frame.storeys)), AdaptiveOptions())
    prior, noise_stds = Prior(filtering.start, 0.05 * np.eye(4)), filtering.first_noise(anneal=False)
    variables, covariance, _ = filtering.run(prior, noise_stds)
    history = filtering.smooth(prior, noise_stds, variables=True).history
    np.testing.assert_allclose(history.means - variables, 0, atol=1e-8)
    np.testing.assert_allclose(history.stds / np.sqrt(np.diag(covariance)), 1, rtol=1e-5)


def test_the_adapted_noise_solves_the_thesiss_equations(frame):
    record = frame.record | {"floor2": frame.record["floor2"] + 2.0}
    problem = pose(open_model(building(STOREYS, frame.sensors)), record, {})
    options = AdaptiveOptions(guarded=False, substeps=SUBSTEPS, adaptation_window=10)
    filtering = FilterProblem(
        replace(problem, inputs=0 * problem.inputs), problem.model.values(true_values(STOREYS)), options
    )
    noise_stds = NoiseStds(np.array([0.1, 0.1]), np.zeros(1), np.zeros(4), None)
    sizes = adapted(filtering, Prior(filtering.start, 0.1 * np.eye(4)), noise_stds, options, 10)[1][0, 4:]

    # At rest and unforced the prediction is zero, so ε of (2.57) is the running mean square less R.
    transition, _, readout = matrices()
    readout[0] = np.array([-900, 500, -3, 1]) / 2
    excess = np.cumsum(problem.outputs[:10] ** 2, axis=0) / np.arange(1, 11)[:, None] - 0.01
    effects = np.cumsum([(readout @ np.linalg.matrix_power(transition, p)) ** 2 for p in range(10)], axis=0)
    scaled = effects.reshape(20, 4) * filtering.state_sizes**2
    best = nnls(scaled, excess.ravel())[1]
    reached = np.linalg.norm(effects.reshape(20, 4) @ sizes**2 - excess.ravel())
    assert best * (1 - 1e-6) <= reached < best + 0.01 * np.linalg.norm(excess) < 0.9 * np.linalg.norm(excess)
