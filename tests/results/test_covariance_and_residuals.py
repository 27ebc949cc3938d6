import numpy as np
import pytest

import yure

CYCLIC = {"kind": "cyclic", "displacement": {"channel": "x"}, "force": {"channel": "f"}}


@pytest.fixture(scope="module")
def fitted(frame):
    return yure.fit(frame.model, frame.record)


def test_a_linear_springs_variance_is_that_of_linear_least_squares():
    path, ratios = 0.01 * np.sin(np.arange(2000) / 40), []
    for seed in range(40):
        force = 2e6 * path + 100 * np.random.default_rng(seed).normal(size=2000)
        covariance = yure.fit(CYCLIC, {"x": path, "f": force}).covariance
        expected = np.polyfit(path, force, 1, cov=True)[1][0, 0]
        ratios.append(covariance["specimen.stiffness", "specimen.stiffness"] / expected)
    # Each estimate rests on the residuals' spectrum near the loading's frequency, and so scatters about the truth.
    assert np.std(ratios) < 0.25
    assert np.mean(ratios) == pytest.approx(1, abs=3 * 0.25 / np.sqrt(40))


def test_the_covariance_is_the_cramer_rao_bound_of_simulated_sensitivities(frame, fitted):
    def response(name, factor):
        each = fitted.parameters[name]
        changed = fitted.parameters | {name: each.model_copy(update={"value": factor * each.value})}
        return yure.simulate(fitted.model_copy(update={"parameters": changed}), frame.record).response.values

    noise, base = fitted.residuals.values.std(axis=0), response("storey1.stiffness", 1)
    slopes = [(response(name, 1.0001) - base) / (1e-4 * each.value) for name, each in fitted.parameters.items()]
    weighted = np.reshape(slopes / noise, (len(slopes), -1))
    expected, found = np.linalg.inv(weighted @ weighted.T), np.asarray(fitted.covariance)
    stds, expected_stds = np.sqrt(np.diag(found)), np.sqrt(np.diag(expected))
    assert (stds > 0.95 * expected_stds).all()
    assert (stds < 1.5 * expected_stds).all()
    correlations = expected / np.outer(expected_stds, expected_stds)
    assert np.abs(correlations - np.eye(4)).max() > 0.7
    np.testing.assert_allclose(found / np.outer(stds, stds), correlations, atol=0.2)


def test_the_covariance_agrees_with_the_parameters_and_survives_saving(fitted, write):
    covariance = yure.Result.load(write(fitted.to_json(), "result.json")).covariance
    assert covariance.names == list(fitted.parameters)
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), [each.std for each in fitted.parameters.values()])
    assert covariance[covariance.names[2], covariance.names[1]] == np.asarray(fitted.covariance)[1, 2]


def test_a_parameter_without_a_standard_deviation_spoils_only_its_own_entries(frame):
    storeys = [frame.model["storey"][0] | {"spring": "bilinear"}, frame.model["storey"][1]]
    result = yure.fit(frame.model | {"storey": storeys}, frame.record)
    known = np.array([each.std is not None for each in result.parameters.values()])
    assert 0 < known.sum() < len(known)
    assert (np.isfinite(np.asarray(result.covariance)) == np.outer(known, known)).all()


def test_the_residuals_are_measured_minus_simulated_and_give_the_match(frame, fitted):
    record = frame.record | {"floor1": frame.record["floor1"] + 0.5}
    record["floor1"][300:340] = np.nan
    measured = np.column_stack([record["floor1"], record["floor2"]])
    spread = measured - np.nanmean(measured, axis=0)
    for result in (yure.fit(frame.model, record), yure.simulate(fitted, record)):
        residuals, difference = result.residuals, measured - result.response.values
        assert (residuals.names, residuals.dt, residuals["floor1"].unit) == (["floor1", "floor2"], frame.dt, "m/s^2")
        np.testing.assert_allclose(residuals.values, difference - np.nanmean(difference, axis=0), atol=1e-12)
        errors, sizes = np.nansum(residuals.values**2, axis=0), np.nansum(spread**2, axis=0)
        assert result.fit_percent == pytest.approx(100 * (1 - np.sqrt(errors.sum() / sizes.sum())))
        assert list(result.fit_percent_by_channel.values()) == pytest.approx(100 * (1 - np.sqrt(errors / sizes)))


def test_the_residuals_keep_to_the_band(frame, fitted):
    humming = frame.record | {"floor2": frame.record["floor2"] + np.sin(2 * np.pi * 40 * frame.record["time"])}
    whole, banded = (yure.simulate(fitted, humming, band=band).residuals["floor2"].values for band in (None, (1, 10)))
    assert whole.std() > 0.7
    assert banded.std() < fitted.residuals["floor2"].values.std()


def test_there_are_no_residuals_without_measured_outputs_or_after_loading(frame, fitted, write):
    assert yure.simulate(fitted, {"ground": frame.record["ground"]}, dt=frame.dt).residuals is None
    assert yure.Result.load(write(fitted.to_json(), "result.json")).residuals is None
