"""A setting's unambiguous name means the same to both families of filters, and its old name what it always did."""

import numpy as np
import pytest

import yure
from yure._estimation.filter_settings import SHARED_IN_FIT, SHARED_IN_TRACK
from yure._estimation.kalman.filter import Filter
from yure._estimation.methods import FIT_METHODS, TRACK_METHODS
from yure._estimation.particles.filter import ParticleFilter

BRIEF = {
    "fit": {"kalman": {"passes": 1, "restarts": 0}, "particles": {"passes": 1, "particles": 240}},
    "track": {"kalman": {"passes": 1, "jumps": False}, "particles": {"runs": 1, "particles": 240, "jumps": False}},
}
EVERY = [*(("fit", method) for method in FIT_METHODS if method != "pem"), *(("track", m) for m in TRACK_METHODS)]
FAMILIES = [(command, method) for command in BRIEF for method in ("ekf", "mcf")]


def run(frame, command, method, **settings):
    brief = BRIEF[command]["particles" if method in ("mcf", "hybrid") else "kalman"]
    return getattr(yure, command)(model=frame.started, data=frame.record, method=method, settings=brief | settings)


@pytest.fixture
def assumed(monkeypatch):
    """The standard deviations in SI that the last filter was given: of outputs, inputs, and a parameter's step."""
    seen, kalman, particles = {}, Filter.noise, ParticleFilter.stretches

    def kalman_noise(self, stds):
        seen.update(output=stds.output, input=stds.input, step=stds.drift)
        return kalman(self, stds)

    def particle_stretches(self):
        noise = self.design.system_noise
        seen.update(output=self.design.output_noise, input=self.design.input_noise, step=noise and noise.level_grid)
        seen["factors"] = noise and noise.noise_limits
        return particles(self)

    monkeypatch.setattr(Filter, "noise", kalman_noise)
    monkeypatch.setattr(ParticleFilter, "stretches", particle_stretches)
    return seen


def rms(frame, *channels):
    return np.array([frame.record[name].std() for name in channels])


@pytest.mark.parametrize(("command", "method"), EVERY)
@pytest.mark.parametrize("form", ["std", "ratio"])
def test_stated_noise_is_the_same_to_every_filter(frame, assumed, command, method, form):
    run(frame, command, method, **{f"output_noise_{form}": "0.05,0.08", f"input_noise_{form}": 0.02})
    outputs, ground = (rms(frame, "floor1", "floor2"), rms(frame, "ground")) if form == "ratio" else (1, 1)
    np.testing.assert_allclose(assumed["output"], outputs * np.array([0.05, 0.08]))
    np.testing.assert_allclose(assumed["input"], ground * 0.02)
    assert not np.any(assumed.get("factors"))


@pytest.mark.parametrize("method", TRACK_METHODS)
def test_a_stated_drift_is_the_same_to_every_tracker(frame, assumed, method):
    run(frame, "track", method, drift_per_root_second=0.03)
    np.testing.assert_allclose(assumed["step"], 0.03 * frame.dt**0.5)


def test_a_stream_takes_the_same_settings(frame, assumed):
    settings = {"output_noise_ratio": np.array([0.05, 0.08]), "input_noise_std": 0.02, "drift_per_root_second": 0.03}
    yure.Stream(frame.started, frame.record, settings=settings)
    np.testing.assert_allclose(assumed["output"], rms(frame, "floor1", "floor2") * [0.05, 0.08])
    np.testing.assert_allclose(assumed["input"], 0.02)
    np.testing.assert_allclose(assumed["step"], 0.03 * frame.dt**0.5)


@pytest.mark.parametrize(("command", "method"), FAMILIES)
def test_old_names_of_noise_are_si_to_kalman_filters_and_ratios_to_particles(frame, assumed, command, method):
    echoed = run(frame, command, method, output_noise=0.05, input_noise=0.02).settings
    outputs, ground = (rms(frame, "floor1", "floor2"), rms(frame, "ground")) if method == "mcf" else (1, 1)
    np.testing.assert_allclose(assumed["output"], 0.05 * outputs)
    np.testing.assert_allclose(assumed["input"], 0.02 * ground)
    assert (echoed["input_noise"], echoed["output_noise"]) == (
        (0.02, 0.05) if method == "mcf" else ([0.02], [0.05] if command == "fit" else [0.05, 0.05])
    )


