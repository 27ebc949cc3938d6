"""The verdict on made-up results, which need no analysis."""

from pathlib import Path

import numpy as np
import pytest

from yure._monitoring.job import load_job
from yure._monitoring.matching import ObservedMode
from yure._monitoring.observations import Observation, _observed_mode, _values
from yure._monitoring.plan import Structure
from yure._monitoring.result import batch_result
from yure._monitoring.trend import build_trend
from yure._report.figures import charts_of


def verdict(factors, levels=None, doubted=(), **options):
    """Two modes with these factors on their frequencies; NaN is a mode that was not found.

    Both are unreliable in the records whose numbers are `doubted`.
    """
    rng, records = np.random.default_rng(0), []
    factors = np.broadcast_to(np.reshape(factors, (len(factors), -1)), (len(factors), 2))
    for number, own in enumerate(factors):
        frequencies = own * rng.normal([2, 6], [0.002, 0.006])
        shapes = {"a": 0.6, "b": 1}, {"a": 1, "b": -0.6}
        modes = [ObservedMode(f, f / 1000, 0.02, 0.002, s) for f, s in zip(frequencies, shapes, strict=True) if f > 0]
        modes = [mode._replace(doubted=number in doubted) for mode in modes]
        level = 1.0 if levels is None else levels[number]
        records.append(Observation(f"r{number}", f"r{number}", "ok", modes=modes, level=level))
    (part,) = load_job({"command": "modes", "files": Path("none"), "trend": options})[1]
    trend = build_trend(Structure("", part, [], {}, None, []), records)
    return trend, batch_result([trend], [])


def grades(result):
    return [row["grade"] for row in result.tables["changes"].rows]


def codes(result):
    return [diagnosis.code for diagnosis in result.diagnoses]


def test_a_healthy_structure_passes_and_says_what_could_be_seen():
    _, result = verdict([1] * 40)
    assert result.status == "ok"
    assert float(result.summary.split()[-2]) == pytest.approx(0.37, rel=0.3)  # t(19) is 3.5, and the scatter 0.1 %


def test_two_states_are_two_changes():
    _, result = verdict([1] * 20 + [0.97] * 3 + [0.9] * 4, baseline=15)
    rows = result.tables["changes"].rows
    assert [(row["first"], row["records"], round(row["change"])) for row in rows] == [("r20", 3, -3), ("r23", 4, -10)]
    assert result.status == "doubtful" and "r23 to r26" in result.warnings[1]
    assert grades(result) == ["reliable"] * 2 and codes(result) == ["change"] * 2
    assert "7 differ from the baseline" in result.summary


def test_early_damage_ends_the_default_baseline_and_is_warned_of_in_a_named_one():
    factors = [1] * 12 + [0.92] * 48
    trend, _ = verdict(factors)
    assert trend.in_baseline.sum() == 12 and trend.flagged.tolist() == [False] * 12 + [True] * 48
    assert "two states, with a step at r12" in verdict(factors, baseline=30)[1].warnings[0]


@pytest.mark.parametrize(
    ("place", "factor", "status"), [(50, 0.994, "ok"), (50, 0.95, "doubtful"), (59, 0.994, "doubtful")]
)
def test_one_narrow_flag_is_chance_unless_it_is_the_latest(place, factor, status):
    factors = np.ones((60, 2))
    factors[place, 0] = factor
    trend, result = verdict(factors, false_alarm_rate=0.001)
    assert (np.flatnonzero(trend.flagged).tolist(), result.status) == ([place], status)
    far_out = factor < 0.99
    assert grades(result) == ["reliable" if far_out else "unreliable"]
    assert ("1 differs" in result.summary) == far_out


def test_a_mode_that_vanishes_is_a_change_and_a_silent_record_is_no_pass():
    trend, result = verdict([(1, 1)] * 30 + [(np.nan, np.nan)] + [(np.nan, 1)] * 5, baseline=30)
    assert not trend.judged[30] and trend.flagged[31:].all()
    assert "mode1.frequency not found" in result.warnings[0]
    assert "Nothing that is watched was found in 1 record: r30" in result.warnings[1]
    assert grades(result) == ["unreliable"]


