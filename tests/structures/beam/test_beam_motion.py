"""The compiled equations against a closed form and an independent integration."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from yure._api.model_files import load_model
from yure._model.simulator import Simulator
from yure._structures.beam.roughness import SPECTRA, iso_class, random_waves
from yure._synthetic.crossing import DT, SAMPLES, TRUTH, beam_document, crossing_record, true_document

SPAN, MASS, GRAVITY = 60.0, 5440.0, 9.80665
ORDERS = np.arange(1, 4)
OMEGAS = 2 * np.pi * np.array([TRUTH[f"mode{n}.frequency"] for n in ORDERS])
RATIOS = np.array([TRUTH[f"mode{n}.damping_ratio"] for n in ORDERS])
AT_SENSOR = np.sin(ORDERS * np.pi / 5)


def closed_form(time, weight, speed, entry, derivative):
    """A half-sine force is a sine that starts at the entry, less one that starts at the exit."""
    total = np.zeros(len(time))
    for n, omega, ratio in zip(ORDERS, OMEGAS, RATIOS, strict=True):
        pole, drive = omega * (-ratio + 1j * np.sqrt(1 - ratio**2)), n * np.pi * speed / SPAN
        poles = np.array([pole, pole.conjugate(), 1j * drive, -1j * drive])
        residues = drive / np.prod(poles[:, None] - poles + np.eye(4), axis=1) * poles**derivative
        for start, sign in ((entry, 1), (entry + SPAN / speed, -((-1) ** n))):
            since = np.maximum(time - start, 0)
            total += sign * AT_SENSOR[n - 1] * (np.exp(np.outer(since, poles)) @ residues).real
    return 2 * weight / (MASS * SPAN) * total


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_the_papers_beam_has_the_frequencies_and_damping_of_its_table_2():
    # Table 1's constants give frequencies one part in ten thousand above the printed ones.
    np.testing.assert_allclose(OMEGAS, [10.689, 42.758, 96.205], rtol=2e-4)
    np.testing.assert_allclose(RATIOS, [0.04213, 0.01053, 0.00468], rtol=5e-4)
    stiff = beam_document("force", "acceleration", {}) | {"bending_stiffness": "82.712 GN*m^2"}
    assert [p.value for p in load_model(stiff).parameters[:6:2]] == pytest.approx(OMEGAS / (2 * np.pi))


@pytest.mark.parametrize(("derivative", "quantity"), list(enumerate(("displacement", "velocity", "acceleration"))))
def test_a_moving_force_gives_the_closed_form_at_the_models_own_substeps(derivative, quantity):
    document = true_document("force", quantity)
    document["load"] |= {"entry_time": "0.3337 s", "speed": "17.3 m/s"}
    model = load_model(document)
    values = model.values({})
    found = Simulator(model, np.zeros((700, 0)), DT, model.substeps(values, DT)).response(values)[:, 0]
    assert (
        relative_error(found, closed_form(DT * np.arange(700), TRUTH["load.weight"], 17.3, 0.3337, derivative)) < 1e-3
    )


def test_several_axles_add_up():
    document = true_document("force", "acceleration") | {"axle": [{"share": 1}, {"share": 3, "distance": "4.5 m"}]}
    time, weight = DT * np.arange(700), TRUTH["load.weight"]
    expected = closed_form(time, weight / 4, 12, 0, 2) + closed_form(time, 3 * weight / 4, 12, 4.5 / 12, 2)
    assert relative_error(crossing_record(document, 700)["deck"], expected) < 5e-4


def integrated(time, entry, height, slope):
    """The beam's deflection and the vehicle's acceleration, with the vehicle in absolute coordinates."""
    omega, speed, weight = 16.0, 12.0, TRUTH["load.weight"]

    def rates(t, state):
        x, (q, dq, (u, du)) = speed * (t - entry), np.split(state, [3, 6])
        waves = ORDERS * np.pi / SPAN
        shapes, slopes = (0 < x < SPAN) * np.array([np.sin(waves * x), waves * np.cos(waves * x)])
        wheel, wheel_rate = shapes @ q - height(x), shapes @ dq + speed * (slopes @ q - slope(x))
        bounce = -(omega**2) * (u - wheel) - 2 * 0.03 * omega * (du - wheel_rate)
        forces = 2 * weight * (1 - bounce / GRAVITY) * shapes / (MASS * SPAN)
        return np.concatenate([dq, forces - OMEGAS**2 * q - 2 * RATIOS * OMEGAS * dq, [du, bounce]])

    start = np.append(np.zeros(6), [-height(-speed * entry), 0])
    states = solve_ivp(rates, time[[0, -1]], start, "DOP853", time, rtol=1e-7, atol=1e-11, max_step=0.05).y.T
    return states[:, :3] @ AT_SENSOR, np.array([rates(*pair)[-1] for pair in zip(time, states, strict=True)])


@pytest.mark.parametrize("roughness", [None, "poor"])
def test_a_sprung_vehicle_agrees_with_scipy(roughness):
    document = true_document("measured", "displacement", roughness, seed=3)
    document["load"]["entry_time"] = "0.25 s"
    waves = np.array(load_model(document).waves or [0j])
    rates = 1j * np.pi * np.arange(len(waves)) / SPAN
    deck, vehicle = integrated(
        DT * np.arange(600), 0.25, *(lambda x, c=c: (c @ np.exp(rates * x)).real for c in (waves, waves * rates))
    )
    record = crossing_record(document, 600)
    assert relative_error(record["deck"], deck) < 1e-4
    assert relative_error(record["vehicle"], vehicle) < 2e-3


def test_the_measured_acceleration_replaces_the_vehicle():
    record = crossing_record(true_document("measured", "displacement", "very-good"))
    model = load_model(beam_document("measured", "displacement", TRUTH))
    found = Simulator(model, record["vehicle"][:, None], DT, 8).response(model.values({}))[:, 0]
    assert relative_error(found, record["deck"]) < 1e-4


def test_surveyed_heights_are_met_at_their_places():
    heights = np.random.default_rng(0).normal(0, 3, 121)
    document = true_document("measured", "displacement", "poor") | {"deck": {"heights": [f"{h} mm" for h in heights]}}
    found = crossing_record(document, SAMPLES)["height"]
    assert found[::25] == pytest.approx(1e-3 * heights[::6], abs=1e-12)


@pytest.mark.parametrize(("name", "variance"), [("poor", 3.9e-4), ("A", 16e-8 * (1 / 0.011 - 1 / 2.83))])
def test_a_profile_has_its_spectrums_variance(name, variance):
    waves = random_waves(np.random.default_rng(0), SPECTRA[name], 20_000)
    assert np.var(np.fft.ifft(waves, 4 * len(waves), norm="forward").real) == pytest.approx(variance, rel=0.01)


def test_the_iso_classes_meet_at_their_published_limits():
    assert [iso_class(1e-6 * level) for level in (1, 31, 33, 127, 129, 2047, 2049, 1e7)] == list("AABBCDEH")