@pytest.mark.parametrize(("method", "step"), [("ekf", 0.0003), ("mcf", 0.003)])
def test_the_old_drift_is_per_root_second_to_kalman_filters_and_per_sample_to_particles(frame, assumed, method, step):
    assert run(frame, "track", method, drift=0.003).settings["drift"] == 0.003
    np.testing.assert_allclose(assumed["step"], step)


@pytest.mark.parametrize(
    ("method", "old", "new", "value"),
    [
        ("ukf", "spread", "sigma_point_distance", 1.0),
        ("mcf", "spread", "cloud_width", 0.3),
        ("adaptive-ekf", "window", "adaptation_window", 4),
    ],
)
def test_both_names_of_a_method_s_own_setting_act_alike(frame, method, old, new, value):
    usual = {"guarded": False} if method == "adaptive-ekf" else {}
    by_old, by_new, default = (run(frame, "fit", method, **usual, **own) for own in ({old: value}, {new: value}, {}))
    assert by_old == by_new and by_new.parameters != default.parameters
    assert by_new.settings[old] == by_new.settings[new] == value


@pytest.mark.parametrize(("command", "method"), FAMILIES)
@pytest.mark.parametrize("stated", [{"output_noise_std": [0.05, 0.08]}, {"output_noise_ratio": [0.05, 0.08]}, {}])
def test_a_result_s_settings_can_be_given_again(frame, command, method, stated):
    echoed = run(frame, command, method, **stated).settings
    own = {key: value for key, value in echoed.items() if key not in ("band", "rates")}
    again = run(frame, command, method, **own).settings
    assert {key: again[key] for key in own} == own


def test_an_old_name_can_be_set_among_echoed_settings(frame):
    own = {key: value for key, value in run(frame, "fit", "ekf").settings.items() if key != "band"}
    echoed = run(frame, "fit", "ekf", **own | {"output_noise": np.array([0.05, 0.08])}).settings
    assert echoed["output_noise_std"] == [0.05, 0.08]


@pytest.mark.parametrize("name", ["input_noise", "input_noise_std", "input_noise_ratio"])
def test_stated_input_noise_overrules_the_published_zero(frame, assumed, name):
    run(frame, "fit", "ekf", published=True, **{name: 0.02})
    assert assumed["input"] > 0


@pytest.mark.parametrize(
    ("command", "method", "first", "second"),
    [
        ("fit", "ekf", "output_noise", "output_noise_std"),
        ("fit", "ekf", "output_noise", "output_noise_ratio"),
        ("fit", "mcf", "input_noise_std", "input_noise"),
        ("fit", "mcf", "spread", "cloud_width"),
        ("track", "ukf", "input_noise_std", "input_noise_ratio"),
        ("track", "ekf", "drift", "drift_per_root_second"),
        ("track", "hybrid", "drift", "drift_per_root_second"),
    ],
)
def test_two_names_for_one_thing_are_refused(frame, command, method, first, second):
    with pytest.raises(yure.InputError, match=f"'{first}'.*'{second}'.*just one"):
        run(frame, command, method, **{first: 0.1, second: 0.2})


@pytest.mark.parametrize(("command", "method"), EVERY)
def test_the_tables_of_shared_settings_list_what_each_method_takes(frame, command, method):
    shared, echoed = SHARED_IN_FIT if command == "fit" else SHARED_IN_TRACK, run(frame, command, method).settings
    # The two Kalman trackers have one class of settings, and the extended one ignores the sigma points' distance.
    ignored = {"sigma_point_distance"} if (command, method) == ("track", "ekf") else set()
    assert {key for key in shared if method in shared[key]} == (shared.keys() & echoed.keys()) - ignored
