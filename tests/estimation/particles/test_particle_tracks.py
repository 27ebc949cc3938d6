import numpy as np
import pytest
from damaged import AT, DT, SMALL, tracked, two_storeys

import yure
from yure._synthetic.damage import changing_record, tracking_error
from yure._synthetic.ground_motion import earthquake

both = pytest.mark.parametrize("method", SMALL)


def stiffness_changes(result):
    return [row for row in result.tables["changes"].rows if "stiffness" in row["parameter"]]


def assert_finds_the_drop(result):
    (change,) = stiffness_changes(result)
    assert (change["storey"], change["kind"]) == (2, "sudden")
    assert change["time"] == pytest.approx(AT, abs=0.1)
    assert change["size"] == pytest.approx(-0.36, abs=0.02)
    assert all(None not in track.value + track.low + track.high for track in result.tracks.values())


@both
def test_a_drop_is_followed(method):
    case = two_storeys()
    result = tracked(case, method)
    assert result.status == "ok"
    assert_finds_the_drop(result)
    assert max(tracking_error(result, case, f"storey{n}.stiffness", AT) for n in (1, 2)) < 0.02
    assert tracking_error(result, case, "storey2.damping_ratio", AT) < 0.15


@both
def test_a_spike_and_missing_first_samples_change_nothing(method):
    case = two_storeys()
    data = {name: values.copy() for name, values in case.data.items()}
    data["acceleration 1"][250] += 30 * data["acceleration 1"].std()
    data["acceleration 2"][:40] = np.nan
    result = tracked(case, method, data)
    assert_finds_the_drop(result)
    assert any("spike" in note and "at 5 s" in note for note in result.notes)


@both
def test_one_thread_and_two_give_the_same_answer(method, monkeypatch):
    answers = []
    for threads in ("1", "2"):
        monkeypatch.setenv("YURE_THREADS", threads)
        answers.append(tracked(two_storeys(), method, runs=1, particles=SMALL[method]["particles"] // 2).to_json())
    assert answers[0] == answers[1]


def test_a_microtremor_gives_the_same_changes_as_an_earthquake():
    case = two_storeys()
    assert_finds_the_drop(tracked(case, "mcf", {name: 1e-7 * values for name, values in case.data.items()}))


def test_a_collapse_is_reported():
    result = tracked(two_storeys(), "mcf", particles=240, output_noise=1e-4, noise="gaussian", jumps=False)
    assert result.status != "ok"
    assert any("collapsed" in warning for warning in result.warnings)


@pytest.mark.parametrize("command", [yure.fit, yure.track])
@both
def test_too_many_particles_are_refused(command, method):
    case = two_storeys()
    with pytest.raises(yure.InputError, match=r"particles': 100000000000}`: needs .* GB.*At most"):
        command(model=case.model, data=case.data, dt=DT, method=method, settings={"particles": 10**11})


def test_only_the_hybrid_can_be_merged():
    with pytest.raises(yure.InputError, match="merged"):
        tracked(two_storeys(), "mcf", merged=True)


def test_loops_are_redrawn_with_no_law():
    rng, truth = (
        np.random.default_rng(0),
        {"stiffness": 1e7, "damping": 6e4, "yield_displacement": 0.015, "post_yield_ratio": 0.2},
    )
    sensors = [{"channel": name, "floor": 1, "quantity": name} for name in ("acceleration", "relative-displacement")]
    model = {
        "kind": "shear",
        "input": {"channel": "ground"},
        "storey": [{"mass": "100 t", "spring": "bilinear"}],
        "output": sensors,
    }
    case = changing_record(
        model, lambda time: {f"storey1.{n}": v for n, v in truth.items()}, earthquake(rng, 700, DT), DT, 0.01, rng
    )
    drift, force = case.loops.T
    assert np.std(force - np.polyval(np.polyfit(drift, force, 1), drift)) > 0.2 * force.std()
    result = tracked(case, "mcf", incremental=True)
    assert np.std(result.tracks["storey1.force"].value - force) < 0.08 * force.std()
    assert not result.tables["changes"].rows
