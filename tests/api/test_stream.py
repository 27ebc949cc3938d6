import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import yure
from yure._synthetic.buildings import accelerometers, building, percent_errors, standard_scores
from yure._synthetic.damage import storey_drop
from yure._synthetic.ground_motion import white_noise

CHANNELS = ("ground", "floor1", "floor2")
STATED = {"output_noise": 0.08, "input_noise": 0.01, "at_rest": True, "prior_width": 0.2}


def values(result):
    return np.array([(estimate.value, estimate.std) for estimate in result.parameters.values()])


@pytest.fixture(scope="module")
def columns(frame):
    return np.column_stack([frame.record[name] for name in CHANNELS])


def streamed(frame, pieces, **options):
    stream = yure.Stream(frame.started, dt=frame.dt, settings=STATED, **options)
    for piece in pieces:
        stream.feed(piece)
    return stream


@pytest.mark.parametrize("method", ["ekf", "ukf"])
def test_sample_by_sample_equals_one_pass_of_fit(frame, columns, method):
    result = streamed(frame, columns, method=method).result()
    whole = yure.fit(frame.started, frame.record, method=method, settings=STATED | {"passes": 1, "restarts": 0})
    for name, estimate in result.parameters.items():
        assert estimate.value == pytest.approx(whole.parameters[name].value, rel=1e-6)


@settings(max_examples=10)
@given(st.lists(st.integers(0, 800), max_size=8))
def test_neither_the_cuts_nor_asking_on_the_way_change_the_answer(frame, columns, cuts):
    gappy = columns.copy()
    gappy[250:270, 0] = gappy[400:450, 2] = np.nan
    stream = streamed(frame, [])
    for piece in np.split(gappy, sorted(cuts)):
        stream.feed(piece)
        stream.result()
    np.testing.assert_allclose(values(stream.result()), values(streamed(frame, [gappy]).result()), rtol=1e-5)


def test_memory_does_not_grow(frame, columns):
    stream = streamed(frame, [columns] * 2)
    tracemalloc.start()
    for _ in range(30):
        stream.feed(columns)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 5 * columns.nbytes


def test_an_opening_record_replaces_starts_and_noise_levels(frame):
    stream = yure.Stream(frame.model, {name: column[:300] for name, column in frame.record.items()})
    early = values(stream.result())
    stream.feed({name: column[300:] for name, column in frame.record.items()})
    result = stream.result()
    assert result.status == "ok" and np.all(values(result)[:, 1] < early[:, 1])
    assert np.abs(standard_scores(result, frame.storeys)).max() < 3.5


def test_a_fit_gives_the_start_and_a_unit_holds_for_all_samples(frame, columns):
    stream = yure.Stream(yure.fit(frame.model, frame.record), rate=100, unit="gal", settings=STATED)
    stream.feed(100 * columns)
    assert stream.result().status == "ok"
    assert max(percent_errors(stream.result(), frame.storeys).values()) < 2


def test_damage_raises_a_warning_or_is_followed_with_a_drift():
    rng = np.random.default_rng(0)
    case = storey_drop(rng, white_noise(rng, 1200, 0.01), storeys=2, at=5.0)
    results = []
    for chosen in ({}, {"drift": 0.05}):
        stream = yure.Stream(case.model, {k: v[:400] for k, v in case.data.items()}, dt=case.dt, settings=chosen)
        stream.feed({k: v[400:] for k, v in case.data.items()})
        results.append(stream.result())
    assert results[0].status == "doubtful" and "may have changed" in results[0].warnings[0]
    assert {estimate.grade for estimate in results[0].parameters.values()} == {"unreliable"}
    assert results[1].parameters["storey1.stiffness"].value == pytest.approx(
        case.truth["storey1.stiffness"][-1], rel=0.03
    )


def test_the_result_is_graded_and_has_a_covariance(frame, columns):
    result = streamed(frame, [columns]).result()
    assert {estimate.grade for estimate in result.parameters.values()} == {"reliable"}
    assert result.covariance.names == list(result.parameters)
    np.testing.assert_allclose(np.sqrt(np.diag(result.covariance)), values(result)[:, 1])


