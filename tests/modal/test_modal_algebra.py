"""The array functions, against plain formulas, statsmodels and repeated simulation."""

import numpy as np
import pytest
from scipy import signal

from yure._modal import srim, ssi
from yure._modal.hankel import hankel_products
from yure._modal.multirate import Stage, stages
from yure._modal.output_error import OutputErrorFit, lines_for
from yure._modal.poles import Pole, student_factor
from yure._modal.signals import standardised_signals
from yure._modal.two_storey import two_storeys
from yure._modal.var import fit_var, select_order, var_poles
from yure._stats.modes import pole_at
from yure._synthetic.ambient import base_response, free_decay, shear_frame
from yure._synthetic.ground_motion import earthquake

POLE = pole_at(0.12, 0.04)
DENOMINATOR = np.poly(np.exp([POLE, np.conj(POLE)])).real


def resonance(rng, samples):
    return signal.lfilter([1], DENOMINATOR, rng.standard_normal(samples + 300))[300:]


def stage(outputs, inputs=None):
    inputs = outputs[:, :0] if inputs is None else inputs
    return Stage(outputs, inputs, 1.0, np.eye(outputs.shape[1]), (0, 0.5), (0, 0.5))


@pytest.mark.parametrize(("samples", "rows"), [(50, 1), (50, 7), (30_000, 3)])
def test_hankel_products_equal_those_of_the_hankel_matrix(samples, rows):
    values = np.random.default_rng(0).standard_normal((samples, 3))
    hankel = np.hstack([values[row : samples - rows + 1 + row] for row in range(rows)])
    np.testing.assert_allclose(hankel_products(values, rows), hankel.T @ hankel, atol=1e-8)


def test_autoregression_equals_statsmodels():
    from statsmodels.tsa.vector_ar.var_model import VAR

    rng = np.random.default_rng(1)
    values = np.column_stack([resonance(rng, 800), resonance(rng, 800)]) @ [[1, 0.4], [-0.3, 1]]
    values += rng.standard_normal(values.shape)
    theirs, ours = VAR(values).fit(3, trend="n"), fit_var(values, 3)
    np.testing.assert_allclose(ours.coefficients, theirs.params.T, atol=1e-7)
    np.testing.assert_allclose(ours.noise, theirs.sigma_u, rtol=1e-7)
    np.testing.assert_allclose(
        np.outer(np.diag(ours.inverse_products), np.diag(ours.noise)), theirs.stderr**2, rtol=1e-6
    )
    chosen = VAR(values).select_order(10, trend="n")
    assert (select_order(values, 10, "aic"), select_order(values, 10, "bic")) == (chosen.aic, chosen.bic)


def by_var(values):
    found = var_poles(fit_var(values[:, :1], 2), 1.0)
    return found.values[0], found.stds[:, 0]


def by_ssi(values):
    found = ssi.realise(stage(values), rows=6, order=2).diagram([2])
    return found.values[0], found.stds[:, 0]


@pytest.mark.parametrize(("method", "noise"), [(by_var, 0.0), (by_ssi, 1.0)])
def test_stds_equal_the_scatter_over_records(method, noise):
    rng = np.random.default_rng(2)
    records = (resonance(rng, 2000)[:, None] * [1, -0.5] + noise * rng.standard_normal((2000, 2)) for _ in range(120))
    poles, stated = map(np.array, zip(*map(method, records), strict=True))
    scatter = np.std([np.abs(poles) / (2 * np.pi), -poles.real / np.abs(poles)], axis=1)
    assert abs(poles.mean() - POLE) < 0.002
    np.testing.assert_allclose(stated.mean(axis=0), scatter, rtol=0.2)


def test_shape_errors_equal_the_scatter_over_records():
    rng, ratios, stated = np.random.default_rng(3), [], []
    for _ in range(100):
        values = resonance(rng, 2000)[:, None] * [1, -0.5] + 2 * rng.standard_normal((2000, 2))
        shape, errors = ssi.realise(stage(values), rows=6, order=2).shape_errors(2, POLE)
        ratios.append((shape[1] / shape[0]).real)
        stated.append(np.linalg.norm(((errors[:, 1] - ratios[-1] * errors[:, 0]) / shape[0]).real))
    assert np.mean(ratios) == pytest.approx(-0.5, abs=0.01)
    assert np.mean(stated) == pytest.approx(np.std(ratios), rel=0.2)


def test_srim_is_exact_for_two_inputs():
    inputs = np.random.default_rng(4).standard_normal((400, 2))
    output = signal.lfilter([0, 1, 0.3], DENOMINATOR, inputs[:, 0]) + signal.lfilter([1, -2], DENOMINATOR, inputs[:, 1])
    assert srim.realise(stage(output[:, None], inputs), 10, 2).diagram([2]).values[0] == pytest.approx(POLE, abs=1e-7)


def test_the_step_follows_the_gradient_of_the_cost():
    frame = shear_frame(np.ones(2), np.array([400.0, 300.0]), 0.03)
    signals = standardised_signals(list(free_decay(frame, 600, 0.02).T), [], 0.02, None).as_decay(0)
    poles = np.array([pole_at(1.002 * frequency, 0.031) for frequency in frame.frequencies])
    fit = OutputErrorFit(lines_for(signals, poles), poles)
    change, promised = fit.step(0.0)
    slope = (
        OutputErrorFit(fit.lines, poles + 1e-4 * change).cost - OutputErrorFit(fit.lines, poles - 1e-4 * change).cost
    ) / 2e-4
    assert slope == pytest.approx(-2 * promised, rel=1e-3)
    np.testing.assert_allclose(np.abs(poles + change) / (2 * np.pi), frame.frequencies, rtol=1e-4)


def test_the_stages_own_every_frequency_once():
    values = np.random.default_rng(5).standard_normal(20_000)
    ranges = [each.own_band for each in stages(standardised_signals([values], [], 0.01, None))]
    assert (ranges[0][1], ranges[-1][0]) == (48, 0)
    np.testing.assert_allclose([low for low, _ in ranges[:-1]], [high for _, high in ranges[1:]])


@pytest.mark.parametrize("stiffnesses", [(9e7, 2e7), (4e7, 6e7)])
def test_two_frequencies_and_a_shape_give_the_storeys(stiffnesses):
    frame = shear_frame(np.array([1.2e5, 0.8e5]), np.array(stiffnesses), 0.0)
    modes = [Pole(pole_at(f, 0.01), shape, 1e-3) for f, shape in zip(frame.frequencies, frame.shapes.T, strict=True)]
    building = two_storeys((1.2e5, 0.8e5), modes, np.ones(2))
    np.testing.assert_allclose(building.stiffnesses, stiffnesses)
    np.testing.assert_allclose(building.shapes, frame.shapes / frame.shapes[1])
    assert not building.doubts


def test_student_factor_follows_the_t_distribution():
    from scipy.stats import t

    for parts in (5, 10, 64):
        assert student_factor(parts) == pytest.approx(
            t.ppf(0.975, parts - 1) / 1.96 * (parts / (parts - 1)) ** 0.5, rel=0.02
        )


def test_the_simulator_equals_scipy():
    frame = shear_frame(np.array([2.0]), np.array([80.0]), 0.05)
    ground, damping = earthquake(np.random.default_rng(6), 1500, 0.002, soil_hz=1.0), 0.1 * 40**0.5
    expected = signal.lsim(([damping, 40], [1, damping, 40]), ground, 0.002 * np.arange(1500))[1]
    np.testing.assert_allclose(base_response(frame, ground, 0.002)[:, 0], expected, atol=5e-3 * np.abs(expected).max())
