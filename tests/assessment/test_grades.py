import numpy as np
import pytest

import yure
from yure._assessment.grades import grade, graded_estimate, graded_modes, graded_track, imprecise
from yure._core.doubts import ALL_DAMPING, EVERYTHING, Doubt
from yure._results.result import conclude


@pytest.mark.parametrize(
    ("name", "unit", "limit"),
    [
        ("mode1.frequency", "Hz", 0.02),
        ("omega", "rad/s", 0.02),
        ("storey1.stiffness", "N/m", 0.1),
        ("load.weight", "N", 0.1),
        ("storey1.post_yield_ratio", "1", 0.1),
        ("mode1.damping_ratio", "1", 0.4),
        ("storey1.damping", "N*s/m", 0.4),
        ("dashpot", "N*s/m", 0.4),
    ],
)
@pytest.mark.parametrize("size", [1e-9, -3.0, 1e9])
def test_a_number_is_reliable_up_to_the_limit_of_its_kind(name, unit, limit, size):
    std = limit * abs(size) / 1.96
    assert [grade(name, unit, size, factor * std, []) for factor in (0.999, 1.001)] == ["reliable", "rough"]


@pytest.mark.parametrize(("size", "std"), [(None, 0.1), (1, None), (1, np.inf), (1, np.nan), (np.nan, 0.1)])
def test_a_number_without_an_interval_is_unreliable(size, std):
    assert grade("k", "N/m", size, std, []) == "unreliable"


@pytest.mark.parametrize(
    ("affects", "spoilt"),
    [
        ((), []),
        (("mode1",), ["mode1.frequency", "mode1.damping_ratio"]),
        (("mode1.frequency",), ["mode1.frequency"]),
        (ALL_DAMPING, ["mode1.damping_ratio"]),
        (EVERYTHING, ["mode1.frequency", "mode1.damping_ratio", "mode10.frequency"]),
    ],
)
@pytest.mark.parametrize("warns", [True, False])
def test_a_doubt_spoils_just_what_it_affects_however_precise(affects, spoilt, warns):
    doubts = [Doubt("any", "", affects=affects, warns=warns)]
    names = "mode1.frequency", "mode1.damping_ratio", "mode10.frequency"
    assert [name for name in names if grade(name, "1", 1, 1e-9, doubts) == "unreliable"] == spoilt


def test_a_value_near_zero_is_judged_against_its_natural_size():
    estimate = yure.Estimate(value=0.001, std=0.01, unit="s")
    assert [graded_estimate("entry", estimate, [], size).grade for size in (0, 1)] == ["rough", "reliable"]


def test_a_doubts_note_replaces_the_estimates_own():
    estimate, doubts = yure.Estimate(value=1, std=0, unit="1", note="own"), [Doubt.about("any", "", ["a"], "doubted")]
    assert [graded_estimate(name, estimate, doubts).note for name in "ab"] == ["doubted", "own"]


def test_a_modes_damping_falls_with_its_frequency_and_not_the_reverse():
    mode = yure.Mode(frequency_hz=2, frequency_std_hz=0.001, damping_ratio=0.02, damping_std=0.001)
    vague = mode.model_copy(update={"frequency_std_hz": 0.1})
    doubts = [Doubt.about("any", "", ["mode1.frequency", "mode2.damping_ratio"])]
    found = [(each.grade, each.damping_grade) for each in graded_modes([mode, mode, vague], doubts)]
    assert found == [("unreliable", "unreliable"), ("reliable", "unreliable"), ("rough", "reliable")]


@pytest.mark.parametrize(
    ("narrow", "wide", "missing", "expected"),
    [(76, 24, 0, "reliable"), (74, 26, 0, "rough"), (76, 24, 300, "reliable"), (0, 0, 9, "unreliable")],
)
def test_a_track_is_graded_by_three_quarters_of_the_time_that_it_has_a_band(narrow, wide, missing, expected):
    half = np.repeat([0.0199, 0.0201, np.nan], [narrow, wide, missing])
    track = graded_track("mode1.frequency", np.full(len(half), 5.0), 5 * (1 - half), 5 * (1 + half), "Hz", [])
    assert track.grade == expected


def test_a_track_at_zero_is_rough():
    assert graded_track("drift", np.zeros(4), -np.ones(4), np.ones(4), "m", []).grade == "rough"


@pytest.mark.parametrize(
    ("found", "doubts", "status", "codes"),
    [
        ("reliable", [], "ok", []),
        ("reliable", [Doubt("spike", "Allowed for.", warns=False)], "ok", ["spike"]),
        ("reliable", [Doubt("gap", "Act.")], "doubtful", ["gap"]),
        ("rough", [], "doubtful", ["imprecise"]),
        ("unreliable", [Doubt("spike", "Allowed for.", warns=False)], "doubtful", ["spike", "imprecise"]),
        ("rough", [Doubt("gap", "Act.")], "doubtful", ["gap"]),
    ],
)
def test_the_status_is_ok_only_if_the_main_finding_is_reliable_and_nothing_warns(found, doubts, status, codes):
    result = conclude("fit", doubts=[*doubts, *imprecise("mode1.frequency", "The frequency", found, doubts)])
    assert (result.status, [each.code for each in result.diagnoses]) == (status, codes)
    assert sorted(result.warnings + result.notes) == sorted(each.text for each in result.diagnoses)
