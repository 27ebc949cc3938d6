"""How well beams under moving loads are identified. Every record is simulated.

The paper's starts: the beam of Maruyama, Saito and Hoshiya (1985) is observed without noise in displacement at a
fifth of its span, and fitted by EK-WGI with its published settings, adding modes one at a time. The figure is the
largest error of any frequency, damping ratio, weight or speed.

The profile: the beam's one sensor and the vehicle's acceleration carry 2 % white noise, and end at the exit unless
stated. Nothing is given but the beam's span and mass, the entry time and the suspension, so the error in the speed
counts. The true and the recovered profile lose their waves longer than 20 m in the same way, and the decks have none
shorter than 1 m.

Random bridges: the span, frequency ratios, damping, sensors, observed quantity, rate, noise, formulation, axles and
the crossing's place in the record are all drawn, and the fit gets no starting value. A fit is wrong if a parameter
is more than 1 % and more than five deviations off.
"""

import numpy as np
from harness import Figure, show

import yure
from yure._structures.beam.profile import without_long_waves
from yure._synthetic.crossing import DT, SAMPLES, STARTS, TRUTH, beam_document, crossing_record, true_document
from yure._synthetic.ground_motion import with_noise

DECKS, BRIDGES = 12, 60
AS_PUBLISHED = {"published": True, "weight": 100, "passes": 20, "add_modes": "one-at-a-time", "profile": False}
SUSPENSION = {name: TRUTH[name] for name in ("load.frequency", "load.damping_ratio")}


def from_the_papers_starts():
    for formulation, deck in (
        ("force", None),
        ("sprung", None),
        *(("measured", d) for d in (None, "very-good", "poor")),
    ):
        errors, model = [], beam_document(formulation, "displacement", {}, STARTS)
        for seed in range(5 if deck else 1):
            record = crossing_record(true_document(formulation, "displacement", deck, seed))
            found = yure.fit(model, record, dt=DT, method="ek-wgi", settings=AS_PUBLISHED).parameters
            errors.append(max((abs(each.value / TRUTH[name] - 1) for name, each in found.items()), default=np.inf))
        name = f"Largest error from the paper's starts: {formulation}, {deck or 'smooth'} deck"
        yield Figure(name, 100 * max(errors), "%", at_most=0.5, detail=f"worst of {len(errors)} decks" if deck else "")


def profile_errors(seed, quantity, known, samples, method="pem"):
    """The correlation with the true profile, and the share of the heights that lie within their band."""
    simulated = true_document("measured", quantity, ("very-good", "poor")[seed % 2], seed)
    exact, rng = crossing_record(simulated, samples), np.random.default_rng(seed)
    record = {name: with_noise(rng, exact[name], 0.02) for name in ("deck", "vehicle")}
    rows = yure.fit(beam_document("measured", quantity, known), record, dt=DT, method=method).tables["profile"].rows
    places, heights, deviations = np.array([list(row.values()) for row in rows]).T
    true = without_long_waves(places, np.interp(places, TRUTH["load.speed"] * DT * np.arange(samples), exact["height"]))
    correlation = np.corrcoef(*(without_long_waves(places, each, 20) for each in (true, heights)))[0, 1]
    return correlation, np.mean(np.abs(heights - true) < 1.96 * deviations)


def profiles():
    inside = []
    for label, *case in (
        ("from displacement, as in the paper", "displacement", SUSPENSION, SAMPLES),
        ("from acceleration", "acceleration", SUSPENSION, SAMPLES),
        ("from acceleration, by EK-WGI", "acceleration", SUSPENSION, SAMPLES, "ek-wgi"),
        ("from acceleration until 2 s after the exit", "acceleration", SUSPENSION, SAMPLES + 200),
        ("from displacement, suspension unknown", "displacement", {}, SAMPLES),
    ):
        correlations, shares = np.array([profile_errors(seed, *case) for seed in range(DECKS)]).T
        inside.append(shares)
        detail = f"worst of {DECKS} decks; median {np.median(correlations):.3f}"
        yield Figure(f"Profile's correlation {label}", correlations.min(), at_least=0.95, detail=detail)
    yield Figure("Heights within their 95 % band", 100 * np.mean(inside), "%", at_least=90)


