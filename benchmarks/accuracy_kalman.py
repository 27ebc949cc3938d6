"""The Kalman filters' errors, and the honesty of their standard deviations, over many simulated records.

No fit gets a starting value. The oscillator's response is computed in the frequency domain, so it shares no code
with the filters and does not start at rest. Coverage is the share of estimates within 1.96 standard deviations of
the truth; a fit that fails counts as a miss. The tracker's errors leave out the first 2 s, and from 0.5 s before
the drop to 1.5 s after it.
"""

import numpy as np
from harness import Figure, show

import yure
from yure._synthetic.buildings import accelerometers, building, percent_errors, random_building, shaken, standard_scores
from yure._synthetic.damage import storey_drop
from yure._synthetic.ground_motion import earthquake, white_noise, with_noise

METHODS = ("ekf", "ek-wgi", "adaptive-ekf", "af-awp", "ukf")
DT = 0.01


def oscillator(hertz):
    omega = 2 * np.pi * hertz
    return [{"mass": 1.0, "stiffness": omega**2, "damping": 0.04 * omega}]


def covered(result, storeys, count):
    scores = np.abs(standard_scores(result, storeys)) if result.parameters else []
    return np.sum(np.less(scores, 1.96)) / count


def fast_oscillator(seeds=10):
    (storey,) = storeys = oscillator(20)
    s = 2j * np.pi * np.fft.rfftfreq(600, DT)
    transfer = -s / (s**2 + storey["damping"] * s + storey["stiffness"])
    model, errors = building(storeys, [(1, "relative-velocity")]), []
    for seed in range(seeds):
        ground = white_noise(np.random.default_rng(seed), 600, DT)
        record = {"ground": ground, "relative-velocity1": np.fft.irfft(transfer * np.fft.rfft(ground))}
        errors += [percent_errors(yure.fit(model, record, method=method, dt=DT), storeys) for method in METHODS]
    for kind, limit in (("stiffness", 0.5), ("damping", 5)):
        worst = max(error.get(f"storey1.{kind}", np.inf) for error in errors)
        detail = f"five filters, {seeds} records"
        yield Figure(f"20 Hz oscillator at 100 Hz: worst error in {kind}", worst, "%", at_most=limit, detail=detail)


def noisy_input(seeds=50):
    storeys, sensors = oscillator(1), [(1, "relative-velocity")]
    motions = {
        "6 s of white noise": lambda rng: white_noise(rng, 600, DT),
        "a 30 s earthquake": lambda rng: earthquake(rng, 3000, DT),
    }
    for name, motion in motions.items():
        results = []
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            record = shaken(storeys, sensors, motion(rng), DT, rng, 0.1)
            record["ground"] = with_noise(rng, record["ground"], 0.1)
            results.append(yure.fit(building(storeys, sensors), record, method="ek-wgi"))
        errors = np.array(
            [[percent_errors(r, storeys).get(f"storey1.{k}", np.inf) for r in results] for k in storeys[0]]
        )
        _, stiffness, damping = errors
        case = f"EK-WGI, 10 % noise on input and output, {name}"
        detail = (
            f"of {seeds}; median error {np.median(stiffness):.2f} % in stiffness, {np.median(damping):.1f} % in damping"
        )
        yield Figure(f"{case}: runs that diverge", int(np.sum(stiffness > 10)), at_most=0, detail=detail)
        yield Figure(f"{case}: coverage", 100 * np.mean([covered(r, storeys, 2) for r in results]), "%", at_least=88)


def random_buildings(seeds=16):
    for law, count, yielding in (("linear", 3, ()), ("bilinear", 2, (0,)), ("bouc-wen", 1, (0,))):
        sensors, scores = accelerometers(*range(1, count + 1)), {method: [] for method in METHODS}
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            storeys, ground = random_building(rng, count, yielding, law)
            record = shaken(storeys, sensors, ground, DT, rng, 0.03)
            for method in METHODS:
                result = yure.fit(building(storeys, sensors), record, method=method)
                errors = percent_errors(result, storeys)
                found = all(error < 5 for name, error in errors.items() if "stiffness" in name)
                found &= result.status != "failed" and result.fit_percent > 96
                scores[method].append(
                    (found, not found and result.status == "ok", covered(result, storeys, len(errors)))
                )
        found, silent, coverage = np.array(list(scores.values()), dtype=float).transpose(2, 0, 1)
        case = f"{count} storeys, {law}" if count > 1 else f"1 storey, {law}"

        def by_method(values):
            return ", ".join(f"{method} {100 * value:.0f}" for method, value in zip(METHODS, values, strict=True))

        detail = f"{seeds} buildings; " + by_method(found.mean(axis=1))
        yield Figure(f"{case}: fits that reach the noise", 100 * found.mean(), "%", at_least=90, detail=detail)
        yield Figure(f"{case}: the others with status ok", int(silent.sum()), at_most=0)
        yield Figure(
            f"{case}: coverage", 100 * coverage.mean(), "%", at_least=88, detail=by_method(coverage.mean(axis=1))
        )


def sudden_drop(seeds=4):
    for method in ("ekf", "ukf"):
        rows = []
        for seed in range(seeds):
            rng, damaged = np.random.default_rng(seed), 1 + seed % 3
            case = storey_drop(rng, earthquake(rng, 2500, DT), storeys=3, damaged=damaged)
            result = yure.track(case.data, model=case.model, method=method, dt=DT)
            time, error, inside = np.array(result.time), {}, []
            kept = (time > 2) & ((time < 4.5) | (time > 6.5))
            for name, series in case.truth.items():
                truth, track = np.interp(time, DT * np.arange(len(series)), series), result.tracks[name]
                error[name] = 100 * np.sqrt(np.mean((track.value / truth - 1)[kept] ** 2))
                inside.append(np.mean(((track.low <= truth) & (truth <= track.high))[kept]))
            hit = [error.pop(f"storey{damaged}.{kind}") for kind in ("stiffness", "damping")]
            rows.append([*hit, max(e for name, e in error.items() if "stiffness" in name), 100 * np.mean(inside)])
        limits = {"the damaged storey's stiffness": 2, "its damping": 10, "the sound storeys' stiffness": 2}
        for (name, limit), worst in zip(limits.items(), np.max(rows, axis=0), strict=False):
            detail = f"worst of {seeds} records"
            yield Figure(f"Tracking a drop by {method}: RMS error in {name}", worst, "%", at_most=limit, detail=detail)
        yield Figure(f"Tracking a drop by {method}: coverage of the bands", np.mean(rows, axis=0)[-1], "%", at_least=88)


def measure():
    for figures in (fast_oscillator, noisy_input, random_buildings, sudden_drop):
        yield from figures()


if __name__ == "__main__":
    show(measure())
