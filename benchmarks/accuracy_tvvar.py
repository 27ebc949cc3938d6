"""How closely `yure.track` follows a frequency, on simulated records whose truth is known.

Table 1 of Matsuoka and Kaito (2012) is run over 40 seeds with the defaults and with the published model; an error
is the mean distance from the true frequency, over the mean frequency. Coverage is the share of instants at which
the 95 % band holds the true natural frequency. Passages are of the simulated girder in `yure demo`, with the
roughness of an ordinary rail and of a smooth one; stationary records are that girder without a train, alone and with
sensor noise. All chains are shortened to 150 + 150 sweeps (published: 1,000 + 1,000), which adds Monte Carlo error.
"""

from dataclasses import replace

import numpy as np
from harness import Figure, show

import yure
from yure._synthetic.train_passage import LEAD_IN, SWINGS, Crossing, swinging, train_passage

SEEDS = 40
DEFAULTS = {"burn": 150, "draws": 150}
PUBLISHED = {"published": True, "burn": 1000, "draws": 1000, "chains": 1, "settings": {"opening": 0.8}}


def tracked(record, **options):
    """The result, and its first frequency with the band at each sample. Gaps are bridged and count as errors."""
    result = yure.track(record.channels, dt=record.dt, **options)
    track = result.tracks["mode1.frequency"]
    parts = np.array([track.value, track.low, track.high], dtype=float)
    known = np.isfinite(parts[0])
    return result, *(np.interp(record.time, np.array(result.time)[known], part[known]) for part in parts)


def quartiles(values):
    return "quartiles {:.2f} and {:.2f}".format(*np.percentile(values, [25, 75]))


def table_1(label, options):
    covered = []
    for case, (period, amplitude) in enumerate(SWINGS):
        errors = []
        for seed in range(SEEDS):
            record = swinging(np.random.default_rng([case, seed]), period, amplitude)
            _, value, low, high = tracked(record, seed=seed, **options)
            errors.append(100 * np.abs(value - record.frequency)[LEAD_IN:].mean() / record.frequency[LEAD_IN:].mean())
            natural = np.hypot(record.frequency, np.log(0.85) / (2 * np.pi * record.dt))
            covered.append(np.mean((low <= natural) & (natural <= high)))
        name = f"Table 1, {label}: period {period:g} s, amplitude {amplitude:g} Hz, median mean error"
        yield Figure(name, np.median(errors), "%", at_most=4.3 if period == 3 else 3, detail=quartiles(errors))
    yield Figure(f"Table 1, {label}: coverage", 100 * np.mean(covered), "%", at_least=85)


def passages(label, crossing):
    rows = []
    for seed in range(SEEDS // 2):
        record = train_passage(np.random.default_rng([5, seed]), crossing)
        result, value, low, high = tracked(record, band=(5, 20), seed=seed, **DEFAULTS)
        true, loaded = record.frequency, record.frequency < 0.999 * crossing.frequency
        errors, depth = 100 * np.abs(value / true - 1), 100 * (1 - true.min() / crossing.frequency)
        deepest = max(result.tables["dips"].rows, key=lambda dip: dip["depth"], default=None)
        held = deepest is not None and deepest["depth_low"] <= depth <= deepest["depth_high"]
        miss = 100 * abs(value[loaded].min() - true.min()) / crossing.frequency
        rows.append(
            (errors[loaded].mean(), errors[~loaded].mean(), miss, np.mean((low <= true) & (true <= high)), held)
        )
    on, off, miss, covered, held = np.transpose(rows)
    yield Figure(f"Passage, {label}: median mean error under the train", np.median(on), "%", detail=quartiles(on))
    yield Figure(f"Passage, {label}: the same without it", np.median(off), "%", detail=quartiles(off))
    yield Figure(f"Passage, {label}: median error of the depth", np.median(miss), "points", detail=quartiles(miss))
    yield Figure(f"Passage, {label}: coverage", 100 * covered.mean(), "%", at_least=85)
    yield Figure(
        f"Passage, {label}: dip found, with the true depth in its interval", 100 * held.mean(), "%", at_least=85
    )


def stationary():
    dips, covered, damping = [], [], []
    for seed in range(SEEDS):
        crossing = Crossing(entry=1e3, noise=(1e-3, 1e-2)[seed % 2])
        record = train_passage(np.random.default_rng([6, seed]), crossing)
        result, _, low, high = tracked(record, band=(5, 20), seed=seed, **DEFAULTS)
        found = result.parameters["mode1.unloaded_damping_ratio"]
        dips.append(len(result.tables["dips"].rows))
        covered.append(np.mean((low <= record.frequency) & (record.frequency <= high)))
        damping.append(abs(found.value - crossing.damping_ratio) <= 2 * found.std)
    yield Figure("Stationary: records with a dip", np.count_nonzero(dips), f"of {SEEDS}", at_most=0)
    yield Figure("Stationary: coverage", 100 * np.mean(covered), "%", at_least=85)
    yield Figure("Stationary: damping within two standard deviations", 100 * np.mean(damping), "%", at_least=85)


def measure():
    yield from table_1("defaults", DEFAULTS)
    yield from stationary()
    yield from passages("ordinary rail", Crossing())
    yield from passages("smooth rail", replace(Crossing(), roughness=0.008))
    yield from table_1("published model", PUBLISHED)


if __name__ == "__main__":
    show(measure())