def random_bridge(seed):
    """A model without starts, its record, the time step, and the true values by name."""
    rng = np.random.default_rng(seed)
    case = ("force", "measured", "sprung", "axles")[seed % 4]
    span, mass, speed = rng.uniform(15, 80), rng.uniform(4e3, 15e3), rng.uniform(8, 30)
    frequencies = 100 / span * rng.uniform(0.7, 1.5) * rng.uniform((1, 3.5, 7.4), (1, 4.1, 9.3))
    ratios, weight = np.exp(rng.uniform(np.log(0.005), np.log(0.04), 3)), 9.8 * mass * span * rng.uniform(0.01, 0.08)
    dt, entry = 1 / np.ceil(frequencies[2] * rng.uniform(3, 8)), rng.choice([0, rng.uniform(0.3, 3)])
    duration = entry + (span + 5.6 * (case == "axles")) / speed * rng.choice([1, rng.uniform(1.2, 2.5)])
    dt = min(dt, duration / 250)
    quantity = str(rng.choice(["acceleration", "acceleration", "velocity", "displacement"]))
    shares = rng.choice([0.2, 0.27, 0.42, 0.58, 0.8], rng.integers(1, 3), replace=False)
    sensors = [{"channel": f"at{share}", "position": f"{share * span} m", "quantity": quantity} for share in shares]
    model = {"kind": "beam", "span": f"{span} m", "mass_per_length": f"{mass} kg/m", "modes": 3, "output": sensors}
    truth = {"load.weight": weight, "load.speed": speed, "load.entry_time": entry}
    load = {"weight": f"{weight} N", "speed": f"{speed} m/s", "entry_time": f"{entry} s"}
    simulated = model | {"load": load, "mode": []}
    for n, (frequency, ratio) in enumerate(zip(frequencies, ratios, strict=True), 1):
        simulated["mode"].append({"frequency": f"{frequency} Hz", "damping_ratio": ratio})
        truth |= {f"mode{n}.frequency": frequency, f"mode{n}.damping_ratio": ratio}
    if case == "axles":
        model["axle"] = [{}, {"distance": "4.2 m"}, {"distance": "5.6 m"}]
        simulated["axle"] = [axle | {"share": share} for axle, share in zip(model["axle"], (1, 2, 2), strict=True)]
        truth |= {f"axle{n}.weight": weight * share for n, share in enumerate((0.2, 0.4, 0.4), 1)}
    elif case != "force":
        truth |= {"load.frequency": rng.uniform(1.5, 3.5), "load.damping_ratio": rng.uniform(0.03, 0.2)}
        load |= {
            "kind": "sprung",
            "frequency": f"{truth['load.frequency']} Hz",
            "damping_ratio": truth["load.damping_ratio"],
        }
        simulated["output"] = [*sensors, {"channel": "vehicle", "axle": 1}]
        model |= {"load": {"kind": "sprung"}, "output": simulated["output"]}
    if case == "measured":
        model |= {"load": {"acceleration_channel": "vehicle"}, "output": sensors}
        simulated["deck"] = {
            "roughness": str(rng.choice(["very-good", "poor"])),
            "seed": seed,
            "band": [0, 20.1 / span],
        }
    noise = rng.choice([0.01, 0.02, 0.05]) * (0.3 if quantity == "displacement" else 1)
    exact = crossing_record(simulated, int(duration / dt) + 1, dt)
    return model, {name: with_noise(rng, signal, noise) for name, signal in exact.items()}, dt, truth


def random_bridges():
    wrong, scores, doubtful = [], [], 0
    for seed in range(BRIDGES):
        model, record, dt, truth = random_bridge(seed)
        result = yure.fit(model, record, dt=dt, settings={"profile": False})
        stated = {name: found for name, found in result.parameters.items() if found.note != "not determined"}
        errors = {name: abs(found.value - truth[name]) for name, found in stated.items()}
        scores += [errors[name] / found.std for name, found in stated.items()]
        doubtful += result.status != "ok"
        if not stated or any(errors[n] > max(5 * found.std, 0.01 * truth[n]) for n, found in stated.items()):
            wrong.append(result.status)
    detail = f"of {BRIDGES}; {doubtful} results carry a warning"
    yield Figure(
        "Random bridges fitted rightly without starts", BRIDGES - len(wrong), at_least=0.95 * BRIDGES, detail=detail
    )
    yield Figure("Random bridges fitted wrongly without a warning", wrong.count("ok"), at_most=0)
    yield Figure("Their parameters within the 95 % interval", 100 * np.mean(np.array(scores) < 1.96), "%", at_least=90)


def measure():
    yield from from_the_papers_starts()
    yield from profiles()
    yield from random_bridges()


if __name__ == "__main__":
    show(measure())
