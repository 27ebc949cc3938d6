import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import yure


def curves(result):
    return {
        name: [line.get_xydata() for axes in figure.axes for line in axes.lines]
        for name, figure in result.figures().items()
    }


def assert_same(copy, original):
    assert copy == original
    assert copy.to_json() == original.to_json()
    drawn = curves(original)
    assert set(drawn) - {"shapes"}, "it has figures that its JSON alone would not give"
    np.testing.assert_equal(curves(copy), drawn)
    for name in ("response", "residuals"):
        np.testing.assert_equal(*(getattr(getattr(each, name), "values", None) for each in (copy, original)))


@pytest.fixture(scope="module")
def results(frame):
    fitted = yure.fit(frame.model, frame.record)
    return {"fit": fitted, "simulate": yure.simulate(fitted, frame.record), "info": yure.info(frame.record)}


@pytest.mark.parametrize("command", ["fit", "simulate", "info"])
def test_a_result_is_pickled_with_its_signals_and_figures(results, command):
    once = pickle.loads(pickle.dumps(results[command]))
    assert_same(pickle.loads(pickle.dumps(once)), results[command])


def test_an_unpickled_record_is_still_read_only(results):
    channel = pickle.loads(pickle.dumps(results["fit"], protocol=4)).response["floor1"]
    with pytest.raises(ValueError, match="read-only"):
        channel.values[0] = 1


def test_results_and_errors_cross_a_process_pool(frame, results):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        futures = {
            "fit": pool.submit(yure.fit, frame.model, frame.record),
            "simulate": pool.submit(yure.simulate, results["fit"], frame.record),
            "info": pool.submit(yure.info, frame.record),
        }
        for command, future in futures.items():
            assert_same(future.result(), results[command])
        with pytest.raises(yure.InputError, match="no channel 'floor1'"):
            pool.submit(yure.fit, frame.model, yure.read(frame.record).select("ground")).result()
