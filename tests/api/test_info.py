import subprocess
import sys

import numpy as np
import pytest
from record_files import peer, wave

import yure

TIME = np.arange(3000) / 100
NOISE = np.random.default_rng(0).normal(size=3000)
SHAKING = np.convolve(NOISE, np.exp(-0.6 * TIME[:500]) * np.sin(12 * TIME[:500]))[:3000]


def flags(values, time=TIME):
    return yure.info({"time": time, "a": values}).channels[0]["flags"]


def changed(where, value):
    values = SHAKING.copy()
    values[where] = value
    return values


@pytest.mark.parametrize(
    ("values", "flag"),
    [
        (SHAKING.clip(-10, 10), "clipping"),
        (SHAKING.clip(max=10).round(1), "clipping"),
        (changed([1000, 2000, 2001], 30), "spikes"),
        (changed(slice(None), 0.3), "dead"),
        (changed(slice(2000, None), SHAKING[2000]), "dead for a time"),
        (changed(slice(100, 150), np.nan), "gaps"),
    ],
)
def test_each_fault_is_flagged_as_what_it_is(values, flag):
    assert flags(values) == [flag]


def test_repeated_times_are_flagged():
    assert flags(SHAKING, np.where(TIME == 5, 4.99, TIME)) == ["repeated times"]


@pytest.mark.parametrize(
    "values",
    [
        SHAKING,
        NOISE,
        NOISE.round(),
        np.sin(2 * np.pi * 5 * TIME),
        np.round(50 * np.sin(2 * np.pi * 0.2 * TIME)),
        (TIME > 5) * np.exp(-0.8 * (TIME - 5)) * np.cos(90 * (TIME - 5)) + 1e-4 * NOISE,
        np.round(np.exp(-0.5 * TIME) * np.cos(9 * TIME), 3),
        np.concatenate([np.zeros(1000), SHAKING[:2000]]),
    ],
    ids=["shaking", "noise", "coarse noise", "sine", "coarse sine", "impact", "decay into the last digit", "from rest"],
)
def test_sound_signals_are_not_flagged(values):
    assert flags(values) == []


def test_the_spectrum_peaks_at_the_frequency_and_holds_the_variance():
    figures = yure.info(3 * np.sin(2 * np.pi * 7 * TIME), rate=100).figures()
    frequency, density = figures["spectra"].axes[0].lines[0].get_data()
    assert frequency[density.argmax()] == pytest.approx(7, abs=0.05)
    assert np.trapezoid(density**2, frequency) == pytest.approx(4.5, rel=0.05)


def test_info_writes_its_report_without_numba(write, tmp_path):
    code = "import sys, yure; yure.info(sys.argv[1]).save(sys.argv[2]); sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, write(peer(wave(99))), tmp_path / "out"], check=True)
    assert "Histories" in (tmp_path / "out/report.html").read_text()


def test_bad_input_exits_with_2_and_a_message(write, cli):
    outcome = cli("info", write(peer(wave(99))[:-50]), "--json")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert "is truncated" in outcome.stderr


def test_the_faulty_gauge_of_the_railway_truss_is_the_only_one_flagged(shared):
    result = yure.info(shared / "real/railway-truss/70km.txt")
    assert [channel["name"] for channel in result.channels if channel["flags"]] == ["S33"]
