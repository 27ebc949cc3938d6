import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import yure
from yure._synthetic.buildings import percent_errors, standard_scores
from yure._synthetic.damage import storey_drop
from yure._synthetic.ground_motion import white_noise

STATED = {"output_noise": 0.08, "input_noise": 0.01, "at_rest": True, "prior_width": 0.2}


def values(result):
    return np.array([(estimate.value, estimate.std) for estimate in result.parameters.values()])


@pytest.fixture(scope="module")
def columns(frame):
    return np.column_stack([frame.record[name] for name in ("ground", "floor1", "floor2")])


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
    assert results[1].parameters["storey1.stiffness"].value == pytest.approx(
        case.truth["storey1.stiffness"][-1], rel=0.03
    )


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
        (lambda f: streamed(f, [np.zeros((3, 5))]), "one column for each"),
        (lambda f: streamed(f, [{"ground": [1, 2], "floor1": [2], "floor2": [3]}]), "equally many"),
    ],
)
def test_misuse_is_refused(frame, use, message):
    with pytest.raises(yure.InputError, match=message):
        use(frame)
