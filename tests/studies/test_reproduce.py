import numpy as np
import pytest

import yure
from yure._results.charts import Chart
from yure._studies.study import Comparison, Context, Outcome, Study


def test_the_list_covers_all_five_papers(cli):
    studies = cli("reproduce", "--list", "--json").json["studies"]
    assert len(studies) >= 15
    assert len({study["source"].split(",")[0] for study in studies}) >= 5


def test_the_eigenvalue_tables_repeat(cli):
    (study,) = cli("reproduce", "furukawa-eigenvalues", "--json").json["studies"]
    assert (study["status"], len(study["comparisons"])) == ("ok", 18)


def test_the_trilinear_case_converges_from_afar_and_from_no_start():
    (study,) = yure.reproduce("furukawa-trilinear").studies
    assert max(row["defaults"]["median"] for row in study["comparisons"]) < 1


def test_a_claim_that_does_not_repeat_is_doubtful(monkeypatch):
    def run(context):
        peak = np.abs(context.ground_motion(500, 0.01, 2.0)).max()
        return Outcome([Comparison("peak", "", 3.0, [1.0, peak, 4.0], None, "3", peak == 3)], Chart("", "", "", []))

    monkeypatch.setattr("yure._studies.reproduce.all_studies", lambda: {"made-up": Study("made-up", "", "", run)})
    result = yure.reproduce()
    assert (result.status, result.studies[0]["status"]) == ("doubtful", "doubtful")
    assert result.studies[0]["comparisons"][0]["same_method"]["median"] == pytest.approx(2)
    assert [(each.code, each.subject) for each in result.diagnoses] == [("not-reproduced", "made-up")]
    assert "simulated" in result.notes[0]
    recorded = yure.reproduce(ground_motion=np.sin(np.arange(400)), rate=50)
    assert (recorded.studies[0]["ground_motion"], recorded.notes) == ("recorded", [])


def test_a_recorded_motion_keeps_its_frequency_at_another_rate():
    time = np.arange(1000) / 50
    channel = yure.read(np.sin(2 * np.pi * 3 * time) * np.hanning(1000), rate=50).channels[0]
    motion = Context(recorded=channel).ground_motion(2000, 0.01, 1.5)
    assert np.abs(motion).max() == pytest.approx(1.5)
    assert np.fft.rfftfreq(2000, 0.01)[np.abs(np.fft.rfft(motion)).argmax()] == pytest.approx(3)


def test_an_unknown_study_is_refused(cli):
    done = cli("reproduce", "furukawa-start")
    assert done.exit_code == 2
    assert "furukawa-starts" in done.stderr


def test_an_estimator_without_an_answer_spoils_only_its_own_study(monkeypatch):
    studies = {"unanswered": Study("unanswered", "", "", lambda context: {}["storey1.exponent"])}
    studies["after"] = Study("after", "", "", lambda context: Outcome([], Chart("", "", "", [])))
    monkeypatch.setattr("yure._studies.reproduce.all_studies", lambda: studies)
    assert [study["status"] for study in yure.reproduce().studies] == ["doubtful", "ok"]
