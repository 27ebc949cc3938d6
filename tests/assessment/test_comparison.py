import pytest

import yure
from yure._assessment import comparison
from yure._assessment.comparison import Answer, disagreements
from yure._core.doubts import EVERYTHING, Doubt
from yure._estimation.methods import solve
from yure._estimation.solution import EstimationError

PEM = Answer({"k": (100.0, 1.0), "c": (5.0, 0.1)}, 97.0)
APART = {"k": (110.0, 1.0), "c": (5.1, 0.1)}


def test_estimates_within_their_standard_deviations_raise_no_doubt():
    assert not list(disagreements("ekf", Answer({"k": (110.0, 5.0), "c": (5.1, 0.1)}, 90.0), PEM))


@pytest.mark.parametrize(
    ("answer", "affects", "warns"),
    [
        (Answer(APART, 96.95), ("k",), True),
        (Answer(APART, 98.0), EVERYTHING, True),
        (Answer(APART, 90.0), (), False),
        (Answer(APART, float("nan")), (), False),
        (Answer(APART, 96.95, [Doubt.about("not-converged", "It stopped short.", ["k"])]), (), False),
    ],
    ids=["matches alike", "matches better", "matches worse", "diverges", "distrusts itself"],
)
def test_only_a_credible_disagreement_lowers_grades(answer, affects, warns):
    (doubt,) = disagreements("ekf", answer, PEM)
    assert (doubt.affects, doubt.warns, doubt.subject) == (affects, warns, "ekf")


@pytest.fixture
def only_the_ekf(monkeypatch):
    """Let the other filters fail at once, and move the EKF's second dashpot by so many standard deviations."""

    def patch(stds=0):
        seen = {}

        def solved(problem, method, seed, settings):
            seen[method] = settings
            if method != "ekf":
                raise EstimationError("It diverged.")
            solution = solve(problem, method, seed, settings)
            index = solution.unknowns.names.index("storey2.damping")
            # The correlated parameters go along, as they do when a filter stops short.
            solution.variables += stds * solution.covariance[index] / solution.covariance[index, index] ** 0.5
            return solution

        monkeypatch.setattr(comparison, "solve", solved)
        return seen

    return patch


def test_shared_settings_go_to_every_method_that_takes_them(frame, only_the_ekf):
    seen, noise = only_the_ekf(), {"output_noise_ratio": 0.03}
    settings = noise | {"cloud_width": 0.5, "sigma_point_distance": 1, "criterion": "determinant"}
    result = yure.fit(frame.model, frame.record, method="all", settings=settings)
    assert seen["ekf"] == seen["ek-wgi"] == seen["adaptive-ekf"] == seen["af-awp"] == noise
    assert seen["mcf"] == seen["hybrid"] == noise | {"cloud_width": 0.5}
    assert seen["ukf"] == noise | {"sigma_point_distance": 1}
    assert result.status == "ok" and settings.items() <= result.settings.items()


@pytest.mark.parametrize(
    ("settings", "message"), [({"output_noise_std": "1,2,3"}, "has 3 values"), ({"output_noise": 1}, "unknown key")]
)
def test_a_wrong_or_ambiguous_setting_is_refused(frame, settings, message):
    with pytest.raises(yure.InputError, match=message):
        yure.fit(frame.model, frame.record, method="all", settings=settings)


@pytest.mark.parametrize(
    ("stds", "status", "unreliable"), [(7, "doubtful", ["storey1.damping", "storey2.damping"]), (50, "ok", [])]
)
def test_the_grades_follow_the_disagreement(frame, only_the_ekf, stds, status, unreliable):
    only_the_ekf(stds)
    result = yure.fit(frame.model, frame.record, method="all")
    assert result.status == status and "methods-disagree" in {diagnosis.code for diagnosis in result.diagnoses}
    assert [name for name, estimate in result.parameters.items() if estimate.grade != "reliable"] == unreliable
