"""Whether prediction error finds the answer, and whether its intervals are honest.

Coverage: each seed simulates a new earthquake and new noise, of 5 % on the outputs and of 0 or 10 % on the
input, and fits without starting values. The figure is the share of all parameters, or of all frequencies and
damping ratios, whose 95 % interval holds the truth. Search: random buildings of 1 to 12 storeys, with 3 % noise
and often few sensors. A fit is wrong if a parameter is more than five deviations off.
"""

import os
from pathlib import Path

import numpy as np
from harness import Figure, show

import yure
from yure._synthetic.buildings import accelerometers, building, random_building, shaken, standard_scores
from yure._synthetic.ground_motion import earthquake, with_noise

RUNS = 200
YIELDING = {"spring": "bilinear", "yield_displacement": 0.004, "post_yield_ratio": 0.2}
FRAMES = {
    "one storey": [{"mass": 1e5, "stiffness": 4e6, "damping": 2.5e4}],
    "linear": [{"mass": 1e5, "stiffness": k, "damping": 0.003 * k} for k in (9e7, 7e7, 5e7)],
    "bilinear": [
        {"mass": 1e5, "stiffness": 4e7, "damping": 2e5, **YIELDING},
        {"mass": 1e5, "stiffness": 6e7, "damping": 2e5},
    ],
}
SEARCHES = [
    (2, (), [2], ""),
    (4, (), [2, 4], ""),
    (8, (), [1, 3, 5, 8], ""),
    (12, (), [1, 4, 6, 8, 10, 12], ""),
    (3, (0, 1, 2), [1, 2, 3], "bilinear"),
    (4, (0,), [1, 4], "bilinear"),
    (5, (0, 1), [1, 3, 5], "bilinear"),
    (2, (0, 1), [2], "bilinear"),
    (2, (0, 1), [1, 2], "trilinear"),
    (3, (0, 1), [1, 2, 3], "bouc-wen"),
]


def coverage(kind, input_noise, runs=RUNS):
    frame = FRAMES[kind]
    sensors = accelerometers(*range(1, len(frame) + 1)) if len(frame) > 1 else [(1, "relative-velocity")]
    true_modes = yure.simulate(building(frame, sensors, known=None), {"ground": np.hanning(50)}, dt=0.01).modes
    scores, modal, doubtful = [], [], 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        record = shaken(frame, sensors, earthquake(rng, 1500, 0.01), 0.01, rng, 0.05)
        record["ground"] = with_noise(rng, record["ground"], input_noise)
        result = yure.fit(building(frame, sensors), record)
        doubtful += result.status != "ok"
        scores.append(standard_scores(result, frame))
        for found, true in zip(result.modes, true_modes, strict=True):
            modal.append((found.frequency_hz - true.frequency_hz) / found.frequency_std_hz)
            modal.append((found.damping_ratio - true.damping_ratio) / found.damping_std)
    covered, case = np.abs(scores) < 1.96, f"{kind}, {input_noise:.0%} input noise"
    each = 100 * covered.mean(axis=0)
    detail = f"{runs} runs, {doubtful} doubtful; single parameters {each.min():.1f} to {each.max():.1f} %"
    yield Figure(f"Coverage of parameters, {case}", 100 * covered.mean(), "%", 90, 98, detail)
    yield Figure(f"Coverage of modes, {case}", 100 * np.mean(np.abs(modal) < 1.96), "%", 90, 98)


def search(seeds=10):
    wrong = confident = 0
    for seed in range(seeds):
        for case, (count, yielding, floors, law) in enumerate(SEARCHES):
            rng, sensors = np.random.default_rng([seed, case]), accelerometers(*floors)
            frame, ground = random_building(rng, count, yielding, law)
            result = yure.fit(building(frame, sensors), shaken(frame, sensors, ground, 0.01, rng, 0.03))
            off = result.status == "failed" or np.abs(standard_scores(result, frame)).max() > 5
            wrong, confident = wrong + off, confident + (off and result.status == "ok")
    detail = (
        f"of {seeds * len(SEARCHES)}; {wrong - confident} more are wrong and say so, as where two solutions are exact"
    )
    yield Figure("Random buildings that are wrong with status ok", confident, at_most=0, detail=detail)


def real_building(data):
    """The BNCS base-isolated building, fitted on each earthquake and predicting the other."""
    folder, options = data / "real/isolated-building", {"rate": 200, "unit": "m/s^2"}
    files = {
        e: [folder / e / f"{n}.txt" for n in ("u", "a1", "a2", "a3", "a4", "a5", "a6")] for e in ("CNP100", "LAC100")
    }
    for criterion in ("output-error", "determinant", "innovation"):
        fits = [
            yure.fit(folder / "bilinear.toml", f, settings={"criterion": criterion}, **options) for f in files.values()
        ]
        there, back = (
            yure.simulate(r, f, **options).fit_percent for r, f in zip(fits, reversed(files.values()), strict=True)
        )
        detail = f"fit {fits[0].fit_percent:.1f} %; reversed, fit {fits[1].fit_percent:.1f} %, prediction {back:.1f} %"
        least = 68 if criterion == "output-error" else None
        yield Figure(f"Real isolated building, prediction by {criterion}", there, "%", least, detail=detail)


def measure():
    for kind in FRAMES:
        for input_noise in (0.0, 0.1):
            yield from coverage(kind, input_noise)
    yield from search()
    if data := os.environ.get("YURE_DATA"):
        yield from real_building(Path(data))


if __name__ == "__main__":
    show(measure())
