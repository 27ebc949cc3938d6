from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from yure._stats.modes import complexity, frequency_and_damping, mac, mac_matrix, normalised, paired, pole_at

SEEDS = st.integers(0, 2**32 - 1)


def random_shapes(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


@given(angle=st.floats(-4, 4))
def test_the_mac_of_two_real_shapes_is_their_squared_cosine(angle):
    assert mac(np.array([1.0, 0]), np.array([np.cos(angle), np.sin(angle)])) == pytest.approx(np.cos(angle) ** 2)


def test_a_wave_is_orthogonal_to_the_one_that_runs_the_other_way():
    wave = np.exp(2j * np.pi * np.arange(5) / 5)
    assert (mac(wave, wave), mac(wave, wave.conj()), mac(wave, 0 * wave)) == pytest.approx((1, 0, 0))


@given(seed=SEEDS)
def test_each_pair_in_a_stack_is_compared_at_the_places_that_both_have(seed):
    first, second = random_shapes(seed, 2, 3, 5), random_shapes(seed + 1, 2, 4, 5)
    first[0, 1, :2] = second[0, 2, 2:4] = second[1, 0, 4] = np.nan
    expected = np.full((2, 3, 4), np.nan)
    for stack, row, column in np.ndindex(expected.shape):
        a, b = first[stack, row], second[stack, column]
        a, b = a[np.isfinite(a + b)], b[np.isfinite(a + b)]
        if len(a) > 1:
            expected[stack, row, column] = abs(np.vdot(a / np.linalg.norm(a), b / np.linalg.norm(b))) ** 2
    assert np.isnan(expected).sum() == 1
    np.testing.assert_allclose(mac_matrix(first, second), expected)


def test_complexity_runs_from_a_standing_to_a_travelling_wave():
    assert complexity(np.exp(0.7j) * np.array([1, -2, 0.5])) == pytest.approx(0, abs=1e-12)
    assert complexity(np.exp(2j * np.pi * np.arange(5) / 5)) == pytest.approx(1)
    assert complexity(np.array([1, np.exp(0.3j)])) == pytest.approx(np.sin(0.3) ** 2)


def test_a_normalised_shape_is_one_where_it_is_largest():
    np.testing.assert_allclose(normalised(np.array([1, -2j, 1j])), [0.5j, 1, -0.5])


@given(frequency=st.floats(1e-2, 1e3), damping=st.floats(-0.5, 0.99))
def test_a_pole_is_a_root_of_its_oscillator(frequency, damping):
    omega = 2 * np.pi * frequency
    root = max(np.roots([1, 2 * damping * omega, omega**2]), key=np.imag)
    assert pole_at(frequency, damping) == pytest.approx(root)
    assert frequency_and_damping(root) == pytest.approx((frequency, damping))


def test_an_overdamped_oscillator_gives_its_slower_pole():
    assert pole_at(1 / (2 * np.pi), 1.25) == pytest.approx(-0.5)


@pytest.mark.parametrize("limit", [0.2, 0.5, 2.0])
@given(seed=SEEDS, rows=st.integers(0, 4), columns=st.integers(0, 4))
def test_no_other_pairing_costs_less(limit, seed, rows, columns):
    costs = np.random.default_rng(seed).random((rows, columns))
    least = min(
        sum(limit if column is None else costs[row, column] for row, column in enumerate(partners))
        for partners in permutations([*range(columns), *[None] * rows], rows)
    )
    found = paired(costs, limit)
    assert costs[found].sum() + limit * (rows - len(found[0])) == pytest.approx(least)
    assert found[0].tolist() == sorted(set(found[0]))
    assert len(set(found[1])) == len(found[1])


def test_pairing_is_not_greedy_and_an_infinite_cost_forbids_a_pair():
    assert np.transpose(paired(np.array([[1.0, 2], [2, 9]]))).tolist() == [[0, 1], [1, 0]]
    assert np.transpose(paired(np.array([[np.inf, np.inf], [2, 1]]), 5)).tolist() == [[1, 1]]
