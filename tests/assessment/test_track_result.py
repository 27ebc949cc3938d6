"""Grades and the verdict, for tracks that are made up so that the right answer is plain."""

import numpy as np
import pytest

from yure._api.model_files import open_model
from yure._api.problem import pose
from yure._assessment.track_result import conclude_tracking
from yure._core.doubts import Doubt
from yure._estimation.tracking.tracked import Tracked
from yure._estimation.transform import ParameterTransform
from yure._synthetic.buildings import true_values

K1, C1, K2 = "storey1.stiffness", "storey1.damping", "storey2.stiffness"


@pytest.fixture
def concluded(frame):
    """Conclude from level tracks, but for the `drops` in their logarithms at 4 s and the `stds` that are given."""
    problem = pose(open_model(frame.model), frame.record, {})
    unknowns = ParameterTransform(problem.model, problem.model.values(true_values(frame.storeys)), all_logarithmic=True)
    white = np.random.default_rng(0).standard_normal(problem.outputs.shape)

    def conclude(drops=None, stds=None, innovations=white, doubts=()):
        variables = np.outer(problem.time >= 4, [-(drops or {}).get(name, 0.0) for name in unknowns.names])
        widths = np.tile([(stds or {}).get(name, 0.005) for name in unknowns.names], (len(variables), 1))
        return conclude_tracking(problem, Tracked(unknowns, variables, widths, innovations, doubts=list(doubts)), {})

    conclude.white = white
    return conclude


def graded(result, grade):
    return {name for name, track in result.tracks.items() if track.grade == grade}


def codes(result):
    return [diagnosis.code for diagnosis in result.diagnoses]


def test_a_sharp_drop_is_reliable(concluded):
    result = concluded({K1: 0.2})
    (row,) = result.tables["changes"].rows
    assert list(row.items())[-1] == ("grade", "reliable")
    assert result.status == "ok" and f"{K1} fell by 18 %" in result.summary
    assert graded(result, "reliable") == set(result.tracks)


def test_a_drop_of_uncertain_size_is_quoted_but_not_ok(concluded):
    result = concluded({K1: 0.6}, {K1: 0.08})
    assert [row["grade"] for row in result.tables["changes"].rows] == ["rough"]
    assert f"{K1} fell" in result.summary and (result.status, codes(result)) == ("doubtful", ["imprecise"])


def test_no_change_is_ok_only_if_every_stiffness_is_reliable(concluded):
    assert concluded(stds={C1: 0.3}).status == "ok"
    result = concluded(stds={K2: 0.08})
    assert result.status == "doubtful" and (result.diagnoses[0].code, result.diagnoses[0].subject) == ("imprecise", K2)


@pytest.mark.parametrize("drops", [{}, {K1: 0.4}])
@pytest.mark.parametrize("code", ["noise-exceeded", "model-error"])
def test_bad_innovations_spoil_everything_and_the_summary_claims_nothing(concluded, frame, drops, code):
    response = np.column_stack([frame.record[name] / frame.record[name].std() for name in ("floor1", "floor2")])
    result = concluded(drops, innovations=3 * concluded.white if code == "noise-exceeded" else response)
    assert codes(result) == [code] and graded(result, "unreliable") == set(result.tracks)
    assert [row["grade"] for row in result.tables["changes"].rows] == ["unreliable"] * len(drops)
    assert result.summary == "The tracks are unreliable, so the record does not tell whether anything changed."


def test_derived_tracks_inherit_the_doubts_of_just_their_parameters(concluded):
    result = concluded({K1: 0.4, K2: 0.2}, doubts=[Doubt.about("not-determined", "It is hidden.", [K1])])
    assert graded(result, "unreliable") == {K1, "storey1.frequency", "storey1.damping_ratio"}
    assert K1 not in result.summary and f"{K2} fell" in result.summary


def test_vague_damping_is_unreliable_and_calls_for_no_action(concluded):
    result = concluded(stds={C1: 1.0})
    assert graded(result, "unreliable") == {C1, "storey1.damping_ratio"}
    assert (result.status, codes(result)) == ("ok", ["not-determined"])
    assert result.summary.startswith(f"Whether {C1} changed cannot be told")
    assert concluded(stds={K1: 0.2}).warnings[0].startswith(f"The record hardly shows {K1}")