@pytest.mark.parametrize(("pieces", "code"), [([], "no-samples"), ([np.zeros((200, 3))], "not-determined")])
def test_starts_that_no_shaking_has_tested_are_unreliable(frame, pieces, code):
    stream = yure.Stream(frame.started, dt=frame.dt, settings=STATED | {"input_noise": 0, "prior_width": 0.01})
    for piece in pieces:
        stream.feed(piece)
    result = stream.result()
    assert result.status == "doubtful" and [diagnosis.code for diagnosis in result.diagnoses] == [code]
    assert {estimate.grade for estimate in result.parameters.values()} == {"unreliable"}


def test_a_model_that_misses_the_opening_is_unreliable(frame):
    one_storey = building(frame.storeys[:1], accelerometers(1))
    result = yure.Stream(one_storey, frame.record).result()
    assert "model-error" in [diagnosis.code for diagnosis in result.diagnoses]
    assert {estimate.grade for estimate in result.parameters.values()} == {"unreliable"}


def in_gal(frame, **options):
    return yure.read({f"{name} east [gal]": 100 * frame.record[name] for name in CHANNELS[::-1]}, rate=100, **options)


def test_consecutive_windows_of_a_record_equal_the_whole(frame, columns):
    record, expected = in_gal(frame), streamed(frame, [columns]).result()
    for pieces in ([record], [record.window(start, start + 2) for start in (0, 2, 4, 6)]):
        result = streamed(frame, pieces).result()
        assert result.summary == expected.summary
        np.testing.assert_allclose(values(result), values(expected), rtol=1e-5)


def test_windows_join_on_to_the_opening_and_what_they_leave_out_is_missing(frame, columns):
    record, gappy = in_gal(frame), columns[301:].copy()
    gappy[:49] = np.nan
    by_windows, by_arrays = (yure.Stream(frame.model, record, window=(0, 3)) for _ in range(2))
    by_windows.feed(record.window(3.5, 6))
    by_windows.feed(record.window(5, 8))
    by_arrays.feed(gappy)
    assert by_windows.result().summary == by_arrays.result().summary
    np.testing.assert_allclose(values(by_windows.result()), values(by_arrays.result()), rtol=1e-5)


def test_a_stream_s_unit_holds_only_for_a_record_s_channels_that_state_none(frame, columns):
    ground, floor1, floor2 = columns.T
    record = yure.read({"ground [m/s^2]": ground, "floor1": 100 * floor1, "floor2 [mm/s^2]": 1000 * floor2}, rate=100)
    result = streamed(frame, [record], unit="gal").result()
    np.testing.assert_allclose(values(result), values(streamed(frame, [columns]).result()), rtol=1e-5)


def test_a_record_s_own_doubts_reach_the_result(frame):
    assert "which was used in place of" in streamed(frame, [in_gal(frame, unit="g")]).result().warnings[0]


def test_divergence_is_a_failed_result(frame, columns):
    result = streamed(frame, [columns, 1e200 * columns, columns]).result()
    assert result.status == "failed" and not result.parameters


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda f: yure.Stream(f.model, dt=0.01, settings=STATED), "needs a start for storey1"),
        (lambda f: yure.Stream(f.started, dt=0.01), "needs the sensors' noise"),
        (lambda f: yure.Stream(f.started, settings=STATED), "either `rate`"),
        (lambda f: yure.Stream(f.started, method="pem"), "no method 'pem'"),
        (lambda f: streamed(f, [{"ground": 1, "floor1": 2}]), "lack the channel 'floor2'"),
        (lambda f: yure.Stream(f.started, dt=0.01, settings={"output_noise_ratio": 0.1}), "no RMS"),
        (lambda f: streamed(f, [in_gal(f, decimate=2)]), "sampled at 50 Hz, and the stream at 100 Hz"),
        (lambda f: streamed(f, [in_gal(f, convert_to="velocity")]), "is in m/s, and the model expects m/s.2"),
        (lambda f: streamed(f, [in_gal(f, channels="ground,floor1")]), "no channel 'floor2'"),
        (lambda f: streamed(f, [np.zeros((3, 5))]), "one column for each"),
        (lambda f: streamed(f, [{"ground": [1, 2], "floor1": [2], "floor2": [3]}]), "equally many"),
    ],
)
def test_misuse_is_refused(frame, use, message):
    with pytest.raises(yure.InputError, match=message):
        use(frame)
