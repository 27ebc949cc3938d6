"""How far the grades of `kind = "building"` can be believed, on buildings simulated by separate finite elements.

Each has 3 to 12 storeys, an earthquake of its own, and coloured noise of 2 or 10 % on every sensor, the base's too.
Half have a sensor on every floor, and the others on two to four. They have no, one or two of these effects, at random
levels: bending, rocking, frame action, modal damping, a wrong mass, a wrong gain and a delay. A stiffness is wrong if
it is over 3 % and three standard deviations off. The well-specified buildings have four storeys and 10 % noise.
"""

import sys
from pathlib import Path

import numpy as np
from harness import Figure, show

import yure

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from towers import FINER, HEIGHT, Tower, causes, shaking, stiffness_errors

RUNS, WELL_SPECIFIED = 120, 100
CODES = ("bending", "rocking", "frame-action", "damping-form", "mass", "sensor-gain", "sensor-delay")


def trial(seed):
    rng = np.random.default_rng([seed, 2])
    storeys, effects = int(rng.choice([3, 4, 5, 6, 8, 12])), set(rng.choice(CODES, seed % 3, replace=False))
    every, noise = seed % 2 == 0, (0.02, 0.1)[seed // 2 % 2]
    floors = range(1, storeys + 1) if every else sorted({*np.linspace(0, storeys, 3 + storeys // 6, dtype=int)} - {0})
    levels = {"bending": rng.uniform(0.1, 0.5), "rocking": rng.uniform(0.05, 0.3), "frame-action": rng.uniform(0.2, 2)}
    tower = Tower(storeys, *(level * (code in effects) for code, level in levels.items()), "damping-form" in effects)
    floors = [int(floor) for floor in floors]
    channels, model = ["ground", *(f"floor{floor}" for floor in floors)], tower.model(floors)
    gains = (
        {rng.choice(channels): 1 + rng.choice([-1, 1]) * rng.uniform(0.02, 0.06)} if "sensor-gain" in effects else {}
    )
    delays = {rng.choice(channels): rng.uniform(0.003, 0.02)} if "sensor-delay" in effects else {}
    if "mass" in effects:
        floor = rng.integers(storeys)
        model["storey"][floor]["mass"] = f"{tower.masses[floor] * rng.uniform(1.08, 1.2)} kg"
    result = yure.fit(model, tower.record(seed, floors, noise, 0.8, gains, delays, samples=3000))
    accelerations, displacements = (each[::FINER] for each in tower.response(shaking(seed, 3000)))
    peaks = {"peak_drift_ratio": np.diff(displacements, axis=1, prepend=0) / HEIGHT, "peak_acceleration": accelerations}
    held = [
        abs(row[key] - true) < 1.96 * row[f"{key}_std"]
        for key, history in peaks.items()
        for row, true in zip(result.tables["floors"].rows, np.abs(history).max(axis=0), strict=True)
    ]
    named = causes(result) & set(CODES) == effects
    return *stiffness_errors(result, tower), every and noise == 0.02, named, held, result.status == "ok"


def with_effects():
    runs = [trial(seed) for seed in range(RUNS)]
    errors, stds, grades = (np.concatenate([run[n] for run in runs]) for n in range(3))
    errors, clear = np.abs(errors), np.concatenate([[run[3]] * len(run[0]) for run in runs])
    reliable, believed = grades == "reliable", grades != "unreliable"
    wrong = errors > np.maximum(3 * stds, 0.03)
    detail = f"of {reliable.sum()}, among {len(errors)} storeys; {sum(run[6] for run in runs)} of {RUNS} fits are ok"
    yield Figure("Reliable stiffnesses that are wrong", 100 * wrong[reliable].mean(), "%", at_most=3, detail=detail)
    covered = errors < np.maximum(1.96 * stds, 0.005)
    yield Figure("Reliable and rough intervals that hold the truth", 100 * covered[believed].mean(), "%", 88)
    useful = (reliable & (errors < 0.03))[clear]
    yield Figure("Reliable and within 3 %, with every floor measured and 2 % noise", 100 * useful.mean(), "%", 90)
    yield Figure("Of those records, just the true causes named", 100 * np.mean([r[4] for r in runs if r[3]]), "%", 80)
    held = np.concatenate([run[5] for run in runs])
    yield Figure("Intervals of the floors' peaks that hold the truth", 100 * held.mean(), "%", 88)


def well_specified(kind, floors):
    tower, scores, named = Tower(), [], 0
    for seed in range(WELL_SPECIFIED):
        result = yure.fit(tower.model(floors, kind), tower.record(seed, floors, 0.1, 0.8, samples=3000))
        errors, stds, _ = stiffness_errors(result, tower)
        scores.append(errors / stds)
        named += bool(causes(result))
    name = f"Coverage of a well-specified {kind} model with {len(floors)} sensors"
    return Figure(name, 100 * np.mean(np.abs(scores) < 1.96), "%", 90, 98, f"{named} of {WELL_SPECIFIED} name a cause")


def measure():
    yield from with_effects()
    yield well_specified("building", (1, 2, 3, 4))
    yield well_specified("shear", (2, 4))


if __name__ == "__main__":
    show(measure())
