"""Tracking simulated damage: the five-storey drop of the hybrid paper, undamaged records, and a yielding building.

Five storeys with an accelerometer on each are shaken for 20 s by a simulated earthquake, with 3 % noise. The first
storey's frequency and damping ratio fall by 20 % at 5 s and rise again from 15 s. Errors are root mean squares over
time, without the first 2 s and the 2 s around the drop, and then means over the seeds. The two particle filters make
one small run each, with particle counts that take about equal time; the times are stated. The default sizes are larger.
"""

import time

import numpy as np
from harness import Figure, show

import yure
from yure._synthetic.damage import changing_record, settled, storey_drop, tracking_error
from yure._synthetic.ground_motion import earthquake, with_noise

_DT = 0.01
_SMALL = {"auto": {}, "hybrid": {"particles": 5640, "runs": 1}, "mcf": {"particles": 6600, "runs": 1}}
_STIFFNESS, _DAMPING = "storey1.stiffness", "storey1.damping"


def _drop(seed, drop=0.2, input_noise=0.0):
    rng = np.random.default_rng([1, seed])
    case = storey_drop(rng, earthquake(rng, 2000, _DT), _DT, drop=drop)
    case.data["ground"] = with_noise(rng, case.data["ground"], input_noise)
    return case


def _yielding(seed):
    def course(time):
        first = {_STIFFNESS: np.where(time < 5, 6e7, 4.2e7), _DAMPING: 2e5}
        first |= {"storey1.yield_displacement": 0.008, "storey1.post_yield_ratio": 0.2}
        return first | {"storey2.stiffness": 5e7, "storey2.damping": 2e5}

    rng, storeys = np.random.default_rng([2, seed]), [{"mass": "100 t", "spring": "bilinear"}, {"mass": "100 t"}]
    model = {"kind": "shear", "input": {"channel": "ground"}, "storey": storeys}
    return changing_record(model, course, earthquake(rng, 1500, _DT), _DT, 0.03, rng)


def _tracked(case, method, seed, settings=None):
    settings = _SMALL.get(method) if settings is None else settings
    return yure.track(case.data, model=case.model, dt=_DT, method=method, seed=seed, settings=settings)


def _scores(case, method, seed, settings=None):
    start, result = time.process_time(), _tracked(case, method, seed, settings)
    if result.status == "failed":
        return [np.inf, np.inf, 0, 0, time.process_time() - start]
    kept = settled(np.array(result.time))
    inside = [
        ((result.tracks[name].low <= true) & (true <= result.tracks[name].high))[kept].mean()
        for name, true in case.truth.items()
        if name.endswith(("stiffness", "damping"))
    ]
    sudden = [
        row for row in result.tables["changes"].rows if row["kind"] == "sudden" and "stiffness" in row["parameter"]
    ]
    found = [(row["storey"], abs(row["time"] - 5) < 0.2) for row in sudden] == [(1, True)]
    errors = [100 * tracking_error(result, case, name) for name in (_STIFFNESS, _DAMPING)]
    return [*errors, np.mean(inside), found, time.process_time() - start]


def _compared(title, cases, methods, own=None):
    damping = {}
    for method in methods:
        scores = np.array([_scores(case, method, seed, (own or {}).get(method)) for seed, case in enumerate(cases)])
        mean, median, damping[method] = scores.mean(axis=0), np.median(scores, axis=0), scores[:, 1].mean()
        detail = (
            f"median {median[0]:.2f} %; {median[4]:.1f} s a record; the bands hold the truth {mean[2]:.0%} of the "
            f"time; the drop alone is listed as sudden in {scores[:, 3].sum():.0f} of {len(cases)}"
        )
        yield Figure(f"{title}, {method}: stiffness error", mean[0], "%", detail=detail)
        yield Figure(f"{title}, {method}: damping error", mean[1], "%", detail=f"median {median[1]:.1f} %")
    yield Figure(f"{title}: damping error of hybrid over mcf", damping["hybrid"] / damping["mcf"], at_most=1)


def _default_bands(cases):
    """One small run cannot show its Monte Carlo error. The default three can."""
    scores = np.array([_scores(case, "hybrid", seed, {}) for seed, case in enumerate(cases)]).mean(axis=0)
    detail = f"stiffness error {scores[0]:.2f} %, damping error {scores[1]:.1f} %, over {len(cases)} records"
    return Figure("Noisy input, hybrid at its defaults: the bands hold the truth", 100 * scores[2], "%", detail=detail)


def _with_yielding():
    # Here each particle has a covariance of its own, so the same time buys fewer.
    fewer = {"hybrid": {"particles": 1440, "runs": 1}}
    return _compared("Yielding storey", [_yielding(seed) for seed in range(4)], ("hybrid", "mcf", "ekf", "ukf"), fewer)


def measure():
    yield from _compared("Drop", [_drop(seed) for seed in range(20)], ("hybrid", "mcf", "auto"))
    for method in ("auto", "hybrid"):
        alarms = sum(bool(_tracked(_drop(seed, 0), method, seed).tables["changes"].rows) for seed in range(20, 40))
        yield Figure(f"Undamaged records with an alarm, {method}", alarms, "of 20", at_most=1)
    noisy = [_drop(seed, input_noise=0.05) for seed in range(6)]
    yield from _compared("Drop with 5 % noise on the input", noisy, ("hybrid", "mcf", "auto"))
    yield _default_bands(noisy[:3])
    yield from _with_yielding()


if __name__ == "__main__":
    show(measure())
