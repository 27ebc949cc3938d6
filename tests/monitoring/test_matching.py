import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from yure._monitoring.matching import ObservedMode, match_modes

SWAY, TWIST, SECOND = (1, 1, 0.5), (1, -1, 0), (0.3, 0.3, -1)


def mode(frequency, shape, doubted=False):
    return ObservedMode(frequency, 0.01, 0.02, 0.002, dict(zip("abc", shape, strict=False)), doubted)


def matched(baseline, *later):
    """The frequencies that the baseline's modes have in each later record."""
    records = [*baseline, *later]
    numbers = match_modes(records, np.arange(len(records)) < len(baseline)).numbers[len(baseline) :]
    return [[own[n].frequency if n >= 0 else None for n in row] for own, row in zip(later, numbers, strict=True)]


def test_modes_that_cross_are_followed_by_their_shapes():
    assert matched([[mode(2.0, SWAY), mode(2.05, TWIST)]] * 6, [mode(1.95, TWIST), mode(2.02, SWAY)]) == [[2.02, 1.95]]


def test_with_one_channel_neighbours_keep_their_order():
    assert matched([[mode(10, [1]), mode(10.3, [1])]] * 6, [mode(9.7, [1]), mode(10, [1])]) == [[9.7, 10]]


def test_a_large_drop_is_followed_only_by_a_clear_shape():
    later = [mode(1.5, SWAY)], [mode(1.5, TWIST)], [mode(1.5, SWAY, doubted=True)], [mode(1.0, SWAY)], []
    assert matched([[mode(2, SWAY)]] * 6, *later) == [[1.5], [None], [None], [None], [None]]


def test_a_missed_mode_takes_neither_its_neighbour_nor_a_rare_one():
    usual = [mode(2, SWAY), mode(2.3, SWAY)]
    baseline = [usual] * 8 + [[mode(1.7, SWAY), *usual]] * 2
    assert matched(baseline, [mode(1.7, SWAY), mode(2.3, SWAY)]) == [[None, 2.3]]


def test_a_mode_that_wanders_with_the_seasons_stays_one():
    baseline = [[mode(frequency, SWAY), mode(6, SECOND)] for frequency in np.linspace(2, 2.3, 30)]
    assert matched(baseline, [mode(2, SWAY)], [mode(2.3, SWAY)]) == [[2, None], [2.3, None]]


def test_a_dead_sensor_leaves_the_others_to_compare():
    baseline = [[mode(2.0, SWAY), mode(2.05, TWIST)]] * 6
    assert matched(baseline, [mode(2.0, TWIST[:2]), mode(2.05, SWAY[:2])]) == [[2.05, 2.0]]


def test_nothing_recurs_in_noise():
    assert matched([[mode(1.5**number, SWAY)] for number in range(6)] + [[]], [mode(1, SWAY)]) == [[]]


@given(st.integers(0, 999))
def test_order_scale_phase_and_strays_do_not_matter(seed):
    rng, truth = np.random.default_rng(seed), [(2, SWAY), (2.04, TWIST), (6, SECOND)]

    def record():
        modes = [
            mode(rng.normal(f, 0.005 * f), rng.normal(shape, 0.03) * complex(*rng.normal(size=2))) for f, shape in truth
        ]
        return modes, [*modes, mode(np.exp(rng.uniform(2.5, 7)), rng.normal(size=3))]

    true, seen = zip(*(record() for _ in range(15)), strict=True)
    shuffled = [[modes[index] for index in rng.permutation(4)] for modes in seen]
    assert matched(shuffled[:12], *shuffled[12:]) == [[each.frequency for each in modes] for modes in true[12:]]