def test_softening_under_strong_shaking_can_be_regressed_out():
    levels = np.exp(np.resize([0, 2, 1, 3, 0.5], 30))
    levels[-1] = np.exp(8)
    factors = levels**-0.005
    assert verdict(factors, levels)[0].flagged[-1]
    assert not verdict(factors, levels, regress_level=True)[0].flagged.any()


@pytest.mark.parametrize(
    ("factors", "options", "warning", "code"),
    [
        ([1] * 9, {"baseline": "R?"}, "The baseline holds 0 records", "not-compared"),
        ([1] * 9, {"watch": "*.frequenzy"}, "Nothing was compared", "not-compared"),
        ([(1, 1)] * 3 + [(0.96, 1)] * 4, {}, "two states, with a step at r3", "baseline-step"),
        ([np.nan] * 9, {}, "No mode recurs", "not-compared"),
        ([1, 1.03, 0.97] * 3, {}, "go unseen", "wide-limits"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_no_pass(factors, options, warning, code):
    _, result = verdict(factors, **options)
    assert result.status == "doubtful" and warning in result.warnings[0]
    assert codes(result)[0] == code
    assert bool(list(charts_of(result))) == np.isfinite(factors).any()


def test_a_track_gives_its_median_and_its_least():
    track = {"value": [4, 3, None, 4.2], "low": [3.8, 2.608, None, 4], "high": [4.2, 3.392, None, 4.4], "unit": "Hz"}
    values = _values({"command": "track", "status": "ok", "tracks": {"mode1.frequency": track}, "tables": {}})
    assert values["mode1.frequency"].value == 4
    assert values["mode1.frequency.least"][:2] == pytest.approx((3, 0.2))


@pytest.mark.parametrize("doubted", [range(20, 23), range(20)], ids=["after", "baseline"])
def test_a_change_of_unreliable_modes_is_warned_of_but_not_asserted(doubted):
    trend, result = verdict([1] * 20 + [0.97] * 3, doubted=doubted, baseline=20)
    assert trend.flagged.sum() == 3 and grades(result) == ["unreliable"]
    assert result.status == "doubtful" and "3 are flagged, which may be an artefact" in result.summary


def test_a_change_from_a_drifting_baseline_is_unreliable():
    _, result = verdict([*(1 + 0.004 * np.sin(np.arange(40) / 3)), *[0.96] * 3], baseline=40)
    assert grades(result) == ["unreliable"] and "baseline-drift" in codes(result)


def test_a_change_from_a_scattered_baseline_is_rough():
    assert grades(verdict([1.015, 0.985] * 10 + [0.85] * 3, baseline=20)[1]) == ["rough"]


def test_a_grade_decides_whether_a_mode_is_doubted():
    mode = {"frequency_hz": 2, "frequency_std_hz": 0.01, "damping_ratio": 0.02, "damping_std": 0.01, "shape": {}}
    graded = _observed_mode(mode | {"grade": "rough", "damping_grade": "unreliable"}, ungraded=True)
    assert (graded.doubted, graded.damping_doubted) == (False, True)
    assert _observed_mode(mode, ungraded=True).doubted


def test_any_table_of_numbered_parts_gives_its_first_peak():
    piers = {
        "rows": [{"pier": 2, "peak_tilt": 0.1, "peak_tilt_std": 0.01, "peak_force": 5}],
        "units": {"peak_tilt": "rad"},
    }
    others = {"rows": [{"channel": "a", "peak_tilt": 0.3}, {"mode": 1, "depth": 4.0}], "units": {}}
    values = _values({"command": "fit", "status": "ok", "tables": {"piers": piers, "others": others}})
    assert values == {"pier2.peak_tilt": (0.1, 0.01, "rad", False)}
