"""Grades, status and summary of made-up draws, which need no sampling."""

import numpy as np
import pytest

import yure
from yure._assessment.mode_track_result import mode_track_result
from yure._tvvar.convergence import Convergence
from yure._tvvar.tracked import ModeTrack, TrackedModes

TIME = 0.02 * np.arange(200)
NAMES = "frequency", "unloaded_frequency", "damping_ratio", "unloaded_damping_ratio"


def assessed(depth=0.15, std=0.002, unloaded_hz=None, band=(5, 20), shared=(), **checks):
    """Assess a mode of 10 Hz with a dip of this relative depth, whose draws have this relative standard deviation."""
    errors = np.random.default_rng(0).standard_normal((1000, 1))
    frequency = 10 * (1 - depth * np.exp(-(((TIME - 2) / 0.2) ** 2))) * (1 + std * errors)
    damping = np.tile(0.02 + 0.001 * errors, len(TIME))
    mode = ModeTrack(frequency, damping, np.empty(0), None, np.ones(len(TIME), bool), band, **checks)
    record = yure.read(np.sin(60 * TIME), dt=0.02)
    return mode_track_result(record, TrackedModes(TIME, [mode], convergence=shared), None, unloaded_hz, [])


def unreliable(result):
    graded = result.tracks | result.parameters
    dips = ["dip" for row in result.tables["dips"].rows if row["grade"] == "unreliable"]
    return [name for name in NAMES if graded[f"mode1.{name}"].grade == "unreliable"] + dips


def poor(quantity):
    return [Convergence(quantity, 1.5, 10, 0.5)]


@pytest.mark.parametrize(
    ("options", "code", "spoilt"),
    [
        ({"correlated_residuals": True}, "unexplained-oscillation", [*NAMES, "dip"]),
        ({"straddled_peaks": (9.8, 10.2)}, "close-modes", [*NAMES, "dip"]),
        ({"reaches_band_edge": True, "band": (8.4, 20)}, "band-edge", ["frequency", "damping_ratio", "dip"]),
        ({"reaches_band_edge": True, "band": (5, 10.1)}, "band-edge", [*NAMES, "dip"]),
        ({"convergence": poor("frequency")}, "not-converged", [*NAMES[:2], "dip"]),
        ({"convergence": poor("damping_ratio")}, "not-converged", [*NAMES[2:]]),
        ({"shared": poor("drift variances")}, "not-converged", [*NAMES, "dip"]),
    ],
)
def test_a_doubt_spoils_just_its_numbers_and_the_summary_leaves_them_out(options, code, spoilt):
    result = assessed(**options)
    assert (result.status, [diagnosis.code for diagnosis in result.diagnoses]) == ("doubtful", [code])
    assert unreliable(result) == spoilt
    assert ("dips once" in result.summary) == ("dip" not in spoilt)
    assert ("Hz unloaded" in result.summary) == ("unloaded_frequency" not in spoilt)


@pytest.mark.parametrize(
    ("depth", "std", "dips", "status"),
    [
        (0.15, 0.02, ["reliable"], "ok"),
        (0.015, 0.002, ["rough"], "doubtful"),
        (0, 0.002, [], "ok"),
        (0, 0.02, [], "doubtful"),
    ],
)
def test_the_status_rests_on_the_deepest_dip_or_else_on_the_level(depth, std, dips, status):
    result = assessed(depth, std)
    assert ([row["grade"] for row in result.tables["dips"].rows], result.status) == (dips, status)
    assert [diagnosis.code for diagnosis in result.diagnoses] == ([] if status == "ok" else ["imprecise"])


def test_a_given_level_is_reliable_but_does_not_make_a_rough_track_ok():
    result = assessed(0, 0.02, unloaded_hz=10.0)
    given = result.parameters["mode1.unloaded_frequency"]
    assert (given.value, given.std, given.note, given.grade) == (10, None, "as given", "reliable")
    assert (result.tracks["mode1.frequency"].grade, result.status) == ("rough", "doubtful")
