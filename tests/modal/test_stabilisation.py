"""The poles and figures that a result of `yure.modes` carries beyond its JSON, on a simulated frame."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from multiprocessing import get_context

import numpy as np
import pytest

import yure
from yure._modal.methods import METHODS
from yure._modal.parametric import by_ssi
from yure._modal.settings import ModalSettings
from yure._modal.signals import standardised_signals
from yure._modal.stabilisation import drawn_diagram
from yure._report.figures import charts_of
from yure._synthetic.ambient import ambient_response, base_response, free_decay, shear_frame
from yure._synthetic.ground_motion import earthquake, with_noise

pytestmark = pytest.mark.filterwarnings("error")

DT = 0.02
FRAME = shear_frame(np.full(3, 1e5), np.array([9e7, 8e7, 6e7]), 0.02)


def record(kind):
    rng = np.random.default_rng(0)
    if kind == "shaken":
        ground = earthquake(rng, 2000, DT)
        return np.column_stack([ground, with_noise(rng, base_response(FRAME, ground, DT), 0.03)])
    clean = free_decay(FRAME, 1000, DT) if kind == "decay" else ambient_response(rng, FRAME, 8000, DT)
    return with_noise(rng, clean, 0.03)


def analysed(kind, method):
    return yure.modes(record(kind), dt=DT, method=method, input="1" if kind == "shaken" else None)


def assert_same(copy, result):
    assert copy.to_json() == result.to_json()
    np.testing.assert_equal(copy.poles, result.poles)
    assert "spectra" in [chart.name for chart in charts_of(copy)]
    np.testing.assert_equal(*([asdict(chart) for chart in charts_of(each)] for each in (copy, result)))


@pytest.mark.parametrize(
    ("kind", "method"),
    [("ambient", "ssi"), ("ambient", "all"), ("shaken", "auto"), ("shaken", "srim"), ("decay", "auto")],
)
def test_the_poles_are_those_drawn_and_bear_out_the_modes(kind, method):
    result = analysed(kind, method)
    order, frequency, damping, stable = result.poles
    (chart,) = (chart for chart in charts_of(result) if chart.name == "stabilisation")
    unstable, other, reported = (set(zip(mark.x, mark.y, strict=True)) for mark in chart.panels[0].marks[-3:])
    assert unstable == set(zip(frequency[~stable], order[~stable], strict=True))
    assert other | reported == set(zip(frequency[stable], order[stable], strict=True))
    assert len(result.modes) == 3
    for mode in result.modes:
        own = stable & (np.abs(frequency / mode.frequency_hz - 1) < 0.01)
        assert len(set(order[own]) & {y for _, y in reported}) >= 5
        assert np.median(damping[own]) == pytest.approx(mode.damping_ratio, rel=0.2)
    assert all(min(abs(x / mode.frequency_hz - 1) for mode in result.modes) < 0.02 for x, _ in reported)


def test_a_mode_outside_its_stages_own_band_keeps_its_poles():
    estimate = by_ssi(standardised_signals(list(record("ambient").T), [], DT, None), ModalSettings())
    (_, high), top = estimate.realisations[0]
    diagram = drawn_diagram(replace(estimate, realisations=[((6.0, high), top)]))
    below = diagram.poles.frequency_hz[diagram.poles.frequency_hz < 6.0]
    assert set(np.round(below)) == set(np.round(FRAME.frequencies[:2]))


def test_noise_has_an_empty_diagram_and_a_spectral_method_none():
    assert not yure.modes(np.random.default_rng(0).normal(size=(5000, 3)), dt=DT).poles.stable.any()
    assert analysed("ambient", "fdd").poles is None


@pytest.mark.parametrize("method", METHODS)
def test_a_result_is_pickled_with_its_figures(method):
    for kind in ("shaken", "decay" if method == "srim" else "ambient"):
        result = analysed(kind, method)
        assert_same(pickle.loads(pickle.dumps(result)), result)


def test_a_process_pool_returns_a_result():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        returned = pool.submit(yure.modes, record("ambient"), dt=DT, method="all").result()
    result = analysed("ambient", "all")
    assert [mode.frequency_hz for mode in returned.modes] == pytest.approx([m.frequency_hz for m in result.modes])
    assert returned.poles.stable.any()
    assert set(returned.figures()) == {"spectra", "stabilisation", "damping", "methods", "shapes"}
