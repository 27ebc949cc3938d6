import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import yure


def mode(**shape):
    parts = {"shape": np.real, "shape_imaginary": np.imag}
    return yure.Mode(frequency_hz=1, **{key: {p: part(v) for p, v in shape.items()} for key, part in parts.items()})


def test_two_shapes_give_a_number():
    found = yure.mac([1, 2, 2], np.array([2, 1, 2]))
    assert (type(found), found) == (float, pytest.approx(64 / 81))


def test_the_modes_of_a_uniform_beam_are_orthogonal():
    sines = np.sin(np.pi * np.outer([1, 2, 3], np.arange(1, 10)) / 10)
    np.testing.assert_allclose(yure.mac(sines), np.eye(3), atol=1e-12)
    np.testing.assert_allclose(yure.mac(sines[:2], list(sines)), np.eye(2, 3), atol=1e-12)
    np.testing.assert_allclose(yure.mac(sines[1], sines), [0.0, 1, 0], atol=1e-12, strict=True)
    np.testing.assert_allclose(yure.mac(sines, sines[2]), [0.0, 0, 1], atol=1e-12, strict=True)


@given(seed=st.integers(0, 999), decades=st.floats(-15, 15), phase=st.floats(-4, 4))
def test_scale_phase_and_order_do_not_matter(seed, decades, phase):
    first, second = np.random.default_rng(seed).normal(size=(2, 6, 2)) @ [1, 1j]
    factor = 10**decades * np.exp(1j * phase)
    assert yure.mac(factor * first, second) == pytest.approx(yure.mac(second, first))
    assert 1 - 1e-12 < yure.mac(factor * first, first) <= 1


def test_modes_are_compared_by_the_names_of_their_places_and_with_their_imaginary_parts():
    wave = mode(a=1, b=1j, c=0.3)
    assert yure.mac(wave, {"b": -1, "a": 1j, "elsewhere": 9}) == pytest.approx(1)
    assert yure.mac(wave, mode(a=1, b=-1j)) == pytest.approx(0)


def test_numbered_places_of_a_mapping_are_names_too():
    assert yure.mac({1: 1.0, 2: 2.0, 3: 5.0}, {2: 4.0, 1: 2.0}) == pytest.approx(1)


def test_missing_places_are_left_out_pair_by_pair():
    found = yure.mac([1, 2, np.nan], [[2, 4, 7], [2, -1, 7], [np.nan, 1, 1]])
    np.testing.assert_allclose(found, [1, 0, np.nan], atol=1e-12)


def test_a_result_stands_for_its_modes():
    storey = {"mass": "1 t", "stiffness": "1 MN/m", "damping": "1 kN*s/m"}
    model = {"kind": "shear", "input": {"channel": "ground"}, "storey": [storey] * 3}
    result = yure.simulate(model | {"output": [{"channel": "roof", "floor": 3}]}, {"ground": np.hanning(99)}, dt=0.01)
    np.testing.assert_allclose(yure.mac(result), np.eye(3), atol=1e-9)
    assert yure.mac(result, result.model_copy(update={"modes": []})).shape == (3, 0)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ([1, 2, 3], [1, 2], "3 and 2 places"),
        ([[1, 2, 3], [1, 2]], None, "one length"),
        ([1], [2], "at least two places"),
        (mode(a=1, b=2), mode(b=1, c=2), "of which 1 are the same"),
        (mode(a=1, b=2), [1, 2], "of which 0 are the same"),
        (mode(), mode(a=1, b=2), "0 and 2 places"),
        ("roof", None, "`first`: is no mode shape"),
        ("12", None, "`first`: is no mode shape"),
        (np.array(3.0), None, "`first`: is no mode shape"),
        ([1, 2], 3.0, "`second`: is no mode shape"),
        ([1, 2], np.ones((2, 2, 2)), "`second`: is no mode shape"),
    ],
)
def test_what_cannot_be_compared_is_refused(first, second, message):
    with pytest.raises(yure.InputError, match=message):
        yure.mac(first, second)
